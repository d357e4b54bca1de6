"""Learn on the tuning set how to tell speech from other sound, and how likely a word is to be right.

The set is also heard through rough copies, or nothing would show how confidence must fall in another room.
"""

import functools
import itertools
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple, TypeVar

import numpy as np

from dwell.arrays import Array
from dwell.corpus.splitting import shuffled
from dwell.corpus.utterances import Utterance
from dwell.errors import UtteranceError
from dwell.features.archive import stored_features
from dwell.features.augmentation.other_sounds import other_sound
from dwell.features.augmentation.scenes import Scene, Sources
from dwell.features.augmentation.signals import amplitude_of, looped, loudness
from dwell.features.augmentation.sources import other_voices
from dwell.features.spectral import Filterbank
from dwell.io.audio.reading import read_audio
from dwell.lang.lexicon.units import WORD_END
from dwell.parallel import ordered_map
from dwell.recognition.confidence.evidence import WordEvidence
from dwell.recognition.confidence.judge import Findings
from dwell.recognition.confidence.sound import SoundCues
from dwell.recognition.pieces import SearchedPiece
from dwell.recognition.recogniser import Recogniser
from dwell.recognition.results import result_of
from dwell.scoring.breakdown import ErrorRate, error_rate
from dwell.scoring.edits import align_tokens
from dwell.search.paths import unit_path
from dwell.store.model_folder import BIAS, Calibration
from dwell.training.logistic import Prior, fit_logistic
from dwell.training.tuning import TuningSet

Item = TypeVar("Item")
SAMPLE_SECONDS = 600.0
SOUND_COUNTS = (30, 100)  # There is a sound for each SOUND_SECONDS of speech, within these bounds.
SOUND_SECONDS = 3.0
LEAD_SECONDS = 2.0
SOUND_LEVEL = 2000.0  # On the scale of 16-bit samples.
SOUND_OVER_SPEECH = (-12.0, 8.0)  # In dB.
LEAST_EXAMPLES = 10  # Of speech and of other sound. With fewer, nothing is passed over.
SPEECH_PRIOR = Prior({}, stiffness=10.0)
# Rounded from a fit to read English. A tuning set of a few minutes has too few errors to weigh so many cues alone.
CONFIDENCE_PRIOR = Prior(
    {
        "posterior": 0.15,
        "steep_posterior": 0.2,
        "flat_posterior": 0.1,
        "neighbours_posterior": 0.04,
        "rivals": -0.2,
        "graph_cost": -0.02,
        "misfit": -0.2,
        "worst_misfit": -0.2,
        "misfit_around": -1.0,
        "uncertainty": -0.3,
        "log_units": 0.35,
        "unevenness": -0.7,
        BIAS: 0.8,
    },
    stiffness=40.0,
)


def _joined(lists: Iterable[list[Item]]) -> list[Item]:
    return list(itertools.chain.from_iterable(lists))


class _Searched(NamedTuple):
    utterance: Utterance
    frames: int
    pieces: list[SearchedPiece]


class _Heard(NamedTuple):
    findings: Findings
    are_right: Array  # For each word.


def _sample(utterances: Sequence[Utterance]) -> list[Utterance]:
    by_key = {utterance.key: utterance for utterance in utterances}
    ordered = [by_key[key] for key in shuffled(list(by_key))]
    seconds_before = np.cumsum([0, *(utterance.seconds for utterance in ordered)])
    return ordered[: int(np.searchsorted(seconds_before, SAMPLE_SECONDS))]


class Calibrator:
    def __init__(self, recogniser: Recogniser, data: TuningSet, threads: int) -> None:
        """The recogniser's model must be able to compute its features."""
        self._recogniser = recogniser.with_confidences(Calibration(), gathers_all=True)
        self._model = recogniser.model
        self._data = data
        self._threads = threads

    def _heard(self, pieces: Sequence[SearchedPiece], said: Sequence[str]) -> list[_Heard]:
        """Each of an utterance's pieces that has words."""
        found = [self._recogniser.best_words(piece.outcome.lattice) for piece in pieces]
        pairs = align_tokens(list(said), [word for words in found for word in words])
        are_right = np.array([wanted == word for wanted, word in pairs if word], bool)
        parts = np.split(are_right, np.cumsum(list(map(len, found)))[:-1]) if pieces else []
        return [
            _Heard(piece.findings, part[: len(piece.findings.evidence.misfit)])
            for piece, part in zip(pieces, parts, strict=True)
            if piece.findings.evidence
        ]

    def _search_group(self, group: list[Utterance]) -> list[_Searched]:
        raw = list(map(self._model.split, stored_features(group)))
        searched = self._recogniser.search_speaker(raw, [self._data.segments.get(each.key) for each in group])
        return list(map(_Searched, group, map(len, raw), searched))

    @functools.cached_property
    def _clean(self) -> list[_Searched]:
        return _joined(ordered_map(self._search_group, self._data.groups, self._threads))

    def _rough(self, sources: Sources, numbered: tuple[int, Utterance]) -> list[_Heard]:
        number, utterance = numbered
        assert utterance.audio
        random = np.random.default_rng([number, 0])
        with suppress(UtteranceError):  # One example fewer is no matter.
            samples = Scene(sources, random).recorded(read_audio(utterance.audio, sources.rate), random)
            (pieces,) = self._recogniser.search_speaker([self._model.raw_features(samples)])
            return self._heard(pieces, utterance.words or ())
        return []

    def _other_sound(self, sources: Sources, number: int) -> list[Array]:
        """The cues of the words that are found in one. Most follow some speech, which sets the running mean."""
        random = np.random.default_rng([number, 1])
        speech = looped(sources.voices, round(LEAD_SECONDS * sources.rate), random)
        sound = other_sound(sources.rate, random) * np.float32(SOUND_LEVEL)
        if number % 2:
            sound = Scene(sources._replace(voices=sound), random).recorded(sound, random)
        sound *= np.float32(SOUND_LEVEL / loudness(sound) * amplitude_of(random.uniform(*SOUND_OVER_SPEECH)))
        lead = speech * np.float32(SOUND_LEVEL / loudness(speech)) if number % 4 else speech[:0]
        raw = self._model.raw_features(np.concatenate([lead, sound]))
        first_frame = self._model.clock.frames_in(len(lead) / sources.rate)
        (pieces,) = self._recogniser.search_speaker([raw])
        cues = []
        for piece in (piece for piece in pieces if piece.findings.cues):
            words = unit_path(piece.outcome.lattice, self._recogniser.graph).spans(self._model.units, WORD_END)
            table = np.column_stack(piece.findings.cues or ())
            cues.append(table[[piece.first + word.first >= first_frame for word in words[: len(table)]]])
        return cues

    def _speech_weights(self, speech: Sequence[_Heard], sources: Sources, seconds: float) -> dict[str, float] | None:
        numbers = range(int(np.clip(seconds / SOUND_SECONDS, *SOUND_COUNTS)))
        others = _joined(ordered_map(functools.partial(self._other_sound, sources), numbers, self._threads))
        spoken = [np.column_stack(each.findings.cues) for each in speech if each.findings.cues]
        counts = [sum(map(len, others)), sum(map(len, spoken))]
        if min(counts) < LEAST_EXAMPLES:
            return None
        shares = np.repeat(sum(counts) / 2 / np.array(counts), counts)
        return fit_logistic(
            SoundCues._fields, np.vstack(others + spoken), np.repeat([0, 1], counts), shares, SPEECH_PRIOR
        )

    def errors(self, calibration: Calibration) -> ErrorRate:
        """On the tuning set, as the finished system makes them."""
        recogniser = self._recogniser.with_confidences(calibration)
        references = {each.utterance.key: each.utterance.words or () for each in self._clean}
        results = {
            each.utterance.key: result_of(recogniser, each.pieces, each.frames, timed=False) for each in self._clean
        }
        return error_rate(
            references, {key: result.text.split() for key, result in results.items()}, self._data.tokenise
        )

    def calibration(self, with_audio: Sequence[Utterance]) -> Calibration:
        """Those are the tuning set's too. Only a network on bands copes with rough copies, and can tell other sound."""
        sampled = {utterance.key for utterance in _sample([each.utterance for each in self._clean])}
        clean = (each for each in self._clean if each.utterance.key in sampled)
        heard = _joined(self._heard(each.pieces, each.utterance.words or ()) for each in clean)
        sample = _sample([utterance for utterance in with_audio if utterance.audio])
        has_bands = any(stream.name == Filterbank.name for stream in self._model.streams)
        speech_weights = None
        if has_bands and sample:
            rate = self._model.clock.sample_rate
            sources = Sources(rate, other_voices(sample, rate))
            heard += _joined(ordered_map(functools.partial(self._rough, sources), enumerate(sample), self._threads))
            speech_weights = self._speech_weights(heard, sources, sum(utterance.seconds for utterance in sample))
        if not heard:
            return Calibration()
        columns = np.vstack([np.column_stack(each.findings.evidence or ()) for each in heard])
        labels = np.concatenate([each.are_right for each in heard])
        confidence = fit_logistic(WordEvidence._fields, columns, labels, np.ones(len(labels)), CONFIDENCE_PRIOR)
        return Calibration(speech_weights, confidence)
