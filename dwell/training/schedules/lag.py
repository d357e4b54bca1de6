"""Measure how late a model places its boundaries, so that the times it reports can be corrected.

Dynamic features show a change for some frames on both sides of it, and training gives all of those frames to one
of the two units. The static features show where the change really is.
"""

import dataclasses

import numpy as np

from dwell.arrays import Array
from dwell.features.mfcc import CEPSTRA
from dwell.lang.lexicon.units import SYLLABLE_END, place_of
from dwell.models.acoustic import AcousticModel
from dwell.training.labels import AlignedBatch
from dwell.training.rounds import Round
from dwell.training.statistics import Stats

MOST_SECONDS = 0.02  # The reach of a delta. A change further away is another event, such as a burst.


def _squared_changes(frames: Array) -> Array:
    cepstra = frames[:, :CEPSTRA]
    return np.asarray(np.diff(cepstra, axis=0, prepend=cepstra[:1]) ** 2)


def _accumulate(model: AcousticModel, batch: AlignedBatch) -> Stats:
    """How much each cepstrum changes at each lag behind a syllable's end."""
    reach = int(MOST_SECONDS / model.clock.shift_seconds + 1e-6)
    changes = np.vstack([_squared_changes(utterance.centred) for utterance in batch.utterances])
    ends = batch.parts.starts[1:][place_of(batch.parts.symbols) & SYLLABLE_END > 0]
    utterances = np.searchsorted(batch.starts, ends) - 1
    is_well_inside = (ends - reach > batch.starts[utterances]) & (ends + reach < batch.starts[utterances + 1])
    frames_around = ends[is_well_inside, None] - np.arange(-reach, reach + 1)
    return {"changes": changes[frames_around].sum(axis=0, dtype=np.float64)}


def _lag(stats: Stats) -> int:
    changes = stats["changes"]
    profile = (changes / np.maximum(changes.mean(axis=0), 1e-9)).sum(axis=1)
    return int(profile.argmax()) - len(profile) // 2 if profile.any() else 0


def measuring_lag(round_: Round) -> Round:
    """The same round, which also sets the model's lag."""
    return round_._replace(
        accumulate=lambda model, batch: round_.accumulate(model, batch) | _accumulate(model, batch),
        update=lambda model, stats: dataclasses.replace(round_.update(model, stats), lag=_lag(stats)),
    )
