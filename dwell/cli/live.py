"""`dwell transcribe --live`."""

import json
import signal

from dwell.api.following import LiveSource, follow
from dwell.api.transcribing import TranscribeRequest, open_to_transcribe
from dwell.checks import require
from dwell.recognition.live.lines import Line


def _print(line: Line) -> None:
    fields = {"text": line.text, "final": line.final, "start": line.start, "end": line.end}
    print(json.dumps(fields, ensure_ascii=False), flush=True)


def transcribe_live(request: TranscribeRequest, sample_rate: int | None, sample_format: str | None) -> None:
    require(len(request.inputs) == 1, "--live follows one stream. Give - for standard input")
    is_plain = request.format in ("text", "json") and not (request.output or request.nbest or request.by_recording)
    require(is_plain, "--live prints lines of JSON. Leave out --format, --output, --nbest and --by-recording")
    system = open_to_transcribe(request)
    system.check_live()
    source = LiveSource(request.inputs[0], sample_rate, sample_format)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: source.stop())
    follow(system, source, show=_print)
