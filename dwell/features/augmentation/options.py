"""Which rough copies are made."""

import math
from dataclasses import dataclass

from dwell.checks import check_settings, require

SCENES_FOR = ("", "utterances", "groups")


@dataclass(frozen=True)
class RoughOptions:
    # What gets a scene of its own. A speaker transform needs one scene for a whole group. Empty makes no copies.
    scenes_for: str = ""
    rough_copies: int = 6  # Of an hour of speech, or less.
    noises: str = ""  # Folders.
    rooms: str = ""

    def __post_init__(self) -> None:
        check_settings(self, {"rough_copies": (0, 100)})
        require(self.scenes_for in SCENES_FOR, "scenes_for must be utterances or groups")

    def copies_of(self, hours: float) -> int:
        """More speech is trained on for fewer epochs, and so needs fewer copies."""
        return math.ceil(self.rough_copies / max(hours, 1) ** 0.5) if self.scenes_for else 0
