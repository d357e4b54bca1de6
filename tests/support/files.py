"""Small files and commands for tests."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import soundfile

from dwell.io.annotations.timed import Interval

ROOT = Path(__file__).resolve().parents[2]
RATE = 16000


def voice(seconds=0.5, hz=150.0, rate=RATE):
    """A harmonic tone between -1 and 1."""
    time = np.arange(int(seconds * rate)) / rate
    return sum(np.sin(2 * np.pi * hz * n * time) / n for n in range(1, 9)) * 0.2


def write(path, text, encoding="utf-8"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode(encoding))
    return path


def data_dir(folder, transcripts):
    """A data directory of tones. An id's speaker is the part before its hyphen."""
    folder.mkdir(parents=True, exist_ok=True)
    for key in transcripts:
        soundfile.write(folder / f"{key}.wav", voice(), RATE)
    write(folder / "wav.scp", "".join(f"{key} {folder}/{key}.wav\n" for key in transcripts))
    write(folder / "text", "".join(f"{key} {text}\n" for key, text in transcripts.items()))
    write(folder / "utt2spk", "".join(f"{key} {key.split('-')[0]}\n" for key in transcripts))
    return folder


def environment(root=ROOT, **extra):
    return {**os.environ, "PYTHONPATH": str(root), **extra}


def python(*arguments, check=True, env=None, **options):
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(
        command, capture_output=True, encoding="utf-8", errors="replace", env=env or environment(), **options
    )
    assert "Traceback" not in done.stderr, done.stderr[-3000:]
    assert not check or done.returncode == 0, done.stderr[-3000:]
    return done


def dwell(*arguments, **options):
    return python("-m", "dwell", *arguments, **options)


def stage(name, *arguments, **options):
    return python(ROOT / "steps" / f"{name}.py", *arguments, **options)


def table(path):
    return {key: " ".join(rest) for key, *rest in map(str.split, path.read_text("utf-8").splitlines())}


def results(work):
    return {(row["system"], row["set"]): row for row in rows(work / "exp/results.tsv")}


def textgrid(path, seconds, tiers, form="long_textgrid"):
    """Written by praatio. A tier whose entries are pairs is a tier of points."""
    from praatio import textgrid as praat

    grid = praat.Textgrid(0, seconds)
    for name, entries in tiers.items():
        grid.addTier(
            (praat.PointTier if entries and len(entries[0]) == 2 else praat.IntervalTier)(name, entries, 0, seconds)
        )
    path.parent.mkdir(parents=True, exist_ok=True)
    grid.save(str(path), form, includeBlankSpaces=True)
    return path


def read_textgrid(path):
    from praatio import textgrid as praat

    return {tier.name: list(map(tuple, tier.entries)) for tier in praat.openTextgrid(str(path), False).tiers}


def rows(path):
    header, *lines = (line.split("\t") for line in path.read_text("utf-8").splitlines())
    return [dict(zip(header, line, strict=True)) for line in lines]


def read_ctm(path):
    found = {}
    for key, _, start, length, label, *_ in map(str.split, path.read_text("utf-8").splitlines()):
        found.setdefault(key, []).append(Interval(label, float(start), float(start) + float(length)))
    return found
