"""Audio files through libsndfile. A plain WAV file does not need it, and so a process may never import this."""

import os
import re
from collections.abc import Iterator
from typing import BinaryIO

import soundfile

from dwell.arrays import Array
from dwell.errors import UtteranceError
from dwell.io.audio.spool import BLOCK_FRAMES


def _check_whole(sound: soundfile.SoundFile, head: bytes, name: str) -> None:
    """libsndfile trims its frame count to what a truncated file holds; the headers say more."""
    log = sound.extra_info
    stated = re.search(r"sample_count -i (\d{1,18})", head.decode("latin-1") if sound.format == "NIST" else "")
    stated = stated or re.search(r"frame count \d+ does not match value from 'ds64' chunk of (\d+)", log)
    cut = re.search(r"SSND : [1-9]\d{2,8} \(should be", log)  # Smaller and larger lengths are placeholders.
    if cut or (stated and int(stated[1]) > sound.frames):
        raise UtteranceError(f"{name} is truncated; copy it again")


def read_blocks(sound: soundfile.SoundFile, name: str, first: int, last: int) -> Iterator[Array]:
    try:
        if sound.tell() != first:
            sound.seek(first)
        while first < last:
            block = sound.read(min(BLOCK_FRAMES, last - first), dtype="float32", always_2d=True)
            if not len(block):
                raise UtteranceError(f"{name} is truncated; copy it again")
            first += len(block)
            yield block
    except soundfile.LibsndfileError as error:
        raise UtteranceError(f"{name} is truncated or damaged ({error.error_string.strip()}); copy it again") from None


def open_simply(file: bytes | BinaryIO, head: bytes, name: str) -> soundfile.SoundFile | None:
    """None if libsndfile cannot read the file, or cannot move about in it."""
    try:
        sound = soundfile.SoundFile(file)
    except (soundfile.LibsndfileError, TypeError):  # It takes any .raw file for bare samples, and wants their rate.
        return None
    _check_whole(sound, head, name)
    if not sound.seekable() or not 0 < sound.frames < 2**48 or sound.subtype.startswith("MPEG"):
        sound.close()
        return None
    return sound


def stated_seconds(path: str) -> float | None:
    """By the header alone, and so only good for planning."""
    try:
        with soundfile.SoundFile(os.fsencode(path)) as sound:
            return sound.frames / sound.samplerate if sound.frames < 2**48 else None
    except (soundfile.LibsndfileError, TypeError):
        return None
