"""Each speaker's microphone also hears the others. Their words are given once, on their own channels."""

import dataclasses

from dwell.io.annotations.timed import Result, part_of
from dwell.io.audio.channels import OwnSound


def without_cross_talk(result: Result, sound: OwnSound | None) -> Result:
    """The result is of a whole channel, and has its times. If it loses words, it keeps only its best string."""
    if sound is None:
        return result
    own = part_of(result, [word for word in result.words if not sound.is_leak(word.start, word.end)])
    own.untranscribed = [each for each in result.untranscribed if not sound.is_leak(each.start, each.end)]
    own.nbest = result.nbest
    if result.nbest and len(own.words) < len(result.words):
        words, syllables = ([item.label for item in items] for items in (own.words, own.syllables))
        own.nbest = [dataclasses.replace(result.nbest[0], words=words, syllables=syllables)]
    return own
