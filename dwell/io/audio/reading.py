"""Audio from files and pipes, as one channel on the scale of 16-bit samples."""

import os
from collections.abc import Iterator
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dwell import limits
from dwell.arrays import Array
from dwell.errors import UtteranceError
from dwell.io.audio.channels import Channels, compare_channels
from dwell.io.audio.recordings import Recording, open_recording, recording_of
from dwell.io.audio.resampling import resampled
from dwell.io.files.locations import portable
from dwell.io.files.opening import STANDARD_INPUT

FULL_SCALE = 32768
END_TOLERANCE_SECONDS = 0.5


class AudioSource(NamedTuple):
    """A file, an entry `archive:offset` or a shell command ending in `|`, and the part of it to use."""

    location: str
    start: float = 0.0
    end: float = -1.0
    channel: int | None = None
    may_run: bool = True

    @property
    def is_pipe(self) -> bool:
        return self.may_run and self.location.endswith("|")


def file_source(path: Path) -> AudioSource:
    """A file's name is never a command, even if it ends in `|`."""
    return AudioSource("-" if path == STANDARD_INPUT else portable(path), may_run=False)


def _frame_range(source: AudioSource, sound: Recording) -> tuple[int, int]:
    name = source.location
    rate = sound.rate
    if sound.frames == 0:
        raise UtteranceError(f"{name} holds no samples; replace it")
    if not limits.SAMPLE_RATES[0] <= rate <= limits.SAMPLE_RATES[1]:
        raise UtteranceError(f"{name} claims a sample rate of {rate} Hz; correct its header")
    length = sound.frames / rate
    end = length if source.end == -1 else source.end
    if not 0 <= source.start < min(end, length) or end > length + END_TOLERANCE_SECONDS:
        cause = f"the segment {source.start:g} to {source.end:g} s is reversed or outside {name} ({length:.2f} s)"
        raise UtteranceError(f"{cause}; correct it in `segments` or its tier")
    if end - source.start > limits.UTTERANCE_SECONDS:
        cause = f"{name} is over the limit of {limits.UTTERANCE_SECONDS // 3600} hours for one utterance"
        raise UtteranceError(f"{cause}; cut it with a `segments` file")
    if source.channel is not None and source.channel >= sound.channels:
        raise UtteranceError(f"{name} has no channel {source.channel}; channels are counted from 0")
    return round(source.start * rate), min(round(end * rate), sound.frames)


def probe_audio(source: AudioSource) -> tuple[float, int]:
    """Duration in seconds and sample rate. The audio is decoded only if its header cannot be trusted."""
    with open_recording(source.location, source.is_pipe) as sound:
        first, last = _frame_range(source, sound)
        return (last - first) / sound.rate, sound.rate


def channels_in(sound: Recording, source: AudioSource) -> Channels | None:
    """None for a recording of one channel."""
    return compare_channels(sound.blocks(*_frame_range(source, sound)), sound.rate) if sound.channels > 1 else None


def channels_of(source: AudioSource) -> Channels | None:
    with open_recording(source.location, source.is_pipe) as sound:
        return channels_in(sound, source)


def distinct_channels(sound: Recording, source: AudioSource) -> list[int]:
    """The loudest channel, then any that hold other speech."""
    channels = channels_in(sound, source)
    return channels.distinct if channels else [0]


def _as_one_channel(sound: Recording, source: AudioSource) -> Iterator[Array]:
    """Channels with the same speech are not added up, since they could cancel it."""
    chosen = distinct_channels(sound, source) if source.channel is None else [source.channel]
    for block in sound.blocks(*_frame_range(source, sound)):
        yield np.ascontiguousarray(block[:, chosen[0]]) if len(chosen) == 1 else block[:, chosen].sum(axis=1)


def read_audio(source: AudioSource, rate: int) -> Array:
    """Samples at `rate`."""
    with open_recording(source.location, source.is_pipe) as sound:
        return read_recording(sound, source, rate)


def read_blocks(sound: Recording, source: AudioSource, rate: int) -> Iterator[Array]:
    """As `read_recording`, a block at a time. Each still needs `on_our_scale`."""
    return resampled(_as_one_channel(sound, source), sound.rate, rate)


def read_recording(sound: Recording, source: AudioSource, rate: int) -> Array:
    """The part of an open recording that `source` names."""
    first, last = _frame_range(source, sound)
    samples = np.empty(int((last - first) * rate / sound.rate) + 2, np.float32)
    filled = 0
    for part in resampled(_as_one_channel(sound, source), sound.rate, rate):
        samples[filled : filled + len(part)] = part
        filled += len(part)
    return on_our_scale(samples[:filled], source.location)


def on_our_scale(samples: Array, name: str) -> Array:
    """That of 16-bit samples. It changes them in place."""
    peak = max(float(samples.max(initial=0)), -float(samples.min(initial=0)))
    if not peak <= 2**31:
        raise UtteranceError(f"{name} holds NaN or infinite samples; export it again")
    if peak < 64:  # Some programs store 16-bit values in float files unscaled.
        samples *= FULL_SCALE
    return samples


def _numbers(given: Any) -> Array:
    """Samples by channels."""
    try:
        array = np.atleast_1d(np.squeeze(np.asarray(given)))
    except (ValueError, TypeError, RuntimeError):
        array = np.array(None)
    if array.ndim not in (1, 2) or array.dtype.kind not in "iuf" or not array.size:
        raise UtteranceError("audio must be a path, bytes, an open file, or an array of numbers with one or two axes")
    if array.ndim == 1:
        return array[:, None]
    return array.T if len(array) < array.shape[1] else array


def _full_scale_of_integers(samples: Array, width: int) -> int:
    if width == 1:
        return 128
    holds_16_bit_values = np.abs(samples).max() <= FULL_SCALE  # As wide integers often do.
    return FULL_SCALE if holds_16_bit_values else 2**31


def recording_from_array(given: Any, rate: float) -> Recording:
    """From samples in memory: floats in -1..1, or integers; channels on either axis."""
    if not isinstance(rate, Real) or not limits.SAMPLE_RATES[0] <= rate <= limits.SAMPLE_RATES[1]:
        raise UtteranceError("sample_rate must be a number of Hz from {:,} to {:,}".format(*limits.SAMPLE_RATES))
    array = _numbers(given)
    if len(array) > limits.UTTERANCE_SECONDS * rate:
        raise UtteranceError(f"the array is over the limit of {limits.UTTERANCE_SECONDS // 3600} hours; cut it")
    with np.errstate(all="ignore"):
        samples = array.astype(np.float32)
    if array.dtype.kind == "u":
        samples = samples / np.float32(2 ** (8 * array.itemsize - 1)) - 1
    elif array.dtype.kind == "i":
        samples /= _full_scale_of_integers(samples, array.itemsize)
    return recording_of(samples, rate)


def write_wav(path: Path, samples: Array, rate: int) -> None:
    import soundfile

    soundfile.write(os.fsencode(path), np.clip(np.round(samples), -32768, 32767).astype(np.int16), rate)
