"""Cut long recordings into passages before there is any model.

An even share for each phone is seconds out after a minute, and Viterbi training never recovers from that. Baum-Welch
weighs all alignments, so it can start from little more than that vowels are loud and pauses quiet.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dwell.alignment.locating import GAP_CELLS, PAUSE, CellPath
from dwell.alignment.passages import Passage, passages, runs
from dwell.arrays import Array, integers, offsets
from dwell.compiled import helper, kernel
from dwell.features.spectral import Cepstra
from dwell.features.splicing import with_deltas
from dwell.lang.lexicon.phones import split_tone

FRONT_END = Cepstra()  # The same for every corpus, so the constants below may count its frames.
STRIDE = 2  # Frames in a step.
STATES = 2  # In a phone.
MOST_SECONDS = 240.0  # Of a recording. Only the start of a longer one is used.
MOST_FRAMES = FRONT_END.clock.frames_in(MOST_SECONDS)
BAND = 1200  # The cells that a step may be in, around where an even pace would be.
ROUNDS = 16
# Likelihoods are raised to a power that grows from round to round, for they are trusted little at first.
FIRST_POWER = 0.1
LAST_POWER = 0.25
PAUSE_CHANCE = 0.15
STAY_IN_PAUSE = 0.9
QUIET = 0.3  # On the scale of `_loudness`.
SHORTEST_PAUSE = FRONT_END.clock.frames_in(0.15)
PRIOR_STEPS = 10.0


class _RecordingCells(NamedTuple):
    features: Array
    states: Array  # per cell. State 0 is the pause, which has a cell before each word and after the last.
    lows: Array  # per step: the band's first cell
    is_cut_short: int
    stay: float  # The chance of staying in a phone's state that gives the recording's pace.


@helper
def _forward(recording: _RecordingCells, likelihoods: Array, moves: Array, alphas: Array, scratch: Array) -> None:
    """`alphas` gets each step's forward probabilities in its band, scaled to a sum of 1."""
    steps, band = alphas.shape
    for t in range(steps):
        low = recording.lows[t]
        shift = low - recording.lows[max(t - 1, 0)]
        total = 1e-300
        for i in range(band):
            alpha = 1.0 if t == 0 and i < 2 else 0.0
            for back in range(3 if t else 0):
                if 0 <= i + shift - back < band:
                    alpha += alphas[t - 1, i + shift - back] * moves[back, low + i]
            scratch[i] = alpha * likelihoods[t, recording.states[low + i]]
            total += scratch[i]
        for i in range(band):
            alphas[t, i] = scratch[i] / total + 1e-30  # The floor lets a path that was lost be found again.


class _Posteriors(NamedTuple):
    shares: Array  # steps x states
    path: Array  # for each step: its likeliest cell


@kernel
def _forward_backward(
    recording: _RecordingCells, likelihoods: Array, moves: Array, alphas: Array, betas: Array, out: _Posteriors
) -> None:
    """`moves` has each cell's chance of being reached from itself, and from one and two cells back."""
    _forward(recording, likelihoods, moves, alphas, betas[0])
    steps, band = alphas.shape
    for t in range(steps - 1, -1, -1):
        now = betas[t & 1]
        later = betas[~t & 1]
        low = recording.lows[t]
        shift = recording.lows[min(t + 1, steps - 1)] - low
        total = 1e-300
        for i in range(band):
            beta = 1.0 if t == steps - 1 and (recording.is_cut_short or i >= band - 2) else 1e-30
            for on in range(3 if t < steps - 1 else 0):
                if 0 <= i + on - shift < band:
                    beta += later[i + on - shift] * moves[on, low + i + on]
            now[i] = beta
            total += beta * alphas[t, i]
        best_share = -1.0
        largest = 1e-300
        for i in range(band):
            share = now[i] * alphas[t, i] / total
            out.shares[t, recording.states[low + i]] += share
            if share > best_share:
                best_share = share
                out.path[t] = low + i
            now[i] *= likelihoods[t, recording.states[low + i]]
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


def _prepared(cepstra: Array, words: Sequence[Array]) -> _RecordingCells:
    """`words` has the states of each."""
    states = np.concatenate([part for word in words for part in ([0], word)] + [[0]])
    speech_so_far = np.cumsum(_speaking(cepstra))
    speech_frames = max(speech_so_far[-1], 1)
    cells_at_even_pace = (speech_so_far * (len(states) / speech_frames))[:MOST_FRAMES:STRIDE]
    used = cepstra[:MOST_FRAMES]
    features = with_deltas(used, used.mean(axis=0))[::STRIDE]
    return _RecordingCells(
        features=features / (features.std(axis=0) + 1e-6),
        states=integers(states),
        lows=integers(np.clip(cells_at_even_pace - BAND // 2, 0, max(len(states) - BAND, 0))),
        is_cut_short=len(cepstra) > MOST_FRAMES,
        stay=float(np.clip(1 - np.count_nonzero(states) * STRIDE / speech_frames, 0.05, 0.95)),
    )


def _first_shares(cepstra: Array, is_vowel: Array) -> Array:
    """Steps by states: pauses are quiet, vowels loud, and consonants between."""
    level = _loudness(cepstra)[:MOST_FRAMES:STRIDE, None]
    in_pause = ~_speaking(cepstra)[:MOST_FRAMES:STRIDE, None]
    in_phones = np.where(is_vowel[1:], level > 0.65, (level > 0.2) & (level < 0.75)) / len(is_vowel)
    return np.hstack([in_pause, in_phones])


def _likelihoods(recordings: Sequence[_RecordingCells], shares: Sequence[Array], power: float) -> Iterator[Array]:
    """One Gaussian for each state, all with the same covariance."""
    features = [recording.features for recording in recordings]
    counts = np.sum([weights.sum(axis=0) for weights in shares], axis=0)[:, None]
    sums = sum(weights.T @ steps for weights, steps in zip(shares, features, strict=True))
    means = sums / (counts + PRIOR_STEPS)
    scatter = sum(steps.T @ steps for steps in features)
    covariance = (scatter - means.T @ sums) / sum(map(len, features))
    directions = np.linalg.solve(covariance + 1e-3 * np.eye(len(covariance)), means.T)
    for steps in features:
        scores = power * (steps @ directions - (means.T * directions).sum(axis=0) / 2)
        yield np.exp(np.maximum(scores - scores.max(axis=1, keepdims=True), -10))


def _posteriors(recording: _RecordingCells, likelihoods: Array) -> _Posteriors:
    band = min(BAND, len(recording.states))
    out = _Posteriors(shares=np.zeros(likelihoods.shape), path=np.zeros(len(likelihoods), np.int32))
    alphas = np.empty((len(likelihoods), band), np.float32)
    _forward_backward(
        recording, likelihoods, _moves(recording.states, recording.stay), alphas, np.zeros((2, band)), out
    )
    return out


def _passages_along(path: Array, recording: _RecordingCells, words: Sequence[Array]) -> list[Passage]:
    cells = np.maximum.accumulate(path).repeat(STRIDE)
    cell_path = CellPath(
        words=np.searchsorted(offsets([len(word) + 1 for word in words]), cells, "right") - 1,
        cells=np.where(recording.states[cells] == 0, PAUSE, GAP_CELLS),
    )
    found = passages(cell_path, without_text=[], clock=FRONT_END.clock)
    if recording.is_cut_short:
        found = found[:-1]
    return [passage._replace(words=np.arange(passage.words[0], passage.words[-1] + 1)) for passage in found]


def first_passages(
    cepstra: Sequence[Array], texts: Sequence[Sequence[Sequence[str]]], nuclei: frozenset[str]
) -> Iterator[list[Passage]]:
    """For each recording, from its frames of FRONT_END. A text has the phones of each of its words."""
    phones = sorted({split_tone(phone)[0] for text in texts for word in text for phone in word})
    first_states = {phone: 1 + STATES * number for number, phone in enumerate(phones)}
    vowels = {split_tone(phone)[0] for phone in nuclei}
    is_vowel = np.append(False, np.repeat([phone in vowels for phone in phones], STATES))

    def states_of(word: Sequence[str]) -> Array:
        return np.array([first_states[split_tone(phone)[0]] + state for phone in word for state in range(STATES)])

    state_texts = [list(map(states_of, text)) for text in texts]
    recordings = list(map(_prepared, cepstra, state_texts))
    shares = [_first_shares(frames, is_vowel) for frames in cepstra]
    for power in np.geomspace(FIRST_POWER, LAST_POWER, ROUNDS):
        posteriors = list(map(_posteriors, recordings, _likelihoods(recordings, shares, power)))
        shares = [found.shares for found in posteriors]
    for found, recording, words in zip(posteriors, recordings, state_texts, strict=True):
        yield _passages_along(found.path, recording, words)
