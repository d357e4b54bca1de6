"""One round's pass over one shard: its labels, and its statistics."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from dwell.alignment.finders import best_path_finder
from dwell.alignment.transcripts import Transcripts
from dwell.alignment.windows import TranscriptSearch
from dwell.arrays import Array, on_grid
from dwell.corpus.utterances import Utterance
from dwell.errors import UtteranceError
from dwell.features.archive import Shard, stored_features
from dwell.features.streams import Features
from dwell.lang.lexicon.units import PAUSE_SYMBOL, is_speech
from dwell.models.acoustic import AcousticModel
from dwell.models.alignments import encode_units
from dwell.parallel import ordered_map
from dwell.recognition.speakers import SpeakerAdapter, transformed
from dwell.syllables.partition import linear_partition
from dwell.training.fixed_times import FixedTimes
from dwell.training.labels import AlignedBatch, AlignedFrames, Labels
from dwell.training.rounds import Align, Round
from dwell.training.statistics import Stats, add_stats

LOUD_SHARE = 0.35  # In a flat start, speech lies above this share of the way from the quiet frames to the loud ones.


class TrainingShard(NamedTuple):
    shard: Shard
    transcripts: Transcripts
    labels: Labels  # From the pass before.


def _speech_span(loudness: Array, states: int) -> tuple[int, int]:
    """Without the quiet ends, if those are long enough for a pause of so many states."""
    low, high = np.percentile(loudness, [5, 95])
    loud = np.flatnonzero(loudness >= low + LOUD_SHARE * (high - low))
    first = loud[0] if loud[0] >= states else 0
    last = loud[-1] + 1 if len(loudness) - loud[-1] > states else len(loudness)
    return first, last


def align_evenly(search: TranscriptSearch, features: Features, words: tuple[str, ...]) -> Array:
    """The flat start: quiet ends are pauses, and the units share the rest equally. The first column tells quiet."""
    search.check_length(features, words)
    symbols = [symbol for word in words for symbol in min(search.transcripts.spellings(word), key=len)]
    symbols = symbols or [PAUSE_SYMBOL]
    states = search.model.tree.roots.shape[1]
    first, last = _speech_span(features.main[:, 0], states)
    if last - first < states * len(symbols):
        first = 0
        last = len(features)
    starts = np.unique([0, *np.linspace(first, last, len(symbols) + 1).astype(int), len(features)])
    if first > 0:
        symbols.insert(0, PAUSE_SYMBOL)
    if last < len(features):
        symbols.append(PAUSE_SYMBOL)
    return encode_units(np.array(symbols), np.diff(starts), linear_partition(starts, np.full(len(symbols), states)))


def _align_by_search(search: TranscriptSearch, features: Features, words: tuple[str, ...]) -> Array:
    return search.align(features, words).codes()


def _transcript_search(model: AcousticModel, transcripts: Transcripts, is_patient: bool) -> TranscriptSearch:
    return TranscriptSearch(model, transcripts, best_path_finder(model, is_patient))


class Pass:
    def __init__(self, round_: Round, model: AcousticModel, data: TrainingShard, is_patient: bool = False) -> None:
        """`is_patient` is as for `best_path_finder`."""
        self._round = round_
        self._model = model
        self._data = data
        self._aligning_model = model.for_alignment()
        self._search = _transcript_search(self._aligning_model, data.transcripts, is_patient)
        self._finds_transforms = round_.align is Align.FROM_SCRATCH and model.is_speaker_adapted
        if self._finds_transforms or round_.adapt:
            self._adapter = SpeakerAdapter(model)
            self._unadapted_search = _transcript_search(self._aligning_model.unadapted(), data.transcripts, is_patient)

    def _align(
        self, search: TranscriptSearch, utterance: Utterance, features: Features, labels: Labels
    ) -> Array | None:
        """If it fails, `labels` gets the reason."""
        if self._round.align is Align.KEEP:
            return self._data.labels.alignments.get(utterance.key)
        words = self._data.transcripts.spoken(utterance.words or ())
        is_trained = self._round.align is not Align.EVENLY
        align_freely = partial(_align_by_search if is_trained else align_evenly, search)
        try:
            return FixedTimes(search, align_freely, is_trained).align(features, words, utterance.corrections)
        except UtteranceError as error:
            labels.skipped[utterance.key] = str(error)
            return None

    def _first_transform(self, group: list[Utterance], unadapted: Sequence[Features]) -> Array | None:
        if not self._finds_transforms:
            return self._data.labels.transforms.get(group[0].group)

        def label(index: int, features: Features, is_adapted: bool) -> Array | None:
            return self._align(self._unadapted_search, group[index], features, Labels())

        return self._adapter.find_transform(unadapted, label, passes=1)

    def _label_group(self, group: list[Utterance], labels: Labels) -> Iterator[AlignedFrames]:
        name = group[0].group
        cmvn = self._data.shard.cmvn[name]
        raw = [self._model.split(matrix) for matrix in stored_features(group)]
        unadapted = self._aligning_model.normalise(raw, cmvn)
        transform = self._first_transform(group, unadapted)
        adapted = [transformed(features, transform) for features in unadapted]
        alignments = [
            self._align(self._search, utterance, features, labels)
            for utterance, features in zip(group, adapted, strict=True)
        ]
        if self._round.adapt:
            transform = self._adapter.estimate(unadapted, alignments, current=transform)
            adapted = [transformed(features, transform) for features in unadapted]
        if transform is not None:
            labels.transforms[name] = transform
        mean = self._model.streams[0].pipeline.speaker_mean(cmvn)
        for index, codes in enumerate(alignments):
            if codes is not None:
                labels.alignments[group[index].key] = codes
                yield AlignedFrames(
                    key=group[index].key,
                    codes=codes,
                    centred=raw[index].main - mean,
                    unadapted=unadapted[index].main,
                    adapted=adapted[index].main,
                )

    def _run_batch(self, groups: list[list[Utterance]]) -> tuple[Labels, Stats]:
        labels = Labels()
        utterances = [utterance for group in groups for utterance in self._label_group(group, labels)]
        if not utterances:
            return labels, {}
        batch = AlignedBatch(utterances)
        frames_of_speech = is_speech(batch.parts.symbols) @ batch.parts.lengths
        stats = {"totals": np.array([len(batch.frames), frames_of_speech], float)}
        stats |= self._round.accumulate(self._model, batch)
        return labels, {name: on_grid(values) for name, values in stats.items()}

    def run(self, threads: int = 1) -> tuple[Labels, Stats]:
        labels = Labels(skipped=dict(self._data.labels.skipped) if self._round.align is Align.KEEP else {})

        def batch_stats() -> Iterator[Stats]:
            for batch_labels, stats in ordered_map(self._run_batch, self._data.shard.batches(), threads):
                labels.update(batch_labels)
                yield stats

        with threadpool_limits(1):  # BLAS rounds by the way that it shares out its work.
            stats = add_stats(batch_stats())
        return labels, stats
