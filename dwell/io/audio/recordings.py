"""Open a recording of any kind, and read it to its true end."""

import functools
import io
import itertools
import mmap
import os
import re
import stat
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from dwell import limits
from dwell.arrays import Array
from dwell.errors import UtteranceError
from dwell.io.audio import containers
from dwell.io.audio.conversions import conversion_of, converted
from dwell.io.audio.pipes import run_pipe, without_shorten
from dwell.io.audio.spool import BLOCK_FRAMES, Spool
from dwell.io.files.opening import on_disk

ARCHIVE_ENTRY = re.compile(r"(.+):(\d{1,18})")
Decoded = Iterator[tuple[Array, int]]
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


def _decode_with_pyav(file: BinaryIO, content: containers.Content, name: str) -> Decoded:
    from dwell.io.audio.media import decode_media

    try:
        yield from decode_media(file, name)
    except UtteranceError:
        if b"shorten" not in content[:1024]:
            raise
        yield from _decode_parts(without_shorten(name), name)


def _decode_parts(content: containers.Content, name: str) -> Decoded:
    from dwell.io.audio.sndfile import open_simply, read_blocks

    for start, end in itertools.pairwise([*containers.joins(content), len(content)]):
        part = containers.with_true_length(content[start:end])
        if containers.states_its_length(part) and (sound := open_simply(io.BytesIO(part), part[:1024], name)):
            with sound:
                yield from ((block, sound.samplerate) for block in read_blocks(sound, name, 0, sound.frames))
        else:
            yield from _decode_with_pyav(io.BytesIO(part), part, name)


def _uniform(decoded: Iterable[tuple[Array, int]], name: str) -> Decoded:
    """Joined files may differ. All are brought to the first one's rate and channels."""
    rate = 0
    channels = 0
    frames = 0
    for (part_rate, part_channels), run in itertools.groupby(decoded, lambda item: (item[1], item[0].shape[1])):
        if not limits.SAMPLE_RATES[0] <= part_rate <= limits.SAMPLE_RATES[1]:
            raise UtteranceError(f"{name} claims a sample rate of {part_rate} Hz; correct its header")
        rate = rate or part_rate
        channels = channels or part_channels
        blocks: Iterable[Array] = (block for block, _ in run)
        if (part_rate, part_channels) != (rate, channels):
            import soxr

            whole = np.concatenate(list(blocks))
            if part_channels != channels:
                whole = whole[:, [int(whole.var(axis=0).argmax())] * channels]
            blocks = [soxr.resample(whole, part_rate, rate)]
        for block in blocks:
            frames += len(block)
            if frames > limits.DECODED_SECONDS * rate:
                cause = f"{name} is over the limit of {limits.DECODED_SECONDS // 3600} hours for its format"
                raise UtteranceError(f"{cause}; convert it to WAV or FLAC")
            yield block, rate


def _spooled(key: object, name: str, decode: Callable[[], Decoded]) -> Recording:
    held = _spool.get(key, lambda: _uniform(decode(), name))
    return Recording(held.rate, held.channels, held.frames, held.blocks)


@contextmanager
def _mapped(path: bytes) -> Iterator[tuple[BinaryIO, mmap.mmap]]:
    with open(path, "rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        yield file, content


@functools.lru_cache(maxsize=64)  # A recording's segments come one after another.
def _inspect(path: bytes, name: str, stamp: object) -> tuple[bytes, bool]:
    """A file's first bytes, and whether it states its length."""
    with open(path, "rb") as file:
        head = file.read(1024)
        if (samples := containers.wav_samples(head)) and sum(samples) == os.fstat(file.fileno()).st_size:
            return head, True  # The usual WAV file needs no closer look.
    with _mapped(path) as (_, content):
        if held := containers.wav_is_cut_short(content):
            raise UtteranceError(f"{name} is truncated: {held}; copy it again")
        if containers.ogg_is_cut_short(content) or containers.mp3_is_cut_short(content):
            raise UtteranceError(f"{name} is truncated; copy it again")
        return content[:1024], containers.states_its_length(content)


def _decode_file(path: bytes, name: str, offset: int | None) -> Decoded:
    with _mapped(path) as (file, content):
        if offset is not None:
            entry = containers.archived_audio(content, min(offset, len(content)))
            if not entry or containers.wav_is_cut_short(entry):
                raise UtteranceError(f"{name} is truncated, or not the start of a recording; write the archive again")
            yield from _decode_parts(entry, name)
        elif content[:4] in (b"fLaC", b"OggS") or containers.wav_samples(content) or containers.joins(content)[1:]:
            yield from _decode_parts(content, name)
        else:
            yield from _decode_with_pyav(file, content, name)


def _decode_command(command: str) -> Decoded:
    conversion = conversion_of(command)
    if conversion is None:
        yield from _decode_parts(run_pipe(command[:-1].strip()), command)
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
        yield _spooled((name, os.getcwd()), name, lambda: _decode_command(name))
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
            yield _spooled((name, stamp), name, lambda: _decode_file(path, name, offset))
    except (OSError, ValueError) as error:
        raise UtteranceError(f"{name} cannot be read: {getattr(error, 'strerror', error)}; correct the path") from None


def recording_of(samples: Array, rate: Any) -> Recording:
    """From samples by channels that are in memory."""

    def blocks(first: int, last: int) -> Iterator[Array]:
        return (samples[start : min(start + BLOCK_FRAMES, last)] for start in range(first, last, BLOCK_FRAMES))

    return Recording(rate, samples.shape[1], len(samples), blocks)


def decode_bytes(content: bytes, name: str) -> Recording:
    """A recording's file that is in memory."""
    if held := containers.wav_is_cut_short(content):
        raise UtteranceError(f"{name} is truncated: {held}; give all of it")
    decoded = list(_uniform(_decode_parts(content, name), name))
    if not decoded:
        raise UtteranceError(f"{name} holds no samples; replace it")
    return recording_of(np.concatenate([block for block, _ in decoded]), decoded[0][1])
