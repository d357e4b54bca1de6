"""Cut long recordings into passages before there is any model.

An even share for each phone is seconds out after a minute, and Viterbi training never recovers from that. Baum-Welch
weighs all alignments, so it can start from little more than that vowels are loud and pauses quiet.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dwell.alignment.locating import GAP_CELLS, PAUSE, Place
from dwell.alignment.passages import Passage, passages, runs
from dwell.arrays import Array, integers, offsets
from dwell.compiled import kernel
from dwell.features.pipeline import Pipeline, delta_matrix
from dwell.lang.phones import split_tone

# Frames in a step, and states in a phone.
STRIDE = 2
STATES = 2
MOST_FRAMES = 24_000  # Of a recording. Only the start of a longer one is used.
BAND = 1200  # The cells that a step may be in, around where an even pace would be.
# Scores are trusted little at first.
ROUNDS = 16
FIRST_POWER = 0.1
LAST_POWER = 0.25
PAUSE_CHANCE = 0.15
STAY_IN_PAUSE = 0.9
QUIET = 0.3
SHORTEST_PAUSE = 15
PRIOR_STEPS = 10.0


class _Recording(NamedTuple):
    features: Array
    states: Array  # per cell. State 0 is the pause, which has a cell before each word and after the last.
    lows: Array  # per step: the band's first cell
    open_end: int
    stay: float  # The chance of staying in a phone's state that gives the recording's pace.


@kernel
def _posteriors(
    r: _Recording, likelihoods: Array, moves: Array, before: Array, after: Array, shares: Array, path: Array
) -> None:
    """`moves` has each cell's chance of being reached from itself, and from one and two cells back."""
    steps, band = before.shape
    for t in range(steps):
        low = r.lows[t]
        shift = r.lows[t] - r.lows[max(t - 1, 0)]
        total = 1e-300
        for i in range(band):
            value = 1.0 if t == 0 and i < 2 else 0.0
            for back in range(3 if t else 0):
                if 0 <= i + shift - back < band:
                    value += before[t - 1, i + shift - back] * moves[back, low + i]
            after[0, i] = value = value * likelihoods[t, r.states[low + i]]
            total += value
        for i in range(band):
            before[t, i] = after[0, i] / total + 1e-30  # The floor lets a path that was lost be found again.
    for t in range(steps - 1, -1, -1):
        low = r.lows[t]
        now = after[t & 1]
        later = after[~t & 1]
        total = 1e-300
        best = -1.0
        shift = r.lows[min(t + 1, steps - 1)] - low
        for i in range(band):
            value = 1.0 if t == steps - 1 and (r.open_end or i >= band - 2) else 1e-30
            for on in range(3 if t < steps - 1 else 0):
                if 0 <= i + on - shift < band:
                    value += later[i + on - shift] * moves[on, low + i + on]
            now[i] = value
            total += value * before[t, i]
        largest = 1e-300
        for i in range(band):
            share = now[i] * before[t, i] / total
            shares[t, r.states[low + i]] += share
            if share > best:
                best = share
                path[t] = low + i
            now[i] *= likelihoods[t, r.states[low + i]]
            largest = max(largest, now[i])
        for i in range(band):
            now[i] /= largest


def _moves(states: Array, in_phone: float) -> Array:
    pause = states == 0
    stay = np.where(pause, STAY_IN_PAUSE, in_phone)
    moves = np.zeros((3, len(states)))
    moves[0] = stay
    moves[1, 1:] = (1 - stay[:-1]) * np.where(pause[1:], PAUSE_CHANCE, 1)
    moves[2, 2:] = (1 - stay[:-2]) * pause[1:-1] * (1 - PAUSE_CHANCE)
    return moves


def _loudness(cepstra: Array) -> Array:
    """From 0 in a pause to 1 in a vowel."""
    low, high = np.percentile(cepstra[:, 0], [3, 90])
    return np.asarray((cepstra[:, 0] - low) / max(high - low, 1e-3))


def _speaking(cepstra: Array) -> Array:
    """A quiet stretch as short as a stop's closure is speech too."""
    speaking = _loudness(cepstra) > QUIET
    for first, last in runs(~speaking):
        speaking[first:last] = last - first < SHORTEST_PAUSE
    return speaking


def _prepared(cepstra: Array, words: Sequence[Array]) -> _Recording:
    states = np.concatenate([part for word in words for part in ([0], word)] + [[0]])
    spoken = np.cumsum(_speaking(cepstra))
    stay = float(np.clip(1 - np.count_nonzero(states) * STRIDE / max(spoken[-1], 1), 0.05, 0.95))
    even = (spoken * (len(states) / max(spoken[-1], 1)))[:MOST_FRAMES:STRIDE]
    lows = integers(np.clip(even - BAND // 2, 0, max(len(states) - BAND, 0)))
    used = cepstra[:MOST_FRAMES]
    features = Pipeline(used[0], delta_matrix(used.shape[1])).apply(used, used.mean(axis=0))[::STRIDE]
    return _Recording(
        features / (features.std(axis=0) + 1e-6), integers(states), lows, len(cepstra) > MOST_FRAMES, stay
    )


def _first_shares(cepstra: Array, vowels: Array) -> Array:
    level = _loudness(cepstra)[:MOST_FRAMES:STRIDE, None]
    return np.hstack(
        [
            ~_speaking(cepstra)[:MOST_FRAMES:STRIDE, None],
            np.where(vowels[1:], level > 0.65, (level > 0.2) & (level < 0.75)) / len(vowels),
        ]
    )


def _likelihoods(recordings: Sequence[_Recording], shares: Sequence[Array], power: float) -> Iterator[Array]:
    """One Gaussian for each state, all with the same covariance."""
    counts = np.sum([own.sum(axis=0) for own in shares], axis=0)[:, None]
    sums = sum(own.T @ r.features for own, r in zip(shares, recordings, strict=True))
    means = sums / (counts + PRIOR_STEPS)
    scatter = sum(r.features.T @ r.features for r in recordings)
    within = (scatter - means.T @ sums) / sum(len(r.features) for r in recordings)
    weights = np.linalg.solve(within + 1e-3 * np.eye(len(within)), means.T)
    for recording in recordings:
        scores = power * (recording.features @ weights - (means.T * weights).sum(axis=0) / 2)
        yield np.exp(np.maximum(scores - scores.max(axis=1, keepdims=True), -10))


def first_passages(
    cepstra: Sequence[Array], texts: Sequence[Sequence[Sequence[str]]], nuclei: frozenset[str]
) -> Iterator[list[Passage]]:
    """For each recording. A text has the phones of each of its words."""
    names = sorted({split_tone(phone)[0] for text in texts for word in text for phone in word})
    numbers = {name: number for number, name in enumerate(names)}
    peaks = {split_tone(phone)[0] for phone in nuclei}
    words = [
        [np.array([1 + STATES * numbers[split_tone(p)[0]] + n for p in word for n in range(STATES)]) for word in text]
        for text in texts
    ]
    recordings = list(map(_prepared, cepstra, words))
    vowels = np.append(False, np.repeat([name in peaks for name in names], STATES))
    shares = [_first_shares(own, vowels) for own in cepstra]
    paths = [np.zeros(len(r.lows), np.int32) for r in recordings]
    for power in np.geomspace(FIRST_POWER, LAST_POWER, ROUNDS):
        tables = list(_likelihoods(recordings, shares, power))
        shares = [np.zeros(own.shape) for own in shares]
        for r, table, own, path in zip(recordings, tables, shares, paths, strict=True):
            band = min(BAND, len(r.states))
            _posteriors(
                r,
                table,
                _moves(r.states, r.stay),
                np.empty((len(table), band), np.float32),
                np.zeros((2, band)),
                own,
                path,
            )
    for r, text, path in zip(recordings, words, paths, strict=True):
        cells = np.maximum.accumulate(path).repeat(STRIDE)
        slots = np.searchsorted(offsets([len(word) + 1 for word in text]), cells, "right") - 1
        found = passages(Place(slots, np.where(r.states[cells] == 0, PAUSE, GAP_CELLS)), [])
        whole = (p._replace(words=np.arange(p.words[0], p.words[-1] + 1)) for p in found[: len(found) - r.open_end])
        yield list(whole)
