"""`dwell transcribe`."""

import argparse
import dataclasses
from collections.abc import Iterator
from pathlib import Path

from dwell.api.folder import read_options
from dwell.api.system import System
from dwell.checks import require
from dwell.cli.arguments import options_from
from dwell.cli.corpus_work import check_corpus, check_outputs, report_skipped, work_through
from dwell.corpus.channels import split_channels
from dwell.corpus.files import keys_for
from dwell.corpus.reading import is_corpus, read_corpus
from dwell.corpus.utterances import Corpus, InputOptions, Recording, TierChoice, Utterance, shared_frame_shift
from dwell.errors import DwellError, InputError, raise_all
from dwell.io.atomic import atomic_files, write_lines
from dwell.io.audio import file_source
from dwell.io.containers import MEDIA_SUFFIXES
from dwell.io.opening import STANDARD_INPUT
from dwell.io.timed import Result
from dwell.report.recordings import Layout
from dwell.search.rescoring import RESCORING_BEAM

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
        remedy = "Name a .txt, .ctm or .json file, or a folder with --format textgrid"
        raise InputError(
            output, None, f"{suffix} files are not written; the formats are text, ctm, json and textgrid", remedy
        )
    named = _FORMAT_BY_SUFFIX.get(suffix, arguments.format)
    if named == "textgrid":
        remedy = "Give --format textgrid, and a folder as --output"
        raise InputError(output, None, "is one file, but each recording gets a TextGrid of its own", remedy)
    if named != arguments.format and "format" in arguments.given:
        remedy = "Name another file, or leave --format out"
        raise InputError(output, None, f"is named as {named}, but --format is {arguments.format}", remedy)
    return str(named)


def _gather(arguments: argparse.Namespace, remembered: TierChoice) -> Corpus:
    paths = list(dict.fromkeys(arguments.inputs))
    options = options_from(arguments, InputOptions)
    files = [path for path in paths if not is_corpus(path)]
    data = Corpus(paths[0] if len(paths) == 1 else Path("inputs"))
    names = [Path("stdin") if file == STANDARD_INPUT else file for file in files]
    for key, file, name in zip(keys_for(names), files, names, strict=True):
        data.utterances.append(Utterance(key, "speaker" if arguments.one_speaker else key, audio=file_source(file)))
        data.recordings[key] = Recording(Path(name.name))
    for path in filter(is_corpus, paths):
        part = read_corpus(path, options, transcribed=False, remembered=remembered)
        if shared := {u.key for u in data.utterances} & {u.key for u in part.utterances}:
            raise InputError(
                part.path, min(shared), "this id is also in an earlier input", "Transcribe them separately"
            )
        data.utterances += part.utterances
        data.recordings |= part.recordings
        data.file_and_channel |= part.file_and_channel
        data.skipped |= part.skipped
        data.problems += part.problems
        data.warnings += part.warnings
    return data


def _lines(results: dict[str, Result], form: str, layout: Layout) -> Iterator[str]:
    if form == "ctm":
        yield from layout.ctm_lines(results, "words", scored=True)
        return
    for key, result in results.items():
        if form == "json":
            yield layout.json_line(key, result)
        elif result.nbest:
            yield from (" ".join([f"{key}-{rank}", *entry.words]) for rank, entry in enumerate(result.nbest, 1))
        else:
            yield f"{key} {result.text}".rstrip()


def transcribe(arguments: argparse.Namespace) -> None:
    is_bare = arguments.sample_rate or arguments.sample_format
    require(arguments.live or not is_bare, "--sample-rate and --sample-format are for bare samples. Add --live")
    arguments.format = _output_format(arguments)
    options = read_options(arguments.model)
    timed = arguments.format != "text"
    # Plain text needs only the best path, which is quicker to find. Rescoring widens the beam again for itself.
    wanted = timed or arguments.nbest or options.reads_lattices or options.lattice_beam > RESCORING_BEAM
    lattice_beam = options.lattice_beam if wanted else 0.0
    options = dataclasses.replace(options, beam=arguments.beam or options.beam, lattice_beam=lattice_beam)
    if arguments.live:
        from dwell.cli.live import transcribe_live

        transcribe_live(arguments, options)
        return
    system = System(arguments.model, arguments.lexicon, arguments.lm, arguments.encoding, options, aligns=False)
    data = _gather(arguments, system.tiers)
    raise_all(data.problems)
    stored_shift = shared_frame_shift(data.utterances)
    is_mixed = system.front_end.at_frame_shift(stored_shift) != system.front_end and any(
        u.audio for u in data.utterances
    )
    require(not is_mixed, "the stored features have another frame shift than the audio gets. Transcribe them apart")
    system.follow_frame_shift(stored_shift)
    split_channels(data)
    layout = Layout(data, arguments.by_recording)
    if arguments.output:
        check_outputs(layout.textgrids(arguments.output) if arguments.format == "textgrid" else [arguments.output])
    if data.is_tiered:
        data.warnings.append("where a recording has a TextGrid or ELAN file, only its filled intervals are transcribed")
    system.recogniser  # noqa: B018 (built once, before any thread starts)
    check_corpus(data, system.front_end.sample_rate)
    found = work_through(data, lambda group: system.transcribe_group(group, arguments.nbest, timed), arguments.threads)
    results = {key: layout.moved(key, result) for key, result in found.items()}
    if arguments.format == "textgrid":
        with atomic_files(arguments.output, outdated=layout.possible_textgrids(arguments.output)) as folder:
            layout.write_textgrids(folder, results)
    elif arguments.output:
        write_lines(arguments.output, _lines(results, arguments.format, layout))
    else:
        for line in _lines(results, arguments.format, layout):
            print(line)
    report_skipped(data, len(results), arguments.max_skipped)
