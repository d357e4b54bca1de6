"""Features for a group of utterances, with the unusable ones set aside."""

import dataclasses
from typing import NamedTuple

from dwell.arrays import Array
from dwell.corpus.utterances import Utterance
from dwell.errors import UtteranceError
from dwell.features.extraction import load_features
from dwell.features.mfcc import FeatureOptions


class Loaded(NamedTuple):
    utterances: list[Utterance]
    features: list[Array]
    skipped: dict[str, str]


def at_speed(group: list[Utterance], speed: float) -> list[Utterance]:
    """Copies that count as another speaker. Stored features cannot change speed, so they get none."""
    if speed == 1:
        return group
    prefix = f"sp{speed:g}-"
    return [
        dataclasses.replace(
            u, key=prefix + u.key, speaker=prefix + u.speaker, group=prefix + u.group, seconds=u.seconds / speed
        )
        for u in group
        if u.audio
    ]


def load_group(group: list[Utterance], options: FeatureOptions, speed: float = 1.0) -> Loaded:
    loaded = Loaded([], [], {})
    for utterance in group:
        try:
            loaded.features.append(load_features(utterance, options, speed))
            loaded.utterances.append(utterance)
        except UtteranceError as error:
            loaded.skipped[utterance.key] = str(error)
    return loaded
