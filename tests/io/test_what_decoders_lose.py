"""Why containers.py reads headers itself. Once a decoder gets one of these right, the code for it can go."""

import contextlib
import io
import struct

import av
import numpy as np
import pytest
import soundfile

from dwell.errors import UtteranceError
from dwell.io.audio.recordings import decode_bytes
from support.files import RATE, voice


def saved(kind, seconds=3):
    noise = np.random.default_rng(0).normal(0, 0.01, seconds * RATE)
    soundfile.write(out := io.BytesIO(), voice(seconds) + noise, RATE, format=kind)
    return out.getvalue()


def with_length(content, place, length):
    return content[:place] + length + content[place + len(length) :]


def seconds_by_libsndfile(content):
    with contextlib.suppress(soundfile.LibsndfileError):
        return len(soundfile.read(io.BytesIO(content))[0]) / RATE
    return 0


def seconds_by_pyav(content):
    with contextlib.suppress(av.FFmpegError), av.open(io.BytesIO(content)) as container:
        return sum(frame.samples for frame in container.decode(audio=0)) / RATE
    return 0


LONGER_THAN_STATED = {
    "stale WAV": (with_length(saved("WAV"), 40, struct.pack("<I", RATE)), 3),
    "stale FLAC": (with_length(saved("FLAC"), 22, struct.pack(">I", RATE)), 3),
    **{f"joined {kind}": (2 * saved(kind), 6) for kind in ("WAV", "FLAC", "OGG", "AIFF")},
}


@pytest.mark.parametrize("case", LONGER_THAN_STATED)
def test_libsndfile_stops_early(case):
    content, seconds = LONGER_THAN_STATED[case]
    assert seconds_by_libsndfile(content) < seconds == decode_bytes(content, "a").frames / RATE


@pytest.mark.parametrize("kind", ["WAV", "OGG", "MP3"])
def test_a_decoder_takes_a_file_that_is_cut_short_for_a_whole_one(kind):
    content = saved(kind, seconds=20)
    content = content[: len(content) * 2 // 3]
    assert 0 < max(seconds_by_libsndfile(content), seconds_by_pyav(content)) < 15
    with pytest.raises(UtteranceError, match="truncated"):
        decode_bytes(content, "a")
