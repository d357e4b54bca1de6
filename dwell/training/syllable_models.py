"""The schedules of the whole-syllable models: MGCPM, CDCPM and the fuzzy-VQ HMM."""

import dataclasses
import warnings
import zlib
from functools import partial

import numpy as np

from dwell.arrays import Array, floats, offsets
from dwell.features.mfcc import CEPSTRA
from dwell.lang.units import label_of
from dwell.models.acoustic import AcousticModel
from dwell.models.fuzzy_vq import FuzzyVq
from dwell.models.mixtures import CentreDistances
from dwell.training.gaussians import (
    estimate_mixtures,
    mixture_stats,
    split_components,
    transition_costs,
    transition_stats,
)
from dwell.training.labels import Batch
from dwell.training.phone_models import round_count
from dwell.training.rounds import Align, Round, TrainOptions
from dwell.training.statistics import KEYED, Stats, keyed_rows

MOST_COMPONENTS = 16
FRAMES_PER_COMPONENT = 50
CODEBOOK_SIZES = (256, 256, 64)
CODEBOOK_ITERATIONS = 12
CODEWORD_PRIOR = 40.0  # Pseudo-frames of the smoothed distribution, for each state.
SAMPLE_FRAMES = 50_000
SAMPLE = f"{KEYED}sample"


def _trained_states(model: AcousticModel, batch: Batch) -> tuple[Array, Array]:
    """Pairs of a frame and a state that it trains: its own, then the shared ones."""
    assert model.shared is not None
    shared = model.shared[(label_of(batch.parts.symbols))[batch.parts.units], batch.parts.states]
    states = np.column_stack([batch.parts.tied_states(model.tree), shared]).T
    return np.nonzero(states >= 0)[1], states[states >= 0]


def _accumulate_mixtures(model: AcousticModel, batch: Batch) -> Stats:
    frames, states = _trained_states(model, batch)
    mixtures = model.mixtures
    assigned = mixtures.assign(batch.features[frames], states)
    stats = mixture_stats(assigned) | transition_stats(model, batch, states[: len(batch.features)])
    stats["likelihood"] = np.array([assigned.log_likelihoods[: len(batch.features)].sum()])
    if isinstance(mixtures, CentreDistances):
        squares = (batch.features[frames] - mixtures.means[assigned.best]) ** 2 / mixtures.variances[assigned.best]
        stats["distances"] = np.bincount(assigned.best, np.sqrt(squares.sum(axis=1)), len(mixtures.weights))
    return stats


def _update_mixtures(
    model: AcousticModel, stats: Stats, most: int, size: float, centre_distance: bool
) -> AcousticModel:
    owners = model.mixtures.owners
    counts = stats["counts"]
    mixtures, kept = estimate_mixtures(owners, counts, stats["moments"])
    wanted = np.minimum(size * np.bincount(owners, counts) // FRAMES_PER_COMPONENT, most)
    mixtures, parents = split_components(mixtures, wanted)
    if centre_distance:
        # A Gaussian's frames lie about sqrt(dimensions) deviations from its centre; few frames say little more.
        usual = np.sqrt(mixtures.means.shape[1])
        radii = (stats.get("distances", usual * counts) + FRAMES_PER_COMPONENT * usual) / (
            counts + FRAMES_PER_COMPONENT
        )
        mixtures = CentreDistances(
            mixtures.starts, mixtures.weights, mixtures.means, mixtures.variances, floats(radii[kept][parents])
        )
    return dataclasses.replace(model, emissions=mixtures, timing=transition_costs(stats["transitions"]))


def mixture_rounds(options: TrainOptions) -> list[Round]:
    """The partition is never redone: it depends on the features alone."""
    update = partial(_update_mixtures, size=options.model_size, centre_distance=options.trainer == "cdcpm")
    sizes = [2, 0, 4, 0, 8, 0, MOST_COMPONENTS, 0, 0, 0] if options.training_effort >= 1 else [2, 4, 0]
    return [Round(_accumulate_mixtures, partial(update, most=most)) for most in sizes]


def _accumulate_sample(model: AcousticModel, batch: Batch, stride: int) -> Stats:
    """Frames to train codebooks on, keyed so that they come in one order on any sharding."""
    frames = batch.every(stride)
    utterances = np.searchsorted(batch.starts, frames, side="right") - 1
    keys = (
        np.array([zlib.crc32(key.encode()) for key in batch.keys])[utterances] * 2**21
        + frames
        - batch.starts[utterances]
    )
    return {SAMPLE: keyed_rows(keys, batch.features[frames])}


def train_codebook(points: Array, size: int) -> Array:
    """k-means from a seeded choice of points."""
    from scipy.cluster.vq import kmeans2  # Slow to import, and only one trainer needs it.

    first = points[np.random.default_rng(0).choice(len(points), min(size, len(points)), replace=False)]
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # An empty cluster keeps its codeword.
        return floats(kmeans2(points, first, CODEBOOK_ITERATIONS, minit="matrix")[0])


def _update_codebooks(model: AcousticModel, stats: Stats) -> AcousticModel:
    """The paper's three streams: cepstra, their deltas, and delta power, here with its own delta and any pitch."""
    sample = floats(stats[SAMPLE][:, 1:])
    width = len(model.splicing.prior_mean)
    cepstra = np.arange(1, CEPSTRA)
    pitch = np.arange(CEPSTRA, width)
    streams = cepstra, width + cepstra, np.array([width, 2 * width, *pitch])
    scales = np.zeros((len(streams), sample.shape[1]), np.float32)
    for scale, columns in zip(scales, streams, strict=True):
        scale[columns] = 1 / np.maximum(sample[:, columns].std(axis=0), 1e-6)
    books = [train_codebook(sample * scale, size) for scale, size in zip(scales, CODEBOOK_SIZES, strict=True)]
    codewords = np.vstack(books)
    flat = np.zeros((model.emissions.states, len(codewords)), np.float32)
    return dataclasses.replace(
        model, emissions=FuzzyVq(offsets([len(book) for book in books]), scales, codewords, flat)
    )


def _accumulate_codewords(model: AcousticModel, batch: Batch) -> Stats:
    assert isinstance(model.emissions, FuzzyVq)
    frames, states = _trained_states(model, batch)
    memberships = model.emissions.memberships(batch.features)
    rows, codewords = np.nonzero(memberships)
    codewords, shares = (
        values.reshape(len(memberships), -1)[frames] for values in (codewords, memberships[rows, codewords])
    )
    shape = model.emissions.log_probabilities.shape
    counts = np.bincount((states[:, None] * shape[1] + codewords).ravel(), shares.ravel(), shape[0] * shape[1]).reshape(
        shape
    )
    return {"codewords": counts} | transition_stats(model, batch, states[: len(batch.features)])


def _update_codewords(model: AcousticModel, stats: Stats) -> AcousticModel:
    """Counts are smoothed by co-occurrence: a codeword lends to those that share states with it."""
    assert isinstance(model.emissions, FuzzyVq)
    books = []
    for counts in np.split(stats["codewords"], model.emissions.starts[1:-1], axis=1):
        totals = counts.sum(axis=1, keepdims=True)
        own = (counts + 1e-3 / counts.shape[1]) / (totals + 1e-3)
        together = own.T @ counts + 1e-6
        smooth = own @ (together / together.sum(axis=1, keepdims=True))
        books.append(np.log((counts + CODEWORD_PRIOR * smooth) / (totals + CODEWORD_PRIOR)))
    emissions = dataclasses.replace(model.emissions, log_probabilities=floats(np.hstack(books)))
    return dataclasses.replace(model, emissions=emissions, timing=transition_costs(stats["transitions"]))


def fuzzy_vq_rounds(options: TrainOptions, frames: float = 0) -> list[Round]:
    rounds = [Round(partial(_accumulate_sample, stride=max(1, int(frames // SAMPLE_FRAMES))), _update_codebooks)]
    aligns = [Align.KEEP] + [Align.SEARCH] * round_count(3, options)
    return rounds + [Round(_accumulate_codewords, _update_codewords, align) for align in aligns]
