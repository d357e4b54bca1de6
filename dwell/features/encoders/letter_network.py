"""A pretrained CTC model's network, opened to run.

Its first convolution makes 6 MB of frames from each second. So the stem takes a little at a time, which stays in the
processor's cache. Normalising over the whole window is folded into that convolution's weights beforehand.
"""

from pathlib import Path

import numpy as np

from dwell.arrays import Array, floats
from dwell.features.encoders.design import HIDDEN_SHIFT, INPUT
from dwell.features.encoders.network import EncoderNetwork, open_session
from dwell.features.encoders.wav2vec import Wav2Vec
from dwell.io.audio.reading import FULL_SCALE

STEM_GRAPH = "stem.onnx"
FIRST_WEIGHTS = ("stem0", "stem0_bias", "stem_norm0", "stem_norm0_bias")
STEPS_AT_ONCE = 24
# As the transformers library has them.
INPUT_EPSILON = 1e-7
GROUP_EPSILON = 1e-5


class LetterNetwork(EncoderNetwork):
    design: Wav2Vec
    threads = 1  # That share a recording's windows.

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self._stem = open_session(folder / STEM_GRAPH)

    def _first_convolution(self, patches: Array) -> tuple[Array, Array]:
        """Its matrix and its bias, for a window with these patches of samples."""
        matrix = self._weights["stem0"][:, 0].T
        if not self.design.normalises_over_time:
            return matrix, self._weights.get("stem0_bias", np.zeros_like(matrix[0]))
        variances = (np.cov(patches.T, bias=True) @ matrix * matrix).sum(axis=0)
        matrix = matrix * self._weights["stem_norm0"] / np.sqrt(variances + GROUP_EPSILON)
        return floats(matrix), floats(self._weights["stem_norm0_bias"] - patches.mean(axis=0, dtype=float) @ matrix)

    def log_posteriors(self, samples: Array) -> Array:
        """For one window. It is not padded, which would shift the means over it."""
        design = self.design
        samples = samples / np.float32(FULL_SCALE)
        if design.takes_unit_variance:
            samples = (samples - samples.mean()) / np.sqrt(samples.var() + INPUT_EPSILON)
        stride = design.strides[0]
        taps = self._weights["stem0"].shape[2]
        patches = np.ascontiguousarray(np.lib.stride_tricks.sliding_window_view(samples, taps)[::stride])
        matrix, bias = self._first_convolution(patches)
        at_once = ((STEPS_AT_ONCE - 1) * HIDDEN_SHIFT + design.frame_samples - taps) // stride + 1
        parts = []
        for step in range(0, design.hidden_count(len(samples)), STEPS_AT_ONCE):
            frames = patches[step * HIDDEN_SHIFT // stride :][:at_once] @ matrix
            frames += bias
            parts += self._stem.run(None, {INPUT: frames[None]})
        return np.asarray(self._session.run(None, {INPUT: np.concatenate(parts, axis=1)})[0][0])
