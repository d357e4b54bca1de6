"""Audio from files and pipes, as one channel on the scale of 16-bit samples."""

import functools
import io
import os
import re
import struct
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from dwell import limits
from dwell.arrays import Array
from dwell.errors import UtteranceError

FULL_SCALE = 32768
END_TOLERANCE_SECONDS = 0.5
AUDIO_SUFFIXES = (".wav", ".flac", ".ogg", ".opus", ".mp3", ".sph", ".aiff", ".aif", ".au")
_BLOCK_FRAMES = 1 << 18
_PLACEHOLDER_BYTES = 0x7FFF0000  # Programs that cannot seek write a length of 0, or one at least this large.


class AudioSource(NamedTuple):
    """A file, or a shell command ending in `|`, and the part of it to use."""

    location: str
    start: float = 0.0
    end: float = -1.0
    channel: int | None = None
    may_run: bool = True

    @property
    def is_pipe(self) -> bool:
        return self.may_run and self.location.endswith("|")


def _data_chunk(head: bytes) -> tuple[int, int] | None:
    """Where a WAV file's samples start, and their length by its header."""
    position = 12
    while head[:4] == b"RIFF" and position + 8 <= len(head):
        name, size = struct.unpack_from("<4sI", head, position)
        position += 8
        if name == b"data":
            return position, size
        position += size + size % 2
    return None


def _with_true_length(data: bytes) -> bytes:
    chunk = _data_chunk(data)
    if chunk is None or 0 < chunk[1] <= len(data) - chunk[0]:
        return data
    start = chunk[0]
    lengths = struct.pack("<I", len(data) - 8), struct.pack("<I", len(data) - start)
    return b"".join((b"RIFF", lengths[0], data[8 : start - 4], lengths[1], data[start:]))


@functools.lru_cache(maxsize=1)  # A recording's segments come one after another.
def _run_pipe(command: str) -> bytes:
    with tempfile.TemporaryFile() as messages:
        with subprocess.Popen(
            [b"bash", b"-o", b"pipefail", b"-c", command.encode()],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=messages,
        ) as process:
            assert process.stdout is not None
            output = bytearray()
            while block := process.stdout.read(1 << 20):
                output += block
                if len(output) > limits.PIPE_BYTES:
                    process.kill()
                    raise UtteranceError(f"`{command}` wrote over {limits.PIPE_BYTES:,} bytes; use a file")
        if process.returncode:
            messages.seek(0)
            said = " ".join(messages.read(2000).decode("utf-8", "replace").split())[-300:]
            hint = "; remove the `|` after a plain path" if process.returncode in (126, 127) else ""
            raise UtteranceError(f"`{command}` failed with status {process.returncode}: {said}{hint}")
    return _with_true_length(bytes(output))


def _file_or_bytes(name: str) -> bytes | io.BytesIO:
    path = name.encode("utf-8", "surrogateescape")
    size = os.path.getsize(path)
    if size == 0:
        raise UtteranceError(f"{name} is empty; replace it")
    with open(path, "rb") as file:
        head = file.read(1 << 16)
        if chunk := _data_chunk(head):
            start, claimed = chunk
            if claimed == 0 or claimed >= _PLACEHOLDER_BYTES > size:
                return io.BytesIO(_with_true_length(head + file.read()))
            if start + claimed > size + 1:
                raise UtteranceError(f"{name} is truncated: {size - start} of {claimed} bytes; copy it again")
    return path


def _promised_frames(sound: soundfile.SoundFile, name: str) -> int:
    """libsndfile trims its frame count to what a truncated file holds; the headers say more."""
    if sound.format == "NIST":
        with open(name.encode("utf-8", "surrogateescape"), "rb") as file:
            found = re.search(rb"sample_count -i (\d{1,18})", file.read(1024))
        return int(found[1]) if found else 0
    log = sound.extra_info
    found_rf64 = re.search(r"frame count \d+ does not match value from 'ds64' chunk of (\d+)", log)
    if re.search(r"lacks an end-of-stream|without an End-Of-Stream|SSND : \d+ \(should be", log):
        return int(sound.frames) + 1
    return int(found_rf64[1]) if found_rf64 else 0


@contextmanager
def _opened(source: AudioSource) -> Iterator[tuple[soundfile.SoundFile, int, int]]:
    """The open recording, and the first and last frame that `source` asks for."""
    name = source.location
    try:
        content = io.BytesIO(_run_pipe(name[:-1].strip())) if source.is_pipe else _file_or_bytes(name)
        with soundfile.SoundFile(content) as sound:
            if not source.is_pipe and _promised_frames(sound, name) > sound.frames:
                raise UtteranceError(f"{name} is truncated; copy it again")
            yield sound, *_frame_range(source, sound)
    except soundfile.LibsndfileError as error:
        cause = f"{name} is truncated or not audio ({error.error_string.strip()})"
        raise UtteranceError(f"{cause}; convert it to WAV or FLAC") from None
    except OSError as error:
        raise UtteranceError(f"{name} cannot be read: {error.strerror}; correct the path") from None


def _frame_range(source: AudioSource, sound: soundfile.SoundFile) -> tuple[int, int]:
    name, rate = source.location, sound.samplerate
    length = sound.frames / rate
    if not limits.SAMPLE_RATES[0] <= rate <= limits.SAMPLE_RATES[1]:
        raise UtteranceError(f"{name} claims a sample rate of {rate} Hz; correct its header")
    if sound.frames == 0:
        raise UtteranceError(f"{name} holds no samples; replace it")
    end = length if source.end == -1 else source.end
    if not 0 <= source.start < min(end, length) or end > length + END_TOLERANCE_SECONDS:
        cause = f"the segment {source.start:g} to {source.end:g} s is reversed or outside {name} ({length:.2f} s)"
        raise UtteranceError(f"{cause}; correct it in `segments`")
    if end - source.start > limits.UTTERANCE_SECONDS:
        cause = f"{name} is over the limit of {limits.UTTERANCE_SECONDS // 3600} hours for one utterance"
        raise UtteranceError(f"{cause}; cut it with a `segments` file")
    if source.channel is not None and source.channel >= sound.channels:
        raise UtteranceError(f"{name} has no channel {source.channel}; channels are counted from 0")
    return round(source.start * rate), min(round(end * rate), sound.frames)


def probe_audio(source: AudioSource) -> tuple[float, int]:
    """Duration in seconds and sample rate, without decoding."""
    with _opened(source) as (sound, first, last):
        return (last - first) / sound.samplerate, int(sound.samplerate)


def _blocks(sound: soundfile.SoundFile, first: int, last: int, name: str) -> Iterator[Array]:
    if sound.tell() != first:
        sound.seek(first)
    while first < last:
        block = sound.read(min(_BLOCK_FRAMES, last - first), dtype="float32", always_2d=True)
        if not len(block):
            # An MP3's length may be an estimate.
            if sound.format == "MP3" and last - first < 0.02 * last:
                return
            raise UtteranceError(f"{name} is truncated; copy it again")
        first += len(block)
        yield block


def read_audio(source: AudioSource, rate: int) -> Array:
    """Samples at `rate`. Of several channels the loudest is used: a mean could cancel the speech."""
    with _opened(source) as (sound, first, last):
        channel = source.channel or 0
        if source.channel is None and sound.channels > 1:
            power = sum(block.var(axis=0) * len(block) for block in _blocks(sound, first, last, source.location))
            channel = int(np.argmax(power))
        stream = None
        if sound.samplerate != rate:
            import soxr

            stream = soxr.ResampleStream(sound.samplerate, rate, 1)
        samples, filled = np.empty(int((last - first) * rate / sound.samplerate) + 2, np.float32), 0
        for block in _blocks(sound, first, last, source.location):
            mono = np.ascontiguousarray(block[:, channel])
            part = stream.resample_chunk(mono) if stream else mono
            samples[filled : filled + len(part)] = part
            filled += len(part)
        tail = stream.resample_chunk(samples[:0], last=True) if stream else samples[:0]
        samples[filled : filled + len(tail)] = tail
    return _scaled(samples[: filled + len(tail)], source.location)


def _scaled(samples: Array, name: str) -> Array:
    peak = max(float(samples.max(initial=0)), -float(samples.min(initial=0)))
    if not peak <= 2**31:
        raise UtteranceError(f"{name} holds NaN or infinite samples; export it again")
    if peak < 64:  # Some programs store 16-bit values in float files unscaled.
        samples *= FULL_SCALE
    return samples


def resample(samples: Array, from_rate: float, to_rate: float) -> Array:
    import soxr

    return samples if from_rate == to_rate else np.asarray(soxr.resample(samples, from_rate, to_rate))


def samples_from_array(array: Array, from_rate: int, rate: int) -> Array:
    """What `read_audio` would give for samples in memory: floats in -1..1, or signed integers."""
    if array.ndim not in (1, 2) or array.dtype.kind not in "if" or from_rate < limits.SAMPLE_RATES[0]:
        raise UtteranceError("audio must be floats or signed integers, samples x channels, at 1 kHz or more")
    if array.ndim == 2:
        array = array[:, np.argmax(array.var(axis=0))]
    samples = array.astype(np.float32)
    if array.dtype.kind == "i":
        samples /= FULL_SCALE * (FULL_SCALE * 2 if np.abs(samples).max(initial=0) > FULL_SCALE else 1)
    return _scaled(resample(samples, from_rate, rate), "the array")


def write_wav(path: Path, samples: Array, rate: int) -> None:
    soundfile.write(os.fsencode(path), np.clip(np.round(samples), -32768, 32767).astype(np.int16), rate)
