"""Move an alignment's edges to where a person would place them.

A recogniser's frames are long, its dynamic features blur each change, and its states learn to take over their
neighbours' edges. So each edge is estimated twice more from short frames, and the two estimates are averaged: by
plain phone models of this speaker alone, and by where the spectrum passes from the one side's to the other's. Then
those that have a landmark are moved to it.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dwell.alignment.aligned import AlignedPassage
from dwell.alignment.edges.crossings import PAUSE_REACH, short_clock, short_spectra, to_crossings
from dwell.alignment.edges.landmarks import to_landmarks
from dwell.alignment.edges.speaker_phones import SPECTRA_IN_A_FRAME, CutSpectra, realign
from dwell.arrays import Array
from dwell.graph.paths import UnitPath
from dwell.lang.lexicon.manners import Manner
from dwell.lang.lexicon.units import PAUSE_SYMBOL, label_of
from dwell.models.acoustic import AcousticModel


class TimedUnits(NamedTuple):
    """Units and pauses, end to end."""

    names: list[str]
    edges: Array  # In seconds. One more than there are names.
    # What lies before the first and after the last. A recording's edge counts as a pause.
    beyond: tuple[Manner, Manner] = (Manner.UNKNOWN, Manner.UNKNOWN)


def refine(
    spectra: Sequence[Array], aligned: Sequence[TimedUnits], rate: int, manners: Mapping[str, Manner]
) -> list[Array]:
    """New edges for one speaker's passages."""
    clock = short_clock(rate)
    usable = {}
    for index, (names, edges, _) in enumerate(aligned):
        frames = np.concatenate([[0], clock.boundary_frames(edges[1:-1]), [len(spectra[index])]])
        if len(names) > 1 and np.diff(frames).min() >= SPECTRA_IN_A_FRAME:
            usable[index] = CutSpectra(spectra[index], names, to_crossings(spectra[index], names, frames, PAUSE_REACH))
    refined = [passage.edges for passage in aligned]
    realigned = realign(list(usable.values()))
    for (index, passage), by_phones in zip(usable.items(), realigned, strict=True):
        frames = (by_phones + to_crossings(passage.spectra, passage.names, by_phones)) / 2
        before, after = aligned[index].beyond
        frames = to_landmarks(passage.spectra, [before, *map(manners.__getitem__, passage.names), after], frames, rate)
        seconds = np.array([clock.boundary_seconds(frame) for frame in frames])
        refined[index] = np.where((frames > 0) & (frames < len(passage.spectra)), seconds, refined[index])
    return refined


class RoughPassage(NamedTuple):
    aligned: AlignedPassage
    samples: Array  # Of its whole utterance.
    frames: int  # Likewise.


def _kept_edges(path: UnitPath) -> Array:
    """For each of the path's edges, whether it stays when pauses in a row are joined."""
    is_pause = path.symbols == PAUSE_SYMBOL
    return np.concatenate([[True], ~(is_pause[:-1] & is_pause[1:]), [True]])


def refine_passages(passages: Sequence[RoughPassage], model: AcousticModel, manners: Mapping[str, Manner]) -> None:
    """Moves the edges of one speaker's passages, in place."""
    rate = model.clock.sample_rate
    spectra = []
    rough = []
    for aligned, samples, frames in passages:
        first_sample = round(aligned.passage.first * model.clock.shift_seconds * rate)
        spectra.append(short_spectra(samples[first_sample : round(aligned.edges[-1] * rate)], rate))
        is_kept = _kept_edges(aligned.path)
        names = [model.units.names[label] for label in label_of(aligned.path.symbols[is_kept[:-1]])]
        before = Manner.PAUSE if aligned.passage.first == 0 else Manner.UNKNOWN
        after = Manner.PAUSE if aligned.passage.last == frames else Manner.UNKNOWN
        rough.append(TimedUnits(names, aligned.edges[is_kept] - first_sample / rate, beyond=(before, after)))
    for passage, unrefined, refined_edges in zip(passages, rough, refine(spectra, rough, rate, manners), strict=True):
        edges = passage.aligned.edges
        is_kept = _kept_edges(passage.aligned.path)
        edges[is_kept] = (edges[is_kept] + refined_edges - unrefined.edges).round(4)
