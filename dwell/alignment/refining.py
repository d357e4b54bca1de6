"""Give aligned passages their refined boundaries."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dwell.alignment.boundaries import TimedUnits, refine, short_spectra
from dwell.alignment.doubts import AlignedPassage
from dwell.arrays import Array
from dwell.lang.lexicon.units import PAUSE_SYMBOL, label_of
from dwell.models.acoustic import AcousticModel
from dwell.search.paths import UnitPath


class RoughPassage(NamedTuple):
    aligned: AlignedPassage
    samples: Array  # Of its whole utterance.
    first_frame: int


def _kept_edges(path: UnitPath) -> Array:
    """For each of the path's edges, whether it stays when pauses in a row are joined."""
    is_pause = path.symbols == PAUSE_SYMBOL
    return np.concatenate([[True], ~(is_pause[:-1] & is_pause[1:]), [True]])


def refine_passages(passages: Sequence[RoughPassage], model: AcousticModel) -> None:
    """Moves the edges of one speaker's passages, in place."""
    rate = model.clock.sample_rate
    spectra = []
    rough = []
    for aligned, samples, first_frame in passages:
        first_sample = round(first_frame * model.clock.shift_seconds * rate)
        spectra.append(short_spectra(samples[first_sample : round(aligned.edges[-1] * rate)], rate))
        is_kept = _kept_edges(aligned.path)
        names = [model.units.names[label] for label in label_of(aligned.path.symbols[is_kept[:-1]])]
        rough.append(TimedUnits(names, edges=aligned.edges[is_kept] - first_sample / rate))
    for passage, before, refined_edges in zip(passages, rough, refine(spectra, rough, rate), strict=True):
        edges = passage.aligned.edges
        is_kept = _kept_edges(passage.aligned.path)
        edges[is_kept] = (edges[is_kept] + refined_edges - before.edges).round(4)
