"""References that allow several wordings, as sclite writes them: `the { boat / ship } { um / @ } left`."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dwell import limits
from dwell.arrays import Array
from dwell.scoring.edits import SCLITE
from dwell.scoring.units import Tokeniser

_TAG_OR_PIECE = re.compile(r"\{[^\s{}/]+\}|[{}/]|[^\s{}/]+")
_NOTHING = "@"


class Alternatives(NamedTuple):
    wordings: list["Wording"]


Wording = list[str | Alternatives]


def parse_wording(text: str) -> Wording:
    """Raises ValueError if its braces do not match. Outside them a slash is a letter."""
    open_choices = [Alternatives([[]])]
    for word in text.split():
        has_syntax = len(open_choices) > 1 or "{" in word or "}" in word
        for piece in _TAG_OR_PIECE.findall(word) if has_syntax else [word]:
            if piece == "{" and len(open_choices) <= limits.ALTERNATIVE_DEPTH:
                open_choices.append(Alternatives([[]]))
            elif piece == "}" and len(open_choices) > 1:
                closed = open_choices.pop()
                open_choices[-1].wordings[-1].append(closed)
            elif piece in ("{", "}"):
                raise ValueError
            elif piece == "/" and len(open_choices) > 1:
                open_choices[-1].wordings.append([])
            elif piece != _NOTHING:
                open_choices[-1].wordings[-1].append(piece)
    if len(open_choices) > 1:
        raise ValueError
    return open_choices[0].wordings[0]


def all_words(wording: Wording) -> Iterator[str]:
    for item in wording:
        if isinstance(item, str):
            yield item
        else:
            yield from (word for option in item.wordings for word in all_words(option))


def tokenised(wording: Wording, split: Tokeniser) -> Wording:
    """Each run of plain words is split together."""
    done: Wording = []
    run: list[str] = []
    for item in wording:
        if isinstance(item, str):
            run.append(item)
        else:
            done += [*split(run), Alternatives([tokenised(option, split) for option in item.wordings])]
            run = []
    return [*done, *split(run)]


def _costs(wording: Wording, hypothesis: Array, before: Array, direction: int) -> Array:
    """For each start of the hypothesis, the least cost of editing it into the wording. `before` has them so far."""
    gaps = SCLITE.gap * np.arange(len(before))
    costs = before
    for item in wording[::direction]:
        if isinstance(item, Alternatives):
            costs = np.min([_costs(option, hypothesis, costs, direction) for option in item.wordings], axis=0)
            continue
        paired = costs[:-1] + SCLITE.substitution * (hypothesis != hash(item))
        costs = costs + SCLITE.gap
        np.minimum(costs[1:], paired, out=costs[1:])
        costs = np.minimum.accumulate(costs - gaps) + gaps  # With any insertions.
    return costs


def _nearest(wording: Wording, hypothesis: Array) -> list[str]:
    """By halving, as in Hirschberg's algorithm, so that no table is kept."""
    if all(isinstance(item, str) for item in wording):
        return list(all_words(wording))
    insertions = SCLITE.gap * np.arange(len(hypothesis) + 1)
    if len(wording) == 1 and isinstance(only := wording[0], Alternatives):
        best = min(only.wordings, key=lambda option: _costs(option, hypothesis, insertions, 1)[-1])
        return _nearest(best, hypothesis)
    first, second = wording[: len(wording) // 2], wording[len(wording) // 2 :]
    through = _costs(first, hypothesis, insertions, 1) + _costs(second, hypothesis[::-1], insertions, -1)[::-1]
    cut = int(through.argmin())
    return _nearest(first, hypothesis[:cut]) + _nearest(second, hypothesis[cut:])


def nearest_wording(wording: Wording, hypothesis: Sequence[str]) -> list[str]:
    """The one that costs least to edit into the hypothesis."""
    return _nearest(wording, np.array(list(map(hash, hypothesis)), np.int64))
