"""Phones that need no training: each is known only by its manner of articulation, and that by four bands' levels."""

import itertools

import numpy as np

from dwell.arrays import Array, floats, offsets
from dwell.features.clock import FrameClock
from dwell.features.mfcc import mel_edges
from dwell.features.spectral import DECIBELS, Filterbank
from dwell.features.streams import Features, Stream, Unchanged
from dwell.lang.lexicon.entries import Lexicon
from dwell.lang.lexicon.manners import Manner, manners_of
from dwell.lang.lexicon.units import Units
from dwell.models.acoustic import AcousticModel
from dwell.models.mixtures import Mixtures
from dwell.models.tree import Tree

STATES = 3
MEL_BANDS = 24
BAND_EDGES = (0, 400, 1000, 3000, 8000)  # In Hz: the voice, the first formant, the next two, and frication.
RANGE_DECIBELS = (10.0, 50.0)  # The least and the most from a band's floor to its peak.
# A band's level is 0 at its floor and 1 at its peak.
LEVELS = {
    Manner.PAUSE: (0.0, 0.0, 0.0, 0.0),
    Manner.UNKNOWN: (0.6, 0.6, 0.6, 0.5),
    Manner.VOWEL: (0.9, 0.85, 0.85, 0.55),
    Manner.APPROXIMANT: (0.85, 0.75, 0.65, 0.35),
    Manner.NASAL: (0.85, 0.55, 0.5, 0.25),
    Manner.ASPIRATE: (0.4, 0.45, 0.5, 0.4),
    Manner.FRICATIVE: (0.35, 0.3, 0.5, 0.7),
    Manner.VOICED_STOP: (0.5, 0.25, 0.2, 0.15),
    Manner.VOICELESS_STOP: (0.25, 0.15, 0.15, 0.15),
}
RELEASE_LEVELS = {Manner.VOICED_STOP: (0.6, 0.5, 0.5, 0.45), Manner.VOICELESS_STOP: (0.35, 0.4, 0.55, 0.6)}
DEVIATION = 0.2
STAY_CHANCE = 0.6
PAUSE_STAY_CHANCE = 0.95


def band_levels(samples: Array, clock: FrameClock) -> Features:
    powers = np.exp(Filterbank(clock, MEL_BANDS).compute(samples).astype(float))
    centres = 700 * np.expm1(mel_edges(clock.sample_rate, MEL_BANDS)[1:-1])
    members = np.array([(low <= centres) & (centres < high) for low, high in itertools.pairwise(BAND_EDGES)])
    decibels = DECIBELS * np.log(powers @ members.T + 1)
    floors, peaks = np.percentile(decibels, [3, 95], axis=0)
    floors = np.maximum(floors, peaks - RANGE_DECIBELS[1])
    levels = np.maximum(decibels - floors, 0) / np.maximum(peaks - floors, RANGE_DECIBELS[0])
    return Features({Filterbank.name: floats(levels)})


def manner_model(lexicon: Lexicon, clock: FrameClock) -> AcousticModel:
    """Its frames are `band_levels`."""
    units = Units.of(lexicon)
    manners = np.array(list(manners_of(units.names, lexicon.nuclei).values()))
    means = floats([[LEVELS[each], LEVELS[each], RELEASE_LEVELS.get(each, LEVELS[each])] for each in Manner])
    means = means.reshape(len(Manner) * STATES, -1)
    mixtures = Mixtures(
        starts=offsets(np.ones(len(means), int)),
        weights=floats(np.ones(len(means))),
        means=means,
        variances=np.full_like(means, DEVIATION**2),
        stream=Filterbank.name,
    )
    stay_chances = np.where(np.arange(len(means)) // STATES == Manner.PAUSE, PAUSE_STAY_CHANCE, STAY_CHANCE)
    return AcousticModel(
        streams=(Stream(Filterbank(clock, means.shape[1]), Unchanged(np.zeros_like(means[0]))),),
        units=units,
        tree=Tree.fixed(manners[:, None] * STATES + np.arange(STATES)),
        scorers=(mixtures,),
        timing=floats(-np.log(np.column_stack([stay_chances, 1 - stay_chances]))),
    )
