"""Definite segments on disk: Kaldi `segments`, and `ranges` beside it."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

from dwell.io.files.tables import read_table, write_table
from dwell.syllables.detection import DefiniteSegment


def write_segments(folder: Path, found: Mapping[str, list[DefiniteSegment]]) -> None:
    """The second column of `segments` is the utterance, and times count from its start."""
    times = {}
    ranges = {}
    for key, segments in found.items():
        for number, segment in enumerate(segments, 1):
            name = f"{key}-{number:04d}"
            times[name] = f"{key} {segment.start:.3f} {segment.end:.3f}"
            ranges[name] = f"{segment.least} {segment.most} {segment.core_start:.3f} {segment.core_end:.3f}"
    write_table(folder / "segments", times)
    write_table(folder / "ranges", ranges)


def read_segments(folder: Path) -> dict[str, list[DefiniteSegment]]:
    found = defaultdict(list)
    ranges = read_table(folder / "ranges")
    for name, row in read_table(folder / "segments").items():
        key, start, end, least, most, *core = f"{row} {ranges[name]}".split()
        found[key].append(DefiniteSegment(float(start), float(end), int(least), int(most), *map(float, core)))
    return {key: sorted(segments) for key, segments in found.items()}
