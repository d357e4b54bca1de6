"""A round of training: label each shard, gather statistics from it, then update the model from their sum."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from dwell.alignment.aligner import Aligner
from dwell.alignment.transcripts import Transcripts
from dwell.arrays import Array, on_grid
from dwell.corpus.utterances import Utterance
from dwell.errors import UtteranceError
from dwell.features.archive import Shard, stored_features
from dwell.features.pipeline import Pipeline
from dwell.features.transforms import apply_affine
from dwell.lang.units import PAUSE_SYMBOL, is_speech
from dwell.models.acoustic import AcousticModel
from dwell.models.adaptation import Adapter
from dwell.models.alignments import encode_units
from dwell.parallel import ordered_map
from dwell.recognition.speakers import adapt, estimate_speaker, normalise, unadapted_twin
from dwell.syllables.partition import linear_partition
from dwell.training.labels import Batch, Labels
from dwell.training.statistics import Stats, add_stats


@dataclass(frozen=True)
class TrainOptions:
    trainer: str = "mono"
    model_size: float = 1.0
    training_effort: float = 1.0


class Align(Enum):
    KEEP = auto()
    EVENLY = auto()
    SEARCH = auto()
    FROM_SCRATCH = auto()  # As SEARCH, first finding speaker transforms if the model needs them.


class Round(NamedTuple):
    accumulate: Callable[[AcousticModel, Batch], Stats] = lambda model, batch: {}
    update: Callable[[AcousticModel, Stats], AcousticModel] = lambda model, stats: model
    align: Align = Align.KEEP
    adapt: bool = False


def align_evenly(aligner: Aligner, features: Array, words: tuple[str, ...]) -> Array:
    """The flat start: quiet ends are pauses, and the units share the rest equally."""
    aligner.check_length(features, words)
    symbols = [symbol for word in words for symbol in min(aligner.transcripts.spellings(word), key=len)] or [
        PAUSE_SYMBOL
    ]
    states = aligner.model.tree.roots.shape[1]
    frames = len(features)
    low, high = np.percentile(features[:, 0], [5, 95])
    loud = np.flatnonzero(features[:, 0] >= low + 0.35 * (high - low))
    first = loud[0] if loud[0] >= states else 0
    last = loud[-1] + 1 if frames - loud[-1] > states else frames
    if last - first < states * len(symbols):
        first = 0
        last = frames
    starts = np.unique([0, *np.linspace(first, last, len(symbols) + 1).astype(int), frames])
    symbols = [PAUSE_SYMBOL] * int(first > 0) + symbols + [PAUSE_SYMBOL] * int(last < frames)
    return encode_units(np.array(symbols), np.diff(starts), linear_partition(starts, np.full(len(symbols), states)))


class Pass:
    """One round's work on one shard."""

    def __init__(
        self, step: Round, model: AcousticModel, transcripts: Transcripts, shard: Shard, previous: Labels
    ) -> None:
        self.step = step
        self.model = model
        self.shard = shard
        self.previous = previous
        self.transcripts = transcripts
        self.aligners = Aligner(unadapted_twin(model), transcripts), Aligner(model, transcripts)
        self.from_scratch = step.align is Align.FROM_SCRATCH and model.unadapted is not None
        self.adapter = Adapter(model.mixtures) if step.adapt or self.from_scratch else None

    def _align(self, utterance: Utterance, features: Array, labels: Labels, adapted: bool = True) -> Array | None:
        if self.step.align is Align.KEEP:
            return self.previous.alignments.get(utterance.key)
        words = self.transcripts.spoken(utterance.words or ())
        aligner = self.aligners[adapted]
        try:
            return (
                align_evenly(aligner, features, words)
                if self.step.align is Align.EVENLY
                else aligner.align(features, words).codes()
            )
        except UtteranceError as error:
            labels.skipped[utterance.key] = str(error)
            return None

    def _group(self, group: list[Utterance], labels: Labels) -> Iterator[tuple[str, Array, Array, Array, Array]]:
        name = group[0].group
        pipeline = self.model.pipeline
        raw = stored_features(group)
        plain = normalise(self.model, raw, self.shard.cmvn[name])
        mean = pipeline.mean(self.shard.cmvn[name]) if isinstance(pipeline, Pipeline) else pipeline.prior_mean
        transform = self.previous.transforms.get(name)
        if self.adapter and self.from_scratch:
            transform = adapt(
                self.model,
                self.adapter,
                plain,
                lambda adapted, matrix, i: self._align(group[i], matrix, Labels(), adapted),
                passes=1,
            )
        features = plain if transform is None else [apply_affine(matrix, transform) for matrix in plain]
        alignments = [self._align(utterance, matrix, labels) for utterance, matrix in zip(group, features, strict=True)]
        if self.adapter and self.step.adapt:
            transform = estimate_speaker(
                self.model, self.adapter, plain, alignments, self.adapter.identity if transform is None else transform
            )
            features = [apply_affine(matrix, transform) for matrix in plain]
        if transform is not None:
            labels.transforms[name] = transform
        for index, codes in enumerate(alignments):
            if codes is not None:
                labels.alignments[group[index].key] = codes
                yield group[index].key, raw[index][:, : len(mean)] - mean, plain[index], features[index], codes

    def _batch(self, groups: list[list[Utterance]]) -> tuple[Labels, Stats]:
        labels = Labels()
        if not (rows := [row for group in groups for row in self._group(group, labels)]):
            return labels, {}
        keys, centred, plain, features, alignments = zip(*rows, strict=True)
        batch = Batch(list(keys), list(centred), list(plain), list(features), list(alignments))
        speech = (is_speech(batch.parts.symbols)) @ batch.parts.lengths
        stats = {"totals": np.array([len(batch.features), speech], float), **self.step.accumulate(self.model, batch)}
        return labels, {name: on_grid(values) for name, values in stats.items()}

    def run(self, threads: int = 1) -> tuple[Labels, Stats]:
        labels = Labels(skipped=dict(self.previous.skipped) if self.step.align is Align.KEEP else {})

        def parts() -> Iterator[Stats]:
            for batch_labels, stats in ordered_map(self._batch, self.shard.batches(), threads):
                labels.update(batch_labels)
                yield stats

        with threadpool_limits(1):  # BLAS rounds by the way that it shares out its work.
            stats = add_stats(parts())
        return labels, stats
