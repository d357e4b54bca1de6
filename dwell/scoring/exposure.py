"""Find out whether a scored set was learned from or tuned on, so that its row can say so."""

import functools
import hashlib
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

from dwell.corpus.copies import fill_origins
from dwell.corpus.utterances import Utterance

UNSEEN = "unseen"
TRAINED_ON = "trained on"
TUNED_ON = "tuned on"
TRAINED_ELSEWHERE = "trained elsewhere"  # The run cannot tell what it has seen.
IN_LM_TEXT = "in lm_text"
# Short phrases turn up in any text. It is most of a set's longer sentences that show a leak.
LEAST_WORDS = 5
LEAST_SHARE = 0.5


@functools.cache
def _content(location: str) -> object:
    if not os.path.isfile(location):
        return location
    with open(location, "rb") as file:
        return hashlib.file_digest(file, "sha256").digest()


def _same_speech(one: Utterance, other: Utterance) -> bool:
    """For two utterances with the same words."""
    if one.origin == other.origin and one.key != other.key:  # One is a copy of the other.
        return True
    if abs(one.seconds - other.seconds) > 1e-3:
        return False
    if one.audio and other.audio:
        return one.audio[1:] == other.audio[1:] and _content(one.audio.location) == _content(other.audio.location)
    return one.key == other.key


def shares_speech(scored: Sequence[Utterance], seen: Sequence[Utterance]) -> bool:
    """Whether any recording is in both sets, under whatever name."""
    fill_origins([*scored, *seen])
    places = {utterance.audio for utterance in seen if utterance.audio}
    by_origin = defaultdict(list)
    by_length = defaultdict(list)
    for utterance in seen:
        by_origin[tuple(utterance.words or ()), utterance.origin].append(utterance)
        by_length[tuple(utterance.words or ()), round(utterance.seconds, 2)].append(utterance)
    for utterance in scored:
        words = tuple(utterance.words or ())
        alike = by_origin[words, utterance.origin] + by_length[words, round(utterance.seconds, 2)]
        if utterance.audio in places or any(_same_speech(utterance, other) for other in alike):
            return True
    return False


def _letters(text: str) -> str:
    return re.sub(r"[\W_]+", "", text).casefold()


def is_in_text(scored: Sequence[Utterance], lines: Iterable[str]) -> bool:
    sentences = {
        _letters("".join(utterance.words))
        for utterance in scored
        if utterance.words and len(utterance.words) >= LEAST_WORDS
    }
    return bool(sentences) and len(sentences.intersection(map(_letters, lines))) >= LEAST_SHARE * len(sentences)
