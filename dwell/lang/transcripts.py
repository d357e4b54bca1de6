"""Bring transcripts into the lexicon's spelling: case, punctuation and Chinese word boundaries."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

from dwell.corpus.utterances import Corpus
from dwell.errors import InputError
from dwell.lang.lexicon import Lexicon
from dwell.lang.pinyin import HAN, HAN_RUN

_UNSPACED = re.compile(f"([{HAN}\u3041-\u30fa\u30fc]+)")
_BRACKETED = re.compile(r"<[^<>]+>|\[[^\[\]]+\]")
_LONGEST_WORD = 12
MOST_UNKNOWN = 0.5


def _fold(word: str) -> str:
    return unicodedata.normalize("NFKC", word).replace("\u2019", "'").casefold()


def _is_punctuation(character: str) -> bool:
    return unicodedata.category(character)[0] == "P"


def _trim(token: str) -> str:
    return token.strip("".join(filter(_is_punctuation, token)))


class Speller:
    """A token that the lexicon lists is never changed."""

    def __init__(self, lexicon: Lexicon) -> None:
        self.lexicon = lexicon
        spellings = defaultdict(list)
        for word in lexicon.entries:
            spellings[_fold(word)].append(word)
        self._unambiguous = {folded: words[0] for folded, words in spellings.items() if len(words) == 1}

    def find(self, token: str) -> str | None:
        return token if token in self.lexicon else self._unambiguous.get(_fold(token))

    def spell(self, tokens: Iterable[str]) -> list[str]:
        return [word for token in tokens if token not in ("<s>", "</s>") for word in self._words(token)]

    def _words(self, token: str) -> list[str]:
        if found := self.find(token):
            return [found]
        if _BRACKETED.fullmatch(token):
            return [token]
        if not (bare := _trim(token)):
            return []
        # `U.S.,` may be listed with its last dot, and `'EM,` with its apostrophe.
        if found := self.find(token[:-1] if _is_punctuation(token[-1]) else bare) or self.find(bare):
            return [found]
        if _UNSPACED.fullmatch(bare):
            return self._segment(bare)
        if len(runs := _UNSPACED.split(bare)) > 1:
            return self.spell(filter(None, runs))
        parts = "".join(" " if _is_punctuation(c) and c not in "'\u2019" else c for c in bare).split()
        words = [word for part in parts if (word := self.find(part))]
        return words if len(words) == len(parts) else [bare]

    def _segment(self, text: str) -> list[str]:
        """The cut with the fewest unknown characters, then the fewest words."""
        best = [(0, 0, 0)]
        for end in range(1, len(text) + 1):
            options = [(best[-1][0] + 1, best[-1][1] + 1, end - 1)]
            for start in range(max(0, end - _LONGEST_WORD), end):
                if text[start:end] in self.lexicon:
                    options.append((best[start][0], best[start][1] + 1, start))
            best.append(min(options))
        words, end = [], len(text)
        while end:
            words.append(text[best[end][2] : end])
            end = best[end][2]
        return words[::-1]


def check_coverage(transcripts: Sequence[Sequence[str]], lexicon: Lexicon, data: Corpus, output: Path) -> Counter[str]:
    """Count the words that the lexicon lacks. A few are a warning on `data`; most are an error."""
    missing = (word for words in transcripts for word in words if word not in lexicon)
    unknown = Counter(word for word in missing if not (lexicon.automatic and HAN_RUN.fullmatch(word)))
    total = sum(map(len, transcripts))
    common = " ".join(word for word, _ in unknown.most_common(5))
    found = f"{unknown.total()} of {total} words are not in the lexicon, such as {common}"
    if unknown.total() > MOST_UNKNOWN * total:
        raise InputError(
            data.path / "text", None, found, "Check that the lexicon has this language, script and encoding"
        )
    if unknown:
        data.warnings.append(f"{data.path / 'text'}: {found}; see {output / 'oov.txt'}")
    return unknown
