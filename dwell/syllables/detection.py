"""The merging-based syllable detection automaton (MBSDA): section 2.2 of Song, Zheng and Wu, "Statistical
knowledge based frame synchronous search strategies in continuous speech recognition".

The search cannot undo a false separation point, so a doubtful one is left out and widens a count range instead.
All lengths are in frames of 10 ms.
"""

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from dwell.arrays import Array
from dwell.io.audio import resample
from dwell.syllables.similar import FRAMING, Sound, Stretch, similar_stretches

LONGEST_PSEUDO_SILENCE = 8
PAUSE = 15  # Silence this long separates syllables whatever follows.
CLEAR_FRICATION = 3
SURE_VOWEL, SURE_LEVEL_DB = 6, 12.0
SHORTEST_FINAL = 9
LONGEST_INITIAL = 25
LONGEST_FADE = 6


class State(Enum):
    SILENCE = auto()
    INITIAL = auto()
    PSEUDO_SILENCE = auto()
    FINAL = auto()
    TAIL = auto()


class DefiniteSegment(NamedTuple):
    """Times in seconds, and the range of syllable counts. The core runs from its first to its last vowel."""

    start: float
    end: float
    least: int
    most: int
    core_start: float
    core_end: float


@dataclass
class _Group:
    """What lies between two putative separation points: an initial and its connected finals."""

    start: int
    end: int
    frication: int = 0
    vowel: int = 0
    loudest: float = 100.0
    final_start: int = 0
    final_end: int = 0
    voice_end: int = 0

    @property
    def sure(self) -> bool:
        return self.vowel >= SURE_VOWEL and self.loudest < SURE_LEVEL_DB


def _next_state(state: State, sound: Sound, silent_for: int) -> State:
    """Figure 1."""
    if sound is Sound.VOWEL:
        return State.FINAL
    if sound is Sound.SILENCE:
        in_initial = state in (State.INITIAL, State.PSEUDO_SILENCE)
        return State.PSEUDO_SILENCE if in_initial and silent_for <= LONGEST_PSEUDO_SILENCE else State.SILENCE
    if state in (State.FINAL, State.TAIL) and sound is not Sound.FRICATION:
        return State.TAIL
    return State.INITIAL


def _run_automaton(stretches: list[Stretch]) -> list[_Group]:
    groups: list[_Group] = []
    state, silent_for = State.SILENCE, 0
    for first, last, sound, level in stretches:
        silent_for = silent_for + last - first if sound is Sound.SILENCE else 0
        before, state = state, _next_state(state, sound, silent_for)
        if state in (State.SILENCE, State.PSEUDO_SILENCE):
            continue
        if before is State.SILENCE or (state is State.INITIAL and before in (State.FINAL, State.TAIL)):
            groups.append(_Group(first, last))
        group = groups[-1]
        group.end = last
        group.frication += (last - first) * (sound is Sound.FRICATION)
        if sound in (Sound.VOWEL, Sound.WEAK_VOICE):
            group.voice_end = last
        if state is State.FINAL:
            group.final_start = group.final_start if group.vowel else first
            group.vowel, group.final_end, group.loudest = group.vowel + last - first, last, min(group.loudest, level)
    return groups


def _segment(groups: list[_Group], start: int, end: int) -> DefiniteSegment:
    sure = [group for group in groups if group.sure]
    most = sum(1 + (g.end - (g.final_start if g.vowel else g.start)) // SHORTEST_FINAL for g in groups)
    # The core keeps clear of the vowel's edges, where a model may already hear a pause.
    core = (sure[0].final_start + 2, sure[0].final_end - 2) if sure else (start, start)
    seconds = FRAMING.boundary_seconds
    return DefiniteSegment(seconds(start), seconds(end), int(bool(sure)), most, *map(seconds, core))


def _separation(before: _Group, group: _Group) -> int | None:
    """Where `group` starts a new segment, if it definitely does. Weaker sounds join a neighbour."""
    if not group.sure or group.final_start - group.start > LONGEST_INITIAL:
        return None
    if group.start - before.end >= PAUSE:
        return group.start
    # After a long, slow fade nobody can say where the last syllable ended.
    if before.sure and group.frication >= CLEAR_FRICATION and group.start - before.final_end <= LONGEST_FADE:
        return (before.final_end + before.voice_end) // 2
    return None


def detect_segments(samples: Array, rate: int) -> list[DefiniteSegment]:
    """Each segment after the first starts at a definite separation point."""
    groups = _run_automaton(similar_stretches(resample(samples, rate, FRAMING.sample_rate)))
    if not groups:
        return []
    runs, starts = [[groups[0]]], [groups[0].start]
    for before, group in zip(groups, groups[1:], strict=False):
        if any(earlier.sure for earlier in runs[-1]) and (point := _separation(before, group)) is not None:
            runs.append([])
            starts.append(point)
        runs[-1].append(group)
    ends = [min(run[-1].end, following) for run, following in zip(runs, [*starts[1:], groups[-1].end], strict=True)]
    return list(map(_segment, runs, starts, ends))
