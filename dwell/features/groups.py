"""Features for a group of utterances, with the unusable ones set aside."""

import dataclasses
from typing import NamedTuple

from dwell.arrays import Array
from dwell.corpus.copies import speed_prefix
from dwell.corpus.utterances import Utterance
from dwell.errors import UtteranceError
from dwell.features.extraction import load_features
from dwell.features.front_end import FrontEnd


class GroupFeatures(NamedTuple):
    utterances: list[Utterance]
    matrices: list[Array]
    skipped: dict[str, str]
    silences: dict[str, list[range]]  # The frames of digital silence, where there are any.


def at_speed(group: list[Utterance], speed: float) -> list[Utterance]:
    """Copies that count as another speaker. Stored features get none, and nor does a set that has its own."""
    if speed == 1:
        return group
    prefix = speed_prefix(speed)
    return [
        dataclasses.replace(
            utterance,
            key=prefix + utterance.key,
            speaker=prefix + utterance.speaker,
            group=prefix + utterance.group,
            batch=utterance.batch and prefix + utterance.batch,
            seconds=utterance.seconds / speed,
        )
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
