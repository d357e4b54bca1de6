"""One system's errors on a set: by utterance, by speaker and by confusion."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from dwell.io.files.tables import write_tsv
from dwell.scoring.blocks import Blocks, ErrorPlaces, blocks_of
from dwell.scoring.edits import EditCounts, align_tokens, counts_of, with_fewest_errors
from dwell.scoring.intervals import error_interval
from dwell.scoring.units import Tokeniser

TABLES = ("utterances.tsv", "speakers.tsv", "confusions.tsv")
_COUNTS = ("tokens", "correct", "substitutions", "insertions", "deletions", "errors", "error_rate")


class ErrorRate(NamedTuple):
    """Rates are percentages, with a 95% interval."""

    rate: float
    low: float
    high: float
    tokens: int
    substitutions: int
    insertions: int
    deletions: int


def total_of(counts: Iterable[EditCounts]) -> EditCounts:
    return EditCounts(*map(sum, zip(*counts, strict=True)))


class ScoredUtterance(NamedTuple):
    key: str
    speaker: str
    said: list[str]
    recognised: list[str]
    counts: EditCounts  # Of sclite's alignment.
    fewest: EditCounts  # As Kaldi counts.
    places: ErrorPlaces  # Of those.


class Breakdown(NamedTuple):
    utterances: list[ScoredUtterance]
    confusions: Counter[tuple[str, str]]  # What was said, and what was recognised. Either may be nothing.

    @classmethod
    def of(
        cls,
        references: Mapping[str, Sequence[str]],
        hypotheses: Mapping[str, Sequence[str]],
        speakers: Mapping[str, str],
        split: Tokeniser = list,
    ) -> "Breakdown":
        """A missing hypothesis counts as deletions. An utterance with no speaker is its own."""
        found = cls([], Counter())
        for key, words in references.items():
            said = split(words)
            recognised = split(hypotheses.get(key, ()))
            pairs = align_tokens(said, recognised)
            fewest = with_fewest_errors(said, recognised, pairs)
            found.confusions.update(pair for pair in pairs if pair[0] != pair[1])
            speaker = speakers.get(key, key)
            found.utterances.append(
                ScoredUtterance(
                    key, speaker, said, recognised, counts_of(pairs), counts_of(fewest), ErrorPlaces.of(speaker, fewest)
                )
            )
        return found

    def blocks(self) -> Blocks:
        return blocks_of([each.places for each in self.utterances])

    def error_rate(self) -> ErrorRate:
        counts = total_of(each.counts for each in self.utterances)
        low, high = error_interval(self.blocks())
        return ErrorRate(round(counts.rate, 2), round(low, 2), round(high, 2), *counts)

    def by_speaker(self) -> list[tuple[str, int, EditCounts]]:
        """With the number of their utterances, worst first."""
        counts = defaultdict(list)
        for utterance in self.utterances:
            counts[utterance.speaker].append(utterance.counts)
        rows = [(name, len(own), total_of(own)) for name, own in counts.items()]
        return sorted(rows, key=lambda row: (-row[2].rate, row[0]))


def error_rate(
    references: Mapping[str, Sequence[str]], hypotheses: Mapping[str, Sequence[str]], split: Tokeniser = list
) -> ErrorRate:
    """With no speakers known."""
    return Breakdown.of(references, hypotheses, {}, split).error_rate()


def paired_blocks(one: Breakdown, other: Breakdown, recordings: Mapping[str, str]) -> tuple[Blocks, Blocks]:
    """The same parts of the speech for both. Where their formats cut it differently, they go by `recordings`."""

    def by_recording(breakdown: Breakdown) -> list[ErrorPlaces]:
        parts = defaultdict(list)
        for each in breakdown.utterances:
            parts[recordings[each.key]].append(each.places)
        return [ErrorPlaces.joined(name, parts[name]) for name in sorted(set(recordings.values()))]

    if [each.key for each in one.utterances] == [each.key for each in other.utterances]:
        places, others = ([each.places for each in breakdown.utterances] for breakdown in (one, other))
    else:
        places, others = by_recording(one), by_recording(other)
    return blocks_of(places, cut_like=others), blocks_of(others)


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
