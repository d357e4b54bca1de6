"""Join a model's scorers into what a search takes: one whole table, and at most one mixture to score on demand."""

from collections.abc import Iterable, Sequence

import numpy as np

from dwell.arrays import Array
from dwell.features.streams import Features
from dwell.models.mixtures import Mixtures
from dwell.models.scorer import Scorer
from dwell.models.scores import Scores, filled_scores, lazy_scores

LEAST_MIXTURE_SHARE = 1e-6  # To the search, a share of zero means that there is no table to add to.


def mixtures_among(scorers: Iterable[Scorer]) -> Mixtures | None:
    return next((scorer for scorer in scorers if isinstance(scorer, Mixtures)), None)


def table_scorers(scorers: Sequence[Scorer], network_weight: float) -> list[Scorer]:
    """The scorers that fill a whole table. Beside mixtures, they count only if `network_weight` gives them a share."""
    mixtures = mixtures_among(scorers)
    if mixtures and not network_weight:
        return []
    return [scorer for scorer in scorers if scorer is not mixtures]


def _weighted_mean(scorers: Sequence[Scorer], features: Features, in_steps: bool = False) -> Array:
    def table_of(scorer: Scorer) -> Array:
        frames = features.streams[scorer.stream]
        return scorer.step_scores(frames) if in_steps else scorer.log_likelihoods(frames)

    first, *others = scorers
    table = table_of(first)
    weight_so_far = first.score_weight
    for scorer in others:
        weight_so_far += scorer.score_weight
        share = np.float32(scorer.score_weight / weight_so_far)
        table += (table_of(scorer) - table) * share
    return table


def search_scores(scorers: Sequence[Scorer], features: Features, network_weight: float = 0.0) -> Scores:
    """As `combined_scores`, but a scorer of steps gives one row for each."""
    if scorers[0].output_step > 1:
        present = [scorer for scorer in scorers if scorer.stream in features.streams]
        return filled_scores(_weighted_mean(present, features, in_steps=True))
    return combined_scores(scorers, features, network_weight)


def combined_scores(
    scorers: Sequence[Scorer], features: Features, network_weight: float = 0.0, needed: Array | None = None
) -> Scores:
    """A scorer whose stream the features lack is left out. `needed` is as for `Scorer.scores`."""
    scorers = [scorer for scorer in scorers if scorer.stream in features.streams]
    mixtures = mixtures_among(scorers)
    filling = table_scorers(scorers, network_weight)
    if len(scorers) == 1 or not filling:
        alone = mixtures or scorers[0]
        return alone.scores(features.streams[alone.stream], needed)
    table = _weighted_mean(filling, features)
    if not mixtures:
        return filled_scores(table)
    return lazy_scores(
        features.streams[mixtures.stream],
        mixtures.quadratics,
        base=table * np.float32(network_weight),
        share=max(1 - network_weight, LEAST_MIXTURE_SHARE),
    )
