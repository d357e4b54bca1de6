"""Train the aligner on short utterances, and make an acoustic model of it."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from dwell.alignment.corrections import FixedWord, fixed_words, phone_symbols
from dwell.alignment.forward_backward import Band
from dwell.alignment.segmentation.frame_costs import ACOUSTIC_SCALE
from dwell.alignment.transcripts import Transcripts
from dwell.arrays import Array, floats, offsets
from dwell.corpus.corrections import NO_CORRECTIONS, Corrections
from dwell.errors import DwellError
from dwell.features.clock import FrameClock
from dwell.features.extraction import is_silent
from dwell.features.front_end import FrontEnd
from dwell.features.streams import Features, Stream, Unchanged
from dwell.graph.state_graph import StateGraph
from dwell.graph.word_slots import GAP_STATES, slot_starts, word_slots
from dwell.lang.lexicon.entries import Lexicon
from dwell.lang.lexicon.units import Units
from dwell.models.acoustic import AcousticModel
from dwell.models.linear import LinearScorer
from dwell.models.mixtures import Mixtures
from dwell.models.tree import Tree
from dwell.training.aligner.baum_welch import (
    LAST_TRUST,
    Example,
    Learned,
    Schedule,
    baum_welch,
    relative_loudness,
)
from dwell.training.aligner.inputs import Components, Inputs
from dwell.training.aligner.states import FILLER_STATE, FIRST_SPEECH_STATE, PAUSE_STATE, PhoneStates
from dwell.training.schedules.phone_models import STATES
from dwell.training.trees import families

ROUNDS = 16
QUIETEST_SPEECH = 0.3  # On the scale of `relative_loudness`.
MOST_TRELLIS_CELLS = 50_000_000  # Frames times states, in one utterance. That is a minute and a half of speech.


class Transcribed(NamedTuple):
    raw: Features  # Cepstra, and perhaps an encoder's frames.
    words: tuple[str, ...]
    corrections: Corrections = NO_CORRECTIONS


def _fixed_cells(word: FixedWord, cells: range, has_phones: bool) -> Iterator[tuple[float, float, range]]:
    """Each stretch of a corrected word, with the cells that it must lie in."""
    if not has_phones:
        yield word.start, word.end, cells
        return
    for number, (start, end, _) in enumerate(word.phones):
        yield start, end, cells[number * STATES : (number + 1) * STATES]


def _band(graph: StateGraph, fixed: Sequence[tuple[float, float, range]], frames: int, clock: FrameClock) -> Band:
    band = Band.whole(graph, frames)
    for start, end, cells in fixed:
        first, last = np.clip(clock.boundary_frames(np.array([start, end])), 0, frames)
        band.highs[:first] = np.minimum(band.highs[:first], cells.start)
        band.lows[first:last] = cells.start
        band.highs[first:last] = cells.stop
        band.lows[last:] = cells.stop
    return band


class _ExampleMaker:
    def __init__(self, transcripts: Transcripts, states: PhoneStates, front_end: FrontEnd) -> None:
        self._transcripts = transcripts
        self._states = states
        self._front_end = front_end

    def fewest_frames(self, utterance: Transcribed) -> int:
        return STATES * sum(map(self._transcripts.fewest_units, utterance.words))

    def is_usable(self, utterance: Transcribed) -> bool:
        """Aligning the training speech afterwards says what is wrong with the others."""
        needed = self.fewest_frames(utterance)
        frames = len(utterance.raw)
        return needed <= frames and needed * frames <= MOST_TRELLIS_CELLS and not is_silent(utterance.raw.main)

    def _graph(self, words: Sequence[str], given: Mapping[int, Sequence[int]]) -> StateGraph:
        """`given` has the pronunciations that the user has set."""
        choices = (
            [given[place]] if place in given else self._transcripts.spellings(word) for place, word in enumerate(words)
        )
        distinct = (dict.fromkeys(tuple(self._states.of(symbols)) for symbols in each) for each in choices)
        return word_slots([list(map(np.array, each)) for each in distinct], PAUSE_STATE, FILLER_STATE)

    def example(self, utterance: Transcribed, frames: Array) -> Example:
        words = utterance.words
        seconds = self._front_end.clock.duration(len(frames))
        fixed = fixed_words(utterance.corrections, words, [(word,) for word in words], self._transcripts, seconds)
        spelt = {place: phone_symbols(word, self._transcripts) for place, word in fixed.items()}
        given = {place: symbols for place, symbols in spelt.items() if symbols}
        graph = self._graph(words, given)
        slots = slot_starts(graph)
        stretches = [
            stretch
            for place, word in fixed.items()
            for stretch in _fixed_cells(word, range(slots[place] + GAP_STATES, slots[place + 1]), place in given)
        ]
        band = _band(graph, stretches, len(frames), self._front_end.clock)
        return Example(frames, relative_loudness(self._front_end.loudness(utterance.raw.main)), graph, band)


def _whitened_gaussians(means: Array, covariance: Array, states: Array) -> tuple[Array, Mixtures]:
    """A matrix after which the covariance is round, and the tied states' Gaussians after it."""
    whitening = np.linalg.inv(np.linalg.cholesky(covariance))
    white_means = means @ whitening.T
    variances = np.ones(white_means.shape)
    variances[FILLER_STATE] += white_means[FIRST_SPEECH_STATE:].var(axis=0)
    white_means[FILLER_STATE] = white_means[FIRST_SPEECH_STATE:].mean(axis=0)
    mixtures = Mixtures(
        starts=offsets(np.ones(len(states), int)),
        weights=floats(np.ones(len(states))),
        means=floats(white_means[states]),
        variances=floats(variances[states]),
    )
    return whitening, mixtures


def _encoder_scorer(means: Array, covariance: Array, components: Components, stream: str) -> LinearScorer:
    """It takes the encoder's frames as they come."""
    directions = np.linalg.solve(covariance, means.T)
    weights = components.directions @ directions
    constants = -(directions * means.T).sum(axis=0) / 2 - components.mean @ weights
    return LinearScorer(floats(weights), floats(constants), stream=stream)


def _as_model(
    learned: Learned, inputs: Inputs, states: PhoneStates, units: Units, front_ends: Sequence[FrontEnd]
) -> AcousticModel:
    leaves = families(units)[:, None] * STATES + np.arange(STATES)
    state_of_leaf = np.zeros(leaves.max() + 1, int)
    state_of_leaf[leaves] = states.of_label
    # Narrowed, so that at the usual acoustic scale the frames count as they did in the last round.
    covariance = learned.covariance * ACOUSTIC_SCALE / (LAST_TRUST * front_ends[0].clock.shift_seconds)

    width = inputs.cepstra.width
    whitening, mixtures = _whitened_gaussians(learned.means[:, :width], covariance[:width, :width], state_of_leaf)
    pipeline = dataclasses.replace(inputs.cepstra, matrix=floats(whitening @ inputs.cepstra.matrix))
    stay_chances = learned.stay_chances[state_of_leaf]
    model = AcousticModel(
        streams=(Stream(front_ends[0], pipeline),),
        units=units,
        tree=Tree.fixed(leaves),
        scorers=(dataclasses.replace(mixtures, stream=front_ends[0].name),),
        timing=floats(-np.log(np.column_stack([stay_chances, 1 - stay_chances]))),
    )
    if not inputs.encoder:
        return model
    stream = Stream(front_ends[1], Unchanged(inputs.encoder.mean))
    scorer = _encoder_scorer(
        learned.means[state_of_leaf, width:], covariance[width:, width:], inputs.encoder, stream.name
    )
    return dataclasses.replace(model, streams=(*model.streams, stream), scorers=(*model.scorers, scorer))


def train_aligner(
    speakers: Sequence[Sequence[Transcribed]],
    lexicon: Lexicon,
    front_ends: Sequence[FrontEnd],
    rounds: int = ROUNDS,
    threads: int = 1,
) -> AcousticModel:
    """The front ends are those of the utterances' streams."""
    units = Units.of(lexicon)
    states = PhoneStates(units, lexicon.nuclei, STATES)
    maker = _ExampleMaker(Transcripts(lexicon, units), states, front_ends[0])
    groups = [usable for group in speakers if (usable := list(filter(maker.is_usable, group)))]
    utterances = [utterance for group in groups for utterance in group]
    if not any(utterance.words for utterance in utterances):
        raise DwellError(
            "no training utterance could be aligned to any word. "
            "Check that the transcripts, the lexicon and the audio belong together. "
            "Recordings of minutes need `dwell train`, which cuts them first."
        )
    with threadpool_limits(1):  # BLAS rounds by the way that it shares out its work.
        inputs = Inputs([utterance.raw for utterance in utterances])
        frames = (each for group in groups for each in inputs.of_speaker([utterance.raw for utterance in group]))
        examples = list(map(maker.example, utterances, frames))
        speech_frames = sum(np.count_nonzero(example.loudness > QUIETEST_SPEECH) for example in examples)
        state_frames = speech_frames / sum(map(maker.fewest_frames, utterances))
        schedule = Schedule(rounds, front_ends[0].clock.shift_seconds, state_frames, threads)
        return _as_model(baum_welch(examples, states, schedule), inputs, states, units, front_ends)
