"""ARPA back-off language models, as arrays of word numbers."""

import gzip
import math
import re
import unicodedata
from array import array
from collections import Counter
from collections.abc import Container, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dwell import limits
from dwell.arrays import Array
from dwell.errors import InputError, excerpt
from dwell.io.files.atomic import atomic_path
from dwell.io.files.text import read_lines, tokens

MARKERS = ("<s>", "</s>")
START = 0  # The markers' numbers, in every model.
END = 1
IMPOSSIBLE = -99.0
Lines = Iterator[tuple[int, str]]
_COUNT = re.compile(r"ngram\s+(\d{1,9})\s*=\s*(\d{1,18})", re.IGNORECASE)
_SECTION = re.compile(r"\\(\d{1,9})-grams\s*:", re.IGNORECASE)
_SPACED = "words hold a no-break space, which was read as _"
_UNLISTED = "n-grams with a word that is no 1-gram were dropped"


class Table(NamedTuple):
    """N-grams of one order, with their log10 probabilities and back-off weights."""

    words: Array  # n-grams x order
    probabilities: Array
    backoffs: Array


class Listing(NamedTuple):
    words: list[str]
    tables: list[Table]
    warnings: list[str]


def _read_counts(path: Path, lines: Lines) -> tuple[dict[int, int], int, str]:
    """Skip the preamble, which may itself show a header, up to a real one followed by its 1-grams."""
    counts: dict[int, int] | None = None
    for number, line in lines:
        if line.lower() == "\\data\\":
            counts = {}
        elif counts is not None and (found := _COUNT.fullmatch(line)):
            counts[int(found[1])] = int(found[2])
            if sum(counts.values()) > limits.NGRAMS or int(found[1]) > limits.NGRAM_ORDER:
                cause = f"over the limit of {limits.NGRAMS:,} n-grams or order {limits.NGRAM_ORDER}"
                raise InputError(path, number, cause, "Prune the language model")
            if counts.get(1, 0) > limits.WORDS:
                raise InputError(path, number, f"over the limit of {limits.WORDS:,} words", "Prune the vocabulary")
        elif counts and _SECTION.fullmatch(line):
            return counts, number, line
        else:
            counts = None
    raise InputError(path, None, "no \\data\\ header followed by n-grams", "Give a whole ARPA file")


def _fields(line: str, order: int, unigrams: Container[str]) -> list[str]:
    """To Kaldi and SRILM a no-break space is a letter. It becomes `_`, unless the line only makes sense cut there."""
    fields = tokens(line)
    if line.isascii() or len(joined := re.split(r"[ \t]+", unicodedata.normalize("NFC", line))) == len(fields):
        return fields
    joined = ["_".join(field.split()) or "_" for field in joined]
    if order == 1:
        is_one_word = "_" not in joined[0] and not re.search(r"_-\d*\.?\d+$", joined[-1])
    else:
        is_one_word = len(joined) > order and all(word in unigrams for word in joined[1 : order + 1])
    return joined if is_one_word else fields


class _Reader:
    def __init__(self, path: Path, lines: Lines) -> None:
        self.path = path
        self.lines = lines
        self.words = list(MARKERS)
        self.faults = Counter[str]()
        self.numbers = {"<s>": START, "<S>": START, "</s>": END, "</S>": END}
        self.counts, self.number, self.line = _read_counts(path, lines)

    def _add_word(self, word: str, line: str) -> None:
        self.faults[_SPACED] += int("_" in word and word not in tokens(line))
        if self.numbers.setdefault(word, len(self.words)) == len(self.words):
            self.words.append(word)

    def section(self, order: int) -> Table:
        """Leaves `line` at the heading that follows."""
        numbers = array("i")
        probabilities = array("f")
        backoffs = array("f")
        known = self.numbers
        heading = self.number
        promised = self.counts[order]
        unlisted = -1
        careful = order == 1 or self.faults[_SPACED]
        self.line = ""
        for number, line in self.lines:
            self.number = number
            if line[0] == "\\":
                self.line = line
                break
            if len(probabilities) == promised:
                cause = f"the header promises {promised} {order}-grams and the file has more"
                raise InputError(self.path, heading, cause, "Copy it again, or correct the header")
            fields = _fields(line, order, known) if careful else tokens(line)
            try:
                probability = float(fields[0])
                backoff = float(fields[-1]) if len(fields) == order + 2 else 0.0
                if not order < len(fields) < order + 3 or not probability < 1e-3 or math.isnan(backoff):
                    raise ValueError
            except ValueError:
                remedy = f"Write `log10-probability`, {order} words and an optional back-off, in a whole file"
                raise InputError(self.path, self.number, f"cannot read {excerpt(line)}", remedy) from None
            if order == 1:
                self._add_word(fields[1], line)
            for word in fields[1 : order + 1]:
                numbers.append(known.get(word, unlisted))
            probabilities.append(probability)
            backoffs.append(backoff)
        self.counts[order] -= len(probabilities)
        columns = np.asarray(numbers).reshape(-1, order), np.asarray(probabilities), np.asarray(backoffs)
        return self._mended(Table(*columns))

    def _mended(self, table: Table) -> Table:
        huge = table.backoffs >= -IMPOSSIBLE  # SRILM's mark for a history that leaves nothing to back off with.
        table.backoffs[huge] = 0
        for weights in table[1:]:
            np.maximum(weights, IMPOSSIBLE, out=weights)
        unlisted = (table.words < 0).any(axis=1)
        misplaced = (table.words[:, :-1] == END).any(axis=1) | (table.words[:, 1:] == START).any(axis=1)
        self.faults["back-off weights of 99 or more were taken as 0"] += int(huge.sum())
        self.faults["n-grams that run past </s> or before <s> were dropped"] += int(misplaced.sum())
        self.faults[_UNLISTED] += int(unlisted.sum())
        kept = ~(unlisted | misplaced)
        return table if kept.all() else Table(*(column[kept] for column in table))


def read_arpa(path: Path, encoding: str = "") -> Listing:
    lines = read_lines(path, encoding)
    reader = _Reader(path, lines)
    tables = list[Table]()
    while found := _SECTION.fullmatch(reader.line):
        if (order := int(found[1])) != len(tables) + 1 or order not in reader.counts:
            cause = f"unexpected section {excerpt(reader.line)}"
            raise InputError(path, reader.number, cause, "Check the header's counts")
        tables.append(reader.section(order))
    if reader.line.lower() != "\\end\\":
        raise InputError(path, reader.number, "the file is cut short: \\end\\ is missing", "Copy it again")
    list(lines)  # Only at its end does a gzipped file show that it is whole.
    if len(reader.words) == len(MARKERS):
        raise InputError(path, None, "the language model has no words", "Give a whole ARPA file")
    while not len(tables[-1].words):
        tables.pop()
    warnings = [f"{path}: {n} fewer {order}-grams than its header says" for order, n in reader.counts.items() if n]
    warnings += [f"{path}: {count} {fault}" for fault, count in reader.faults.items() if count]
    return Listing(reader.words, tables, warnings)


def _arpa_text(words: Sequence[str], counts: Sequence[int], blocks: Iterable[Table]) -> Iterator[str]:
    yield "\\data\\\n"
    yield from (f"ngram {order}={count}\n" for order, count in enumerate(counts, 1))
    names = np.array(words, object)
    order = 0
    for block in blocks:
        if block.words.shape[1] > order:
            order = block.words.shape[1]
            yield f"\n\\{order}-grams:\n"
        columns = (names[column].tolist() for column in block.words.T)
        ngrams = map(" ".join, zip(*columns, strict=True))
        lines = [
            f"{probability:.7g}\t{ngram}\t{backoff:.7g}\n" if backoff else f"{probability:.7g}\t{ngram}\n"
            for probability, ngram, backoff in zip(
                block.probabilities.tolist(), ngrams, block.backoffs.tolist(), strict=True
            )
        ]
        yield "".join(lines)
    yield "\n\\end\\\n"


def write_arpa(path: Path, words: Sequence[str], counts: Sequence[int], blocks: Iterable[Table]) -> None:
    """Gzipped. `blocks` are pieces of the tables, in order."""
    with atomic_path(path) as partial, open(partial, "wb") as raw, gzip.GzipFile("", "wb", 1, raw, mtime=0) as out:
        out.writelines(text.encode() for text in _arpa_text(words, counts, blocks))
