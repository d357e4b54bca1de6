"""Utterances from a timed transcript: each filled span of a speaker's tier is one."""

import contextlib
import math
from collections import Counter
from collections.abc import Iterable, Iterator

from dwell.corpus.files import as_key
from dwell.corpus.utterances import Utterance
from dwell.errors import UtteranceError
from dwell.io.annotations.tiers import UNNAMED, Tier
from dwell.io.audio.reading import probe_audio
from dwell.io.files.text import tokens

TRANSCRIPT_TIER = "transcript"  # What Dwell calls the text of a recording whose speaker has no name.


def within_recording(tiers: list[Tier], whole: Utterance, may_overrun: bool) -> list[Tier]:
    """A span with no end stops where the recording does. So does any that runs past it, if the format lets them."""
    assert whole.audio
    if not may_overrun and all(math.isfinite(end) for tier in tiers for _, end, _ in tier.spans):
        return tiers
    seconds = 0.0
    with contextlib.suppress(UtteranceError):  # Validation explains it.
        seconds, _ = probe_audio(whole.audio)

    def clipped(start: float, end: float) -> float:
        if start < seconds and (may_overrun or math.isinf(end)):
            return min(end, round(seconds, 4))
        return start + 1 if math.isinf(end) else end

    return [
        tier._replace(spans=[(start, clipped(start, end), text) for start, end, text in tier.spans]) for tier in tiers
    ]


def turns(whole: Utterance, tiers: Iterable[Tier]) -> Iterator[Utterance]:
    """`whole` is the recording as one utterance."""
    assert whole.audio
    counts = Counter[str]()
    for tier in tiers:
        name = tier.speaker or tier.name
        is_unnamed = tier.speaker == UNNAMED or name == TRANSCRIPT_TIER
        for start, end, text in tier.spans:
            if words := tokens(text.replace("\ufeff", "")):
                label = as_key(name)
                counts[label] += 1
                yield Utterance(
                    key=f"{whole.key}-{label}-{counts[label]:04d}",
                    speaker=whole.speaker if is_unnamed else label,
                    words=words,
                    audio=whole.audio._replace(start=max(start, 0.0), end=end),
                    recording=whole.key,
                    tier=tier.name,
                    speaker_name=whole.speaker if tier.speaker == UNNAMED else name,
                )
