"""The schedules of the phone HMMs: monophones, triphones with LDA and MLLT, and speaker-adaptive training (SAT)."""

import dataclasses
import sys
from functools import partial

import numpy as np

from dwell.arrays import Array, floats, sum_by
from dwell.features.splicing import splice
from dwell.features.transforms import estimate_lda, estimate_transform, weighted_scatters
from dwell.lang.lexicon.units import FIRST_SPEECH_LABEL
from dwell.models.acoustic import AcousticModel
from dwell.models.tree import Tree
from dwell.training.gaussians import accumulate_hmm, estimate_mixtures, single_gaussians, transition_costs, update_hmm
from dwell.training.labels import AlignedBatch
from dwell.training.rounds import Align, Round, TrainOptions, round_count, speech_frames
from dwell.training.statistics import KEYED, Stats
from dwell.training.trees import context_stats, grow_tree

STATES = 3
LDA_WIDTH = 40
LDA_PAUSE_STRIDE = 4  # Pauses would otherwise dominate the scatter within classes.
MLLT_STRIDE = 3
CONTEXTS = f"{KEYED}contexts"


def tied_states_for(stats: Stats, size: float) -> int:
    """About 300 for half an hour of speech, and 7,000 for a hundred hours."""
    frames = speech_frames(stats)
    return int(size * min(0.036 * frames**0.75, 1.2 * frames**0.5))


def gaussians_for(model: AcousticModel, stats: Stats, size: float) -> float:
    """For each state, 7 for half an hour of speech and 20 for a hundred hours.

    Counting by states keeps the model small when a corpus repeats a few words, so that its trees stop early.
    """
    return float(size * model.states * 8 * (speech_frames(stats) / 300_000) ** 0.2)


def growth(count: int, size: float, first: float = 0.25, settling: int = 2) -> list[float]:
    """Sizes for `count` rounds: a geometric rise from `first` of the size, then rounds that only re-estimate."""
    rising = max(count - settling, 1)
    return [*(size * np.geomspace(first, 1, rising + 1)[1:]), *[0.0] * (count - rising)]


def aligning_if(condition: bool) -> Align:
    return Align.SEARCH if condition else Align.KEEP


def _grow(model: AcousticModel, stats: Stats, size: float) -> AcousticModel:
    return update_hmm(model, stats, components=gaussians_for(model, stats, size))


def _grow_mono(model: AcousticModel, stats: Stats, size: float) -> AcousticModel:
    """A monophone's few states each cover many contexts, so its size follows the data alone."""
    return update_hmm(model, stats, components=size * 2.8 * speech_frames(stats) ** 0.6)


def _accumulate_contexts(model: AcousticModel, batch: AlignedBatch) -> Stats:
    return {CONTEXTS: context_stats(batch.parts.contexts[batch.parts.units], batch.parts.states, batch.frames)}


def _with_tree(model: AcousticModel, tree: Tree, leaf_stats: Array) -> AcousticModel:
    timing = transition_costs(np.zeros((len(leaf_stats), 2)))
    return model.with_scorer(single_gaussians(leaf_stats), tree=tree, timing=timing)


def update_tree(
    model: AcousticModel, stats: Stats, size: float, parts_marks: bool = False, states: int = STATES
) -> AcousticModel:
    leaves = tied_states_for(stats, size)
    return _with_tree(model, *grow_tree(stats[CONTEXTS], model.units, states, leaves, parts_marks=parts_marks))


def _update_tone_tree(model: AcousticModel, stats: Stats) -> AcousticModel:
    return _with_tree(model, *grow_tree(stats[CONTEXTS], model.units, STATES, leaves=sys.maxsize, context=False))


def _accumulate_lda(model: AcousticModel, batch: AlignedBatch) -> Stats:
    spliced = np.vstack([splice(utterance.centred) for utterance in batch.utterances])
    states = batch.parts.tied_states(model.tree)
    is_spoken = states >= FIRST_SPEECH_LABEL * STATES
    used = np.union1d(np.flatnonzero(is_spoken), batch.every(LDA_PAUSE_STRIDE))
    spliced = spliced[used].astype(np.float64)
    return {
        "counts": np.bincount(states[used], minlength=model.states),
        "sums": sum_by(states[used], spliced, model.states),
        "scatter": spliced.T @ spliced,
    }


def _update_lda(model: AcousticModel, stats: Stats) -> AcousticModel:
    """The mixtures are stale after this, so the next round must grow a tree without aligning."""
    return model.with_matrix(estimate_lda(stats["counts"], stats["sums"], stats["scatter"], LDA_WIDTH))


def _accumulate_mllt(model: AcousticModel, batch: AlignedBatch) -> Stats:
    mixtures = model.mixtures
    used = batch.every(MLLT_STRIDE)
    frames = batch.frames[used]
    best = mixtures.assign(frames, batch.parts.tied_states(model.tree)[used]).best
    scatters = weighted_scatters(frames - mixtures.means[best], 1 / mixtures.variances[best])
    mllt_stats = {"mllt": scatters.reshape(len(scatters), -1), "mllt-count": np.array([len(frames)])}
    return accumulate_hmm(model, batch) | mllt_stats


def _update_mllt(model: AcousticModel, stats: Stats, size: float) -> AcousticModel:
    model = _grow(model, stats, size)
    width = len(stats["mllt"])
    scatters = stats["mllt"].reshape(width, width, width)
    rotation = estimate_transform(stats["mllt-count"][0], scatters, linear=np.zeros((width, width)))
    mixtures = dataclasses.replace(model.mixtures, means=floats(model.mixtures.means @ rotation.T))
    return model.with_scorer(mixtures).with_matrix(rotation @ model.splicing.matrix)


def _accumulate_twin(model: AcousticModel, batch: AlignedBatch) -> Stats:
    """Unadapted frames, under the components that their adapted forms choose."""
    best = model.mixtures.assign(batch.frames, batch.parts.tied_states(model.tree)).best
    unadapted = np.concatenate([utterance.unadapted for utterance in batch.utterances])
    rows = np.hstack([np.ones((len(unadapted), 1), np.float32), unadapted, unadapted**2])
    return {"twin": sum_by(best, rows, len(model.mixtures.weights))}


def _update_twin(model: AcousticModel, stats: Stats) -> AcousticModel:
    twin, _ = estimate_mixtures(model.mixtures.owners, counts=stats["twin"][:, 0], moments=stats["twin"][:, 1:])
    return model.with_scorer(dataclasses.replace(model.mixtures, unadapted=twin, takes_speaker_transform=True))


def mono_rounds(options: TrainOptions, frames: float) -> list[Round]:
    """Toneless phones find their places first; then tones get states of their own."""
    rounds = [Round(accumulate_hmm, update_hmm, Align.EVENLY)]
    for size in growth(round_count(6, options), options.model_size / 6, settling=0):
        rounds.append(Round(accumulate_hmm, partial(_grow_mono, size=size), Align.SEARCH))
    rounds.append(Round(_accumulate_contexts, _update_tone_tree, Align.SEARCH))
    for index, size in enumerate(growth(round_count(12, options), options.model_size, first=0.125)):
        rounds.append(Round(accumulate_hmm, partial(_grow_mono, size=size), aligning_if(index in (3, 6, 9))))
    return rounds


def tri_rounds(options: TrainOptions, frames: float) -> list[Round]:
    """A first tree gives LDA finer classes than monophones can, and the second is grown on its features."""
    growing_a_tree = Round(_accumulate_contexts, partial(update_tree, size=options.model_size))
    rounds = [growing_a_tree, Round(_accumulate_lda, _update_lda), growing_a_tree]
    for index, size in enumerate(growth(round_count(12, options), 1.0)):
        if index in (0, 1, 3, 6):
            rounds.append(Round(_accumulate_mllt, partial(_update_mllt, size=size)))
        else:
            rounds.append(Round(accumulate_hmm, partial(_grow, size=size), aligning_if(index in (2, 5, 9))))
    return rounds


def tying_rounds(options: TrainOptions, frames: float) -> list[Round]:
    """Only a tree and its states' dwells. On minutes of speech, Gaussians that aligned anew would spoil the times."""
    growing_a_tree = Round(_accumulate_contexts, partial(update_tree, size=options.model_size, parts_marks=True))
    return [growing_a_tree, Round(_accumulate_lda, _update_lda), growing_a_tree, Round(accumulate_hmm, update_hmm)]


def sat_rounds(options: TrainOptions, frames: float) -> list[Round]:
    rounds = [Round(_accumulate_contexts, partial(update_tree, size=options.model_size, parts_marks=True), adapt=True)]
    for index, size in enumerate(growth(round_count(11, options), 1.0)):
        align = aligning_if(index in (3, 7))
        rounds.append(Round(accumulate_hmm, partial(_grow, size=size), align, adapt=index in (1, 3, 5, 8)))
    return [*rounds, Round(_accumulate_twin, _update_twin)]
