"""The one run that the quick tests train: `mono`, on a tiny corpus."""

import shutil

from support.files import table, write

SETTINGS = {
    "train": "c/train",
    "dev": "c/dev",
    "test": "c/test",
    "lexicon": "c/lexicon.txt",
    "lm_text": "c/lm_text.txt",
    "systems": "mono",
    "training_effort": 0.4,
}


def arguments(*extra, **settings):
    return [
        "run",
        *extra,
        "--cores",
        2,
        "--config",
        *(f"{key}={value}" for key, value in (SETTINGS | settings).items() if value),
    ]


def copy_corpus(corpus, work):
    """With relative audio paths, so that the whole folder can move."""
    shutil.copytree(corpus, work / "c")
    for scp in work.glob("c/*/wav.scp"):
        write(scp, "".join(f"{key} wav/{key}.wav\n" for key in table(scp)))
    return work
