"""The schedules of the phone HMMs: monophones, triphones with LDA+MLLT, and speaker-adaptive training."""

import dataclasses
from functools import partial

import numpy as np

from dwell.arrays import Array, floats, sum_by
from dwell.features.pipeline import splice
from dwell.features.transforms import estimate_lda, estimate_transform, weighted_scatters
from dwell.models.acoustic import AcousticModel
from dwell.models.mixtures import Mixtures
from dwell.training.gaussians import accumulate_hmm, single_gaussians, transition_costs, update_hmm
from dwell.training.labels import Batch
from dwell.training.rounds import Align, Round, TrainOptions
from dwell.training.statistics import KEYED, Stats
from dwell.training.trees import context_stats, grow_tree

STATES = 3
LDA_WIDTH = 40
MLLT_STRIDE = 3
CONTEXTS = f"{KEYED}contexts"


def tied_states_for(stats: Stats, size: float) -> int:
    """About 300 for half an hour of speech, and 7,000 for a hundred hours."""
    frames = stats["totals"][1]
    return int(size * min(0.036 * frames**0.75, 1.2 * frames**0.5))


def gaussians_for(model: AcousticModel, stats: Stats, size: float) -> float:
    """Per state, 7 for half an hour of speech and 20 for a hundred hours.

    Counting by states keeps the model small when a corpus repeats a few words, so that its trees stop early.
    """
    return float(size * model.emissions.states * 8 * (stats["totals"][1] / 300_000) ** 0.2)


def _grow(model: AcousticModel, stats: Stats, size: float) -> AcousticModel:
    return update_hmm(model, stats, gaussians_for(model, stats, size))


def _grow_mono(model: AcousticModel, stats: Stats, size: float) -> AcousticModel:
    """A monophone's few states each cover many contexts, so its size follows the data alone."""
    return update_hmm(model, stats, size * 2.8 * stats["totals"][1] ** 0.6)


def growth(count: int, size: float, first: float = 0.25, settle: int = 2) -> list[float]:
    """Sizes for `count` rounds: a geometric rise from `first` of the size, then rounds that only re-estimate."""
    rising = max(count - settle, 1)
    return [*(size * np.geomspace(first, 1, rising + 1)[1:]), *[0.0] * (count - rising)]


def round_count(usual: int, options: TrainOptions) -> int:
    return max(2, round(usual * options.training_effort))


def _accumulate_contexts(model: AcousticModel, batch: Batch) -> Stats:
    return {CONTEXTS: context_stats(batch.parts.contexts[batch.parts.units], batch.parts.states, batch.features)}


def _update_tree(model: AcousticModel, stats: Stats, size: float, context: bool = True) -> AcousticModel:
    tree, leaves = grow_tree(
        stats[CONTEXTS], model.units, STATES, tied_states_for(stats, size) if context else 10**9, context
    )
    timing = transition_costs(np.zeros((len(leaves), 2)))
    return dataclasses.replace(model, tree=tree, emissions=single_gaussians(leaves), timing=timing, unadapted=None)


def _accumulate_lda(model: AcousticModel, batch: Batch) -> Stats:
    spliced = np.vstack([splice(matrix) for matrix in batch.centred])
    states = batch.parts.tied_states(model.tree)
    # Pauses would otherwise dominate the scatter within classes.
    used = np.union1d(np.flatnonzero(states >= 2 * STATES), batch.every(4))
    spliced = spliced[used].astype(np.float64)
    states = states[used]
    count = model.emissions.states
    return {
        "counts": np.bincount(states, minlength=count),
        "sums": sum_by(states, spliced, count),
        "scatter": spliced.T @ spliced,
    }


def _update_lda(model: AcousticModel, stats: Stats) -> AcousticModel:
    """The mixtures are stale after this, so the next round must grow a tree without aligning."""
    matrix = estimate_lda(stats["counts"], stats["sums"], stats["scatter"], LDA_WIDTH)
    return dataclasses.replace(model, pipeline=model.splicing._replace(matrix=floats(matrix)))


def mllt_stats(mixtures: Mixtures, features: Array, best: Array) -> Stats:
    scatters = weighted_scatters(features - mixtures.means[best], 1 / mixtures.variances[best])
    return {"mllt": scatters.reshape(len(scatters), -1), "mllt-count": np.array([len(features)])}


def _accumulate_mllt(model: AcousticModel, batch: Batch) -> Stats:
    used = batch.every(MLLT_STRIDE)
    best = model.mixtures.assign(batch.features[used], batch.parts.tied_states(model.tree)[used]).best
    return accumulate_hmm(model, batch) | mllt_stats(model.mixtures, batch.features[used], best)


def _update_mllt(model: AcousticModel, stats: Stats, size: float) -> AcousticModel:
    model = _grow(model, stats, size)
    width = len(stats["mllt"])
    rotation = estimate_transform(
        stats["mllt-count"][0], stats["mllt"].reshape(width, width, width), np.zeros((width, width))
    )
    mixtures = dataclasses.replace(model.mixtures, means=floats(model.mixtures.means @ rotation.T))
    return dataclasses.replace(
        model, emissions=mixtures, pipeline=model.splicing._replace(matrix=floats(rotation @ model.splicing.matrix))
    )


def _accumulate_twin(model: AcousticModel, batch: Batch) -> Stats:
    """Unadapted frames, under the components that their adapted forms choose."""
    best = model.mixtures.assign(batch.features, batch.parts.tied_states(model.tree)).best
    plain = batch.unadapted
    return {
        "twin": sum_by(
            best, np.hstack([np.ones((len(plain), 1), np.float32), plain, plain**2]), len(model.mixtures.weights)
        )
    }


def _update_twin(model: AcousticModel, stats: Stats) -> AcousticModel:
    twin = update_hmm(model, {"counts": stats["twin"][:, 0], "moments": stats["twin"][:, 1:]}).mixtures
    return dataclasses.replace(model, unadapted=twin)


def _plain(size: float, align: bool = False, adapt: bool = False) -> Round:
    return Round(accumulate_hmm, partial(_grow, size=size), Align.SEARCH if align else Align.KEEP, adapt)


def mono_rounds(options: TrainOptions) -> list[Round]:
    """Toneless phones find their places first; then tones get states of their own."""

    def step(size: float, align: bool) -> Round:
        return Round(accumulate_hmm, partial(_grow_mono, size=size), Align.SEARCH if align else Align.KEEP)

    rounds = [Round(accumulate_hmm, update_hmm, Align.EVENLY)]
    rounds += [step(share, True) for share in growth(round_count(6, options), options.model_size / 6, settle=0)]
    rounds.append(Round(_accumulate_contexts, partial(_update_tree, size=1, context=False), Align.SEARCH))
    sizes = growth(round_count(12, options), options.model_size, first=0.125)
    return rounds + [step(share, index in (3, 6, 9)) for index, share in enumerate(sizes)]


def tri_rounds(options: TrainOptions) -> list[Round]:
    """A first tree gives LDA finer classes than monophones can, and the second is grown on its features."""
    tree = Round(_accumulate_contexts, partial(_update_tree, size=options.model_size))
    rounds = [tree, Round(_accumulate_lda, _update_lda), tree]
    for index, share in enumerate(growth(round_count(12, options), 1.0)):
        if index in (0, 1, 3, 6):
            rounds.append(Round(_accumulate_mllt, partial(_update_mllt, size=share)))
        else:
            rounds.append(_plain(share, align=index in (2, 5, 9)))
    return rounds


def sat_rounds(options: TrainOptions) -> list[Round]:
    rounds = [Round(_accumulate_contexts, partial(_update_tree, size=options.model_size), adapt=True)]
    for index, share in enumerate(growth(round_count(11, options), 1.0)):
        rounds.append(_plain(share, align=index in (3, 7), adapt=index in (1, 3, 5, 8)))
    return [*rounds, Round(_accumulate_twin, _update_twin)]
