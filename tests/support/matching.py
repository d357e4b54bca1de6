"""Which words of two sequences are the same."""

import difflib


def matched(first, second, label):
    """Pairs of their items, in order, whose `label` is equal."""
    matcher = difflib.SequenceMatcher(None, list(map(label, first)), list(map(label, second)), autojunk=False)
    for start, other, size in matcher.get_matching_blocks():
        yield from zip(first[start : start + size], second[other : other + size], strict=True)
