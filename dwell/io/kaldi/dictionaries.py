"""Pronunciation dictionaries as Kaldi, CMU, the Montreal Forced Aligner and spreadsheets lay them out."""

import itertools
import logging
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from dwell.errors import InputError, excerpt
from dwell.io.files.spreadsheets import split_cells
from dwell.io.files.text import read_lines, tokens

_VARIANT = re.compile(r"(?<=.)\(\d+\)$")
_DECIMAL = re.compile(r"\d*[.,．]\d+([eE][-+]?\d+)?|\d\.|\d[eE][-+]\d+")
_WORD_COLUMN = re.compile(
    r"(head ?)?words?|orthograph\w+|spelling|graphemes?|lexeme|lemma|entry|form|词|词语|单词|漢字|汉字"
)
_PHONES_COLUMN = re.compile(r"pron\w*|phon\w*|ipa|transcription|arpabet|(x-)?sampa|pinyin|reading|拼音|发音|音素")
_COMMENT = re.compile(r"\s*;;;|# .*[^\W\d]{4}")  # But `# SH AA R P` is a word.
_LATE_HASH = re.compile(r"(?<=\S)\s+#\s(.*)")
_WORD_OF_A_COMMENT = re.compile(r"[^\W\d]{3}|[\u3040-\u9fff]")
_ENOUGH_FOR_ALL_PHONES = 50  # entries
_TITLE_ROWS = 5
_SILENCE_COLUMNS = 3  # The Montreal Forced Aligner's, and Kaldi's lexiconp_silprob.txt. They are not used.
log = logging.getLogger(__name__)


class Entry(NamedTuple):
    line: int
    word: list[str]  # A headword may have spaces in it.
    phones: list[str]
    probability: float = 1.0


_Row = tuple[int, list[str]]


def _is_number(field: str) -> bool:
    return field in ("0", "1", "０", "１") or bool(_DECIMAL.fullmatch(field))


def _delimiter(path: Path, lines: list[str]) -> str:
    """What parts the cells, or nothing if only spaces do."""
    if lines and (declared := re.fullmatch(r'"?sep=([,;])"?', lines[0])):
        return declared[1]
    if sum("\t" in line.strip() for line in lines) > len(lines) / 2:
        return "\t"
    for mark in ";,":
        # A word such as `,COMMA` is rare, and `0,5` is a probability.
        marked = sum(bool(re.search(rf"(?<!\d){mark}|{mark}(?!\d)", line)) for line in lines)
        if marked > (0.5 if ".csv" in path.suffixes else 0.8) * len(lines):
            return mark
    return "\t" if any("\t" in line.strip() for line in lines) else ""


def _under_header(rows: list[_Row]) -> list[_Row]:
    """If a row near the top names the columns, the rows after it: word, any probability, phones."""
    for index, (_, cells) in enumerate(rows[:_TITLE_ROWS]):
        names = [cell.lower() for cell in (cells if len(cells) > 1 else cells[0].split())]
        kinds = (_WORD_COLUMN, re.compile(r"prob\w*"), _PHONES_COLUMN)
        word, weight, phones = ([n for n, name in enumerate(names) if kind.fullmatch(name)][:1] for kind in kinds)
        if word and phones and len(cells) > 1:
            chosen = word + weight + phones
            return [(line, [(row + [""] * len(names))[n] for n in chosen]) for line, row in rows[index + 1 :]]
        if word and phones and len(names) == 2:
            return rows[index + 1 :]
    return rows


def _without_title(path: Path, rows: list[_Row]) -> list[_Row]:
    """Lines of one cell above a table are its title, unless they are spelt in its phones."""
    count = next((index for index, (_, cells) in enumerate(rows[: _TITLE_ROWS + 1]) if len(cells) > 1), 0)
    if not count or any(len(cells) == 1 for _, cells in rows[count:]):
        return rows
    phones = {phone for _, cells in rows[count:] for cell in cells[1:] for phone in tokens(cell)}
    titles = [row for row in rows[:count] if phones.isdisjoint(tokens(row[1][0])[1:]) and row[1][0][0] not in "<[!"]
    for number, (text,) in titles:
        log.warning("warning: %s:%d: %s is taken for a title", path, number, excerpt(text))
    return [row for row in rows[:count] if row not in titles] + rows[count:]


def _without_comments(path: Path, lines: list[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """`#` after a pronunciation starts a comment, as in CMU's dictionary. Where only phones follow, it is one too."""
    split = [(number, line, _LATE_HASH.search(line)) for number, line in lines]
    if not any(found for _, _, found in split):
        yield from lines
        return
    kept = (line[: found.start()] if found else line for _, line, found in split)
    phones = {"#"} | {phone for line in kept for phone in line.split()[1:]}
    as_phone = []
    for number, line, found in split:
        others = set(found[1].split()) - phones if found else set()
        if found and not others:
            as_phone.append(number)
        elif found and len(lines) < _ENOUGH_FOR_ALL_PHONES and not any(map(_WORD_OF_A_COMMENT.search, others)):
            remedy = "Remove the comment, or give the phone another name"
            raise InputError(path, number, "`#` may be a phone here, or start a comment", remedy)
        yield number, line[: found.start()] if found and others else line
    if as_phone:
        log.warning("warning: %s:%d: `#` is taken for a phone, as only phones follow it", path, as_phone[0])


def _rows(path: Path, encoding: str) -> list[_Row]:
    lines = [(number, line) for number, line in read_lines(path, encoding, keep_tabs=True) if not _COMMENT.match(line)]
    numbered = list(_without_comments(path, lines))
    mark = _delimiter(path, [line for _, line in numbered])
    rows = [(n, split_cells(line, mark or "\n")) for n, line in numbered if not re.fullmatch(r'"?sep=."?', line)]
    rows = _under_header([(number, cells) for number, cells in rows if cells])
    rows = _without_title(path, [(number, cells) for number, cells in rows if any(cells)])
    for number, cells in rows:
        if not cells[0] and (len(filled := list(filter(None, cells))) == 1 or _is_number(filled[0])):
            raise InputError(path, number, "the word's cell is empty", "Fill it in, or remove the row")
    return [(number, list(filter(None, cells))) for number, cells in rows]


def _cut_headwords(rows: list[_Row]) -> Iterator[tuple[int, list[str], list[str]]]:
    """The first cell is the headword, unless the file uses tabs as it does spaces."""
    cut = [(number, tokens(cells[0]), tokens(" ".join(cells[1:]))) for number, cells in rows]
    phones = {phone for _, _, rest in cut for phone in rest}
    with_phones = sum(len(head) > 1 and phones.issuperset(head[1:]) for _, head, rest in cut if rest)
    tabs_count = with_phones <= sum(bool(rest) for _, _, rest in cut) / 2
    for number, head, rest in cut:
        length = len(head) if rest and tabs_count else 1
        # `word 0.5<tab>phones`
        length = next((n for n in range(1, length) if _DECIMAL.fullmatch(head[n])), length)
        yield number, [*head[: length - 1], _VARIANT.sub("", head[length - 1])], head[length:] + rest


def _ipa_phones(text: str) -> list[str]:
    """Cut IPA that has no spaces: a letter keeps its marks, and a tie bar joins two."""
    phones: list[str] = []
    for letter in unicodedata.normalize("NFD", text):
        is_mark = unicodedata.category(letter) in ("Mn", "Lm", "Sk", "No") and letter not in "ˈˌ"
        if phones and (is_mark or phones[-1][-1] in "\u0361\u035c"):
            phones[-1] += letter
        else:
            phones.append(letter)
    return tokens(" ".join(phones))


def _without_brackets(fields: list[str]) -> list[str]:
    """`/g oʊ/`, or `[goʊ]`."""
    text = " ".join(fields)
    if len(text) < 3 or text[0] + text[-1] not in ("//", "[]") or (text[0] == "[" and text[1:-1].isupper()):
        return fields
    return text[1:-1].split()


def read_dictionary(path: Path, encoding: str = "") -> list[Entry]:
    rows = list(_cut_headwords(_rows(path, encoding)))
    firsts = [fields[0] for _, _, fields in rows if fields]
    has_decimals = any(map(_DECIMAL.fullmatch, firsts))
    # A whole number is a phone, as in X-SAMPA, unless the file has probabilities and no other use for it.
    ones_are_weights = (
        path.name.startswith("lexiconp")
        or all(first == "1" or _DECIMAL.fullmatch(first) for first in firsts)
        or (has_decimals and not any("1" in itertools.dropwhile(_is_number, fields) for _, _, fields in rows))
    )
    entries = []
    for number, word, fields in rows:
        numbers = list(itertools.takewhile(_is_number, fields))
        count = 0
        if len(numbers) > _SILENCE_COLUMNS and len(fields) > 1 + _SILENCE_COLUMNS:
            count = 1 + _SILENCE_COLUMNS
        elif numbers and (_DECIMAL.fullmatch(numbers[0]) or (ones_are_weights and numbers[0] == "1")):
            count = 1 + len(list(itertools.takewhile(_DECIMAL.fullmatch, numbers[1:])))
        probability = float(re.sub("[,．]", ".", numbers[0])) if count else 1.0
        if any(map(_DECIMAL.fullmatch, fields[count:])):
            cause = f"{excerpt(' '.join(fields))} mixes numbers and phones"
            raise InputError(path, number, cause, "Write the word, then any probabilities, then the phones")
        entries.append(Entry(number, word, _without_brackets(fields[count:]), probability))
    unspaced = [entry.phones[0] for entry in entries if len(entry.phones) == 1]
    if len(unspaced) > 0.9 * len(entries) and re.search("[\u0250-\u02af]", "".join(unspaced)):
        entries = [entry._replace(phones=_ipa_phones("".join(entry.phones))) for entry in entries]
    return entries
