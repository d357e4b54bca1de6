"""Give a model phones that it lacks. Each starts as a copy of the most similar one, with states of its own."""

import dataclasses
from collections import Counter
from collections.abc import Mapping

import numpy as np

from dwell.arrays import integers
from dwell.lang.lexicon.entries import Lexicon
from dwell.lang.lexicon.manners import manners_of
from dwell.lang.lexicon.phones import base_letters, split_tone
from dwell.lang.lexicon.units import FIRST_SPEECH_LABEL, PLACES, Units
from dwell.models.acoustic import AcousticModel
from dwell.models.ctc import FIRST_LETTER, ctc_tree
from dwell.models.tree import CENTRE, PLACE, Tree


def most_similar_phones(lexicon: Lexicon, units: Units) -> dict[str, str]:
    """For each of the lexicon's phones that the units lack. Of equally similar ones, the commonest is taken."""
    old_phones = units.names[FIRST_SPEECH_LABEL:]
    new_phones = sorted(lexicon.phones - set(old_phones))
    if not new_phones:
        return {}
    counts = Counter(phone for ways in lexicon.entries.values() for way in ways for phone in way.phones)
    manners = manners_of([*old_phones, *new_phones], lexicon.nuclei)

    def most_similar(new: str) -> str:
        def likeness(old: str) -> tuple[int, ...]:
            new_letters = base_letters(new).casefold()
            old_letters = base_letters(old).casefold()
            return (
                split_tone(old)[0] == split_tone(new)[0],
                old_letters == new_letters,
                manners[old] == manners[new],
                old_letters[0] == new_letters[0],
                counts[old],
            )

        return max(old_phones, key=likeness)

    return {new: most_similar(new) for new in new_phones}


class _TreeCopier:
    def __init__(self, tree: Tree, states: int) -> None:
        self._tree = tree
        self.nodes: list[list[int]] = tree.nodes.tolist()
        self.copied_states = list(range(states))  # For each state, the old one that it starts as.

    def copy(self, reference: int, label: int) -> int:
        """The part of a subtree that the old `label` can reach."""
        if reference < 0:
            self.copied_states.append(~reference)
            return ~(len(self.copied_states) - 1)
        subject, question, yes, no = self.nodes[reference]
        if subject == CENTRE:
            return self.copy(yes if self._tree.questions[question, label] else no, label)
        node = [subject, question]
        self.nodes.append(node)  # Before its children.
        number = len(self.nodes) - 1
        node += [self.copy(yes, label), self.copy(no, label)]
        return number


def with_new_phones(model: AcousticModel, copied_from: Mapping[str, str]) -> AcousticModel:
    """As a neighbour, a new phone has the same effect as the one that it is copied from."""
    if not copied_from:
        return model
    tree = model.tree
    old_labels = [model.units.labels[old] for old in copied_from.values()]
    units = dataclasses.replace(model.units, names=(*model.units.names, *copied_from))
    if model.is_ctc:
        states = np.append(np.arange(model.states), FIRST_LETTER + np.array(old_labels))
        scorers = tuple(scorer.with_states(states) for scorer in model.scorers)
        tree = ctc_tree(len(units.names))
        return dataclasses.replace(model, units=units, tree=tree, scorers=scorers, timing=model.timing[states])
    copier = _TreeCopier(tree, model.states)
    new_roots = [[copier.copy(root, label) for root in tree.roots[label].tolist()] for label in old_labels]
    count = len(tree.roots)
    questions = np.zeros((len(tree.questions), max(count + len(old_labels), PLACES)), np.uint8)
    if len(tree.questions):
        questions[:, : tree.questions.shape[1]] = tree.questions
        about_labels = np.unique(tree.nodes[tree.nodes[:, 0] != PLACE, 1])
        questions[about_labels, count : count + len(old_labels)] = tree.questions[about_labels][:, old_labels]
    states = np.array(copier.copied_states)
    return dataclasses.replace(
        model,
        units=units,
        tree=Tree(integers(np.vstack([tree.roots, new_roots])), integers(copier.nodes).reshape(-1, 4), questions),
        scorers=tuple(scorer.with_states(states) for scorer in model.scorers),
        timing=model.timing[states],
    )
