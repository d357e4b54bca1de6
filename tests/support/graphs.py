"""A small lexicon, and trees for it."""

import itertools

import numpy as np

from dwell.lang.lexicon.units import PLACES
from dwell.models.tree import LEFT, RIGHT, Tree

# With homophones, a word that is a prefix of another, one-phone words and a second pronunciation.
LEXICON = "a a\nab a b\nb b a\nbee b a\nc c o\nc 0.5 c a\n"


def random_tree(random, labels, context):
    """Each label's first state asks about both neighbours, and its second about the right one."""
    if not context:
        return Tree.fixed(np.arange(labels * 2).reshape(labels, 2))
    leaves = (~leaf for leaf in itertools.count())
    nodes = []
    roots = []
    for label in range(labels):
        first = len(nodes)
        roots.append([first, first + 2] if label >= 2 else [next(leaves), next(leaves)])
        nodes += [
            [LEFT, random.integers(6), first + 1, next(leaves)],
            *([RIGHT, random.integers(6), next(leaves), next(leaves)] for _ in "12"),
        ]
    return Tree(
        np.array(roots, np.int32), np.array(nodes, np.int32), random.integers(2, size=(6, PLACES)).astype(np.uint8)
    )
