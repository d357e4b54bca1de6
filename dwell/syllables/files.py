"""Definite segments on disk: Kaldi `segments`, and `ranges` beside it."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

from dwell.io.files.tables import read_table, write_table
from dwell.syllables.detection import DefiniteSegment


def write_segments(folder: Path, found: Mapping[str, list[DefiniteSegment]]) -> None:
    """The second column of `segments` is the utterance, and times count from its start."""
    named = {f"{key}-{n:04d}": (key, s) for key, segments in found.items() for n, s in enumerate(segments, 1)}
    write_table(folder / "segments", {name: f"{key} {s.start:.3f} {s.end:.3f}" for name, (key, s) in named.items()})
    write_table(
        folder / "ranges",
        {name: f"{s.least} {s.most} {s.core_start:.3f} {s.core_end:.3f}" for name, (_, s) in named.items()},
    )


def read_segments(folder: Path) -> dict[str, list[DefiniteSegment]]:
    found = defaultdict(list)
    ranges = read_table(folder / "ranges")
    for name, row in read_table(folder / "segments").items():
        key, start, end, least, most, *core = f"{row} {ranges[name]}".split()
        found[key].append(DefiniteSegment(float(start), float(end), int(least), int(most), *map(float, core)))
    return {key: sorted(segments) for key, segments in found.items()}
