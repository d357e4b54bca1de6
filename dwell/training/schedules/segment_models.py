"""The stochastic segment model: 15 regions for each unit, sampled evenly from the unit's frames."""

import dataclasses
from functools import partial

import numpy as np

from dwell.arrays import Array, divide_up, floats, sum_by
from dwell.lang.lexicon.units import FIRST_SPEECH_LABEL, is_speech
from dwell.models.acoustic import AcousticModel
from dwell.models.alignments import Segmentation
from dwell.syllables.partition import region_frames
from dwell.training.gaussians import mixture_stats, single_gaussians, update_hmm
from dwell.training.labels import AlignedBatch
from dwell.training.rounds import Round, TrainOptions, round_count
from dwell.training.schedules.phone_models import CONTEXTS, STATES, aligning_if, gaussians_for, growth, tied_states_for
from dwell.training.statistics import Stats
from dwell.training.trees import context_stats, grow_tree

# Five regions in a row share a tree. With a tree each, nearly every triphone would be a unit of its own and
# the graph could share nothing.
REGIONS_PER_TREE = 5
REGIONS = STATES * REGIONS_PER_TREE
# Longer pauses are cut into several, as the search will cut them. Like its `max_segment_frames`, this counts frames.
LONGEST_PAUSE = 30
LENGTH_PRIOR = 5.0  # Pseudo-segments with the lengths of all units.
PAUSE_SPREAD = 1.0
# A region alone sees too few frames, so it also learns from the regions around it, with these weights.
NEIGHBOURS = {-2: 0.25, 0: 0.5, 2: 0.25}
REUSE = 3.0  # So each frame counts about this often.
GAUSSIAN_SHARE = 0.7  # Of what an HMM state gets.


def _segments(parts: Segmentation) -> tuple[Array, Array]:
    """Each segment's context, and the segments' starts."""
    counts = np.where(is_speech(parts.symbols), 1, divide_up(parts.lengths, LONGEST_PAUSE))
    units = np.repeat(np.arange(len(counts)), counts)
    number_in_unit = np.arange(len(units)) - (np.cumsum(counts) - counts)[units]
    starts = parts.starts[units] + number_in_unit * parts.lengths[units] // counts[units]
    return parts.contexts[units], np.append(starts, parts.starts[-1])


def _accumulate_contexts(model: AcousticModel, batch: AlignedBatch) -> Stats:
    contexts, starts = _segments(batch.parts)
    vectors = batch.frames[region_frames(starts, REGIONS)].reshape(len(contexts) * STATES, -1)
    states = np.tile(np.arange(STATES), len(contexts))
    weights = np.repeat(np.diff(starts) / STATES, STATES)
    return {CONTEXTS: context_stats(contexts.repeat(STATES, axis=0), states, vectors, floats(weights))}


def _update_tree(model: AcousticModel, stats: Stats, size: float) -> AcousticModel:
    tree, leaf_stats = grow_tree(stats[CONTEXTS], model.units, STATES, leaves=tied_states_for(stats, size))
    # A leaf's row holds its five regions side by side.
    regions = len(leaf_stats) * REGIONS_PER_TREE
    counts = leaf_stats[:, 0].repeat(REGIONS_PER_TREE)
    sums, squares = (part.reshape(regions, -1) for part in np.hsplit(leaf_stats[:, 1:], 2))
    return model.with_scorer(
        single_gaussians(np.column_stack([counts, sums, squares]) / REGIONS_PER_TREE),
        tree=tree._replace(regions=REGIONS_PER_TREE),
        timing=floats(np.ones((regions, 2))),
    )


def _accumulate(model: AcousticModel, batch: AlignedBatch) -> Stats:
    contexts, starts = _segments(batch.parts)
    states = model.tree.tied_states(contexts)
    lengths = np.diff(starts)
    frames = region_frames(starts, REGIONS)
    regions = np.arange(REGIONS)
    shifted = np.concatenate([frames[:, np.clip(regions + shift, 0, REGIONS - 1)].ravel() for shift in NEIGHBOURS])
    # A region stands for a fifteenth of its segment's frames, as it does in the search's score.
    weights = np.outer(list(NEIGHBOURS.values()), np.repeat(lengths / REGIONS, REGIONS)).ravel() * REUSE
    assigned = model.mixtures.assign(batch.frames[shifted], np.tile(states.ravel(), len(NEIGHBOURS)), weights)
    # The count, the sum and the sum of squares of the log lengths.
    powers = sum_by(states[:, REGIONS // 2], np.log(lengths)[:, None] ** np.arange(3), model.states)
    return mixture_stats(assigned) | {
        "lengths": powers,
        "likelihood": np.array([assigned.log_likelihoods @ weights / REUSE]),
    }


def _update(model: AcousticModel, stats: Stats, size: float) -> AcousticModel:
    """Lengths are log-normal, tied as the unit's middle region is."""
    powers = stats["lengths"] + LENGTH_PRIOR * stats["lengths"].sum(axis=0) / stats["lengths"][:, 0].sum()
    mean = powers[:, 1] / powers[:, 0]
    spread = np.sqrt(np.maximum(powers[:, 2] / powers[:, 0] - mean**2, 0.2**2))
    spread[: FIRST_SPEECH_LABEL * REGIONS] = PAUSE_SPREAD
    return dataclasses.replace(
        update_hmm(model, stats, gaussians_for(model, stats, size)), timing=floats(np.column_stack([mean, spread]))
    )


def segment_rounds(options: TrainOptions, frames: float) -> list[Round]:
    rounds = [Round(_accumulate_contexts, partial(_update_tree, size=options.model_size))]
    for index, size in enumerate(growth(round_count(10, options), GAUSSIAN_SHARE, first=0.4)):
        rounds.append(Round(_accumulate, partial(_update, size=size), aligning_if(index in (1, 3, 6))))
    return rounds
