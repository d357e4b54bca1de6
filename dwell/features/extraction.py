"""From an utterance to its stored features: MFCC, pitch if the language has tones, and log-mel bands."""

import numpy as np

from dwell.arrays import Array, floats
from dwell.corpus.utterances import Utterance
from dwell.errors import UtteranceError
from dwell.features.bands import compute_bands
from dwell.features.digital_silence import SILENT_SPAN, silent_spans
from dwell.features.mfcc import FeatureOptions, compute_mfcc
from dwell.features.pitch import pitch_features, track_pitch
from dwell.io.archives import read_entry
from dwell.io.audio import read_audio, resample


def extract(samples: Array, options: FeatureOptions) -> Array:
    if len(samples) < options.frame_samples:
        raise UtteranceError(f"{len(samples)} samples are too few for one frame; give a longer recording")
    parts = [compute_mfcc(samples, options)] if options.cepstra else []
    if options.cepstra and options.pitch:
        parts.append(pitch_features(track_pitch(samples, options), options.shift_seconds))
    if options.bands:
        parts.append(compute_bands(samples, options))
    features = np.hstack(parts) if len(parts) > 1 else parts[0]
    if np.ptp(samples) <= SILENT_SPAN:
        features[:] = features[0]
    return features


def is_silent(features: Array) -> bool:
    """Digital silence, which `extract` gives as constant features. A transform leaves them constant to rounding."""
    return bool(np.ptp(features[:, 0]) < 1e-3 and np.ptp(features, axis=0).max() < 1e-2)


def stored_matrix(utterance: Utterance) -> Array:
    stored = floats(read_entry(utterance.features or "", utterance.key))
    if not stored.size:
        raise UtteranceError("its features are empty; compute them again")
    return stored


def load_features(utterance: Utterance, options: FeatureOptions, speed: float = 1.0) -> tuple[Array, list[range]]:
    """Stored features if there are any, else from the audio, played at `speed`. Also the frames of digital silence."""
    if utterance.features:
        return stored_matrix(utterance), []
    assert utterance.audio is not None
    samples = read_audio(utterance.audio, options.sample_rate)
    if speed != 1:
        samples = resample(samples, options.sample_rate * speed, options.sample_rate)
    shift = options.sample_rate * options.shift_seconds
    silences = [
        range(int(first / shift), int(last / shift)) for first, last in silent_spans(samples, options.sample_rate)
    ]
    return extract(samples, options), silences
