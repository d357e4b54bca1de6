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
_PROBABILITY_COLUMN = re.compile(r"prob\w*")
_PHONES_COLUMN = re.compile(r"pron\w*|phon\w*|ipa|transcription|arpabet|(x-)?sampa|pinyin|reading|拼音|发音|音素")
_DECLARATION = re.compile(r'"?sep=."?')  # Excel names the delimiter so.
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


def _first_column(names: list[str], kind: re.Pattern[str]) -> int | None:
    return next((column for column, name in enumerate(names) if kind.fullmatch(name)), None)


def _under_header(rows: list[_Row]) -> list[_Row]:
    """If a row near the top names the columns, the rows after it: word, any probability, phones."""
    for index, (_, cells) in enumerate(rows[:_TITLE_ROWS]):
        has_cells = len(cells) > 1
        names = [name.lower() for name in (cells if has_cells else cells[0].split())]
        word = _first_column(names, _WORD_COLUMN)
        phones = _first_column(names, _PHONES_COLUMN)
        if word is None or phones is None:
            continue
        below = rows[index + 1 :]
        if has_cells:
            chosen = [word, _first_column(names, _PROBABILITY_COLUMN), phones]
            columns = [column for column in chosen if column is not None]
            return [(line, [row[column] if column < len(row) else "" for column in columns]) for line, row in below]
        if len(names) == 2:
            return below
    return rows


def _without_title(path: Path, rows: list[_Row]) -> list[_Row]:
    """Lines of one cell above a table are its title, unless they are spelt in its phones."""
    first_of_table = next((index for index, (_, cells) in enumerate(rows[: _TITLE_ROWS + 1]) if len(cells) > 1), 0)
    table = rows[first_of_table:]
    if not first_of_table or any(len(cells) == 1 for _, cells in table):
        return rows
    phones = {phone for _, cells in table for phone in tokens(" ".join(cells[1:]))}
    entries = []
    for number, (text,) in rows[:first_of_table]:
        if phones.isdisjoint(tokens(text)[1:]) and not text.startswith(("<", "[", "!")):
            log.warning("warning: %s:%d: %s is taken for a title", path, number, excerpt(text))
        else:
            entries.append((number, [text]))
    return entries + table


def _without_comments(path: Path, lines: list[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """`#` after a pronunciation starts a comment, as in CMU's dictionary. Where only phones follow, it is one too."""
    hashes = {number: found for number, line in lines if (found := _LATE_HASH.search(line))}
    if not hashes:
        yield from lines
        return
    before_hash = {number: line[: hashes[number].start()] if number in hashes else line for number, line in lines}
    phones = {"#"} | {phone for line in before_hash.values() for phone in line.split()[1:]}
    with_hash_as_phone = []
    for number, line in lines:
        if number not in hashes:
            yield number, line
            continue
        not_phones = set(hashes[number][1].split()) - phones
        if not not_phones:
            with_hash_as_phone.append(number)
            yield number, line
        elif len(lines) >= _ENOUGH_FOR_ALL_PHONES or any(map(_WORD_OF_A_COMMENT.search, not_phones)):
            yield number, before_hash[number]
        else:
            remedy = "Remove the comment, or give the phone another name"
            raise InputError(path, number, "`#` may be a phone here, or start a comment", remedy)
    if with_hash_as_phone:
        log.warning("warning: %s:%d: `#` is taken for a phone, as only phones follow it", path, with_hash_as_phone[0])


def _rows(path: Path, encoding: str) -> list[_Row]:
    """Each entry's line number, and those of its cells that are filled."""
    lines = [(number, line) for number, line in read_lines(path, encoding, keep_tabs=True) if not _COMMENT.match(line)]
    lines = list(_without_comments(path, lines))
    delimiter = _delimiter(path, [line for _, line in lines]) or "\n"
    rows = [(number, split_cells(line, delimiter)) for number, line in lines if not _DECLARATION.fullmatch(line)]
    rows = _under_header([(number, cells) for number, cells in rows if cells])
    rows = _without_title(path, [(number, cells) for number, cells in rows if any(cells)])
    entries = []
    for number, cells in rows:
        filled = list(filter(None, cells))
        if not cells[0] and (len(filled) == 1 or _is_number(filled[0])):
            raise InputError(path, number, "the word's cell is empty", "Fill it in, or remove the row")
        entries.append((number, filled))
    return entries


def _cut_headwords(rows: list[_Row]) -> Iterator[tuple[int, list[str], list[str]]]:
    """Each row's number, headword and other fields. The first cell is the headword, unless tabs serve as spaces."""
    cut = [(number, tokens(cells[0]), tokens(" ".join(cells[1:]))) for number, cells in rows]
    phones = {phone for _, _, rest in cut for phone in rest}
    first_cells = [head for _, head, rest in cut if rest]
    ending_in_phones = sum(len(head) > 1 and phones.issuperset(head[1:]) for head in first_cells)
    tabs_end_headwords = ending_in_phones <= len(first_cells) / 2
    for number, head, rest in cut:
        length = len(head) if rest and tabs_end_headwords else 1
        # `word 0.5<tab>phones`
        length = next((index for index in range(1, length) if _DECIMAL.fullmatch(head[index])), length)
        headword = head[:length]
        headword[-1] = _VARIANT.sub("", headword[-1])
        yield number, headword, head[length:] + rest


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


def _ones_are_probabilities(path: Path, all_fields: list[list[str]]) -> bool:
    """A whole number is a phone, as in X-SAMPA, unless the file has probabilities and no other use for it."""
    firsts = [fields[0] for fields in all_fields if fields]
    if path.name.startswith("lexiconp") or all(first == "1" or _DECIMAL.fullmatch(first) for first in firsts):
        return True
    has_decimals = any(map(_DECIMAL.fullmatch, firsts))
    return has_decimals and not any("1" in itertools.dropwhile(_is_number, fields) for fields in all_fields)


def _leading_numbers(fields: list[str], ones_are_probabilities: bool) -> int:
    """How many of the fields after a headword come before its phones."""
    numbers = list(itertools.takewhile(_is_number, fields))
    if len(numbers) > _SILENCE_COLUMNS and len(fields) > 1 + _SILENCE_COLUMNS:
        return 1 + _SILENCE_COLUMNS
    if numbers and (_DECIMAL.fullmatch(numbers[0]) or (ones_are_probabilities and numbers[0] == "1")):
        return 1 + len(list(itertools.takewhile(_DECIMAL.fullmatch, numbers[1:])))
    return 0


def _is_unspaced_ipa(entries: list[Entry]) -> bool:
    unspaced = [entry.phones[0] for entry in entries if len(entry.phones) == 1]
    return len(unspaced) > 0.9 * len(entries) and bool(re.search("[\u0250-\u02af]", "".join(unspaced)))


def read_dictionary(path: Path, encoding: str = "") -> list[Entry]:
    rows = list(_cut_headwords(_rows(path, encoding)))
    ones_are_probabilities = _ones_are_probabilities(path, [fields for _, _, fields in rows])
    entries = []
    for number, word, fields in rows:
        count = _leading_numbers(fields, ones_are_probabilities)
        probability = float(re.sub("[,．]", ".", fields[0])) if count else 1.0
        phones = fields[count:]
        if any(map(_DECIMAL.fullmatch, phones)):
            cause = f"{excerpt(' '.join(fields))} mixes numbers and phones"
            raise InputError(path, number, cause, "Write the word, then any probabilities, then the phones")
        entries.append(Entry(line=number, word=word, phones=_without_brackets(phones), probability=probability))
    if _is_unspaced_ipa(entries):
        return [entry._replace(phones=_ipa_phones("".join(entry.phones))) for entry in entries]
    return entries
