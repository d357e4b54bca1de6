"""How much speech and text a run has, found without decoding or running anything, so that jobs ask for enough."""

import contextlib
import functools
import gzip
import heapq
import itertools
import os
import zlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from dwell.corpus.kaldi import read_frame_shift
from dwell.corpus.reading import corpus_files, is_data_dir, read_corpus
from dwell.corpus.sentences import LONG_SECONDS
from dwell.corpus.utterances import InputOptions
from dwell.corpus.validation import KALDI_FRAME_SECONDS
from dwell.errors import DwellError
from dwell.io.audio.containers import looks_like_media
from dwell.io.audio.pipes import named_files
from dwell.io.audio.recordings import ARCHIVE_ENTRY
from dwell.io.audio.sndfile import stated_seconds
from dwell.io.files.locations import Locator
from dwell.io.files.tables import read_table
from dwell.io.kaldi.archives import ArchiveFinder, read_entry
from dwell.io.kaldi.wav_rows import read_wav_row
from dwell.lang.text.unspaced import are_chinese

Item = TypeVar("Item")
SAMPLED = 30
GUESSED_SECONDS = 10.0  # Of an utterance about which nothing can be found out.
GUESSED_BYTES_PER_SECOND = 4000  # Of a file that states no length: speech compressed to 32 kbit/s.


def _sample(items: Sequence[Item]) -> Sequence[Item]:
    return items[:: len(items) // SAMPLED + 1]


def _seconds_in_files(files: Sequence[str]) -> float:
    """All the files' sizes, at the rate that a sample of them shows."""
    sizes = {file: os.path.getsize(file) for file in files}
    sample = _sample(sorted(sizes, key=sizes.__getitem__, reverse=True))
    seconds = sum(stated_seconds(file) or sizes[file] / GUESSED_BYTES_PER_SECOND for file in sample)
    return seconds * sum(map(sizes.__getitem__, files)) / max(sum(map(sizes.__getitem__, sample)), 1)


def _seconds_in_recordings(values: Sequence[str], locator: Locator) -> float:
    """`values` are wav.scp's. A pipe is taken to give the largest file that it names."""
    files = []
    archives = set()
    unknown = 0
    for value, is_command, _ in map(read_wav_row, values):
        names = named_files(value) if is_command else [value]
        if is_command and value.startswith(("/", ".")):
            names = names[1:]  # The first is the program.
        if found := [file for name in names if (file := locator.find(name))]:
            files.append(max(found, key=os.path.getsize) if len(found) > 1 else found[0])
        elif (entry := ARCHIVE_ENTRY.fullmatch(value)) and (archive := locator.find(entry[1])):
            archives.add(archive)
        else:
            unknown += 1
    packed = sum(map(os.path.getsize, archives)) / 16000  # Telephone speech, the fewest bytes a second.
    return _seconds_in_files(files) + packed + unknown * GUESSED_SECONDS


def _seconds_in_data_dir(folder: Path, typed_in: Path) -> float:
    def table(name: str) -> dict[str, str]:
        return read_table(folder / name, "latin-1") if (folder / name).is_file() else {}

    if durations := table("utt2dur"):
        return sum(map(float, durations.values()))
    recordings = table("wav.scp")
    locator = Locator(folder / "wav.scp", typed_in)
    if segments := [row.split() for row in table("segments").values()]:
        open_ended = {row[0] for row in segments if float(row[2]) < 0}
        closed = sum(max(float(row[2]) - float(row[1]), 0) for row in segments)
        return closed + _seconds_in_recordings([recordings[name] for name in open_ended & recordings.keys()], locator)
    if durations := table("reco2dur"):
        return sum(map(float, durations.values()))
    frame_seconds = read_frame_shift(folder) or KALDI_FRAME_SECONDS
    if frames := table("utt2num_frames"):
        return sum(map(float, frames.values())) * frame_seconds
    if recordings:
        return _seconds_in_recordings(list(recordings.values()), locator)
    entries = list(table("feats.scp").items())
    finder = ArchiveFinder(folder / "feats.scp", typed_in)
    lengths = [len(read_entry(finder.resolve(place, key), key)) for key, place in _sample(entries)]
    return len(entries) * sum(lengths) / max(len(lengths), 1) * frame_seconds


@functools.cache
def corpus_hours(path: Path, typed_in: Path) -> float:
    with contextlib.suppress(DwellError, OSError, ValueError, IndexError):  # Validation explains it.
        if is_data_dir(path):
            return _seconds_in_data_dir(path, typed_in) / 3600
        recordings = filter(looks_like_media, corpus_files(path))
        return _seconds_in_files(list(map(str, recordings))) / 3600
    return 1.0


def has_chinese_text(path: Path, typed_in: Path, settings: Mapping[str, Any]) -> bool:
    options = InputOptions(**{key: settings[key] for key in vars(InputOptions()) if key in settings})
    with contextlib.suppress(DwellError, OSError):  # Validation explains it.
        if is_data_dir(path):
            return are_chinese([[text] for text in read_table(path / "text", options.encoding).values()])
        return are_chinese(read_corpus(path, options, typed_in=typed_in).references.values())
    return False


@functools.cache
def text_megabytes(path: Path) -> float:
    """Unpacked, at the ratio that the start of a gzipped file shows."""
    with contextlib.suppress(OSError, EOFError, zlib.error), open(path, "rb") as raw:
        unpacked = len(gzip.GzipFile(fileobj=raw).read(1 << 23))
        return os.path.getsize(path) * unpacked / max(raw.tell(), 1) / 1e6
    return os.path.getsize(path) / 1e6


def may_be_long(corpus: Path, typed_in: Path) -> bool:
    """Whether it may have an utterance that is to be cut into sentences. Only the largest files are opened."""
    with contextlib.suppress(DwellError, OSError, ValueError, IndexError):  # Validation explains it.
        if not is_data_dir(corpus):
            files = [str(file) for file in corpus_files(corpus) if looks_like_media(file)]
            return _has_a_long_file(files)
        rows = read_table(corpus / "wav.scp", "latin-1").values()
        if (corpus / "segments").is_file():
            times = [tuple(map(float, row.split()[1:3])) for row in read_table(corpus / "segments", "latin-1").values()]
            if all(end >= 0 for _, end in times):
                return any(end - start > LONG_SECONDS for start, end in times)
        locator = Locator(corpus / "wav.scp", typed_in)
        names = (named_files(value) if is_command else [value] for value, is_command, _ in map(read_wav_row, rows))
        return _has_a_long_file([file for name in itertools.chain(*names) if (file := locator.find(name))])
    return False


def _has_a_long_file(files: Sequence[str]) -> bool:
    """Formats differ in their bytes a second, so the largest of each are opened."""
    by_suffix = defaultdict(list)
    for file in files:
        by_suffix[os.path.splitext(file)[1]].append(file)
    largest = (file for alike in by_suffix.values() for file in heapq.nlargest(SAMPLED, alike, key=os.path.getsize))
    return any(_seconds_in_files([file]) > LONG_SECONDS for file in largest)
