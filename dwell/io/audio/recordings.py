"""Open a recording of any kind, and read it to its true end."""

import functools
import mmap
import os
import re
import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dwell import limits
from dwell.arrays import Array
from dwell.errors import UtteranceError
from dwell.io.audio import containers
from dwell.io.audio.conversions import conversion_of, converted
from dwell.io.audio.decoding import Decoded, decode
from dwell.io.audio.pipes import run_pipe
from dwell.io.audio.spool import BLOCK_FRAMES, Spool
from dwell.io.files.opening import on_disk

ARCHIVE_ENTRY = re.compile(r"(.+):(\d{1,18})")
_spool = Spool()


class Recording(NamedTuple):
    rate: int
    channels: int
    frames: int
    blocks: Callable[[int, int], Iterator[Array]]  # From a first to a last frame: frames by channels, -1 to 1.


def _plain_blocks(path: bytes, wav: containers.PlainWav, first: int, last: int) -> Iterator[Array]:
    """Opening a short file through libsndfile takes as long as finding its features."""
    with open(path, "rb") as file:
        file.seek(wav.offset + 2 * wav.channels * first)
        for start in range(first, last, BLOCK_FRAMES):
            samples = np.frombuffer(file.read(2 * wav.channels * min(BLOCK_FRAMES, last - start)), "<i2")
            yield (samples * np.float32(2**-15)).reshape(-1, wav.channels)


def _spooled(key: object, decoded: Callable[[], Decoded]) -> Recording:
    held = _spool.get(key, decoded)
    return Recording(held.rate, held.channels, held.frames, held.blocks)


@contextmanager
def _mapped(path: bytes) -> Iterator[mmap.mmap]:
    with open(path, "rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        yield content


@functools.lru_cache(maxsize=64)  # A recording's segments come one after another.
def _inspect(path: bytes, name: str, stamp: object) -> tuple[bytes, bool]:
    """A file's first bytes, and whether it states its length."""
    with open(path, "rb", buffering=0) as file:
        head = file.read(1024)
        if (samples := containers.wav_samples(head)) and sum(samples) == os.fstat(file.fileno()).st_size:
            return head, True  # The usual WAV file needs no closer look.
    with _mapped(path) as content:
        containers.check_whole(content, name)
        return content[:1024], containers.states_its_length(content)


def _decode_file(path: bytes, name: str, offset: int | None) -> Decoded:
    with _mapped(path) as file:
        content = file if offset is None else containers.archived_audio(file, min(offset, len(file)))
        if not content or containers.wav_is_cut_short(content):
            raise UtteranceError(f"{name} is truncated, or not the start of a recording; write the archive again")
        yield from decode(content, name)


def _decode_command(command: str) -> Decoded:
    conversion = conversion_of(command)
    if conversion is None:
        yield from decode(run_pipe(command[:-1].strip()), command)
        return
    with open_recording(conversion.file) as sound:
        if (conversion.channel or 0) >= sound.channels:
            raise UtteranceError(f"`{command}` names a channel that the file lacks; correct it")
        if not limits.SAMPLE_RATES[0] <= (conversion.rate or sound.rate) <= limits.SAMPLE_RATES[1]:
            raise UtteranceError(f"`{command}` names a sample rate that cannot be used; correct it")
        yield from converted(sound.blocks(0, sound.frames), sound.rate, conversion)


@contextmanager
def open_recording(name: str, is_pipe: bool = False) -> Iterator[Recording]:
    """`name` is a file, a pipe, `-`, `archive:offset`, or with `is_pipe` a command ending in `|`."""
    if is_pipe:
        yield _spooled((name, os.getcwd()), lambda: _decode_command(name))
        return
    path = name.encode("utf-8", "surrogateescape")
    offset = None
    if (entry := ARCHIVE_ENTRY.fullmatch(name)) and not os.path.exists(path):
        path = entry[1].encode("utf-8", "surrogateescape")
        offset = int(entry[2])
    try:
        status = None if name == "-" or name.startswith("/dev/") else os.stat(path)
        if status is None or stat.S_ISFIFO(status.st_mode):
            path = os.fsencode(on_disk(Path(name)))
            status = os.stat(path)
        if not status.st_size:
            raise UtteranceError(f"{name} is empty; replace it")
        stamp = status.st_dev, status.st_ino, status.st_size, status.st_ctime_ns, offset
        head, is_simple = _inspect(path, name, stamp) if offset is None else (b"", False)
        if is_simple and (plain := containers.plain_wav(head)):
            yield Recording(plain.rate, plain.channels, plain.frames, functools.partial(_plain_blocks, path, plain))
            return
        from dwell.io.audio.sndfile import open_simply, read_blocks

        if is_simple and (sound := open_simply(path, head, name)):
            with sound:
                blocks = functools.partial(read_blocks, sound, name)
                yield Recording(sound.samplerate, sound.channels, sound.frames, blocks)
        else:
            yield _spooled((name, stamp), lambda: _decode_file(path, name, offset))
    except (OSError, ValueError) as error:
        raise UtteranceError(f"{name} cannot be read: {getattr(error, 'strerror', error)}; correct the path") from None


def recording_of(samples: Array, rate: Any) -> Recording:
    """From samples by channels that are in memory."""

    def blocks(first: int, last: int) -> Iterator[Array]:
        return (samples[start : min(start + BLOCK_FRAMES, last)] for start in range(first, last, BLOCK_FRAMES))

    return Recording(rate, samples.shape[1], len(samples), blocks)


def decode_bytes(content: bytes, name: str) -> Recording:
    """A recording's file that is in memory."""
    containers.check_whole(content, name)
    decoded = list(decode(content, name))
    if not decoded:
        raise UtteranceError(f"{name} holds no samples; replace it")
    return recording_of(np.concatenate([block for block, _ in decoded]), decoded[0][1])
