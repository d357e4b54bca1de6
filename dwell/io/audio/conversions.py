"""The usual rows of Kaldi's recipes only convert one file. They are understood here, and no program is run."""

import itertools
import os
import re
import shlex
from collections.abc import Iterator
from typing import NamedTuple

from dwell.arrays import Array
from dwell.io.audio.resampling import resampled

_QUOTED = re.compile(r"""'[^']*'|"[^"$`\\]*"|\\.""")
_IDLE_REDIRECTION = re.compile(r"(?<!\S)(?:2>|<) ?/dev/null(?=[\s|])")
_KALDI_ROOT = re.compile(r"^\$\{?KALDI_ROOT\}?/")
_SHELL_SYNTAX = re.compile(r"[;&<>()$`*?\[\]{}#\n]")

# Each program's arguments, with FILE for the file. No option that changes the sound otherwise is among them.
_SOX_FORMAT = r"""(?:\ (?:-t|--type)[ =]?\.?wav|\ (?:-r|--rate)[ =]?(?P<rate>[\d.]+k?)
    |\ (?:-c|--channels)[ =]?(?P<mix>1)|\ (?:-b|--bits)[ =]?(?:16|24|32)
    |\ (?:-e|--encoding)[ =]?signed(?:-integer)?|\ -[qDRL]|\ -V\d)"""
_FFMPEG_QUIET = r"\ -(?:v|loglevel)\ \w+|\ -(?:nostdin|hide_banner|nostats|y)"
_ARGUMENTS = {
    "flac": r"(?=.*\ (?:-[csf]*d|--decode))(?=.*\ (?:-[dsf]*c|--stdout))"
    r"(?:\ -[cdsf]+|\ --(?:decode|stdout|silent|totally-silent|force)|\ FILE)+",
    "sph2pipe": r"(?:\ -p|\ -f\ (?:wav|rif|sph)|\ -c\ (?P<channel_from_1>[12]))*\ FILE",
    "sox": rf"""(?:\ -[qDR]|\ -V\d|\ (?:-t|--type)[ =]?(?:wav|flac|mp3|ogg|sph|aiff?))*\ FILE{_SOX_FORMAT}+\ -
        (?:\ remix\ (?P<channel_from_1>[1-9])|\ rate(?:\ -[hv])?\ (?P<last_rate>[\d.]+k?)
        |\ channels\ (?P<last_mix>1))*""",
    "ffmpeg": rf"""(?:{_FFMPEG_QUIET})*\ -i\ FILE
        (?:{_FFMPEG_QUIET}|\ -vn|\ -f\ wav|\ -(?:acodec|c:a|codec:a)\ pcm_s(?:16|24|32)le|\ -sample_fmt\ s16
        |\ -(?:ab|b:a)\ \w+|\ -ar\ (?P<rate>[\d.]+k?)|\ -ac\ (?P<mix>1)
        |\ -map_channel\ 0\.0\.(?P<channel>\d))+\ (?:-|pipe:1?)""",
}
_STANDARD_INPUT = ("-", "pipe:", "pipe:0")
LONGEST_ROW = 10_000  # Characters.


class Conversion(NamedTuple):
    file: str
    channel: int | None = None
    mixes: bool = False  # Its channels, into their mean.
    rate: int = 0  # By default the file's.


def _hertz(text: str) -> int:
    return round(float(text.removesuffix("k")) * (1000 if text.endswith("k") else 1))


def _step(words: list[str]) -> Conversion | None:
    """Of one program. Any of its arguments may be the file."""
    program, *arguments = words
    pattern = _ARGUMENTS.get(os.path.basename(program))
    for place, file in enumerate(arguments):
        shown = "".join(f" {word}" for word in [*arguments[:place], "FILE", *arguments[place + 1 :]])
        is_a_name = file in _STANDARD_INPUT or not (file.startswith(("-", "|")) or "://" in file)
        if pattern and is_a_name and shown.count("FILE") == 1 and (found := re.fullmatch(pattern, shown, re.VERBOSE)):
            given = {name.removeprefix("last_"): value for name, value in found.groupdict().items() if value}
            channel = int(given["channel_from_1"]) - 1 if "channel_from_1" in given else given.get("channel")
            return Conversion(
                file, None if channel is None else int(channel), "mix" in given, _hertz(given.get("rate", "0"))
            )
    return None


def _programs(command: str) -> list[list[str]]:
    """The words of each program of a pipeline. Nothing, if the shell would do more than pass them on."""
    command = _IDLE_REDIRECTION.sub("", _KALDI_ROOT.sub("", command))
    if len(command) > LONGEST_ROW or _SHELL_SYNTAX.search(_QUOTED.sub("", command)) or "||" in command:
        return []
    words = shlex.shlex(command, posix=True, punctuation_chars="|")
    words.whitespace_split = True
    return [list(run) for is_bar, run in itertools.groupby(words, "|".__eq__) if not is_bar]


def conversion_of(command: str) -> Conversion | None:
    """None if the command does anything else."""
    try:
        first, *later = map(_step, _programs(command))
    except (ValueError, OverflowError):
        return None
    if first is None or first.file in _STANDARD_INPUT:
        return None
    for step in later:
        if step is None or step.file not in _STANDARD_INPUT or step.channel or (step.rate and first.rate):
            return None
        first = first._replace(mixes=first.mixes or step.mixes, rate=first.rate or step.rate)
    return first


def with_file(command: str, file: str) -> str:
    """A conversion, of the file in another place."""
    conversion = conversion_of(command)
    assert conversion
    if file == conversion.file:
        return command
    file = os.path.join(".", file) if file.startswith("-") else file
    programs = _programs(command)
    programs[0][1:] = [file if word == conversion.file else word for word in programs[0][1:]]
    return "".join(f"{shlex.join(words)} | " for words in programs).rstrip()


def converted(blocks: Iterator[Array], rate: int, conversion: Conversion) -> Iterator[tuple[Array, int]]:
    """From blocks of samples by channels."""
    if conversion.channel is not None:
        blocks = (block[:, [conversion.channel]] for block in blocks)
    elif conversion.mixes:
        blocks = (block.mean(axis=1, keepdims=True) for block in blocks)
    new_rate = conversion.rate or rate
    return ((block, new_rate) for block in resampled(blocks, rate, new_rate))
