"""`dwell transcribe`."""

import argparse

from dwell.api.transcribing import FILE_FORMATS, TranscribeRequest, transcribe_inputs
from dwell.api.word_lists import WordLists
from dwell.checks import require
from dwell.cli.arguments import options_from
from dwell.corpus.utterances import InputOptions
from dwell.errors import InputError
from dwell.io.audio.containers import MEDIA_SUFFIXES

_FORMAT_BY_SUFFIX = {".ctm": "ctm", ".json": "json", ".jsonl": "json"} | FILE_FORMATS
# Whoever names a file so expects a format that is not written.
_OTHER_FORMATS = ".sbv .ass .ssa .cha .trs .stm .rttm .csv .tsv .xml .html .pdf .doc .docx .odt .xlsx .gz .zip"


def _output_format(arguments: argparse.Namespace) -> str:
    """What --format says, or else the output's name. A name never promises another format than its file has."""
    output = arguments.output
    if not output:
        kinds = {"textgrid": "TextGrids", "eaf": "ELAN's drafts"}
        require(arguments.format not in kinds, f"{kinds.get(arguments.format)} are files. Give --output FOLDER")
        return str(arguments.format)
    suffix = output.suffix.lower()
    is_folder = arguments.format in FILE_FORMATS.values() and (output.is_dir() or suffix not in _FORMAT_BY_SUFFIX)
    if is_folder:
        return str(arguments.format)
    if suffix in _OTHER_FORMATS.split() or suffix in MEDIA_SUFFIXES:
        cause = f"{suffix} files are not written; the formats are text, ctm, json, textgrid, eaf, srt and vtt"
        raise InputError(output, None, cause, "Name a file of one of those, or a folder with --format")
    named = _FORMAT_BY_SUFFIX.get(suffix, arguments.format)
    if named != arguments.format and "format" in arguments.given:
        remedy = "Name another file, or leave --format out"
        raise InputError(output, None, f"is named as {named}, but --format is {arguments.format}", remedy)
    return str(named)


def _word_lists(arguments: argparse.Namespace) -> WordLists | None:
    if arguments.add_words or arguments.phrases:
        return WordLists(arguments.add_words, arguments.phrases, arguments.favour)
    require(arguments.favour == 1, "--favour is for listed words. Add --add-words or --phrases")
    return None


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
        language=arguments.language or "",
        lists=_word_lists(arguments),
        beam=arguments.beam,
        nbest=arguments.nbest,
        is_one_speaker=arguments.one_speaker,
        by_recording=arguments.by_recording,
        threads=arguments.threads if "threads" in arguments.given else None,
    )
    if arguments.live:
        from dwell.cli.live import transcribe_live

        transcribe_live(request, arguments.sample_rate, arguments.sample_format)
    else:
        transcribe_inputs(request, show=print)
