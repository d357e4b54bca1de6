"""Cut text in a script that has no spaces into a lexicon's words."""

import itertools
import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from dwell.lang.text.han import HAN, HAN_RUN
from dwell.lang.text.punctuation import is_punctuation

KANA = "\u3041-\u30fa\u30fc-\u30ff\u31f0-\u31ff\uff66-\uff9f"
# Thai, Lao, Tibetan, Myanmar, Khmer, the Tai scripts, Balinese, Yi and Javanese.
_OTHERS = "\u0e00-\u0fff\u1000-\u109f\u1780-\u17ff\u1950-\u19df\u1a20-\u1aaf\u1b00-\u1b7f\ua000-\ua48f\ua980-\ua9ff"
_OTHERS += "\uaa60-\uaadf"
UNSPACED = re.compile(f"[{HAN}\u3005{KANA}{_OTHERS}]")
LONGEST_WORD = 12  # In characters, each with its marks.
LONGEST_SPELT_WORD = 24  # Outside Chinese.


class Cut(NamedTuple):
    start: int
    end: int
    headword: str | None


def _edges(text: str) -> list[int]:
    """Where a word may start or end: not before a combining mark, and not inside a word of another script."""
    is_spaced = [not UNSPACED.match(character) and not is_punctuation(character) for character in text]
    inner = (
        place
        for place in range(1, len(text))
        if unicodedata.category(text[place])[0] != "M" and not (is_spaced[place - 1] and is_spaced[place])
    )
    return [0, *inner, len(text)]


class _Prefix(NamedTuple):
    """A way to cut the text up to an edge. The least is the best."""

    unknown_characters: int
    words: int
    edge_before: int
    headword: str  # Between the two edges, or nothing.


def _best_cuts(text: str, find: Callable[[str], str | None]) -> list[Cut]:
    """With the fewest unknown characters, then the fewest words."""
    is_chinese = bool(HAN_RUN.fullmatch(text))
    edges = list(range(len(text) + 1)) if is_chinese else _edges(text)
    longest = LONGEST_WORD if is_chinese else LONGEST_SPELT_WORD
    best = [_Prefix(unknown_characters=0, words=0, edge_before=0, headword="")]  # For each edge.
    for last in range(1, len(edges)):
        letters = 0 if is_punctuation(text[edges[last - 1]]) else 1
        ways = [_Prefix(best[-1].unknown_characters + letters, best[-1].words + letters, last - 1, headword="")]
        for first in range(max(0, last - longest), last):
            if headword := find(text[edges[first] : edges[last]]):
                ways.append(_Prefix(best[first].unknown_characters, best[first].words + 1, first, headword))
        best.append(min(ways))
    cuts = []
    last = len(edges) - 1
    while last:
        first = best[last].edge_before
        cuts.append(Cut(edges[first], edges[last], best[last].headword or None))
        last = first
    return cuts[::-1]


def cut_into_words(text: str, find: Callable[[str], str | None]) -> list[Cut]:
    """`find` gives a word's headword. An unknown Chinese character is a word, and other unknown ones stay together."""

    def kind(cut: Cut) -> object:
        part = text[cut.start : cut.end]
        if cut.headword or HAN_RUN.match(part) or (UNSPACED.match(part) and is_punctuation(part[0])):
            return cut
        return bool(UNSPACED.match(part))

    runs = (list(run) for _, run in itertools.groupby(_best_cuts(text, find), kind))
    return [run[0]._replace(end=run[-1].end) for run in runs]


def are_chinese(transcripts: Collection[Sequence[str]]) -> bool:
    """Most of them. Japanese has the same characters, among kana."""
    texts = map("".join, transcripts)
    return sum(bool(HAN_RUN.search(text)) and not re.search(f"[{KANA}]", text) for text in texts) > len(transcripts) / 2
