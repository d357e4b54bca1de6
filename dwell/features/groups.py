"""Features for a group of utterances, with the unusable ones set aside."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

from dwell.arrays import Array
from dwell.corpus.copies import renamed, speed_prefix
from dwell.corpus.utterances import Utterance
from dwell.errors import UtteranceError
from dwell.features.extraction import load_features
from dwell.features.front_end import FrontEnd


class GroupFeatures(NamedTuple):
    utterances: list[Utterance]
    matrices: list[Array]
    skipped: dict[str, str]
    silences: dict[str, list[range]]  # The frames of digital silence, where there are any.


class Version(NamedTuple):
    """A group as it was recorded, or a copy of it."""

    label: str  # Tells one kind of copy from another.
    group: list[Utterance]
    load: Callable[[list[Utterance]], GroupFeatures]  # For all of the group, or some.

    def loaded(self) -> GroupFeatures:
        return self.load(self.group)


def at_speed(group: list[Utterance], speed: float) -> list[Utterance]:
    """Stored features get no copies, and nor does a set that has its own."""
    if speed == 1:
        return group
    return [
        dataclasses.replace(renamed(utterance, speed_prefix(speed)), seconds=utterance.seconds / speed)
        for utterance in group
        if utterance.audio and not utterance.origin
    ]


def load_group(group: list[Utterance], front_end: FrontEnd, speed: float = 1.0) -> GroupFeatures:
    loaded = GroupFeatures(utterances=[], matrices=[], skipped={}, silences={})
    for utterance in group:
        try:
            matrix, silences = load_features(utterance, front_end, speed)
        except UtteranceError as error:
            if speed == 1:  # A copy that fails loses no speech.
                loaded.skipped[utterance.key] = str(error)
            continue
        loaded.utterances.append(utterance)
        loaded.matrices.append(matrix)
        if silences:
            loaded.silences[utterance.key] = silences
    return loaded


def versions_at(speed: float, groups: Sequence[list[Utterance]], front_end: FrontEnd) -> list[Version]:
    load = functools.partial(load_group, front_end=front_end, speed=speed)
    copies = (at_speed(group, speed) for group in groups)
    return [Version(speed_prefix(speed), group, load) for group in copies if group]
