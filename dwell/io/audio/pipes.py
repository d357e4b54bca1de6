"""Run the commands of a wav.scp."""

import os
import re
import shlex
import tempfile

from dwell import limits
from dwell.errors import UtteranceError
from dwell.io.files.locations import Locator, as_text, portable

NOT_EXECUTABLE = 126  # bash's statuses.
NOT_FOUND = 127
_WORD = re.compile(r""""[^"]*"|'[^']*'|(?:\\.|[^\s"'|<>;&()])+""")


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

    with tempfile.TemporaryFile() as messages:
        with subprocess.Popen(
            [b"bash", b"-o", b"pipefail", b"-c", command.encode("utf-8", "surrogateescape")],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=messages,
            env={**os.environ, "LANGUAGE": "en"},  # The remedy is read from bash's message.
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
