"""Find a speaker's transform (fMLLR) for a speaker-adapted model, and apply it."""

from collections.abc import Callable, Sequence

import numpy as np

from dwell.arrays import Array
from dwell.features.streams import Features
from dwell.features.transforms import apply_affine
from dwell.lang.lexicon.units import is_speech
from dwell.models.acoustic import AcousticModel
from dwell.models.adaptation import Fmllr
from dwell.models.alignments import Segmentation

# Aligns the utterance at an index, given its features and whether they are adapted yet. None if it cannot.
Labeller = Callable[[int, Features, bool], Array | None]


def transformed(features: Features, transform: Array | None) -> Features:
    return features if transform is None else features.with_main(apply_affine(features.main, transform))


class SpeakerAdapter:
    def __init__(self, model: AcousticModel) -> None:
        self._tree = model.tree
        self._fmllr = Fmllr(model.mixtures)

    def estimate(
        self, utterances: Sequence[Features], alignments: Sequence[Array | None], current: Array | None
    ) -> Array:
        """From unadapted utterances. Their alignments were made with the `current` transform."""
        current = self._fmllr.identity if current is None else current
        aligned_frames = []
        aligned_codes = []
        for features, codes in zip(utterances, alignments, strict=True):
            if codes is not None and len(codes):
                aligned_frames.append(features.main[: len(codes)])
                aligned_codes.append(codes)
        if not aligned_codes:
            return current
        parts = Segmentation.of_several(aligned_codes)
        return self._fmllr.estimate(
            frames=np.vstack(aligned_frames),
            states=parts.tied_states(self._tree),
            is_speech=is_speech(parts.symbols)[parts.units],
            current=current,
        )

    def find_transform(self, utterances: Sequence[Features], label: Labeller, passes: int = 2) -> Array:
        """Label the speech unadapted and estimate a transform; label it again with that, and estimate again."""
        transform = None
        for _ in range(passes):
            alignments = [
                label(index, transformed(features, transform), transform is not None)
                for index, features in enumerate(utterances)
            ]
            transform = self.estimate(utterances, alignments, transform)
            if np.array_equal(transform, self._fmllr.identity):  # There is too little speech.
                break
        assert transform is not None
        return transform
