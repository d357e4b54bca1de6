"""Transcripts to score, as other toolkits write them: Kaldi's text, sclite's trn, CTM, JSON, or a file for each."""

import json
import re
from collections import defaultdict
from collections.abc import Container, Iterator, Sequence
from pathlib import Path
from typing import Any

from dwell.errors import InputError, excerpt
from dwell.io.annotations.ctm import are_ctm_lines, read_ctm
from dwell.io.files.spreadsheets import split_cells
from dwell.io.files.text import read_lines, read_text, tokens

Transcripts = dict[str, list[str]]
_Rows = Iterator[tuple[int, str, str]]  # A line's number, an utterance, and its text.
_TRN = re.compile(r"(?P<text>.*?)\s*\((?P<key>[^()\s]+)(?:\s+-?[\d.]+)?\)")  # PocketSphinx adds a score.
_KEY_NAMES = ("id", "utterance", "utt", "utt_id", "key", "audio_filepath", "path", "file")
_TEXT_NAMES = ("pred_text", "hypothesis", "hyp", "text", "transcript", "sentence")
_SAMPLED_LINES = 50


def _first_of(names: Sequence[str], among: Container[str]) -> str | None:
    return next((name for name in names if name in among), None)


def _as_key(name: str, value: Any) -> str:
    return Path(value).stem if name in ("audio_filepath", "path", "file") else str(value)


def _json_rows(path: Path, lines: Sequence[tuple[int, str]]) -> _Rows:
    """An object on each line, as Dwell and NeMo write them."""
    for number, line in lines:
        try:
            fields = json.loads(line)
            key_name = _first_of(_KEY_NAMES, fields) or ""
            text = fields[_first_of(_TEXT_NAMES, fields)]
            yield number, _as_key(key_name, fields[key_name]), " ".join(text.split())
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            remedy = 'Write {"id": "utterance", "text": "its words"} on each line'
            raise InputError(path, number, f"cannot read {excerpt(line)}", remedy) from None


def _table_rows(lines: Sequence[tuple[int, str]], delimiter: str) -> _Rows | None:
    """None unless a header names a column of utterances and one of texts."""
    header = [cell.lower() for cell in split_cells(lines[0][1], delimiter)]
    key_name = _first_of(_KEY_NAMES, header)
    text_name = _first_of(_TEXT_NAMES, header)
    if not (key_name and text_name):
        return None
    rows = ((number, dict(zip(header, split_cells(line, delimiter), strict=False))) for number, line in lines[1:])
    return ((number, _as_key(key_name, row.get(key_name, "")), row.get(text_name, "")) for number, row in rows)


def _trn_rows(path: Path, lines: Sequence[tuple[int, str]]) -> _Rows:
    for number, line in lines:
        found = _TRN.fullmatch(line.strip())
        if not found:
            raise InputError(path, number, f"{excerpt(line)} has no id", "End each line with (utterance)")
        yield number, found["key"], found["text"]


def _kaldi_rows(lines: Sequence[tuple[int, str]]) -> _Rows:
    for number, line in lines:
        key, *text = line.split(maxsplit=1)
        yield number, key, "".join(text)


def _rows(path: Path, lines: Sequence[tuple[int, str]]) -> _Rows:
    sample = [line.strip() for _, line in lines[:_SAMPLED_LINES]]
    if sample[0].startswith("{"):
        return _json_rows(path, lines)
    if 2 * sum(bool(_TRN.fullmatch(line)) for line in sample) > len(sample):
        ids = [found["key"] for found in map(_TRN.fullmatch, sample) if found]
        if len(set(ids)) == len(ids):  # Else they are remarks, such as (laughs).
            return _trn_rows(path, lines)
    tables = (_table_rows(lines, delimiter) for delimiter in "\t,;")
    return next(filter(None, tables), None) or _kaldi_rows(lines)


def _from_ctm(path: Path, encoding: str) -> Transcripts:
    transcripts = defaultdict(list)
    for row in sorted(read_ctm(path, encoding), key=lambda row: row.start):
        transcripts[row.name].append(row.label)
    return dict(transcripts)


def _from_folder(folder: Path, encoding: str) -> Transcripts:
    if (folder / "text").is_file():
        return read_transcripts(folder / "text", encoding)
    files = sorted(file for file in folder.glob("[!.]*") if file.suffix.lower() in (".txt", ".lab"))
    if not files:
        raise InputError(folder, None, "holds no `text`, and no .txt files", "Name the file of transcripts")
    return {"_".join(tokens(file.stem)): tokens(read_text(file, encoding)) for file in files}


def read_transcripts(path: Path, encoding: str = "") -> Transcripts:
    """The format is told from the lines."""
    if path.is_dir():
        return _from_folder(path, encoding)
    lines = [(number, line) for number, line in read_lines(path, encoding, keep_tabs=True) if not line.startswith(";;")]
    if not lines:
        return {}
    if path.suffix.lower() == ".ctm" or are_ctm_lines([line for _, line in lines[:_SAMPLED_LINES]]):
        return _from_ctm(path, encoding)
    transcripts: Transcripts = {}
    for number, key, text in _rows(path, lines):
        if key in transcripts:
            remedy = "Give each utterance once, with its id first: `utterance its words`"
            raise InputError(path, number, f"has {excerpt(key)} a second time", remedy)
        transcripts[key] = [word for word in tokens(text) if word not in ("<s>", "</s>")]
    return transcripts
