"""Cut a corpus's long utterances into short ones that can be trained on, with an aligner that learns as it goes."""

import functools
import itertools
import logging
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from dwell.alignment.corrections import fixed_words
from dwell.alignment.segmentation.frame_costs import FrameCostScorer
from dwell.alignment.segmentation.location import WordFinder
from dwell.alignment.segmentation.passages import PASSAGES, Passage
from dwell.alignment.segmentation.readings import spoken_readings
from dwell.alignment.transcripts import Transcripts
from dwell.corpus.sentences import Sentence, as_utterance, is_long
from dwell.corpus.splitting import shuffled
from dwell.corpus.utterances import Utterance
from dwell.errors import UtteranceError
from dwell.features.digital_silence import Gap, without_silence
from dwell.features.encoders.front_end import Encoded
from dwell.features.extraction import extract_each, is_silent
from dwell.features.front_end import FrontEnd
from dwell.features.spectral import Cepstra
from dwell.features.streams import Features
from dwell.features.time_map import TimeMap
from dwell.io.annotations.timed import Interval, Result
from dwell.io.audio.reading import read_audio
from dwell.lang.lexicon.entries import Lexicon
from dwell.lang.lexicon.transcripts import Speller, WrittenWord
from dwell.lang.lexicon.units import Units
from dwell.models.acoustic import AcousticModel
from dwell.parallel import ordered_map
from dwell.training.aligner.long_start import first_passages
from dwell.training.aligner.model import Transcribed, train_aligner

SAMPLE_SECONDS = 1800.0  # Of long utterances, and as much of short ones, that the aligner learns from.
# So much of each recording starts the first model. Much suits speech that is hard to make out. If that fails,
# a little suits a transcript that strays from its recording.
STARTING_SECONDS = (1200.0, 200.0)
MOST_MODELS = 5  # From each start.
ROUNDS = 10  # For each of them.
# Shares of the transcripts' words that have been found.
MOST = 0.85
NEARLY_ALL = 0.98
LEAST_GAIN = 0.02
log = logging.getLogger(__name__)


def _some_of(utterances: Sequence[Utterance]) -> Iterator[Utterance]:
    by_key = {utterance.key: utterance for utterance in utterances if utterance.audio}
    seconds = 0.0
    for key in shuffled(list(by_key)):
        if seconds < SAMPLE_SECONDS:
            seconds += by_key[key].seconds
            yield by_key[key]


class _Heard(NamedTuple):
    raw: Features
    gaps: Sequence[Gap]
    written: Sequence[WrittenWord]

    @property
    def words(self) -> tuple[str, ...]:
        return tuple(word for written in self.written for word in written.words)


class _Cut(NamedTuple):
    words: Sequence[str]  # The transcript, with each numeral as it was read.
    passages: Sequence[Passage]

    def words_in(self, passage: Passage) -> tuple[str, ...]:
        return tuple(self.words[place] for place in passage.words)


def _share_found(cuts: Sequence[_Cut]) -> float:
    found = sum(len(passage.words) for cut in cuts for passage in cut.passages)
    return found / max(sum(len(cut.words) for cut in cuts), 1)


class _Sample(NamedTuple):
    """What the aligner learns from."""

    short: Sequence[Transcribed]
    long: Sequence[_Heard]

    def with_cepstra_only(self) -> "_Sample":
        def cepstra(raw: Features) -> Features:
            return Features(dict(itertools.islice(raw.streams.items(), 1)))

        return _Sample(
            short=[utterance._replace(raw=cepstra(utterance.raw)) for utterance in self.short],
            long=[heard._replace(raw=cepstra(heard.raw)) for heard in self.long],
        )


class Cutter:
    def __init__(self, lexicon: Lexicon, encoder: Path | None, threads: int = 1) -> None:
        front_ends: list[FrontEnd] = [Cepstra()]
        front_ends += [Encoded.of(encoder, front_ends[0].clock)] if encoder else []
        self._speller = Speller(lexicon)
        self._transcripts = Transcripts(lexicon, Units.of(lexicon))
        self._front_ends = front_ends
        self._clock = front_ends[0].clock
        self._threads = threads

    def _written(self, utterance: Utterance) -> list[WrittenWord]:
        return self._transcripts.spoken_written(self._speller.read(utterance.words or ()))

    def _at_corrections(self, whole: Utterance) -> Iterator[Sentence]:
        """Corrected words say where the sentences are. What lies between them may still be long."""
        written = self._written(whole)
        labels = [word.shown for word in written]
        readings = [word.words for word in written]
        fixed = fixed_words(whole.corrections, labels, readings, self._transcripts, whole.seconds)
        if not fixed:
            yield Sentence(0.0, whole.seconds, whole.words or ())
            return
        # Each is a time, and the place of the word that follows it.
        anchors = [(word.start, place) for place, word in fixed.items()]
        anchors += [(word.end, place + 1) for place, word in fixed.items()]
        cuts = [(0.0, 0)]
        for anchor, following in itertools.pairwise([*sorted(anchors), (whole.seconds, len(written))]):
            if following[0] - cuts[-1][0] > PASSAGES.longest and anchor[0] > cuts[-1][0]:
                cuts.append(anchor)
        for (start, first), (end, last) in itertools.pairwise([*cuts, (whole.seconds, len(written))]):
            if first < last and start < end:
                yield Sentence(start, end, [word for reading in readings[first:last] for word in reading])

    def _heard(self, utterance: Utterance) -> _Heard | None:
        """None if it cannot be read, or is silent. Aligning the corpus will say so."""
        assert utterance.audio
        try:
            samples = read_audio(utterance.audio, self._clock.sample_rate)
            gaps: Sequence[Gap] = ()
            if is_long(utterance):
                samples, gaps = without_silence(samples, self._clock.sample_rate)
            raw = Features(extract_each(samples, self._front_ends))
        except UtteranceError as error:
            log.warning("skipped %s: %s", utterance.key, error)
            return None
        return None if is_silent(raw.main) else _Heard(raw, gaps, self._written(utterance))

    def _heard_sample(self, utterances: Sequence[Utterance]) -> list[tuple[Utterance, _Heard]]:
        sample = list(_some_of(utterances))
        pairs = zip(sample, ordered_map(self._heard, sample, self._threads), strict=True)
        return [(utterance, heard) for utterance, heard in pairs if heard]

    def _cut(self, scorer: FrameCostScorer, heard: _Heard) -> _Cut:
        (features,) = scorer.model.normalise([heard.raw])
        frame_costs = scorer.frame_costs(heard.raw, features)
        readings = spoken_readings(heard.written, frame_costs.table, self._transcripts, scorer)
        words = [word for reading in readings for word in reading]
        pronunciations = self._transcripts.pronunciations(words)
        return _Cut(words, WordFinder(scorer, frame_costs, pronunciations).find().passages)

    def _trained(self, sample: _Sample, cuts: Sequence[_Cut], front_ends: Sequence[FrontEnd]) -> FrameCostScorer:
        speakers = [[utterance] for utterance in sample.short]
        for heard, cut in zip(sample.long, cuts, strict=True):
            for passage in cut.passages:
                speakers.append([Transcribed(heard.raw[passage.first : passage.last], cut.words_in(passage))])
        return FrameCostScorer(train_aligner(speakers, self._transcripts.lexicon, front_ends, ROUNDS, self._threads))

    def _grown_from(self, seconds: float, sample: _Sample) -> list[_Cut]:
        """Each model learns from the passages that the last one found, and finds more."""
        wholes = [Transcribed(heard.raw, heard.words) for heard in sample.long]
        starts = first_passages(wholes, self._transcripts, self._front_ends[0], seconds)
        cuts = [_Cut(heard.words, passages) for heard, passages in zip(sample.long, starts, strict=True)]
        share = 0.0
        for _ in range(MOST_MODELS):
            if not sample.short and not _share_found(cuts):
                break
            scorer = self._trained(sample, cuts, self._front_ends[:1])
            cuts = list(ordered_map(functools.partial(self._cut, scorer), sample.long, self._threads))
            if not share + LEAST_GAIN < _share_found(cuts) < NEARLY_ALL:
                break
            share = _share_found(cuts)
        return cuts

    def _learned(self, sample: _Sample) -> FrameCostScorer | None:
        """An encoder joins only at the end. Its frames tell sentences apart, and would keep a bad start's faults."""
        best: list[_Cut] = []
        for seconds in STARTING_SECONDS:
            if _share_found(best) < MOST:
                best = max(self._grown_from(seconds, sample.with_cepstra_only()), best, key=_share_found)
        return self._trained(sample, best, self._front_ends) if sample.short or _share_found(best) else None

    def _pieces(self, whole: Utterance) -> Iterator[tuple[Sentence, Utterance]]:
        for number, sentence in enumerate(self._at_corrections(whole)):
            is_whole = sentence[:2] == (0.0, whole.seconds)
            yield sentence, whole if is_whole else as_utterance(whole, number, sentence)

    def learn(self, utterances: Sequence[Utterance]) -> AcousticModel | None:
        """From a corpus's long utterances and its short ones. None if nothing is left to cut, or can be learned."""
        pieces = [piece for whole in utterances if is_long(whole) for _, piece in self._pieces(whole)]
        pieces += (utterance for utterance in utterances if not is_long(utterance))
        long = [
            heard for _, heard in self._heard_sample([each for each in pieces if is_long(each) and self._written(each)])
        ]
        if not long:
            return None
        short = self._heard_sample([piece for piece in pieces if not is_long(piece)])
        scorer = self._learned(
            _Sample([Transcribed(heard.raw, heard.words, each.corrections) for each, heard in short], long)
        )
        return scorer.model if scorer else None

    def _in_recording(self, cut: _Cut, times: TimeMap) -> Iterator[Sentence]:
        seconds = self._clock.boundary_seconds
        spans = [Interval("", seconds(passage.first), seconds(passage.last)) for passage in cut.passages]
        for span, passage in zip(times.placed(Result(0.0, phones=spans)).phones, cut.passages, strict=True):
            yield Sentence(span.start, span.end, cut.words_in(passage))

    def sentences(self, whole: Utterance, model: AcousticModel | None) -> list[Sentence]:
        """Those of a long utterance that match their text."""
        found = []
        for sentence, piece in self._pieces(whole):
            if not is_long(piece):
                found.append(sentence)
            elif model and self._written(piece) and (heard := self._heard(piece)):
                cut = self._cut(FrameCostScorer(model), heard)
                found += self._in_recording(cut, TimeMap(gaps=heard.gaps, start=sentence.start))
        return found
