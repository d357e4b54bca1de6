"""Samples with no header: their formats, and how to tell that bytes are not the 16-bit samples they were taken for."""

import contextlib
import io
from typing import Any, NamedTuple

import numpy as np
import soundfile

from dwell.arrays import Array


class SampleFormat(NamedTuple):
    width: int  # In bytes.
    subtype: str  # libsndfile's name.
    endian: str = "LITTLE"


# By FFmpeg's names, the commoner ones first.
SAMPLE_FORMATS = {
    "s16le": SampleFormat(2, "PCM_16"),
    "f32le": SampleFormat(4, "FLOAT"),
    "s32le": SampleFormat(4, "PCM_32"),
    "s24le": SampleFormat(3, "PCM_24"),
    "f64le": SampleFormat(8, "DOUBLE"),
    "s16be": SampleFormat(2, "PCM_16", "BIG"),
    "u8": SampleFormat(1, "PCM_U8"),
    "mulaw": SampleFormat(1, "ULAW"),
    "alaw": SampleFormat(1, "ALAW"),
}
DEFAULT_FORMAT = "s16le"
WINDOW_BYTES = 24 * 700  # Whole samples of any width. Half a second, at 16 kHz and 16 bits.
LEAST_BYTES = 24 * 100
WINDOWS_CHECKED = 8
# The mean step from one sample to the next, against full scale. Shouted speech stays under this.
ROUGH = 0.1
RANDOM = 0.4  # Random bytes have 0.67.
LEAST_FRAMES = 3
COMPRESSED = "compressed audio, such as MP3 or AAC"
SMOOTHER = 5.0  # Another format is the true one if its steps are this many times smaller.


def decode_samples(content: bytes, form: SampleFormat, channels: int = 1) -> Array:
    """Samples by channels, from -1 to 1."""
    bare = {"format": "RAW", "subtype": form.subtype, "endian": form.endian, "samplerate": 8000, "channels": channels}
    return np.asarray(soundfile.read(io.BytesIO(content), dtype="float32", always_2d=True, **bare)[0])


def _roughness(content: bytes, form: SampleFormat) -> float:
    samples = decode_samples(content, form)[:, 0]
    if not 1e-4 < np.abs(samples).max() < 8:  # Other bytes, read as floats, are huge or vanishingly small.
        return np.inf
    return float(np.abs(np.diff(samples)).mean())


def _decodes(content: bytes) -> bool:
    """As compressed audio does, from any place in its stream. Loud noise is as random, and does not."""
    import av

    frames = 0
    with contextlib.suppress(av.FFmpegError), av.open(io.BytesIO(content), "r") as container:
        for packet in container.demux(audio=0) if container.streams.audio else ():
            with contextlib.suppress(av.FFmpegError):
                frames += len(packet.decode())
    return frames >= LEAST_FRAMES


def likelier_format(content: bytes) -> str | None:
    """The format that bytes have, if they cannot be 16-bit samples. Sound is smooth only when it is read rightly."""
    content = content[: len(content) // 24 * 24]
    if len(content) < LEAST_BYTES:
        return None
    halves = np.frombuffer(content, "<i2")
    is_widened = halves[1::2].any() and not halves[::2].any()  # 16-bit sound in 32 bits has empty low halves.
    as_16_bit = _roughness(content, SAMPLE_FORMATS[DEFAULT_FORMAT])
    if not halves.any() or (as_16_bit < ROUGH and not is_widened):
        return None
    roughness = {name: _roughness(content, form) for name, form in SAMPLE_FORMATS.items()}
    # Wide formats can read alike, and then the commoner one is meant.
    name = next(name for name in roughness if roughness[name] <= 2 * min(roughness.values()))
    if name != DEFAULT_FORMAT and (is_widened or SMOOTHER * roughness[name] < as_16_bit):
        return name
    return COMPRESSED if as_16_bit > RANDOM and _decodes(content) else None


class FormatCheck:
    """Looks at the first seconds of a stream that is taken for 16-bit samples, leaving digital silence aside."""

    def __init__(self) -> None:
        self._held = b""
        self._windows_left = WINDOWS_CHECKED

    def push(self, content: bytes, is_last: bool = False) -> str | None:
        """The stream's true format, once it shows that it is another."""
        if not self._windows_left:
            return None
        self._held += content
        while self._windows_left and (len(self._held) >= WINDOW_BYTES or (is_last and self._held)):
            window = self._held[:WINDOW_BYTES]
            self._held = self._held[WINDOW_BYTES:]
            self._windows_left -= len(set(window)) > 2
            if name := likelier_format(window):
                return name
        return None


def bytes_held_by(given: Any) -> bytes | None:
    """The content of any buffer of bytes, such as a sound library's. None for an array, or for wider numbers."""
    if isinstance(given, np.ndarray):
        return None
    try:
        view = memoryview(given)
    except (TypeError, ValueError):
        return None
    return view.tobytes() if view.itemsize == 1 else None
