"""Transcripts with an utterance or a word on each line: Kaldi's text, plain sentences, and NIST's trn, CTM and STM."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from dwell.errors import InputError, excerpt
from dwell.io.annotations.ctm import read_ctm
from dwell.io.annotations.stm import NOT_SCORED, read_stm
from dwell.io.files.spreadsheets import column_name, split_cells
from dwell.io.files.text import read_lines, read_text, tokens
from dwell.scoring.alternatives import Alternatives, Wording, parse_wording
from dwell.scoring.transcripts.records import NO_TEXT_NAMES
from dwell.scoring.transcripts.segments import Segment, TranscriptOptions, Transcripts

_TRN_ENDING = re.compile(r"\((?P<key>[^()\s]+)(?:\s+-?[\d.]+)?\)$")  # PocketSphinx adds a score.
_SENTENCE_MARKS = ("<s>", "</s>")
_CHANNELS = {"A": "1", "B": "2"}


def lines_of(path: Path, options: TranscriptOptions) -> Iterator[tuple[int, str]]:
    """Without remarks."""
    return ((number, line) for number, line in read_lines(path, options.reading.encoding) if not line.startswith(";;"))


def _words(text: str) -> list[str]:
    return [word for word in tokens(text) if word not in _SENTENCE_MARKS]


def _wording(path: Path, number: int, text: str, options: TranscriptOptions) -> Wording:
    try:
        wording = parse_wording(" ".join(_words(text)))
    except ValueError:
        raise InputError(path, number, "its braces do not match", "Write alternatives as { one / other }") from None
    if options.are_hypotheses and any(isinstance(item, Alternatives) for item in wording):
        raise InputError(path, number, "has alternatives, which only a reference may have", "Give the reference first")
    return wording


def _each_once(path: Path, rows: Iterable[tuple[int, str, Wording]]) -> list[Segment]:
    segments: dict[str, Segment] = {}
    for number, key, words in rows:
        if key in segments:
            remedy = "Give each utterance once, with its id. For sentences with no ids, give --ids false"
            raise InputError(path, number, f"has {excerpt(key)} a second time", remedy)
        segments[key] = Segment(key, words)
    return list(segments.values())


def read_kaldi_text(path: Path, options: TranscriptOptions) -> Transcripts:
    split = ((number, tokens(line)) for number, line in lines_of(path, options))
    segments = _each_once(path, ((number, key, [*_words(" ".join(words))]) for number, (key, *words) in split))
    return Transcripts(path, segments, is_plain_text=path.name != "text" and not options.has_ids)


def read_two_columns(path: Path, options: TranscriptOptions) -> Transcripts:
    """A table with no header."""
    rows: list[tuple[int, str, Wording]] = []
    for number, line in lines_of(path, options):
        key, *texts = split_cells(line, "\t" if path.suffix.lower() == ".tsv" else ",") or [""]
        if len(texts) > 1 or len(tokens(key)) > 1 or (not rows and column_name(key) in NO_TEXT_NAMES):
            cause = "has no header that names a column of ids and one of texts"
            raise InputError(path, number, cause, "Head two columns `id` and `text`")
        if key:
            rows.append((number, tokens(key)[0], [*_words("".join(texts))]))
    return Transcripts(path, _each_once(path, rows), is_plain_text=not options.has_ids)


def read_sentences(path: Path, options: TranscriptOptions) -> Transcripts:
    """With no ids. A blank line is an utterance with no words."""
    lines = read_text(path, options.reading.encoding).rstrip("\x1a").removesuffix("\n").split("\n")
    segments = [Segment(f"line-{number}", [*_words(line)]) for number, line in enumerate(lines, 1)]
    return Transcripts(path, segments, is_by_line=True)


def trn_ending(line: str) -> re.Match[str] | None:
    return _TRN_ENDING.search(line, max(line.rfind("("), 0))


def read_trn(path: Path, options: TranscriptOptions) -> Transcripts:
    rows = []
    for number, line in lines_of(path, options):
        ending = trn_ending(line)
        if not ending:
            raise InputError(path, number, f"{excerpt(line)} has no id", "End each line with (utterance)")
        rows.append((number, tokens(ending["key"])[0], _wording(path, number, line[: ending.start()], options)))
    return Transcripts(path, _each_once(path, rows))


def _channel(name: str) -> str:
    return _CHANNELS.get(name.upper(), name)


def read_word_times(path: Path, options: TranscriptOptions) -> Transcripts:
    rows = read_ctm(path, options.reading.encoding)
    segments = [Segment(row.name, [*_words(row.label)], row.start, row.end, _channel(row.channel)) for row in rows]
    return Transcripts(path, segments, has_word_times=True)


def read_segment_times(path: Path, options: TranscriptOptions) -> Transcripts:
    segments = []
    for row in read_stm(path, options.reading.encoding):
        is_scored = NOT_SCORED not in row.text.lower()
        words = _wording(path, row.line, row.text, options) if is_scored else []
        channel = _channel(row.channel)
        segments.append(Segment(row.recording, words, row.start, row.end, channel, row.speaker, is_scored=is_scored))
    return Transcripts(path, segments, has_exact_cuts=True)
