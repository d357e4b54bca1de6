"""Small files and commands for tests."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import soundfile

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


def table(path):
    return {key: " ".join(rest) for key, *rest in map(str.split, path.read_text("utf-8").splitlines())}


def results(work):
    header, *rows = (line.split("\t") for line in (work / "exp/results.tsv").read_text("utf-8").splitlines())
    return {(row[0], row[1]): dict(zip(header, row, strict=True)) for row in rows}
