"""State tying: from a unit in its context to its tied states."""

from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, integers
from dwell.checks import require
from dwell.compiled import kernel
from dwell.lang.lexicon.units import PLACES, label_of, place_of

LEFT, CENTRE, RIGHT, PLACE = range(4)
NO_STATE = -(2**31)


class Tree(NamedTuple):
    """A reference to leaf n is written ~n, and one to node n as n."""

    roots: Array  # labels x states, NO_STATE past a unit's last
    nodes: Array  # subject (LEFT, CENTRE, RIGHT or PLACE), question, yes, no
    questions: Array  # questions x labels (or places)
    # In a segment model each leaf stands for this many regions in a row.
    regions: int = 1

    @classmethod
    def fixed(cls, leaves: Array) -> "Tree":
        """A table with no questions. `leaves` is -1 past a unit's last state."""
        return cls(
            integers(np.where(leaves < 0, NO_STATE, ~leaves)),
            np.zeros((0, 4), np.int32),
            np.zeros((0, PLACES), np.uint8),
        )

    @property
    def uses_context(self) -> bool:
        return not {LEFT, RIGHT}.isdisjoint(self.nodes[:, 0].tolist())

    def roots_above(self, states: int) -> Array:
        """For each tied state the root above it, as `roots` refers to it."""
        root_of_leaf = ~np.arange(states)
        root_of_node = list(range(len(self.nodes)))
        for node, children in enumerate(self.nodes[:, 2:].tolist()):
            for child in children:
                if child >= 0:
                    root_of_node[child] = root_of_node[node]
                else:
                    root_of_leaf[~child] = root_of_node[node]
        return root_of_leaf[np.arange(states) // self.regions]

    def tied_states(self, contexts: Array) -> Array:
        """For rows of (left label, symbol, right label), the tied states, padded with -1."""
        labels = len(self.roots)
        fits = contexts.shape[1:] == (3,) and ((contexts >= 0) & (contexts < (labels, labels * PLACES, labels))).all()
        require(fits, "an alignment has units that the model lacks. Give the model that made it")
        states = np.empty((len(contexts), self.roots.shape[1] * self.regions), np.int32)
        _descend(self, integers(contexts), states)
        return states


@kernel
def _descend(tree: Tree, contexts: Array, states: Array) -> None:
    for row in range(len(contexts)):
        label = label_of(contexts[row, CENTRE])
        place = place_of(contexts[row, CENTRE])
        for state in range(tree.roots.shape[1]):
            node = tree.roots[label, state]
            while node >= 0:
                subject = tree.nodes[node, 0]
                question = tree.nodes[node, 1]
                if subject == PLACE:
                    is_yes = tree.questions[question, place]
                elif subject == CENTRE:
                    is_yes = tree.questions[question, label]
                else:
                    is_yes = tree.questions[question, contexts[row, subject]]
                node = tree.nodes[node, 2 if is_yes else 3]
            for region in range(tree.regions):
                states[row, state * tree.regions + region] = -1 if node == NO_STATE else ~node * tree.regions + region
