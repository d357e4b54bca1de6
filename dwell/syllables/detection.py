"""The merging-based syllable detection automaton (MBSDA): section 2.2 of Song, Zheng and Wu, "Statistical
knowledge based frame synchronous search strategies in continuous speech recognition".

The search cannot undo a false separation point, so a doubtful one is left out and widens a count range instead.
All lengths are in frames of 10 ms.
"""

import itertools
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, divide_up
from dwell.io.audio.resampling import resample
from dwell.syllables.similar import DETECTION_CLOCK, SimilarSegment, Sound, similar_segments

# Levels are in dB of the voice band. They were chosen together, on training and tuning speech.
FALL = 7.0  # From a final's peak to its tail.
RISE = 4.0  # From the lowest level since then to the next final.
QUIETEST_FINAL = -15.5
SURE_FRAMES = 3
COUNTED_DIP = 9.0  # Finals with such a dip between them are surely two syllables.
FORMANT_DIP = 5.0  # Inside a final, such a dip may be a nasal, a lateral or a glide.
LONGEST_PSEUDO_SILENCE = 8
PAUSE = 5
LONGEST_INITIAL = 29
SHORTEST_SYLLABLE = 13
LONGEST_CLOSURE = 10
WEAKEST_INITIAL = -30.0  # In the noise band. After a pause, weaker noise is breath.
INITIAL_LEAD = 3  # An initial may take this long to pass that level.
CORE_MARGIN = 2
SHORTEST_SHARE = 0.55  # Of the usual time from one final to the next.
# A separation point lies between the *edge*, where the voice has fallen, and the *onset* of the next syllable's noise.
EDGE_DEPTH = 5.0
NOISE_LEAD = 6
NOISE_FLOOR = 2.0
FURTHEST_APART = 7
# The evidence for it is the voice's dip plus the noise's rise, each within these bounds; more if the voicing breaks,
# and less for each frame between edge and onset.
LEAST_CHANGE = 5.0
MOST_CHANGE = 15.0
BREAK_WORTH = 3.0
DISTANCE_COST = 0.7
DEFINITE_EVIDENCE = 22.0
# Shorter noise is a stop's burst, and its syllable began with the closure: by a frame for every few that it is shorter.
FRICATIVE_NOISE = 14
SHORTFALL_PER_FRAME = 3


class State(Enum):
    SILENCE = auto()
    INITIAL = auto()
    PSEUDO_SILENCE = auto()
    FINAL = auto()
    TAIL = auto()


class DefiniteSegment(NamedTuple):
    """Seconds, and the range of syllable counts. The core runs from the first vowel to the last, or to a pause."""

    start: float
    end: float
    least: int
    most: int
    core_start: float
    core_end: float


@dataclass
class _Group:
    """What lies between two putative separation points: an initial, a final or several connected ones, and a tail."""

    start: int
    valley: float  # The lowest level before its final.
    initial: list[SimilarSegment] = field(default_factory=list)
    final: list[SimilarSegment] = field(default_factory=list)
    tail: list[SimilarSegment] = field(default_factory=list)
    peak: float = -100.0
    end: int = 0

    @property
    def sure(self) -> bool:
        voiced = sum(part.last - part.first for part in self.final if part.sound is Sound.VOICED)
        return voiced >= SURE_FRAMES

    def fallen(self, depth: float) -> int:
        """The frame at which the final has fallen by `depth`."""
        return next((part.first for part in self.tail if part.voice < self.peak - depth), self.end)


def _next_state(state: State, part: SimilarSegment, peak: float, valley: float, silent_for: int) -> State:
    """Figure 1. `peak` is the present final's level, and `valley` the lowest since."""
    if part.sound is Sound.SILENCE:
        in_initial = state in (State.INITIAL, State.PSEUDO_SILENCE)
        return State.PSEUDO_SILENCE if in_initial and silent_for <= LONGEST_PSEUDO_SILENCE else State.SILENCE
    if state is State.FINAL:
        return State.FINAL if part.voice > peak - FALL else State.TAIL
    if part.voice > max(valley + RISE, QUIETEST_FINAL) and part.sound is Sound.VOICED:
        return State.FINAL
    return State.TAIL if state is State.TAIL else State.INITIAL


def _run_automaton(stretches: list[SimilarSegment]) -> list[_Group]:
    groups: list[_Group] = []
    state = State.SILENCE
    silent_for = 0
    valley = -100.0
    for part in stretches:
        silent_for = silent_for + part.last - part.first if part.sound is Sound.SILENCE else 0
        before = state
        state = _next_state(state, part, groups[-1].peak if groups else 0, valley, silent_for)
        if state not in (State.SILENCE, State.PSEUDO_SILENCE):
            if before is State.SILENCE or (before is State.TAIL and state is State.FINAL):
                groups.append(_Group(part.first, valley))
            group = groups[-1]
            group.end = part.last
            if state is State.FINAL:
                group.valley = group.valley if group.final else valley
                group.peak = max(group.peak, part.voice)
                group.final.append(part)
            elif state is State.TAIL:
                group.tail.append(part)
            else:
                group.initial.append(part)
        valley = 0.0 if state is State.FINAL else min(valley, part.voice)
    return groups


def _dip(groups: list[_Group]) -> float:
    """Between the first of these groups and the last."""
    return min(groups[0].peak, groups[-1].peak) - min(group.valley for group in groups[1:])


def _hidden_syllables(group: _Group) -> int:
    """How many more than one its final may hold: one for each dip in the formants."""
    dips = 0
    high = -100.0
    low = 0.0
    for part in (*group.final, *group.tail):
        if min(high, part.formants) - low > FORMANT_DIP:
            dips += 1
            high = part.formants
            low = part.formants
        elif part.formants > high:
            high = part.formants
            low = part.formants
        else:
            low = min(low, part.formants)
    return dips


def _shortest_syllable(groups: list[_Group]) -> int:
    """Less than usual in quick speech."""
    steps = np.diff([group.final[0].first for group in groups if group.final])
    if len(steps) < 2:
        return SHORTEST_SYLLABLE
    return min(max(int(SHORTEST_SHARE * np.median(steps)), 1), SHORTEST_SYLLABLE)


def _fewest_syllables(groups: list[_Group]) -> int:
    """One for a sure final, and one more for each deep dip before another."""
    sure = [index for index, group in enumerate(groups) if group.sure]
    if not sure:
        return 0
    return 1 + sum(_dip(groups[first : last + 1]) >= COUNTED_DIP for first, last in itertools.pairwise(sure))


def _core(groups: list[_Group], start: int) -> tuple[int, int]:
    """It keeps clear of the vowels' edges, where a model may already find a pause. It stops at a true one."""
    sure: list[_Group] = []
    for index, group in enumerate(groups):
        if sure and group.start - groups[index - 1].end >= PAUSE:
            break
        if group.sure:
            sure.append(group)
    if not sure:
        return start, start
    return sure[0].final[0].first + CORE_MARGIN, sure[-1].final[-1].last - CORE_MARGIN


def _segment(groups: list[_Group], start: int, end: int, shortest: int) -> DefiniteSegment:
    least = _fewest_syllables(groups)
    by_sound = sum(1 + _hidden_syllables(group) for group in groups if group.final) + 1  # One may be too weak.
    by_length = (end - start) // shortest
    core_start, core_end = _core(groups, start)
    seconds = DETECTION_CLOCK.boundary_seconds
    return DefiniteSegment(
        start=seconds(start),
        end=seconds(end),
        least=least,
        most=max(min(by_sound, by_length), least, 1),
        core_start=seconds(core_start),
        core_end=seconds(core_end),
    )


def _noise_onset(before: _Group, group: _Group) -> tuple[float, int]:
    """The greatest rise of the noise band between two finals, and the frame at which it begins."""
    earliest = before.final[-1].last - NOISE_LEAD
    parts = [*before.final, *before.tail, *group.initial, group.final[0]]
    best = (0.0, group.start)
    low = np.inf
    begins = group.start
    for part in (part for part in parts if part.last > earliest):
        low = min(low, part.noise)
        begins = part.last if part.noise < low + NOISE_FLOOR else begins
        best = max(best, (part.noise - low, begins))
    return best


def _start_after_pause(before: _Group, group: _Group) -> int | None:
    final_start = group.final[0].first
    if final_start - group.start > LONGEST_INITIAL:
        return None
    audible = next((part.first for part in group.initial if part.noise > WEAKEST_INITIAL), final_start)
    start = max(group.start, audible - INITIAL_LEAD)
    gap = start - before.end
    may_be_a_closure = gap <= LONGEST_CLOSURE  # A stop's, which belongs to the syllable.
    return start - divide_up(gap, 2) if may_be_a_closure else start


def _separation(before: _Group, group: _Group) -> int | None:
    """Where `group` starts a new segment, if it definitely does. Weaker sounds join a neighbour."""
    if not group.sure:
        return None
    if group.start - before.end >= PAUSE:
        return _start_after_pause(before, group)
    if not before.final:
        return None
    # The voice dips in a low tone too. Only between syllables does noise then set in.
    dip = _dip([before, group])
    rise, onset = _noise_onset(before, group)
    edge = before.fallen(EDGE_DEPTH)
    noise_length = group.final[0].first - onset
    if min(dip, rise) < LEAST_CHANGE or abs(onset - edge) > FURTHEST_APART or noise_length > LONGEST_INITIAL:
        return None
    breaks = any(part.sound is not Sound.VOICED for part in (*before.tail, *group.initial))
    evidence = min(dip, MOST_CHANGE) + min(rise, MOST_CHANGE) + BREAK_WORTH * breaks - DISTANCE_COST * abs(onset - edge)
    if evidence < DEFINITE_EVIDENCE:
        return None
    closure = max(FRICATIVE_NOISE - noise_length, 0) // SHORTFALL_PER_FRAME
    return onset + int((edge - onset) / 2) - closure


def segments_of(stretches: list[SimilarSegment]) -> list[DefiniteSegment]:
    if not (groups := _run_automaton(stretches)):
        return []
    runs = [[groups[0]]]
    starts = [groups[0].start]
    for before, group in zip(groups, groups[1:], strict=False):
        if any(earlier.sure for earlier in runs[-1]) and (point := _separation(before, group)) is not None:
            runs.append([])
            starts.append(point)
        runs[-1].append(group)
    ends = [min(run[-1].end, following) for run, following in zip(runs, [*starts[1:], groups[-1].end], strict=True)]
    shortest = _shortest_syllable(groups)
    return [_segment(*parts, shortest) for parts in zip(runs, starts, ends, strict=True)]


def detect_segments(samples: Array, rate: int) -> list[DefiniteSegment]:
    """Each segment after the first starts at a definite separation point."""
    return segments_of(similar_segments(resample(samples, rate, DETECTION_CLOCK.sample_rate)))
