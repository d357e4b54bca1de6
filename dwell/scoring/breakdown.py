"""One system's errors on a set: by utterance, by speaker and by confusion."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array
from dwell.io.files.tables import write_tsv
from dwell.scoring.edits import EditCounts, align_tokens, counts_of, fewest_errors
from dwell.scoring.errors import Tokeniser

TABLES = ("utterances.tsv", "speakers.tsv", "confusions.tsv")
_COUNTS = ("tokens", "correct", "substitutions", "insertions", "deletions", "errors", "error_rate")


class ScoredUtterance(NamedTuple):
    key: str
    speaker: str
    said: list[str]
    recognised: list[str]
    counts: EditCounts


class Breakdown(NamedTuple):
    utterances: list[ScoredUtterance]
    confusions: Counter[tuple[str, str]]  # What was said, and what was recognised. Either may be nothing.

    @classmethod
    def of(
        cls,
        references: Mapping[str, Sequence[str]],
        hypotheses: Mapping[str, Sequence[str]],
        speakers: Mapping[str, str],
        split: Tokeniser,
    ) -> "Breakdown":
        """A missing hypothesis counts as deletions. An utterance with no speaker is its own."""
        found = cls([], Counter())
        for key, words in references.items():
            said = split(words)
            recognised = split(hypotheses.get(key, ()))
            wrong = [pair for pair in align_tokens(said, recognised) if pair[0] != pair[1]]
            found.confusions.update(wrong)
            counts = counts_of(len(said), wrong)
            found.utterances.append(ScoredUtterance(key, speakers.get(key, key), said, recognised, counts))
        return found

    @property
    def errors(self) -> list[int]:
        return [utterance.counts.errors for utterance in self.utterances]

    def fewest_counts(self) -> Array:
        """For each utterance, as Kaldi counts them."""
        return np.array([fewest_errors(each.said, each.recognised, each.counts) for each in self.utterances])

    def by_speaker(self) -> list[tuple[str, int, EditCounts]]:
        """With the number of their utterances, worst first."""
        counts = defaultdict(list)
        for utterance in self.utterances:
            counts[utterance.speaker].append(utterance.counts)
        rows = [(name, len(own), EditCounts(*map(sum, zip(*own, strict=True)))) for name, own in counts.items()]
        return sorted(rows, key=lambda row: (-row[2].rate, row[0]))


def _cells(counts: EditCounts) -> tuple[object, ...]:
    correct = counts.tokens - counts.substitutions - counts.deletions
    return counts.tokens, correct, *counts[1:], counts.errors, f"{counts.rate:.2f}"


def _confusion_rows(breakdown: Breakdown) -> Iterator[tuple[object, ...]]:
    for (said, recognised), count in sorted(breakdown.confusions.items(), key=lambda item: (-item[1], item[0])):
        kind = "substitution" if said and recognised else "deletion" if said else "insertion"
        yield said, recognised, kind, count


def write_tables(folder: Path, systems: Mapping[str, Breakdown]) -> None:
    utterances, speakers, confusions = (folder / name for name in TABLES)
    rows = (
        (each.key, each.speaker, *_cells(each.counts), " ".join(each.said), " ".join(each.recognised), name)
        for name, breakdown in systems.items()
        for each in breakdown.utterances
    )
    write_tsv(utterances, ["utterance", "speaker", *_COUNTS, "reference", "hypothesis", "system"], rows)
    rows_of_speakers = (
        (speaker, count, *_cells(counts), name)
        for name, breakdown in systems.items()
        for speaker, count, counts in breakdown.by_speaker()
    )
    write_tsv(speakers, ["speaker", "utterances", *_COUNTS, "system"], rows_of_speakers)
    rows_of_confusions = ((*row, name) for name, breakdown in systems.items() for row in _confusion_rows(breakdown))
    write_tsv(confusions, ["reference", "hypothesis", "kind", "count", "system"], rows_of_confusions)
