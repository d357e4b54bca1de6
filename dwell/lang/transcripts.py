"""Bring transcripts into the lexicon's spelling: case, punctuation, numerals, and Chinese script and words."""

import functools
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from dwell.corpus.utterances import Corpus
from dwell.errors import InputError
from dwell.lang.han import HAN, HAN_RUN, simplified, traditional
from dwell.lang.letters import bare_word
from dwell.lang.lexicon import TAG, Lexicon, Pronunciation
from dwell.lang.numerals import NumberReader, in_chinese

_UNSPACED = re.compile(f"([{HAN}\u3041-\u30fa\u30fc]+)")
# A tag stands apart, or against punctuation or Chinese. Switchboard's `th[e]-` is part of a word.
_TAG_APART = re.compile(f"(?<![A-Za-z])({TAG.pattern})(?![A-Za-z])")
_LONGEST_WORD = 12
_LONGEST_TAG = 4  # words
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
        self._longest_phrase = max((phrase.count("_") + 1 for phrase in lexicon.phrases), default=0)
        self._numbers = NumberReader(self.find)

    def find(self, token: str) -> str | None:
        return token if token in self.lexicon else self._unambiguous.get(_fold(token))

    def add(self, word: str, ways: list[Pronunciation]) -> None:
        self.lexicon.entries[word] = ways
        self._unambiguous.setdefault(_fold(word), word)

    @functools.cached_property
    def _is_chinese(self) -> bool:
        return sum(bool(HAN_RUN.match(word)) for word in self.lexicon.entries) > len(self.lexicon.entries) / 2

    def _with_tags_apart(self, tokens: Iterable[str]) -> Iterator[str]:
        """`[door slams]` becomes one token."""
        for index, part in enumerate(_TAG_APART.split(" ".join(tokens))):
            yield from ["_".join(part.split())] if index % 2 and len(part.split()) <= _LONGEST_TAG else part.split()

    def _with_phrases_joined(self, tokens: list[str]) -> Iterator[str]:
        start = 0
        while start < len(tokens):
            lengths = range(min(self._longest_phrase, len(tokens) - start), 1, -1)
            joined = ((n, self.find(_trim("_".join(tokens[start : start + n])))) for n in lengths)
            length, word = next(((n, w) for n, w in joined if w and w in self.lexicon.phrases), (1, tokens[start]))
            yield word
            start += length

    def spell(self, tokens: Iterable[str]) -> list[str]:
        tokens = [token for token in tokens if token not in ("<s>", "</s>")]
        if not all(token in self.lexicon for token in tokens):
            tokens = list(self._with_tags_apart(tokens))
        if self.lexicon.phrases:
            tokens = list(self._with_phrases_joined(tokens))
        return [word for token in tokens for word in self._words(token)]

    def spoken_words(self, tokens: Iterable[str]) -> list[str]:
        return [word for word in self.spell(tokens) if not self.lexicon.is_filler(word)]

    def _read_out(self, token: str) -> list[str] | None:
        """A token with digits in it, if the lexicon has the words for them."""
        if self._is_chinese:
            return self.spell([said]) if not re.search(r"\d", said := in_chinese(token)) else None
        bare = re.sub(r"^[^\w$£€-]+|[^\w%]+$", "", token)
        if whole := self._numbers.read(bare):
            return whole
        # As in 3:30, 26-year-old or B12.
        parts = [self._numbers.read(part) or [self.find(part) or ""] for part in re.findall(r"\d+|[^\W\d]+", bare)]
        words = [word for part in parts for word in part]
        return words if all(words) else None

    def _words(self, token: str) -> list[str]:
        if found := self.find(token):
            return [found]
        if TAG.fullmatch(token):
            return [token]
        if self.lexicon.digraphs is not None:
            bare = bare_word(token, self.lexicon.digraphs)
            return [self.find(bare) or bare] if bare else []
        if re.search(r"\d", token) and not self.find(_trim(token)) and (said := self._read_out(token)):
            return said
        if not (bare := _trim(token)):
            return []
        # `U.S.,` may be listed with its last dot, and `'EM,` with its apostrophe.
        if found := self.find(token[:-1] if _is_punctuation(token[-1]) else bare) or self.find(bare):
            return [found]
        if _UNSPACED.fullmatch(bare):
            return self._chinese_words(bare)
        if len(runs := _UNSPACED.split(bare)) > 1:
            return self.spell(filter(None, runs))
        parts = "".join(" " if _is_punctuation(c) and c not in "'\u2019" else c for c in bare).split()
        words = [word for part in parts if (word := self.find(part))]
        return words if len(words) == len(parts) else [bare]

    def _chinese_words(self, text: str) -> list[str]:
        """In the other script, if the lexicon knows more of that."""
        ways = [self._segment(text)]
        if not all(word in self.lexicon for word in ways[0]):
            ways += [self._segment(other(text)) for other in (simplified, traditional)]
        return min(ways, key=lambda words: sum(word not in self.lexicon for word in words))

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
    counts = Counter(word for words in transcripts for word in words if word not in lexicon or word in lexicon.guessed)
    listed = (word for word in counts if lexicon.is_filler(word) or (lexicon.automatic and HAN_RUN.fullmatch(word)))
    unknown = counts - Counter({word: counts[word] for word in listed})
    total, where = sum(map(len, transcripts)), data.path / "text" if (data.path / "text").is_file() else data.path
    common = " ".join(word for word, _ in unknown.most_common(5))
    found = f"{unknown.total()} of {total} words are not in the lexicon, such as {common}"
    if sum(count for word, count in unknown.items() if word not in lexicon) > MOST_UNKNOWN * total:
        raise InputError(where, None, found, "Check that the lexicon has this language, script and encoding")
    if unknown:
        data.warnings.append(f"{where}: {found}; see {output / 'oov.txt'}")
    return unknown
