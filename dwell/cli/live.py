"""`dwell transcribe --live`."""

import argparse
import json
import os
import select
import signal
import sys
import threading
from collections.abc import Iterable, Iterator

from dwell.api.model import Model
from dwell.api.system import System
from dwell.checks import require
from dwell.errors import DwellError
from dwell.io.wav_stream import WavStream
from dwell.recognition.live.lines import Line
from dwell.search.options import SearchOptions

PIPE_BYTES = 1 << 16
WAIT_SECONDS = 0.1


def _pieces(descriptor: int, stopped: threading.Event) -> Iterator[bytes]:
    """Whatever has arrived. After a stop, what is already in the pipe is still read."""
    while True:
        last = stopped.is_set()
        if select.select([descriptor], [], [], WAIT_SECONDS)[0]:
            yield (piece := os.read(descriptor, PIPE_BYTES))
            last |= not piece
        if last:
            return


def _print(lines: Iterable[Line]) -> None:
    for line in lines:
        fields = {"text": line.text, "final": line.final, "start": line.start, "end": line.end}
        print(json.dumps(fields, ensure_ascii=False), flush=True)


def transcribe_live(arguments: argparse.Namespace, options: SearchOptions) -> None:
    stopped = threading.Event()
    path = str(arguments.inputs[0])
    require(len(arguments.inputs) == 1, "--live follows one stream. Give - for standard input")
    plain = arguments.format in ("text", "json") and not (arguments.output or arguments.nbest or arguments.by_recording)
    require(plain, "--live prints lines of JSON. Leave out --format, --output, --nbest and --by-recording")
    system = System(arguments.model, arguments.lexicon, arguments.lm, arguments.encoding, options, aligns=False)
    system.check_live()
    descriptor = sys.stdin.fileno() if path == "-" else os.open(path, os.O_RDONLY)
    recorder = "arecord -q -f S16_LE -r 16000" if sys.platform == "linux" else "sox -q -d -t wav -"
    require(not os.isatty(descriptor), f"no audio is piped in. Try `{recorder} | dwell transcribe ...`")
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopped.set())
    try:
        name = "standard input" if path == "-" else path
        audio = WavStream(_pieces(descriptor, stopped), name, arguments.sample_rate, arguments.sample_format)
    except DwellError:
        if stopped.is_set():
            return
        raise
    live = Model(system).listen(audio.rate)
    try:
        for samples in audio:
            _print(live.push(samples))
    finally:
        _print(live.close())
