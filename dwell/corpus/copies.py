"""Copies of one recording, such as at other speeds or with noise added."""

import dataclasses
import re
from collections import defaultdict
from collections.abc import Collection, Sequence

from dwell.corpus.corrections import NO_CORRECTIONS
from dwell.corpus.utterances import Utterance

_SPEED = re.compile(r"^sp\d+\.\d+-")
_ROUGH = re.compile(r"^rough\d+~")
_MARKS = re.compile(r"^(?:sp\d+\.\d+-|rev\d*-)+|-(?:reverb|noise|music|babble)$")  # As Kaldi's scripts name them.


def speed_prefix(speed: float) -> str:
    return f"sp{float(speed)}-"


def rough_prefix(number: int) -> str:
    return f"rough{number}~"


def renamed(utterance: Utterance, prefix: str) -> Utterance:
    """A copy that counts as another speaker's."""
    return dataclasses.replace(
        utterance,
        key=prefix + utterance.key,
        speaker=prefix + utterance.speaker,
        group=prefix + utterance.group,
        batch=utterance.batch and prefix + utterance.batch,
        corrections=NO_CORRECTIONS,  # It has another speed, or takes its original's alignment.
    )


def is_speed_copy(key: str, keys: Collection[str]) -> bool:
    """Whether `key` names a faster or slower copy of one of `keys`."""
    found = _SPEED.match(key)
    return found is not None and key[found.end() :] in keys


def is_rough_copy(key: str, keys: Collection[str]) -> bool:
    """Likewise."""
    found = _ROUGH.match(key)
    return found is not None and key[found.end() :] in keys


def fill_origins(utterances: Sequence[Utterance]) -> None:
    """Where utt2uniq is missing, ids show the copies."""
    keys = {utterance.key for utterance in utterances}
    for utterance in utterances:
        bare = _MARKS.sub("", utterance.key)
        utterance.origin = utterance.origin or (bare if bare in keys or _SPEED.match(utterance.key) else utterance.key)


def _likeness_to_an_original(utterance: Utterance) -> tuple[bool, bool, int, str]:
    key = utterance.key
    return key == utterance.origin, key.startswith("sp1.0-"), -len(key), key


def originals(utterances: Sequence[Utterance]) -> dict[str, Utterance]:
    """For each origin, the utterance that is most likely not a copy."""
    versions = defaultdict(list)
    for utterance in utterances:
        versions[utterance.origin or utterance.key].append(utterance)
    return {origin: max(members, key=_likeness_to_an_original) for origin, members in versions.items()}


def is_augmented(utterances: Sequence[Utterance]) -> bool:
    """Whether a set already has copies throughout, so that it needs no more."""
    return len({utterance.origin or utterance.key for utterance in utterances}) < 0.75 * len(utterances)
