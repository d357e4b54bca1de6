"""Whole-syllable units: from a phone alignment to a syllable one, and states for rare and unseen syllables."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from dwell.arrays import Array, integers
from dwell.features.clock import FrameClock
from dwell.lang.lexicon.phones import onset
from dwell.lang.lexicon.units import (
    FIRST_SPEECH_LABEL,
    PAUSE_LABEL,
    PLACES,
    SYLLABLE_END,
    WORD_END,
    WORD_START,
    Units,
    is_speech,
    label_of,
    place_of,
    toneless,
)
from dwell.models.alignments import Segmentation, encode_units
from dwell.models.tree import Tree
from dwell.syllables.partition import linear_partition, nonlinear_partition, variance_sums

PAUSE_STATES = 3
LEAST_SYLLABLES = 5  # A rarer syllable is built from shared states.
DONORS = 4  # That a state may be borrowed from.


@dataclass(frozen=True)
class PartitionOptions:
    partition: str = "nonlinear"
    syllable_states: int = 6
    syllable_tones: bool = False


def syllable_spans(codes: Array, phones: Units, syllables: Units) -> tuple[Array, Array]:
    """The symbols and starts of the syllables, pauses and noises in a phone alignment."""
    parts = Segmentation.of(codes)
    symbols = []
    starts = [0]
    names = []
    places = 0
    for symbol, end in zip(parts.symbols.tolist(), parts.starts[1:].tolist(), strict=True):
        names.append(phones.names[label_of(symbol)])
        places |= place_of(symbol)
        if symbol & SYLLABLE_END or label_of(symbol) == PAUSE_LABEL:
            name = " ".join(names if syllables.tones else toneless(tuple(names)))
            symbols.append(syllables.labels[name] * PLACES + (places & (WORD_START | SYLLABLE_END | WORD_END)))
            starts.append(end)
            names = []
            places = 0
    return np.array(symbols), np.array(starts)


def partition_syllables(
    symbols: Array, seconds: Array, features: Array, clock: FrameClock, options: PartitionOptions
) -> Array:
    """An alignment on another frame rate, given each unit's start time and the last one's end."""
    starts = np.clip(clock.boundary_frames(seconds), 0, len(features))
    starts[0] = 0
    starts[-1] = len(features)
    present = np.diff(starts) > 0
    symbols = symbols[present]
    starts = np.unique(starts)
    states = np.where(is_speech(symbols), options.syllable_states, min(PAUSE_STATES, options.syllable_states))
    if options.partition == "linear":
        return encode_units(symbols, np.diff(starts), linear_partition(starts, states))
    return encode_units(symbols, np.diff(starts), nonlinear_partition(variance_sums(features), starts, states))


def _donor_keys(name: str, state: int, states: int, nuclei: Collection[str]) -> list[tuple[object, ...]]:
    """Whom a state may be borrowed from, likeliest first: the same initial for the first third, then the same final."""
    phones = tuple(name.split())
    initial = onset(phones, nuclei)
    final = phones[len(initial) :]
    plain = ("syllable", state, toneless(phones))
    if state < states / 3:
        return [
            plain,
            ("initial", state, initial, toneless(final)[0][0]),
            ("initial", state, initial[:1]),
            ("any", state),
        ]
    return [
        ("final", state, final, bool(initial)),
        ("final", state, toneless(final)),
        ("nucleus", state, toneless(final)[0][:2]),
        ("any", state),
    ]


def tie_syllables(units: Units, counts: Array, states: int, nuclei: Collection[str]) -> tuple[Tree, Array]:
    """Each syllable's states, and the shared states that its frames also train (-1 where there is none)."""
    nuclei = {*nuclei, *toneless(tuple(nuclei))}
    donors = {
        (label, state): _donor_keys(units.names[label], state, states, nuclei)
        for label in range(FIRST_SPEECH_LABEL, len(units.names))
        for state in range(states)
    }
    donor_counts: Counter[tuple[object, ...]] = Counter()
    for (label, _), keys in donors.items():
        donor_counts.update(dict.fromkeys(keys, int(counts[label])))

    tied_states: dict[object, int] = {}  # For a label and a state that have their own, or for a donor.
    leaves = np.full((len(units.names), states), -1)
    for label in range(FIRST_SPEECH_LABEL):
        for state in range(min(PAUSE_STATES, states)):
            leaves[label, state] = tied_states.setdefault((label, state), len(tied_states))
    for (label, state), keys in donors.items():
        if counts[label] >= LEAST_SYLLABLES:
            key: object = (label, state)
        else:
            key = next((donor for donor in keys if donor_counts[donor] >= LEAST_SYLLABLES), keys[-1])
        leaves[label, state] = tied_states.setdefault(key, len(tied_states))

    shared = np.full((*leaves.shape, DONORS), -1)
    for (label, state), keys in donors.items():
        shared[label, state] = [tied_states.get(donor, -1) for donor in keys]
    shared[shared == leaves[:, :, None]] = -1
    return Tree.fixed(leaves), integers(shared)
