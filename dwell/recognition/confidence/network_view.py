"""A piece's frames as a model's networks see them."""

from typing import NamedTuple

import numpy as np

from dwell.arrays import Array
from dwell.models.acoustic import AcousticModel
from dwell.models.combining import table_scorers
from dwell.models.posteriors import Posteriors
from dwell.models.scores import Scores

STRIDE = 4  # Frames between those whose posteriors are worked out.


class NetworkView(NamedTuple):
    table: Array
    scale: float  # Takes the table to nats.
    log_priors: Array
    step: int = 1  # Frames in a row.

    @classmethod
    def of(cls, scores: Scores, model: AcousticModel, network_weight: float) -> "NetworkView | None":
        """Take it before the search, which may add Gaussians to the table. None if no scorer fills one."""
        if not scores.share and not scores.ready.all():
            return None
        scorer, *_ = table_scorers(model.scorers, network_weight) or model.scorers
        table = scores.table[: scores.frames]
        if not scores.share:
            return cls(table, scorer.posterior_scale, scorer.state_log_priors, model.output_step)
        return cls(table.copy(), scorer.posterior_scale / network_weight, scorer.state_log_priors)

    def misfits(self, states: Array) -> Array:
        """For each frame, in nats: how much worse the best of its `states` fits than the best of all."""
        rows = np.arange(len(states)) // self.step
        own = self.table[rows[:, None], np.where(states < 0, states[:, :1], states)]
        return np.asarray(self.scale * (self.table.max(axis=1)[rows] - own.max(axis=1)))

    def uncertainties(self, frames: int) -> Array:
        """For each frame: minus the log posterior of its likeliest state."""
        of_rows = Posteriors.of(self.table, self.scale, self.log_priors).uncertainties(max(STRIDE // self.step, 1))
        return of_rows.repeat(self.step)[:frames]
