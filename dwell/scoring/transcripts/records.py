"""Transcripts with named fields: JSON, such as NeMo's manifests, and tables with a header."""

import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path, PureWindowsPath
from typing import Any

from dwell import limits
from dwell.corpus.files import as_key, keys_for
from dwell.errors import InputError, excerpt, first_few
from dwell.io.files.spreadsheets import column_name, table_rows
from dwell.io.files.text import read_lines, read_text, tokens
from dwell.scoring.transcripts.segments import Segment, TranscriptOptions, Transcripts

Record = tuple[int, Mapping[str, Any]]  # With the number of its line.
_ID_NAMES = ("id", "utterance", "utt", "utt_id", "utterance_id", "uttid", "key")
_PATH_NAMES = ("audio_filepath", "audio_path", "audio", "wav", "path", "file", "filename", "file_name")
_SPEAKER_NAMES = ("speaker", "speaker_id", "spk", "client_id")
_TEXT_NAMES = ("text", "transcript", "transcription", "sentence")
_REFERENCE_NAMES = ("reference", "ref", "ground_truth", "target")
_PREDICTION = re.compile(r"(?:.*_)?(?:pred|predicted|predictions?|hyp|hypothesis|hypotheses|asr|output)(?:_.*)?")
NO_TEXT_NAMES = (*_ID_NAMES, *_PATH_NAMES, *_SPEAKER_NAMES, "recording", "system", "accent", "accents", "variant")


def is_header(names: Iterable[str], options: TranscriptOptions) -> bool:
    names = set(names)
    texts = (*_TEXT_NAMES, *_REFERENCE_NAMES, column_name(options.column))
    has_text = any(name and (name in texts or _PREDICTION.fullmatch(name)) for name in names)
    return has_text and not names.isdisjoint((*_ID_NAMES, *_PATH_NAMES))


def _holding_text(records: Sequence[Record]) -> dict[str, list[str]]:
    """The columns that have letters, or nothing at all, with their cells."""
    columns: dict[str, list[str]] = {}
    for _, fields in records:
        for name, value in fields.items():
            if isinstance(value, str) and name not in NO_TEXT_NAMES:
                columns.setdefault(name, []).append(value)
    return columns


def _has_sentences(cells: Sequence[str]) -> bool:
    return any(re.search(r"[^\W\d]\W* \W*[^\W\d]|[^\W\d\0-\x7f]{4}", cell) for cell in cells)


def _text_column(path: Path, records: Sequence[Record], options: TranscriptOptions) -> str:
    """A reference is never read from predictions, and hypotheses not from a reference that stands beside them."""
    columns = _holding_text(records)
    flag = "--hypothesis-column" if options.are_hypotheses else "--reference-column"
    predictions = [name for name in columns if _PREDICTION.fullmatch(name)]
    references = [name for name in columns if name in _REFERENCE_NAMES]
    texts = [name for name in columns if name in _TEXT_NAMES]
    if options.column:
        choices = [name for name in columns if name == column_name(options.column)]
    elif not options.are_hypotheses:
        choices = references + texts
    elif predictions:
        choices = [name for name in predictions if any(map(str.isalpha, "".join(columns[name])))] or predictions
    else:
        others = [name for name in columns if name not in (*texts, *references) and _has_sentences(columns[name])]
        choices = texts and texts + others
    if choices and all(columns[name] == columns[choices[0]] for name in choices):
        return choices[0]
    role = "hypotheses" if options.are_hypotheses else "references"
    cause = f"any of the columns {first_few(choices)} may hold the {role}"
    if not choices:
        cause = f"has no column {options.column or f'of {role}'} among {first_few(records[0][1])}"
    raise InputError(path, None, cause, f"Name the column with {flag}")


def _first(fields: Mapping[str, Any], names: Sequence[str]) -> str:
    return next((str(fields[name]) for name in names if isinstance(fields.get(name), str | int | float)), "")


def _times(fields: Mapping[str, Any]) -> tuple[float, float]:
    """Of a stretch of its file."""
    offset, start, end = (_first(fields, [name]) for name in ("offset", "start", "end"))
    if offset:
        return float(offset), float(offset) + float(_first(fields, ["duration"]) or math.inf)
    return (float(start), float(end)) if start and end else (0.0, math.inf)


def _transcripts(path: Path, records: Sequence[Record], options: TranscriptOptions) -> Transcripts:
    if not records:
        return Transcripts(path, [])
    column = _text_column(path, records, options)
    files = list(dict.fromkeys(filter(None, (_first(fields, _PATH_NAMES) for _, fields in records))))
    file_keys = dict(zip(files, keys_for([Path(PureWindowsPath(file).as_posix()) for file in files]), strict=True))
    segments: dict[tuple[str, float], Segment] = {}
    for number, fields in records:
        key = _first(fields, _ID_NAMES)
        file = _first(fields, _PATH_NAMES)
        if not (key or file or len(records) == 1) or not isinstance(fields.get(column), str):
            cause = f"has no {column if key or file else 'id'} here"
            raise InputError(path, number, cause, f"Give each utterance an `id` and its `{column}`")
        try:
            start, end = _times(fields) if file else (0.0, math.inf)
        except ValueError:
            raise InputError(path, number, "has a time that is no number", "Write it in seconds, as 1.5") from None
        name = file_keys[file] if file else as_key(key or path.stem)
        place = (key, 0.0) if key else (name, start)
        if place in segments:
            raise InputError(path, number, f"has {excerpt(place[0])} a second time", "Give each utterance once")
        speaker = _first(fields, _SPEAKER_NAMES)
        segments[place] = Segment(name, [*tokens(fields[column])], start, end, speaker=speaker, key=key and as_key(key))
    return Transcripts(path, list(segments.values()), is_one_recording=not (key or file))


def read_json_records(path: Path, options: TranscriptOptions) -> Transcripts:
    """Objects one after another, or in a list."""
    text = read_text(path, options.reading.encoding, limits.DOCUMENT_CHARACTERS)
    decoder = json.JSONDecoder()
    records: list[Record] = []
    number = 1
    start = end = 0
    for opening in re.finditer(r"[^\s\x1a]+", text):
        if opening.end() <= end:
            continue
        number += text.count("\n", start, max(opening.start(), end))
        start = max(opening.start(), end)
        try:
            value, end = decoder.raw_decode(text, start)
            for fields in value if isinstance(value, list) else [value]:
                records.append((number, {column_name(name): cell for name, cell in fields.items()}))
        except (ValueError, AttributeError, RecursionError):
            remedy = 'Write {"id": "utterance", "text": "its words"} on each line'
            raise InputError(path, number, f"cannot read {excerpt(text[start : start + 100])}", remedy) from None
    return _transcripts(path, records, options)


def read_table_records(path: Path, options: TranscriptOptions) -> Transcripts:
    lines = read_lines(path, options.reading.encoding, keep_tabs=True)
    return _transcripts(path, list(table_rows(path, lines, lambda names: is_header(names, options))), options)
