"""Make the tiny model folders that pin a format version, and record the words and times that they give.

Run it once for each version, with that version's checkout first on PYTHONPATH:

    PYTHONPATH=CHECKOUT python tests/promises/make_fixtures.py CHECKOUT tests/promises/version-1 mono,tri,best

Any further arguments are settings for the recipe.
"""

import dataclasses
import json
import shutil
import subprocess
import sys
import tarfile
import tempfile
import zlib
from pathlib import Path

import numpy as np
import soundfile

import dwell

WORDS = ["拨打", "号码", *"零一二三四五六七八九"]


def keep_phone_numbers(corpus):
    """A dozen words keep the models small."""
    lexicon = [line for line in (corpus / "lexicon.txt").read_text("utf-8").splitlines() if line.split()[0] in WORDS]
    (corpus / "lexicon.txt").write_text("\n".join(lexicon), "utf-8")
    for part in ("train", "dev"):
        text = (corpus / part / "text").read_text("utf-8").splitlines()
        keys = {line.split()[0] for line in text if line.split()[1] in WORDS}
        (corpus / part / "spk2utt").unlink()
        for table in (corpus / part / name for name in ("text", "wav.scp", "utt2spk")):
            lines = table.read_text("utf-8").splitlines()
            table.write_text("\n".join(line for line in lines if line.split()[0] in keys), "utf-8")


def write_in_pinyin(corpus, lexicon):
    """With the whole `lexicon`, which has enough words to learn a spelling from."""
    entries = [line.split() for line in lexicon.splitlines()]
    pinyin = {word: "".join(phone.rstrip("12345") for phone in phones) for word, *phones in entries}
    (corpus / "lexicon.txt").write_text("\n".join(" ".join([pinyin[word], *phones]) for word, *phones in entries))
    for text in (corpus / part / "text" for part in ("train", "dev")):
        rows = map(str.split, text.read_text("utf-8").splitlines())
        text.write_text("\n".join(" ".join([key, *map(pinyin.get, words)]) for key, *words in rows))


def shorten_numbers(model):
    """Each float keeps its upper 16 bits, so that the archive packs to less than half."""
    for manifest in model.glob("*/*.json"):
        settings = json.loads(manifest.read_bytes())
        for name in settings.get("arrays", ()):
            values = np.load(path := manifest.with_name(f"{name}.npy"))
            if values.dtype == np.float32:
                np.save(path, values := (values.view(np.uint32) & 0xFFFF0000).view(np.float32))
                settings["arrays"][name] = zlib.crc32(values.tobytes())
                manifest.write_text(json.dumps(settings, ensure_ascii=False, indent=1) + "\n", "utf-8")
    settings = json.loads((model / "model.json").read_bytes())
    if "checksums" in settings:
        settings["checksums"] = {name: zlib.crc32((model / name).read_bytes()) for name in settings["checksums"]}
        (model / "model.json").write_text(json.dumps(settings, ensure_ascii=False, indent=1) + "\n", "utf-8")


def record(models, text, output):
    expected = {"text": text, "systems": {}}
    audio = output / "speech.flac"
    with tarfile.open(output / "models.tar.xz", "w:xz") as archive:
        for system, folder in models.items():
            shorten_numbers(folder)
            archive.add(folder, system)
            model = dwell.load_model(folder)
            found = {"transcribe": model.transcribe(audio), "align": model.align(audio, text)}
            expected["systems"][system] = {
                use: {tier: [dataclasses.astuple(i)[:3] for i in getattr(result, tier)] for tier in ("words", "phones")}
                for use, result in found.items()
            }
    (output / "expected.json").write_text(json.dumps(expected, ensure_ascii=False) + "\n", "utf-8")


def main(checkout, output, systems, *more_settings):
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        subprocess.run([sys.executable, checkout / "local/prepare_demo.py", "corpus"], cwd=work, check=True)
        lexicon = (work / "corpus/lexicon.txt").read_text("utf-8")
        keep_phone_numbers(work / "corpus")
        if "vocabulary=open" in more_settings:
            write_in_pinyin(work / "corpus", lexicon)
        settings = ["train=corpus/train", "dev=corpus/dev", "lexicon=corpus/lexicon.txt", "model_size=0.05"]
        command = [sys.executable, "-m", "dwell", "run", "--config", *settings, *more_settings, f"systems={systems}"]
        subprocess.run(command, cwd=work, check=True)
        key, text = (work / "corpus/dev/text").read_text("utf-8").splitlines()[0].split(maxsplit=1)
        soundfile.write(output / "speech.flac", *soundfile.read(work / f"corpus/wav/{key}.wav", dtype="int16"))
        # Copies, because the systems' folders share files.
        models = {name: shutil.copytree(work / "exp" / name / "model", work / name) for name in systems.split(",")}
        record(models, text, output)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), Path(sys.argv[2]).resolve(), *sys.argv[3:])
