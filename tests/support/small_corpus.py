"""The few utterances that the stored work directories were trained on."""

import shutil

from support.files import table, write

UTTERANCES = 8
SETTINGS = ["train=c/train", "dev=c/dev", "lexicon=c/lexicon.txt", "systems=mono", "training_effort=0.4"]


def copy_small_corpus(demo_corpus, work):
    """Its `dev` and `test` are among its `train`, so that every machine gets their words right."""
    texts = dict(list(table(demo_corpus / "train/text").items())[:UTTERANCES])
    for part, count in (("train", UTTERANCES), ("dev", 2), ("test", 3)):
        keys = list(texts)[:count]
        write(work / "c" / part / "text", "".join(f"{key} {texts[key]}\n" for key in keys))
        write(work / "c" / part / "wav.scp", "".join(f"{key} c/{key}.wav\n" for key in keys))
        write(work / "c" / part / "utt2spk", "".join(f"{key} {key.split('-')[0]}\n" for key in keys))
    for key in texts:
        shutil.copy(demo_corpus / f"wav/{key}.wav", work / "c")
    lexicon = table(demo_corpus / "lexicon.txt")
    words = sorted({word for text in texts.values() for word in text.split()})
    write(work / "c/lexicon.txt", "".join(f"{word} {lexicon[word]}\n" for word in words))
