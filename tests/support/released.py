"""Tiny trained models and a sentence for them, for tests that need no training of their own."""

import json
import tarfile

import soundfile

from support.files import ROOT

FOLDER = ROOT / "tests/promises/version-4-dd5cb04"
LAST_RELEASE = ROOT / "tests/promises/version-6-64177d8"
SPEECH = FOLDER / "speech.flac"
TEXT = json.loads((FOLDER / "expected.json").read_bytes())["text"]


def samples():
    return soundfile.read(SPEECH)[0]


def unpack_models(folder, release=FOLDER):
    with tarfile.open(release / "models.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder
