"""Run the commands of a wav.scp, if the user has allowed that."""

import os
import re
import shlex
import tempfile

from dwell import limits
from dwell.errors import DwellError, UtteranceError, excerpt
from dwell.io.files.locations import Locator, as_text, portable
from dwell.messages import setting

# The permission is in the environment, so that a run's stages inherit it and no file can give it.
_PERMISSION_VARIABLE = "DWELL_PIPES_ALLOWED"
LONGEST_COMMAND_SHOWN = 200
NOT_EXECUTABLE = 126  # bash's statuses.
NOT_FOUND = 127
_WORD = re.compile(r""""[^"]*"|'[^']*'|(?:\\.|[^\s"'|<>;&()])+""")


def allow_pipes(is_allowed: bool) -> None:
    """What --allow-pipes asks for, for this process and those that it starts."""
    os.environ[_PERMISSION_VARIABLE] = "yes" if is_allowed else ""


def are_pipes_allowed() -> bool:
    return bool(os.environ.get(_PERMISSION_VARIABLE))


def check_may_run(command: str, where: str) -> None:
    if not are_pipes_allowed():
        cause = f"{where}: {excerpt(command, LONGEST_COMMAND_SHOWN)} is a command, and it was not run"
        remedy = f"Name an audio file in its place, or if you trust these data give {setting('allow_pipes', 'true')}"
        raise DwellError(f"{cause}. {remedy}.")


def _unquoted(word: str) -> str:
    return word[1:-1] if word[0] in "\"'" else re.sub(r"\\(.)", r"\1", word)


def named_files(command: str) -> list[str]:
    """The words of a command that may be files."""
    words = map(_unquoted, _WORD.findall(command))
    return [word for word in words if "." in word or "/" in word]


def with_files_found(command: str, locator: Locator) -> str:
    """The command to run from here: from where the user typed, with its relative files found as plain ones are."""
    names = named_files(command)

    def found(word: re.Match[str]) -> str:
        name = _unquoted(word[0])
        # A file that is named twice, or after > or -o, may be one that the command writes.
        written = names.count(name) != 1 or command[: word.start()].rstrip().endswith((">", " -o"))
        if written or os.path.lexists(os.path.join(locator.typed_in, name)) or not (file := locator.find(name)):
            return word[0]
        return shlex.quote(as_text(os.path.abspath(file)))

    if not command.startswith("cd "):
        command = _WORD.sub(found, command)
    is_here = os.path.realpath(locator.typed_in) == os.getcwd()
    return command if is_here else f"cd {shlex.quote(portable(locator.typed_in))} && {command}"


def _remedy(command: str, status: int, said: str) -> str:
    words = [_unquoted(word) for word in _WORD.findall(command.rpartition("&&")[2])]
    if len(words) == 1 and (status == NOT_EXECUTABLE or (status == NOT_FOUND and "." in words[0])):
        return "; remove the `|` after a plain path"
    missing = re.search(r"([^\s:]+): (command not found|No such file)", said)
    if missing and status == NOT_FOUND:
        return f"; install {os.path.basename(missing[1])}, or correct its path"
    return ""


def run_pipe(command: str) -> bytes:
    import subprocess  # Files need not wait for this import.

    check_may_run(f"{command} |", "wav.scp")
    with tempfile.TemporaryFile() as messages:
        with subprocess.Popen(
            [b"bash", b"-o", b"pipefail", b"-c", command.encode("utf-8", "surrogateescape")],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=messages,
            # The remedy is read from bash's message. A user's script may import what lies beside it.
            env={**os.environ, "LANGUAGE": "en", "PYTHONSAFEPATH": ""},
        ) as process:
            assert process.stdout is not None
            output = bytearray()
            while block := process.stdout.read(1 << 20):
                output += block
                if len(output) > limits.PIPE_BYTES:
                    process.kill()
                    raise UtteranceError(f"`{command}` wrote over {limits.PIPE_BYTES:,} bytes; use a file")
        if status := process.returncode:
            messages.seek(0)
            said = " ".join(messages.read(2000).decode("utf-8", "replace").split())[-300:]
            # A program that is missing breaks the pipe of the one before it, whose status then hides its own.
            remedy = _remedy(command, NOT_FOUND if "command not found" in said else status, said)
            raise UtteranceError(f"`{command}` failed with status {status}: {said}{remedy}")
    return bytes(output)


def without_shorten(file: str) -> bytes:
    """A SPHERE file as WAV. FFmpeg lacks the kind of Shorten that telephone corpora have."""
    import subprocess

    try:
        return subprocess.run(
            ["sph2pipe", "-p", "-f", "wav", os.path.abspath(file)], capture_output=True, check=True
        ).stdout
    except (OSError, subprocess.CalledProcessError):
        raise UtteranceError(f"{file} is SPHERE compressed with Shorten; install sph2pipe, on the PATH") from None
