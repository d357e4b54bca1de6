"""The small encoders with random weights, and the sound that their reference values are for."""

from pathlib import Path

import numpy as np

SMALL_ENCODERS = Path(__file__).resolve().parents[1] / "features/encoders"


def chirps():
    """Thirty seconds with a standard deviation of 1/20. Its noise keeps every band above any floor."""
    time = np.arange(30 * 16000) / 16000
    tones = np.sin(2 * np.pi * (400 * time + 60 * np.sin(5 * time))) * np.sin(7 * time) ** 2
    sound = tones + 0.2 * np.random.default_rng(0).standard_normal(len(time))
    return (sound / sound.std() / 20).astype(np.float32)
