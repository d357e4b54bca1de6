"""Recognise the audio of a pipe as it arrives."""

import os
import select
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from dwell.api.model import Model
from dwell.api.system import System
from dwell.checks import require
from dwell.errors import DwellError
from dwell.io.audio.wav_stream import WavStream
from dwell.recognition.live.lines import Line

PIPE_BYTES = 1 << 16
WAIT_SECONDS = 0.1  # For audio, before looking again whether to stop.


class LiveSource:
    def __init__(self, path: Path, sample_rate: int | None, sample_format: str | None) -> None:
        """The path - is standard input. The rate and the format are for bare samples, which have no header."""
        is_standard_input = str(path) == "-"
        self._name = "standard input" if is_standard_input else str(path)
        self._descriptor = sys.stdin.fileno() if is_standard_input else os.open(path, os.O_RDONLY)
        recorder = "arecord -q -f S16_LE -r 16000" if sys.platform == "linux" else "sox -q -d -t wav -"
        require(not os.isatty(self._descriptor), f"no audio is piped in. Try `{recorder} | dwell transcribe ...`")
        self._sample_rate = sample_rate
        self._sample_format = sample_format
        self._is_stopped = False

    def stop(self) -> None:
        """What is already in the pipe is still read."""
        self._is_stopped = True

    def _arriving_bytes(self) -> Iterator[bytes]:
        is_last = False
        while not is_last:
            is_last = self._is_stopped
            is_readable, _, _ = select.select([self._descriptor], [], [], WAIT_SECONDS)
            if is_readable:
                arrived = os.read(self._descriptor, PIPE_BYTES)
                is_last = is_last or not arrived
                yield arrived

    def wait_for_audio(self) -> WavStream | None:
        """None if it is stopped before its header has come."""
        try:
            return WavStream(self._arriving_bytes(), self._name, self._sample_rate, self._sample_format)
        except DwellError:
            if self._is_stopped:
                return None
            raise


def follow(system: System, source: LiveSource, show: Callable[[Line], None]) -> None:
    audio = source.wait_for_audio()
    if audio is None:
        return
    recogniser = Model(system).listen(audio.rate)
    try:
        for samples in audio:
            for line in recogniser.push(samples):
                show(line)
    finally:
        for line in recogniser.close():
            show(line)
