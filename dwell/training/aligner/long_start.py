"""Cut long recordings into passages before there is any model.

An even share for each phone is seconds out after a minute, and Viterbi training never recovers from that. Baum-Welch
weighs all alignments near an even pace, on coarse frames, and draws them together from round to round.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from dwell.alignment.forward_backward import Band
from dwell.alignment.segmentation.passages import Passage, passages, runs
from dwell.alignment.transcripts import Transcripts
from dwell.arrays import Array
from dwell.features.clock import FrameClock
from dwell.features.front_end import FrontEnd
from dwell.graph.state_graph import StateGraph
from dwell.graph.word_slots import SlotPath, word_slots
from dwell.training.aligner.baum_welch import Example, Schedule, baum_welch, relative_loudness
from dwell.training.aligner.inputs import Inputs
from dwell.training.aligner.model import QUIETEST_SPEECH, ROUNDS, Transcribed
from dwell.training.aligner.states import FILLER_STATE, PAUSE_STATE, PhoneStates

STEP_SECONDS = 0.02
STATES = 2  # In a phone.
BAND_CELLS = 800  # That a step may be in. At first they lie around where an even pace would be.
SHORTEST_PAUSE_SECONDS = 0.15


def _speaking(loudness: Array, clock: FrameClock) -> Array:
    """A quiet stretch as short as a stop's closure is speech too."""
    speaking = loudness > QUIETEST_SPEECH
    for first, last in runs(~speaking):
        speaking[first:last] = last - first < clock.frames_in(SHORTEST_PAUSE_SECONDS)
    return speaking


def _around_even_pace(graph: StateGraph, speaking: Array) -> Band:
    return Band.around(graph, np.cumsum(speaking) * (len(graph.columns) / max(speaking.sum(), 1)), BAND_CELLS)


def _passages_along(example: Example, median_cells: Array, stride: int, clock: FrameClock) -> list[Passage]:
    path = SlotPath.of(example.graph, np.maximum.accumulate(median_cells).repeat(stride))
    found = passages(path, without_text=[], clock=clock)
    if example.is_open_ended:
        found = found[:-1]
    return [passage._replace(words=np.arange(passage.words[0], passage.words[-1] + 1)) for passage in found]


def first_passages(
    recordings: Sequence[Transcribed], transcripts: Transcripts, front_end: FrontEnd, seconds: float
) -> Iterator[list[Passage]]:
    """For each recording, in its first `seconds`. They have one stream, of this front end."""
    clock = front_end.clock
    stride = clock.frames_in(STEP_SECONDS)
    most_frames = clock.frames_in(seconds)
    used = slice(0, most_frames, stride)
    states = PhoneStates(transcripts.units, transcripts.lexicon.nuclei, STATES)
    inputs = Inputs([recording.raw[:most_frames] for recording in recordings])
    examples = []
    speech_steps = 0.0
    spoken_states = 0
    for raw, words, _ in recordings:
        pronunciations = [[states.of(next(iter(transcripts.spellings(word))))] for word in words]
        graph = word_slots(pronunciations, PAUSE_STATE, FILLER_STATE)
        loudness = relative_loudness(front_end.loudness(raw.main))
        speaking = _speaking(loudness, clock)
        lows, highs = _around_even_pace(graph, speaking)
        (frames,) = inputs.of_speaker([raw[:most_frames]])
        band = Band(lows[used], highs[used])
        examples.append(Example(frames[used], loudness[used], graph, band, is_open_ended=len(raw) > most_frames))
        speech_steps += speaking.sum() / stride
        spoken_states += sum(len(only) for (only,) in pronunciations)
    schedule = Schedule(ROUNDS, stride * clock.shift_seconds, speech_steps / spoken_states, band_cells=BAND_CELLS)
    for example, median_cells in zip(examples, baum_welch(examples, states, schedule).median_cells, strict=True):
        yield _passages_along(example, median_cells, stride, clock)
