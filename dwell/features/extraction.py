"""From an utterance to its stored features: MFCC, pitch if the language has tones, and log-mel bands."""

import numpy as np

from dwell.arrays import Array, floats
from dwell.corpus.utterances import Utterance
from dwell.errors import UtteranceError
from dwell.features.bands import compute_bands
from dwell.features.mfcc import FeatureOptions, compute_mfcc
from dwell.features.pitch import pitch_features, track_pitch
from dwell.io.archives import read_entry
from dwell.io.audio import read_audio, resample

SILENT_SPAN = 2.0  # Peak to peak, in 16-bit steps: nothing but a recorder's own dither.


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


def load_features(utterance: Utterance, options: FeatureOptions, speed: float = 1.0) -> Array:
    """Stored features if there are any, else from the audio, played at `speed`."""
    if utterance.features:
        stored = floats(read_entry(utterance.features, utterance.key))
        if not stored.size:
            raise UtteranceError("its features are empty; compute them again")
        return stored
    assert utterance.audio is not None
    samples = read_audio(utterance.audio, options.sample_rate)
    if speed != 1:
        samples = resample(samples, options.sample_rate * speed, options.sample_rate)
    return extract(samples, options)
