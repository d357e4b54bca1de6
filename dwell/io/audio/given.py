"""Audio as a Python program gives it: a path, an open file, bytes, or an array of samples."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from dwell.errors import DwellError
from dwell.io.audio.bare_samples import FormatCheck, bytes_held_by
from dwell.io.audio.containers import starts_like_media
from dwell.io.audio.reading import AudioSource, file_source, recording_from_array
from dwell.io.audio.recordings import Recording, decode_bytes, open_recording
from dwell.io.files.opening import release


def not_16_bit(true_format: str) -> DwellError:
    cause = f"these bytes cannot be 16-bit samples, and look like {true_format}"
    return DwellError(f"{cause}. Give an array of their own type, such as numpy.frombuffer(data, 'float32').")


def _from_bytes(content: bytes, sample_rate: int | None) -> Recording:
    if sample_rate is None or starts_like_media(content[:600]):
        try:
            return decode_bytes(content, "the audio")
        except DwellError as error:
            raise DwellError(f"{error}. Bare 16-bit samples need their sample_rate.") from None
    if true_format := FormatCheck().push(content, is_last=True):
        raise not_16_bit(true_format)
    return recording_from_array(np.frombuffer(content, "<i2", len(content) // 2), sample_rate)


@contextmanager
def open_given(audio: Any, sample_rate: int | None) -> Iterator[tuple[Recording, AudioSource]]:
    """With a source that names the whole of it."""
    if isinstance(audio, str | os.PathLike):
        source = file_source(Path(audio))
        try:
            with open_recording(source.location) as sound:
                yield sound, source
        finally:
            release(Path(source.location))
        return
    content = bytes_held_by(audio)
    if content is None and hasattr(audio, "read"):
        audio = audio.read()
        content = bytes_held_by(audio)
    if content is not None:
        yield _from_bytes(content, sample_rate), AudioSource("the audio")
    elif sample_rate is None:
        raise DwellError("an array of samples needs its sample_rate.")
    else:
        yield recording_from_array(audio, sample_rate), AudioSource("the array")
