"""`dwell transcribe`."""

import argparse

from dwell.api.transcribing import TranscribeRequest, transcribe_inputs
from dwell.checks import require
from dwell.cli.arguments import options_from
from dwell.corpus.utterances import InputOptions
from dwell.errors import DwellError, InputError
from dwell.io.audio.containers import MEDIA_SUFFIXES

_FORMAT_BY_SUFFIX = {".ctm": "ctm", ".json": "json", ".jsonl": "json", ".textgrid": "textgrid"}
# Whoever names a file so expects a format that is not written.
_OTHER_FORMATS = ".srt .vtt .sbv .ass .ssa .eaf .cha .trs .stm .csv .tsv .xml .html .pdf .doc .docx .odt .xlsx .gz .zip"


def _output_format(arguments: argparse.Namespace) -> str:
    """What --format says, or else the output's name. A name never promises another format than its file has."""
    output = arguments.output
    if arguments.format == "textgrid" and not output:
        raise DwellError("TextGrids are files. Give --output FOLDER.")
    if not output or arguments.format == "textgrid":
        return str(arguments.format)
    suffix = output.suffix.lower()
    if suffix in _OTHER_FORMATS.split() or suffix in MEDIA_SUFFIXES:
        cause = f"{suffix} files are not written; the formats are text, ctm, json and textgrid"
        raise InputError(output, None, cause, "Name a .txt, .ctm or .json file, or a folder with --format textgrid")
    named = _FORMAT_BY_SUFFIX.get(suffix, arguments.format)
    if named == "textgrid":
        remedy = "Give --format textgrid, and a folder as --output"
        raise InputError(output, None, "is one file, but each recording gets a TextGrid of its own", remedy)
    if named != arguments.format and "format" in arguments.given:
        remedy = "Name another file, or leave --format out"
        raise InputError(output, None, f"is named as {named}, but --format is {arguments.format}", remedy)
    return str(named)


def transcribe(arguments: argparse.Namespace) -> None:
    is_bare = arguments.sample_rate or arguments.sample_format
    require(arguments.live or not is_bare, "--sample-rate and --sample-format are for bare samples. Add --live")
    request = TranscribeRequest(
        model=arguments.model,
        inputs=arguments.inputs,
        reading=options_from(arguments, InputOptions),
        format=_output_format(arguments),
        output=arguments.output,
        lexicon=arguments.lexicon,
        lm=arguments.lm,
        beam=arguments.beam,
        nbest=arguments.nbest,
        is_one_speaker=arguments.one_speaker,
        by_recording=arguments.by_recording,
        threads=arguments.threads,
    )
    if arguments.live:
        from dwell.cli.live import transcribe_live

        transcribe_live(request, arguments.sample_rate, arguments.sample_format)
    else:
        transcribe_inputs(request, show=print)
