"""Features for a group of utterances, with the unusable ones set aside."""

import dataclasses
from typing import NamedTuple

from dwell.arrays import Array
from dwell.corpus.copies import speed_prefix
from dwell.corpus.utterances import Utterance
from dwell.errors import UtteranceError
from dwell.features.extraction import load_features
from dwell.features.mfcc import FeatureOptions


class Loaded(NamedTuple):
    utterances: list[Utterance]
    features: list[Array]
    skipped: dict[str, str]
    silences: dict[str, list[range]]  # The frames of digital silence, where there are any.


def at_speed(group: list[Utterance], speed: float) -> list[Utterance]:
    """Copies that count as another speaker. Stored features get none, and nor does a set that has its own."""
    if speed == 1:
        return group
    prefix = speed_prefix(speed)
    return [
        dataclasses.replace(
            u,
            key=prefix + u.key,
            speaker=prefix + u.speaker,
            group=prefix + u.group,
            batch=u.batch and prefix + u.batch,
            seconds=u.seconds / speed,
        )
        for u in group
        if u.audio and not u.origin
    ]


def load_group(group: list[Utterance], options: FeatureOptions, speed: float = 1.0) -> Loaded:
    loaded = Loaded([], [], {}, {})
    for utterance in group:
        try:
            features, silences = load_features(utterance, options, speed)
            if silences:
                loaded.silences[utterance.key] = silences
            loaded.features.append(features)
            loaded.utterances.append(utterance)
        except UtteranceError as error:
            if speed == 1:  # A copy that fails loses no speech.
                loaded.skipped[utterance.key] = str(error)
    return loaded
