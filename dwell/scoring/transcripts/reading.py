"""Which format a file of transcripts is in. Its name says, or else all its lines must."""

import itertools
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from dwell.corpus.pairing import TIMED_SUFFIXES
from dwell.errors import InputError, excerpt
from dwell.io.annotations.ctm import ctm_row
from dwell.io.annotations.stm import stm_row
from dwell.io.files.spreadsheets import find_header
from dwell.io.files.text import read_lines, tokens
from dwell.scoring.transcripts import lines, records, tiers
from dwell.scoring.transcripts.segments import TranscriptOptions, Transcripts

Reader = Callable[[Path, TranscriptOptions], Transcripts]
_READERS: dict[str, Reader] = {
    ".ctm": lines.read_word_times,
    ".stm": lines.read_segment_times,
    ".trn": lines.read_trn,
    **dict.fromkeys((".json", ".jsonl"), records.read_json_records),
    **dict.fromkeys(TIMED_SUFFIXES, tiers.read_timed),
}
_TABLE_SUFFIXES = (".csv", ".tsv")
MOST_TITLE_LINES = 20
_JSON_START = re.compile(r'(\[\s*)?\{\s*("|$)|\[$')
_TIMED_TRANSCRIPT = re.compile(r"\d\s*-->\s*\d|^WEBVTT|ooTextFile|^<\?xml|^@Begin|^Dialogue:")


def _has_times(parse: Callable[[str], object], times: slice, line: str) -> bool:
    """With a point in one of them. Else the line may be a transcript of digits."""
    try:
        return bool(parse(line)) and "." in "".join(tokens(line)[times])
    except ValueError:
        return False


def _are_trn(texts: Sequence[str]) -> list[bool]:
    """An ending that comes again and again is a remark, such as (laughs)."""
    endings = list(map(lines.trn_ending, texts))
    keys = [ending["key"] for ending in endings if ending]
    return [bool(ending) and 2 * len(set(keys)) > len(keys) for ending in endings]


def _reader_by_content(path: Path, options: TranscriptOptions) -> Reader:
    """A format that most lines fit is the file's. Its reader then names any line that does not."""
    numbered = list(lines.lines_of(path, options))
    texts = [text for _, text in numbered]
    if texts and _JSON_START.match(texts[0]):
        return records.read_json_records
    for number, text in numbered[:MOST_TITLE_LINES]:
        if _TIMED_TRANSCRIPT.search(text):
            remedy = f"End its name as its format does: {', '.join(TIMED_SUFFIXES)}"
            raise InputError(path, number, f"{excerpt(text)} is part of a timed transcript", remedy)
    if options.has_ids is False:
        return lines.read_sentences
    fitting: dict[Reader, list[bool]] = {
        lines.read_word_times: [_has_times(ctm_row, slice(2, 4), text) for text in texts],
        lines.read_segment_times: [_has_times(lambda line: stm_row(0, line), slice(3, 5), text) for text in texts],
        lines.read_trn: _are_trn(texts),
    }
    best = max(fitting, key=lambda reader: sum(fitting[reader]))
    is_likely = texts and 2 * sum(fitting[best]) >= len(texts) + (best is lines.read_trn)
    return best if is_likely and not options.has_ids else lines.read_kaldi_text


def _has_header(path: Path, options: TranscriptOptions) -> bool:
    start = itertools.islice(read_lines(path, options.reading.encoding, keep_tabs=True), MOST_TITLE_LINES)
    _, names = find_header(start, lambda names: records.is_header(names, options))
    return bool(names)


def read_transcripts(path: Path, options: TranscriptOptions) -> Transcripts:
    if path.is_dir() and not (path / "text").is_file():
        return tiers.read_transcript_folder(path, options)
    path = path / "text" if path.is_dir() else path
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix in _READERS:
        return _READERS[suffix](path, options)
    if _has_header(path, options):
        return records.read_table_records(path, options)
    if suffix in _TABLE_SUFFIXES:
        return lines.read_two_columns(path, options)
    return _reader_by_content(path, options)(path, options)
