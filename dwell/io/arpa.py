"""ARPA back-off language models."""

import gzip
import math
import re
import unicodedata
from collections.abc import Container, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from dwell import limits
from dwell.errors import InputError, excerpt
from dwell.io.atomic import atomic_path
from dwell.io.text import read_lines, tokens

START, END = "<s>", "</s>"
IMPOSSIBLE = -99.0
Ngram = tuple[str, ...]
_COUNT = re.compile(r"ngram\s+(\d{1,9})\s*=\s*(\d{1,18})", re.IGNORECASE)
_SECTION = re.compile(r"\\(\d{1,9})-grams\s*:", re.IGNORECASE)
_MARKERS = {"<S>": START, "</S>": END}


@dataclass
class NgramModel:
    """`orders[n - 1]` gives each n-gram's log10 probability and log10 back-off weight."""

    orders: list[dict[Ngram, tuple[float, float]]]
    dropped: int = 0
    warnings: list[str] = field(default_factory=list)

    @property
    def words(self) -> list[str]:
        return [word for (word,) in self.orders[0] if word not in (START, END)]


def _read_counts(path: Path, lines: Iterator[tuple[int, str]]) -> tuple[dict[int, int], int, str]:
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
        elif counts and _SECTION.fullmatch(line):
            return counts, number, line
        else:
            counts = None
    raise InputError(path, None, "no \\data\\ header followed by n-grams", "Give a whole ARPA file")


def _fields(line: str, order: int, unigrams: Container[Ngram]) -> list[str]:
    """To Kaldi and SRILM a no-break space is a letter. It becomes `_`, unless the line only makes sense cut there."""
    fields = tokens(line)
    if line.isascii() or len(joined := re.split(r"[ \t]+", unicodedata.normalize("NFC", line))) == len(fields):
        return fields
    joined = ["_".join(field.split()) or "_" for field in joined]
    if order == 1:
        is_one_word = "_" not in joined[0] and not re.search(r"_-\d*\.?\d+$", joined[-1])
    else:
        is_one_word = len(joined) > order and all((word,) in unigrams for word in joined[1 : order + 1])
    return joined if is_one_word else fields


def _entry(fields: list[str], order: int) -> tuple[Ngram, tuple[float, float]]:
    probability, backoff = float(fields[0]), float(fields[order + 1]) if len(fields) == order + 2 else 0.0
    if len(fields) not in (order + 1, order + 2) or not probability < 1e-3 or math.isnan(backoff):
        raise ValueError
    words = fields[1 : order + 1]
    return tuple(map(_MARKERS.get, words, words)), (max(probability, IMPOSSIBLE), max(backoff, IMPOSSIBLE))


def read_arpa(path: Path, encoding: str = "", known: Container[str] = ()) -> NgramModel:
    lines = read_lines(path, encoding, known)
    counts, number, line = _read_counts(path, lines)
    model, huge, spaced = NgramModel([]), 0, 0
    while found := _SECTION.fullmatch(line):
        order, seen, heading = int(found[1]), 0, number
        if order != len(model.orders) + 1 or order not in counts:
            raise InputError(path, number, f"unexpected section {excerpt(line)}", "Check the header's counts")
        model.orders.append(ngrams := {})
        for number, line in lines:
            if line[0] == "\\" or seen > counts[order]:
                break
            try:
                ngram, weights = _entry(_fields(line, order, model.orders[0]), order)
            except ValueError:
                remedy = f"Write `log10-probability`, {order} words and an optional back-off, in a whole file"
                raise InputError(path, number, f"cannot read {excerpt(line)}", remedy) from None
            seen, spaced = seen + 1, spaced + (order == 1 and ngram[0] not in tokens(line) and "_" in ngram[0])
            if weights[1] >= -IMPOSSIBLE:  # SRILM's mark for a history that leaves nothing to back off with.
                weights, huge = (weights[0], 0.0), huge + 1
            if END in ngram[:-1] or START in ngram[1:]:
                model.dropped += 1
            else:
                ngrams[ngram] = weights
        else:
            line = ""
        if seen > counts[order]:
            cause = f"the header promises {counts[order]} {order}-grams and the file has more"
            raise InputError(path, heading, cause, "Copy it again, or correct the header")
        counts[order] -= seen
    if line.lower() != "\\end\\":
        raise InputError(path, number, "the file is cut short: \\end\\ is missing", "Copy it again")
    model.warnings += [f"{path}: {n} fewer {order}-grams than its header says" for order, n in counts.items() if n]
    for count, fault in (
        (huge, "back-off weights of 99 or more were taken as 0"),
        (spaced, "words hold a no-break space, which was read as _"),
        (model.dropped, "n-grams that run past </s> or before <s> were dropped"),
    ):
        model.warnings += [f"{path}: {count} {fault}"] if count else []
    while len(model.orders) > 1 and not model.orders[-1]:
        model.orders.pop()
    if not model.words:
        raise InputError(path, None, "the language model has no words", "Give a whole ARPA file")
    return model


def _arpa_lines(model: NgramModel) -> Iterator[str]:
    yield "\\data\\"
    yield from (f"ngram {order}={len(ngrams)}" for order, ngrams in enumerate(model.orders, 1))
    for order, ngrams in enumerate(model.orders, 1):
        yield f"\n\\{order}-grams:"
        for ngram, (probability, backoff) in ngrams.items():
            yield f"{probability:.7g}\t{' '.join(ngram)}" + (f"\t{backoff:.7g}" if backoff else "")
    yield "\n\\end\\\n"


def write_arpa(path: Path, model: NgramModel) -> None:
    text = "\n".join(_arpa_lines(model)).encode()
    with atomic_path(path) as partial:
        partial.write_bytes(gzip.compress(text, 1, mtime=0) if path.suffix == ".gz" else text)


def to_cost(log10_probability: float) -> float:
    return math.inf if log10_probability <= IMPOSSIBLE else -log10_probability * math.log(10)
