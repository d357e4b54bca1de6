"""From an utterance to the matrix of features that is stored for it."""

from collections.abc import Sequence

import numpy as np

from dwell.arrays import Array, floats
from dwell.corpus.utterances import Utterance
from dwell.errors import UtteranceError
from dwell.features.digital_silence import SILENT_SPAN, silent_spans
from dwell.features.front_end import FrontEnd, frames_by_name
from dwell.io.audio.reading import read_audio
from dwell.io.audio.resampling import resample
from dwell.io.kaldi.archives import read_entry

GLANCE = 997  # One sample in so many nearly always shows that there is sound.


def extract_each(samples: Array, front_ends: Sequence[FrontEnd]) -> dict[str, Array]:
    if len(samples) < front_ends[0].clock.frame_samples:
        raise UtteranceError(f"{len(samples)} samples are too few for one frame; give a longer recording")
    made = frames_by_name(front_ends, samples)
    if np.ptp(samples[::GLANCE]) <= SILENT_SPAN and np.ptp(samples) <= SILENT_SPAN:
        for frames in made.values():
            frames[:] = frames[0]
    return made


def extract(samples: Array, front_end: FrontEnd) -> Array:
    return extract_each(samples, [front_end])[front_end.name]


def is_silent(frames: Array) -> bool:
    """Digital silence, which `extract` gives as constant frames. A transform leaves them constant to rounding."""
    ends_are_alike = abs(float(frames[0, 0]) - float(frames[-1, 0])) < 1e-2  # Quick, and seldom true of sound.
    return bool(ends_are_alike and np.ptp(frames[:, 0]) < 1e-3 and np.ptp(frames, axis=0).max() < 1e-2)


def stored_matrix(utterance: Utterance) -> Array:
    matrix = floats(read_entry(utterance.features or "", utterance.key))
    if not matrix.size:
        raise UtteranceError("its features are empty; compute them again")
    return matrix


def load_features(utterance: Utterance, front_end: FrontEnd, speed: float = 1.0) -> tuple[Array, list[range]]:
    """Stored features if there are any, else from the audio, played at `speed`. Also the frames of digital silence."""
    if utterance.features:
        return stored_matrix(utterance), []
    assert utterance.audio is not None
    rate = front_end.clock.sample_rate
    samples = read_audio(utterance.audio, rate)
    if speed != 1:
        samples = resample(samples, rate * speed, rate)
    shift = rate * front_end.clock.shift_seconds
    silences = [range(int(first / shift), int(last / shift)) for first, last in silent_spans(samples, rate)]
    return extract(samples, front_end), silences
