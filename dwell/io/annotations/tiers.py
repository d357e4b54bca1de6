"""What every reader of a timed transcript returns."""

from collections.abc import Sequence
from pathlib import PurePosixPath
from typing import NamedTuple

Span = tuple[float, float, str]  # Start and end in seconds, and text.
UNNAMED = ""


class Tier(NamedTuple):
    name: str
    spans: list[Span]  # In order of time. Blank ones may be left out.
    points: bool = False  # Each span starts where it ends.
    parent: str = ""  # In ELAN, the tier that it depends on.
    speaker: str | None = None  # None if the tier's name is the speaker's. UNNAMED if the file names nobody.
    has_own_times: bool = True  # ELAN's words may divide a sentence with no times. They are then read as one span.

    @property
    def is_filled(self) -> bool:
        return not self.points and any(text.strip() for _, _, text in self.spans)

    def moved(self, seconds: float) -> "Tier":
        spans = [(round(start + seconds, 6), round(end + seconds, 6), text) for start, end, text in self.spans]
        return self._replace(spans=spans)


class LinkedMedia(NamedTuple):
    places: list[PurePosixPath]  # Where the file says that it is. Any of them may be on another computer.
    origin: float = 0.0  # The time in this recording at which the transcript's clock starts.
    is_video: bool = False


class Annotations(NamedTuple):
    tiers: list[Tier]
    media: Sequence[LinkedMedia] = ()
    untimed: Sequence[tuple[str, str]] = ()  # Speakers and what they say, if the file has no times at all.
    may_overrun: bool = False  # Its last spans may go on after the recording ends, as subtitles do.


def without_overlaps(tier: Tier) -> list[Tier]:
    """Praat allows none in a tier, so spans that overlap go to further tiers."""
    layers: list[list[Span]] = [[]]
    for start, end, text in sorted(tier.spans):
        if not start < end:
            continue
        with_room = [layer for layer in layers if not layer or layer[-1][1] <= start]
        if with_room:
            with_room[0].append((start, end, text))
        else:
            layers.append([(start, end, text)])
    first, *others = layers
    return [Tier(tier.name, first), *(Tier(f"{tier.name} ({number})", spans) for number, spans in enumerate(others, 2))]
