"""Decode with PyAV what libsndfile lacks or misreads: MP3, what phones and browsers record, and video's sound."""

import logging
import re
from collections.abc import Callable, Iterator
from pathlib import PurePath
from typing import Any

import av
import numpy as np

from dwell.arrays import Array
from dwell.errors import UtteranceError
from dwell.io.audio.media_clock import follow_stamps

# Telephone systems write bare samples, and say only by the suffix what they are.
_HEADERLESS = {
    ".gsm": ("gsm", 8000),
    ".g722": ("g722", 16000),
    ".g729": ("g729", 8000),
    **dict.fromkeys((".ul", ".ulaw"), ("mulaw", 8000)),
    **dict.fromkeys((".al", ".alaw"), ("alaw", 8000)),
    ".sln": ("s16le", 8000),
    ".sln16": ("s16le", 16000),
}
_LEAST_SHARE_OF_STATED = 0.95
_ROUNDING_SECONDS = 0.25
_SILENT_LEVEL = 1e-4
_LEAST_RANGE = 10.0  # Between the levels of a track's frames: 20 dB.
_SETTLING_SECONDS = 0.1  # A codec starts from silence.
_DEFAULT_TRACK = 0x1  # FFmpeg's AV_DISPOSITION_DEFAULT.
_STAMPS_MAY_JUMP = 0x200  # Its AVFMT_TS_DISCONT.
# Until version 19, PyAV stops at a tag that is not UTF-8 unless it is told not to.
_LENIENT_WITH_TAGS: dict[str, Any] = {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}
log = logging.getLogger(__name__)


def _as_floats(frame: Any) -> Array:
    """Samples by channels, between -1 and 1."""
    values = frame.to_ndarray()
    values = values.T if frame.format.is_planar else values.reshape(frame.samples, -1)
    if values.dtype.kind == "f":
        return np.asarray(values, np.float32)
    half = 2.0 ** (8 * values.itemsize - 1)
    return np.asarray(values / half - (values.dtype.kind == "u"), np.float32)


def _frames(container: Any, stream: Any, name: str) -> Iterator[Any]:
    damaged = 0
    for packet in container.demux(stream):
        try:
            yield from packet.decode()
        except av.InvalidDataError:
            # Where MP3 files were joined, their tags come as packets.
            if not any(tag in bytes(packet) for tag in (b"ID3", b"TAG")):
                damaged += 1
    if damaged:
        log.warning("warning: %s: %d damaged packets were left out", name, damaged)


def _stated_seconds(container: Any, stream: Any) -> float:
    """0 if the format's length is only an estimate."""
    if container.format.name.startswith(("mov", "flac")):
        return float((stream.duration or 0) * (stream.time_base or 0))
    if found := re.fullmatch(r"(\d+):(\d+):(\d+\.?\d*)", stream.metadata.get("DURATION", "")):  # Matroska's.
        hours, minutes, seconds = map(float, found.groups())
        start = float((stream.start_time or 0) * stream.time_base)
        return 3600 * hours + 60 * minutes + seconds - start
    return 0.0


def _has_sound_that_moves(container: Any, track: Any, name: str) -> bool:
    """As speech does, unlike silence, hiss or a test tone."""
    quietest = np.inf
    loudest = 0.0
    for frame in _frames(container, track, name):
        if (frame.time or 0.0) > _SETTLING_SECONDS:
            level = max(float(_as_floats(frame).std()), _SILENT_LEVEL)
            quietest, loudest = min(quietest, level), max(loudest, level)
        if loudest > _LEAST_RANGE * quietest:
            return True
    return False


def _track_to_read(opened: Callable[[], Any], name: str) -> int:
    """The one that a player takes, unless it is empty and another is not."""
    with opened() as container:
        tracks = [stream for stream in container.streams.audio if stream.codec_context]
        numbers = [track.index for track in tracks]
        default = next((track.index for track in tracks if track.disposition.value & _DEFAULT_TRACK), None)
    if not numbers:
        raise UtteranceError(f"{name} has no sound that can be decoded; convert it to WAV or FLAC")
    if len(numbers) == 1:
        return int(numbers[0])

    def has_sound(number: int) -> bool:
        with opened() as container:
            return _has_sound_that_moves(container, container.streams[number], name)

    numbers_in_turn = sorted(numbers, key=lambda number: number != default)
    chosen, *others = list(filter(has_sound, numbers_in_turn)) or numbers_in_turn[:1]
    message = f"{name} has {len(numbers)} sound tracks, and track {numbers.index(chosen) + 1} is read"
    if others:
        place = numbers.index(others[0])
        message += f". Track {place + 1} has sound too: `ffmpeg -i FILE -map 0:a:{place} out.wav` takes it"
    log.warning("warning: %s", message)
    return int(chosen)


def _origin(container: Any) -> float:
    """The stamp at which a player shows 0: the start of the earliest picture or sound."""
    streams = (*container.streams.video, *container.streams.audio)
    starts = [float(stream.start_time * stream.time_base) for stream in streams if stream.start_time is not None]
    return min(starts, default=0.0)


def decode_media(file: Any, name: str) -> Iterator[tuple[Array, int]]:
    """Blocks of samples by channels, each with its rate."""
    kind, rate = _HEADERLESS.get(PurePath(name).suffix.lower(), (None, 0))
    # A playlist would open other files and addresses.
    options = {"protocol_whitelist": "none"}
    if kind:
        options["sample_rate"] = str(rate)
    if file.read(4) == b"RF64":  # Only one with no length comes here.
        options["ignore_length"] = "1"

    def opened() -> Any:
        file.seek(0)
        return av.open(file, "r", format=kind, options=options, **_LENIENT_WITH_TAGS)

    try:
        number = _track_to_read(opened, name)
        with opened() as container:
            track = container.streams[number]
            stated = _stated_seconds(container, track)
            blocks = ((frame.time, _as_floats(frame), frame.sample_rate) for frame in _frames(container, track, name))
            may_jump = bool(int(container.format.flags) & _STAMPS_MAY_JUMP)
            seconds = 0.0
            for block, block_rate in follow_stamps(blocks, _origin(container), may_jump, name):
                seconds += len(block) / block_rate
                yield block, block_rate
            if seconds < _LEAST_SHARE_OF_STATED * stated - _ROUNDING_SECONDS:
                raise UtteranceError(f"{name} is truncated: {seconds:.1f} of {stated:.1f} s; copy it again")
    except (av.FFmpegError, ValueError, IndexError, ZeroDivisionError) as error:
        cause = getattr(error, "strerror", None) or error
        raise UtteranceError(f"{name} is truncated or not audio ({cause}); convert it to WAV or FLAC") from None
