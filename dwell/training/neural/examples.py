"""Utterances to train on, whose features are read from their archives as they are needed."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, divide_up
from dwell.checks import require
from dwell.corpus.copies import is_rough_copy, rough_prefix
from dwell.corpus.utterances import Utterance
from dwell.features.archive import Shard, stored_features
from dwell.lang.lexicon.units import PAUSE_LABEL, label_of
from dwell.models.acoustic import AcousticModel
from dwell.models.alignments import Segmentation
from dwell.models.convolution import STEP
from dwell.syllables.pauses import PAUSE_MARGIN_SECONDS, outside_long_pauses
from dwell.training.labels import Labels


class Example(NamedTuple):
    utterance: Utterance
    states: Array  # for each frame; all 0 if there is no alignment
    is_spoken: Array  # for each frame: whether it is no pause
    cmvn: Array
    transform: Array | None
    rough_copies: tuple["Example", ...] = ()
    weights: Array | None = None  # for each frame, if they do not all count fully
    columns: slice | None = None  # Of the stored matrix, if it holds other streams too.

    def of_columns(self, columns: slice) -> "Example":
        copies = tuple(copy.of_columns(columns) for copy in self.rough_copies)
        return self._replace(columns=columns, rough_copies=copies)

    def stored_matrix(self) -> Array:
        (matrix,) = stored_features([self.utterance])
        require(len(matrix) == len(self.states), f"{self.utterance.key} was aligned at another frame rate")
        return matrix[:, self.columns] if self.columns else matrix


def _rough_copies(example: Example, shard: Shard, utterances: Mapping[str, Utterance]) -> tuple[Example, ...]:
    copies: list[Example] = []
    while copy := utterances.get(rough_prefix(len(copies) + 1) + example.utterance.key):
        copies.append(example._replace(utterance=copy, cmvn=shard.cmvn[copy.group]))
    return tuple(copies)


def aligned_examples(source: AcousticModel, shards: Iterable[tuple[Shard, Labels]]) -> list[Example]:
    """In one order, however they were sharded."""
    examples = []
    for shard, labels in shards:
        utterances = {utterance.key: utterance for group in shard.groups for utterance in group}
        for utterance in utterances.values():
            codes = labels.alignments.pop(utterance.key, None)  # Popped, so that it is not held twice.
            if codes is None or len(codes) <= STEP:
                continue
            parts = Segmentation.of(source.in_own_states(codes))
            example = Example(
                utterance,
                states=parts.tied_states(source.tree),
                is_spoken=(label_of(parts.symbols) != PAUSE_LABEL)[parts.units],
                cmvn=shard.cmvn[utterance.group],
                transform=labels.transforms.get(utterance.group),
            )
            examples.append(example._replace(rough_copies=_rough_copies(example, shard, utterances)))
    return sorted(examples, key=lambda example: example.utterance.key)


def _unaligned(utterance: Utterance, shard: Shard) -> Example:
    """Its pauses are those that recognition skips."""
    (matrix,) = stored_features([utterance])
    is_spoken = np.zeros(len(matrix), bool)
    margin = shard.front_end.clock.frames_in(PAUSE_MARGIN_SECONDS)
    is_spoken[outside_long_pauses(shard.front_end.decibels(matrix), margin // 2)] = True
    return Example(utterance, np.zeros(len(matrix), np.int8), is_spoken, shard.cmvn[utterance.group], None)


def transcribed_examples(shards: Iterable[Shard]) -> list[Example]:
    """Likewise, with no alignment."""
    examples: list[Example] = []
    for shard in shards:
        utterances = {utterance.key: utterance for group in shard.groups for utterance in group}
        plain = (
            _unaligned(utterance, shard) for key, utterance in utterances.items() if not is_rough_copy(key, utterances)
        )
        examples += (example._replace(rough_copies=_rough_copies(example, shard, utterances)) for example in plain)
    return sorted(examples, key=lambda example: example.utterance.key)


def hours_of(examples: Sequence[Example]) -> float:
    return sum(example.utterance.seconds for example in examples) / 3600


def evenly_sampled(examples: Sequence[Example], most: int) -> Sequence[Example]:
    return examples[:: divide_up(len(examples), most)]
