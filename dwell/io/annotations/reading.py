"""Read a timed transcript of any format."""

from pathlib import Path

from dwell import limits
from dwell.errors import InputError, excerpt
from dwell.io.annotations.chat import read_chat
from dwell.io.annotations.elan import read_elan
from dwell.io.annotations.subtitles import read_cues, read_substation
from dwell.io.annotations.textgrid import read_textgrid
from dwell.io.annotations.tiers import Annotations

# Of two files for one recording, that of the earlier suffix is used.
READERS = {
    ".eaf": read_elan,
    ".textgrid": read_textgrid,
    ".cha": read_chat,
    ".vtt": read_cues,
    ".srt": read_cues,
    ".sbv": read_cues,
    ".ass": read_substation,
    ".ssa": read_substation,
}


def read_annotations(path: Path, encoding: str = "") -> Annotations:
    try:
        content = READERS[path.suffix.lower()](path, encoding)
    except OSError as error:
        raise InputError(path, None, f"cannot be read: {error.strerror}", "Check its permissions") from None
    for tier in content.tiers:
        for start, _, text in tier.spans:
            if max(len(text), len(tier.name)) > limits.LINE_CHARACTERS:
                cause = f"the text is over the limit of {limits.LINE_CHARACTERS:,} characters"
                raise InputError(path, f"{excerpt(tier.name)} at {start:g} s", cause, "Split it")
    return content
