"""Connectionist temporal classification (CTC), after Graves and others, as a topology and a scorer.

A unit has two states: its letter, and then a blank that may be left out. The pause's letter is the word delimiter.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from dwell.arrays import Array, floats, integers
from dwell.checks import check_array
from dwell.features.encoders.letter_scores import FRAMES_IN_A_STEP, log_posteriors_in
from dwell.lang.lexicon.units import PAUSE_LABEL, PLACES
from dwell.models.convolution import StepNetwork
from dwell.models.scorer import Scorer
from dwell.models.tree import RIGHT, Tree

# The tied states. Between two letters that are the same the blank is needed. Each label's letter follows these.
PAUSE_BLANK, BLANK, NEEDED_BLANK, FIRST_LETTER = range(4)
DELIMITER = FIRST_LETTER + PAUSE_LABEL
SKIPPABLE = (PAUSE_BLANK, BLANK)
BLANK_OUTPUT = 0  # Of a network. Each label's letter follows it.


def ctc_tree(labels: int) -> Tree:
    numbers = np.arange(labels)
    roots = np.column_stack([~(FIRST_LETTER + numbers), numbers - 1])
    roots[PAUSE_LABEL, 1] = ~PAUSE_BLANK
    nodes = [(RIGHT, label, ~NEEDED_BLANK, ~BLANK) for label in range(1, labels)]
    return Tree(integers(roots), integers(nodes), questions=np.eye(labels, max(labels, PLACES), dtype=np.uint8))


def ctc_timing(labels: int) -> Array:
    """Staying and leaving cost the same, so that every path through some frames does."""
    return np.full((FIRST_LETTER + labels, 2), np.log(2), np.float32)


def outputs_of_states(states: int) -> Array:
    return np.maximum(np.arange(states) - FIRST_LETTER + 1, BLANK_OUTPUT)


def state_scores(log_posteriors: Array) -> Array:
    """From a network's outputs. Speech begins after a pause, for which no network writes a delimiter."""
    table = floats(log_posteriors[:, outputs_of_states(FIRST_LETTER + log_posteriors.shape[1] - 1)])
    table[:1, DELIMITER] = np.maximum(table[:1, DELIMITER], table[:1, BLANK])
    return table


def state_log_priors(states: int) -> Array:
    """Among posteriors the blank must count once."""
    return floats(np.where(np.isin(np.arange(states), (BLANK, NEEDED_BLANK)), -50, 0))


def log_softmax(logits: Array) -> Array:
    levelled = logits - logits.max(axis=1, keepdims=True)
    return np.asarray(levelled - np.log(np.exp(levelled).sum(axis=1, keepdims=True)))


class _OverCtcStates(Scorer):
    is_ctc = True
    log_priors: Array  # For each output.

    @property
    def states(self) -> int:
        return FIRST_LETTER + len(self.log_priors) - 1

    @property
    def state_log_priors(self) -> Array:
        return state_log_priors(self.states)

    def log_likelihoods(self, frames: Array) -> Array:
        return self.step_scores(frames).repeat(self.step, axis=0)[: len(frames)]


@dataclass(frozen=True, eq=False, repr=False)
class CtcNetwork(_OverCtcStates, StepNetwork):
    kind = "ctc"
    outputs_in_a_step = 1

    def scores_after_stem(self, layers: Array, first_new: int = 0) -> Array:
        logits = super().scores_after_stem(layers, first_new) * self.posterior_scale
        return state_scores(log_softmax(logits)) / np.float32(self.posterior_scale)

    def with_states(self, states: Array) -> Self:
        return super().with_states(outputs_of_states(self.states)[states[FIRST_LETTER - 1 :]])


@dataclass(frozen=True, eq=False, repr=False)
class CtcOutputs(_OverCtcStates):
    """For a pretrained model, whose front end gives its log posteriors."""

    kind = "ctc-outputs"
    is_pretrained = True
    step = FRAMES_IN_A_STEP
    output_step = FRAMES_IN_A_STEP
    log_priors: Array

    def step_scores(self, frames: Array) -> Array:
        """Frames that were cut in the middle of a step still give each step once."""
        return state_scores(log_posteriors_in(frames[:: self.step])) / np.float32(self.posterior_scale)

    def check(self, width: int) -> None:
        check_array("log_priors", self.log_priors, np.float32, (width - 1,))
