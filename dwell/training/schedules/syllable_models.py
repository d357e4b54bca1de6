"""The schedules of the whole-syllable models.

These are the mixed Gaussian and the centre-distance continuous probability model (MGCPM and CDCPM), and the fuzzy
vector-quantised HMM.
"""

import dataclasses
import warnings
import zlib
from functools import partial

import numpy as np

from dwell.arrays import Array, floats, offsets
from dwell.features.mfcc import CEPSTRA
from dwell.lang.lexicon.units import label_of
from dwell.models.acoustic import AcousticModel
from dwell.models.fuzzy_vq import FuzzyVq
from dwell.models.mixtures import CentreDistances, Mixtures
from dwell.training.gaussians import (
    estimate_mixtures,
    mixture_stats,
    split_components,
    transition_costs,
    transition_stats,
)
from dwell.training.labels import AlignedBatch
from dwell.training.rounds import Align, Round, TrainOptions, round_count
from dwell.training.statistics import KEYED, Stats, keyed_rows

MOST_COMPONENTS = 16
FRAMES_PER_COMPONENT = 50
CODEBOOK_SIZES = (256, 256, 64)
CODEBOOK_ITERATIONS = 12
CODEWORD_PRIOR = 40.0  # Pseudo-frames of the smoothed distribution, for each state.
SAMPLE_FRAMES = 50_000
SAMPLE = f"{KEYED}sample"
MOST_FRAMES_IN_A_KEY = 2**21


def _trained_states(model: AcousticModel, batch: AlignedBatch) -> tuple[Array, Array]:
    """Pairs of a frame and a state that it trains. Each frame's own state comes first, and then the shared ones."""
    assert model.shared is not None
    shared = model.shared[label_of(batch.parts.symbols)[batch.parts.units], batch.parts.states]
    states = np.column_stack([batch.parts.tied_states(model.tree), shared]).T
    _, frames = np.nonzero(states >= 0)
    return frames, states[states >= 0]


def _accumulate_mixtures(model: AcousticModel, batch: AlignedBatch, with_distances: bool = False) -> Stats:
    mixtures = model.mixtures
    frames, states = _trained_states(model, batch)
    unshared = slice(len(batch.frames))
    assigned = mixtures.assign(batch.frames[frames], states)
    stats = mixture_stats(assigned) | transition_stats(model, batch, states[unshared])
    stats["likelihood"] = np.array([assigned.log_likelihoods[unshared].sum()])
    if with_distances:
        squares = (batch.frames[frames] - mixtures.means[assigned.best]) ** 2 / mixtures.variances[assigned.best]
        stats["distances"] = np.bincount(assigned.best, np.sqrt(squares.sum(axis=1)), len(mixtures.weights))
    return stats


def _grown_mixtures(model: AcousticModel, stats: Stats, most: int, size: float) -> tuple[Mixtures, Array]:
    """With up to `most` components in a state. Also returns the old component that each comes from."""
    owners = model.mixtures.owners
    mixtures, kept = estimate_mixtures(owners, stats["counts"], stats["moments"])
    wanted = np.minimum(size * np.bincount(owners, weights=stats["counts"]) // FRAMES_PER_COMPONENT, most)
    mixtures, parents = split_components(mixtures, wanted)
    return mixtures, kept[parents]


def _update_mgcpm(model: AcousticModel, stats: Stats, most: int, size: float) -> AcousticModel:
    mixtures, _ = _grown_mixtures(model, stats, most, size)
    return model.with_scorer(mixtures, timing=transition_costs(stats["transitions"]))


def _update_cdcpm(model: AcousticModel, stats: Stats, most: int, size: float) -> AcousticModel:
    mixtures, origins = _grown_mixtures(model, stats, most, size)
    # A Gaussian's frames lie about sqrt(dimensions) deviations from its centre; few frames say little more.
    mean_radius = np.sqrt(mixtures.means.shape[1])
    distances = stats.get("distances", mean_radius * stats["counts"])
    radii = (distances + FRAMES_PER_COMPONENT * mean_radius) / (stats["counts"] + FRAMES_PER_COMPONENT)
    scorer = CentreDistances(
        starts=mixtures.starts,
        weights=mixtures.weights,
        means=mixtures.means,
        variances=mixtures.variances,
        radii=floats(radii[origins]),
    )
    return model.with_scorer(scorer, timing=transition_costs(stats["transitions"]))


def _most_components(options: TrainOptions) -> list[int]:
    """For each round. With 0, it only re-estimates. The partition is never redone: it depends on the features alone."""
    return [2, 0, 4, 0, 8, 0, MOST_COMPONENTS, 0, 0, 0] if options.training_effort >= 1 else [2, 4, 0]


def mgcpm_rounds(options: TrainOptions, frames: float) -> list[Round]:
    update = partial(_update_mgcpm, size=options.model_size)
    return [Round(_accumulate_mixtures, partial(update, most=most)) for most in _most_components(options)]


def cdcpm_rounds(options: TrainOptions, frames: float) -> list[Round]:
    """In the first round there are no centres yet to measure distances from."""
    update = partial(_update_cdcpm, size=options.model_size)
    return [
        Round(partial(_accumulate_mixtures, with_distances=index > 0), partial(update, most=most))
        for index, most in enumerate(_most_components(options))
    ]


def _accumulate_sample(model: AcousticModel, batch: AlignedBatch, stride: int) -> Stats:
    """Frames to train codebooks on, keyed so that they come in one order on any sharding."""
    frames = batch.every(stride)
    utterances = np.searchsorted(batch.starts, frames, side="right") - 1
    utterance_keys = np.array([zlib.crc32(utterance.key.encode()) for utterance in batch.utterances])
    keys = utterance_keys[utterances] * MOST_FRAMES_IN_A_KEY + frames - batch.starts[utterances]
    return {SAMPLE: keyed_rows(keys, batch.frames[frames])}


def train_codebook(points: Array, size: int) -> Array:
    """k-means from a seeded choice of points."""
    from scipy.cluster.vq import kmeans2  # Slow to import, and only one trainer needs it.

    first = points[np.random.default_rng(0).choice(len(points), min(size, len(points)), replace=False)]
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # An empty cluster keeps its codeword.
        codewords, _ = kmeans2(points, first, CODEBOOK_ITERATIONS, minit="matrix")
    return floats(codewords)


def _update_codebooks(model: AcousticModel, stats: Stats) -> AcousticModel:
    """The paper's three codebooks: cepstra, their deltas, and delta power, here with its own delta and any pitch."""
    sample = floats(stats[SAMPLE][:, 1:])
    width = model.splicing.input_width
    cepstra = np.arange(1, CEPSTRA)
    pitch = np.arange(CEPSTRA, width)
    columns_of_books = [cepstra, width + cepstra, np.array([width, 2 * width, *pitch])]
    scales = np.zeros((len(columns_of_books), sample.shape[1]), np.float32)
    for scale, columns in zip(scales, columns_of_books, strict=True):
        scale[columns] = 1 / np.maximum(sample[:, columns].std(axis=0), 1e-6)
    books = [train_codebook(sample * scale, size) for scale, size in zip(scales, CODEBOOK_SIZES, strict=True)]
    codewords = np.vstack(books)
    scorer = FuzzyVq(
        starts=offsets([len(book) for book in books]),
        scales=scales,
        codewords=codewords,
        log_probabilities=np.zeros((model.states, len(codewords)), np.float32),
    )
    return model.with_scorer(scorer)


def _accumulate_codewords(model: AcousticModel, batch: AlignedBatch) -> Stats:
    scorer = model.scorer_of(FuzzyVq)
    frames, states = _trained_states(model, batch)
    memberships = scorer.memberships(batch.frames)
    # Every frame has as many near codewords as any other, so these reshape to a row for each.
    rows, columns = np.nonzero(memberships)
    near_codewords = columns.reshape(len(memberships), -1)[frames]
    shares = memberships[rows, columns].reshape(len(memberships), -1)[frames]
    cells = states[:, None] * len(scorer.codewords) + near_codewords
    counts = np.bincount(cells.ravel(), weights=shares.ravel(), minlength=scorer.log_probabilities.size)
    stats = {"codewords": counts.reshape(scorer.log_probabilities.shape)}
    return stats | transition_stats(model, batch, states[: len(batch.frames)])


def _update_codewords(model: AcousticModel, stats: Stats) -> AcousticModel:
    """Counts are smoothed by co-occurrence: a codeword lends to those that share states with it."""
    scorer = model.scorer_of(FuzzyVq)
    books = []
    for counts in np.split(stats["codewords"], scorer.starts[1:-1], axis=1):
        totals = counts.sum(axis=1, keepdims=True)
        observed = (counts + 1e-3 / counts.shape[1]) / (totals + 1e-3)
        together = observed.T @ counts + 1e-6
        smoothed = observed @ (together / together.sum(axis=1, keepdims=True))
        books.append(np.log((counts + CODEWORD_PRIOR * smoothed) / (totals + CODEWORD_PRIOR)))
    scorer = dataclasses.replace(scorer, log_probabilities=floats(np.hstack(books)))
    return model.with_scorer(scorer, timing=transition_costs(stats["transitions"]))


def fuzzy_vq_rounds(options: TrainOptions, frames: float) -> list[Round]:
    stride = max(1, int(frames // SAMPLE_FRAMES))
    return [
        Round(partial(_accumulate_sample, stride=stride), _update_codebooks),
        Round(_accumulate_codewords, _update_codewords),
        *[Round(_accumulate_codewords, _update_codewords, Align.SEARCH)] * round_count(3, options),
    ]
