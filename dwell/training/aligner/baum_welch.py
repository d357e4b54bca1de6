"""Learn one Gaussian for each state, all with one covariance, from no more than that vowels are loud and pauses quiet.

On minutes of speech, mixtures learn their own alignment's faults by heart. These Gaussians are too few for that, and
each stretch of speech is scored by what all the others have taught.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dwell.alignment.forward_backward import Band, Evidence, posteriors
from dwell.alignment.segmentation.frame_costs import any_speech
from dwell.alignment.segmentation.placing import FILLER_SECONDS, PAUSE_SECONDS
from dwell.arrays import Array, floats
from dwell.graph.state_graph import StateGraph
from dwell.parallel import ordered_map
from dwell.progress import progress
from dwell.training.aligner.states import (
    CONSONANT,
    FILLER_STATE,
    FIRST_SPEECH_STATE,
    PAUSE_STATE,
    QUIET,
    VOWEL,
    PhoneStates,
)

# Neighbouring frames say much the same, so a second of them counts as only so many. They are trusted less at first.
FIRST_TRUST = 7.5
LAST_TRUST = 20.0
MOST_NATS_A_SECOND = 500.0  # No sound counts against a state for more.
# In this first share of the rounds the states' lengths are not learned, and fillers are all but ruled out.
# A filler would take the speech that the states have yet to learn.
EARLY_SHARE = 0.25
BLOCK_FRAMES = 1000  # So many are left out at once.
# A state's mean leans on that of similar letters by so many frames. So does theirs on that of their manner of
# articulation, and that on the mean of its broad class.
MEAN_PRIOR = 30.0
STAY_PRIOR = 100.0
RIDGE = 1e-3
# On the scale of `relative_loudness`.
LOUDEST_PAUSE = 0.2
QUIETEST_VOWEL = 0.65
LOUDEST_CONSONANT = 0.75


class Example(NamedTuple):
    frames: Array  # Each value has a variance near 1.
    loudness: Array
    graph: StateGraph
    band: Band
    is_open_ended: bool = False


class Schedule(NamedTuple):
    rounds: int
    frame_seconds: float
    state_frames: float  # The mean length of a phone's state, as far as it is known beforehand.
    threads: int = 1
    band_cells: int = 0  # If it is set, each round's band is so wide, around the path of the round before.


class Moments(NamedTuple):
    """For each state."""

    counts: Array
    sums: Array


class Learned(NamedTuple):
    means: Array
    covariance: Array
    stay_chances: Array
    median_cells: list[Array]  # For each example and frame.


def relative_loudness(loudness: Array) -> Array:
    """From 0 in a pause to 1 in a vowel."""
    low, high = np.percentile(loudness, [3, 90])
    return np.asarray((loudness - low) / max(high - low, 1e-3))


def _blocks(frames: int) -> Iterator[slice]:
    return (slice(first, first + BLOCK_FRAMES) for first in range(0, frames, BLOCK_FRAMES))


def _block_moments(frames: Array, shares: Array) -> list[Moments]:
    return [Moments(shares[rows].sum(axis=0), shares[rows].T @ frames[rows]) for rows in _blocks(len(frames))]


def _first_moments(example: Example, states: PhoneStates) -> list[Moments]:
    level = example.loudness
    in_class = np.zeros((len(level), CONSONANT + 1), np.float32)
    in_class[:, QUIET] = level < LOUDEST_PAUSE
    in_class[:, VOWEL] = (level > QUIETEST_VOWEL) / states.count
    in_class[:, CONSONANT] = ((level > LOUDEST_PAUSE) & (level < LOUDEST_CONSONANT)) / states.count
    return _block_moments(example.frames, in_class[:, states.classes])


class _Estimates:
    """The Gaussians that the last round's moments give."""

    def __init__(self, moments: Sequence[Sequence[Moments]], scatter: Array, frames: int, states: PhoneStates) -> None:
        blocks = [block for example in moments for block in example]
        self.total = Moments(
            counts=sum((block.counts for block in blocks), np.zeros(states.count)),
            sums=sum((block.sums for block in blocks), np.zeros((states.count, len(scatter)))),
        )
        self._groupings = [
            floats(np.equal.outer(np.unique(groups), groups))
            for groups in (states.classes, states.manners, states.letters)
        ]
        self.means = self._means(self.total)
        explained = self.total.sums.T @ (self.total.sums / (self.total.counts[:, None] + MEAN_PRIOR))
        self.covariance = (scatter - explained) / frames + RIDGE * np.eye(len(scatter))
        self._precision = floats(np.linalg.inv(self.covariance))

    def _means(self, moments: Moments) -> Array:
        means = np.zeros(moments.sums.shape)
        for members in self._groupings:
            counts = members.T @ (members @ moments.counts)
            sums = members.T @ (members @ moments.sums)
            means = (sums + MEAN_PRIOR * means) / (counts[:, None] + MEAN_PRIOR)
        return floats((moments.sums + MEAN_PRIOR * means) / (moments.counts[:, None] + MEAN_PRIOR))

    def log_likelihoods(self, frames: Array, left_out: Moments) -> Array:
        """But for a constant in each frame."""
        rest = Moments(np.maximum(self.total.counts - left_out.counts, 0), self.total.sums - left_out.sums)
        means = self._means(rest)
        directions = means @ self._precision
        return np.asarray(frames @ directions.T - (directions * means).sum(axis=1) / 2)


class _Round(NamedTuple):
    estimates: _Estimates
    stay_chances: Array
    power: float  # Of the likelihoods.
    most_nats: float
    is_early: bool


class _Outcome(NamedTuple):
    moments: list[Moments]
    stays: Array
    median_cells: Array


def _likelihoods(round_: _Round, example: Example, moments: Sequence[Moments]) -> Array:
    blocks = zip(_blocks(len(example.frames)), moments, strict=True)
    scores = np.vstack([round_.estimates.log_likelihoods(example.frames[rows], own) for rows, own in blocks])
    scores *= np.float32(round_.power)
    scores[:, FILLER_STATE] = -np.inf if round_.is_early else any_speech(scores[:, FIRST_SPEECH_STATE:])
    scores -= scores.max(axis=1, keepdims=True)
    return np.asarray(np.exp(np.maximum(scores, -round_.most_nats)))


def _expect(round_: _Round, example: Example, moments: Sequence[Moments]) -> _Outcome:
    states = len(round_.stay_chances)
    columns = example.graph.columns
    evidence = Evidence(
        _likelihoods(round_, example, moments), round_.stay_chances, example.band, example.is_open_ended
    )
    found = posteriors(example.graph, evidence, classes=columns)
    shares = np.pad(found.shares, ((0, 0), (0, states - found.shares.shape[1])))
    return _Outcome(_block_moments(example.frames, shares), np.bincount(columns, found.stays, states), found.medians)


def _first_stay_chances(states: PhoneStates, schedule: Schedule) -> Array:
    chances = np.full(states.count, np.clip(1 - 1 / max(schedule.state_frames, 1), 0.05, 0.95))
    chances[PAUSE_STATE] = 1 - schedule.frame_seconds / PAUSE_SECONDS
    chances[FILLER_STATE] = 1 - schedule.frame_seconds / FILLER_SECONDS
    return chances


def _learned_stay_chances(before: Array, stays: Array, counts: Array) -> Array:
    """Pauses and fillers keep theirs."""
    speech = slice(FIRST_SPEECH_STATE, None)
    usual = stays[speech].sum() / max(counts[speech].sum(), 1)
    chances = before.copy()
    chances[speech] = np.clip((stays[speech] + STAY_PRIOR * usual) / (counts[speech] + STAY_PRIOR), 0.05, 0.98)
    return chances


def _followed(example: Example, outcome: _Outcome, width: int) -> Example:
    return example._replace(band=Band.around(example.graph, np.maximum.accumulate(outcome.median_cells), width))


def baum_welch(examples: Sequence[Example], states: PhoneStates, schedule: Schedule) -> Learned:
    scatter = sum(np.asarray(example.frames.T @ example.frames, float) for example in examples)
    frames = sum(len(example.frames) for example in examples)
    moments = [_first_moments(example, states) for example in examples]
    estimates = _Estimates(moments, np.asarray(scatter), frames, states)
    stay_chances = _first_stay_chances(states, schedule)
    trusts = np.geomspace(FIRST_TRUST, LAST_TRUST, schedule.rounds)
    for number in progress(range(schedule.rounds), "round"):
        round_ = _Round(
            estimates,
            stay_chances,
            power=trusts[number] * schedule.frame_seconds,
            most_nats=MOST_NATS_A_SECOND * schedule.frame_seconds,
            is_early=number < EARLY_SHARE * schedule.rounds,
        )
        jobs = [(round_, *pair) for pair in zip(examples, moments, strict=True)]
        outcomes = list(ordered_map(lambda job: _expect(*job), jobs, schedule.threads))
        moments = [outcome.moments for outcome in outcomes]
        if schedule.band_cells:
            examples = [_followed(*pair, schedule.band_cells) for pair in zip(examples, outcomes, strict=True)]
        estimates = _Estimates(moments, np.asarray(scatter), frames, states)
        if not round_.is_early:
            stays = np.sum([outcome.stays for outcome in outcomes], axis=0)
            stay_chances = _learned_stay_chances(stay_chances, stays, estimates.total.counts)
    return Learned(estimates.means, estimates.covariance, stay_chances, [found.median_cells for found in outcomes])
