"""A recording as a row of wav.scp, which Kaldi can read too, and which Dwell reads back without running anything.

Kaldi reads only 16-bit WAV, and its tools refuse a channel in `segments`. For all else the row is a command that has
FFmpeg convert it. A name that a row cannot hold, such as one with a line break, is written as a `file:` address.
"""

import os
import re
import shlex
from typing import NamedTuple
from urllib.parse import quote, unquote

from dwell.io.audio.containers import plain_wav
from dwell.io.audio.reading import AudioSource
from dwell.io.audio.recordings import ARCHIVE_ENTRY

_ADDRESS = "file:"
_BEFORE_INPUT = "ffmpeg -nostdin -v error -i "
_CLOCK = " -vn -af 'aresample=async=1:first_pts=0"  # Silence for a late start and for gaps, as Dwell has it.
_CHANNEL = ",pan=mono|c0=c"
_AS_WAV = "' -c:a pcm_s16le -f wav - |"
_CONVERSION = re.compile(
    rf"(?:(?P<command>.*\|) )?{re.escape(_BEFORE_INPUT)}(?P<file>[\w@%+=:,./-]+|'(?:[^']|'\"'\"')*')"
    rf"{re.escape(_CLOCK)}(?:{re.escape(_CHANNEL)}(?P<channel>\d{{1,3}}))?{re.escape(_AS_WAV)}"
)


class WavRow(NamedTuple):
    location: str
    is_command: bool
    channel: int | None = None


def _conversion(quoted_input: str, channel: int | None) -> str:
    chosen = "" if channel is None else f"{_CHANNEL}{channel}"
    return f"{_BEFORE_INPUT}{quoted_input}{_CLOCK}{chosen}{_AS_WAV}"


def _is_kaldis_kind(path: bytes) -> bool:
    try:
        with open(path, "rb") as file:
            wav = plain_wav(file.read(1024))
    except OSError:  # It will be there once its folder is in place.
        return path.lower().endswith(b".wav")
    return wav is not None


def wav_row(audio: AudioSource) -> str:
    name = audio.location
    if audio.is_pipe:
        return name if audio.channel is None else f"{name} {_conversion('-', audio.channel)}"
    path = name.encode("utf-8", "surrogateescape")
    fits_a_row = name == name.strip() and name.replace("\u3000", " ").isprintable()
    if not fits_a_row or name.endswith("|") or name.startswith(_ADDRESS):
        return _ADDRESS + quote(path)
    if ARCHIVE_ENTRY.fullmatch(name) and not os.path.exists(path):
        return name
    if audio.channel is None and _is_kaldis_kind(path):
        return f"./{name}" if name.startswith("~") else name
    return _conversion(shlex.quote(os.path.join(".", name)), audio.channel)  # FFmpeg would take `a:` for a protocol.


def read_wav_row(row: str) -> WavRow:
    if not row.endswith("|"):
        if row.startswith(_ADDRESS):
            row = unquote(row.removeprefix(_ADDRESS), errors="surrogateescape")
        return WavRow(row, is_command=False)
    found = _CONVERSION.fullmatch(row)
    if not found or bool(found["command"]) != (found["file"] == "-"):
        return WavRow(row, is_command=True)
    channel = int(found["channel"]) if found["channel"] else None
    if found["command"]:
        return WavRow(found["command"], is_command=True, channel=channel)
    return WavRow(shlex.split(found["file"])[0].removeprefix("./"), is_command=False, channel=channel)
