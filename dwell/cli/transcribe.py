"""`dwell transcribe`."""

import argparse
import dataclasses
from collections.abc import Iterator
from pathlib import Path

from dwell.api.folder import read_options
from dwell.api.system import System
from dwell.checks import require
from dwell.cli.arguments import options_from
from dwell.cli.corpus_work import check_outputs, report_skipped, work_through
from dwell.corpus.folders import file_source, keys_for
from dwell.corpus.reading import is_corpus, read_corpus
from dwell.corpus.utterances import Corpus, InputOptions, Recording, Utterance
from dwell.errors import DwellError, InputError, raise_all
from dwell.io.atomic import write_lines
from dwell.io.timed import Result
from dwell.report.recordings import Layout
from dwell.search.rescoring import RESCORING_BEAM


def _gather(arguments: argparse.Namespace) -> Corpus:
    paths, options = list(dict.fromkeys(arguments.inputs)), options_from(arguments, InputOptions)
    files, data = (
        [path for path in paths if not is_corpus(path)],
        Corpus(paths[0] if len(paths) == 1 else Path("inputs")),
    )
    for key, file in zip(keys_for(files), files, strict=True):
        data.utterances.append(Utterance(key, "speaker" if arguments.one_speaker else key, audio=file_source(file)))
        data.recordings[key] = Recording(Path(file.name))
    for part in (read_corpus(path, options, transcribed=False) for path in paths if is_corpus(path)):
        if shared := {u.key for u in data.utterances} & {u.key for u in part.utterances}:
            raise InputError(
                part.path, min(shared), "this id is also in an earlier input", "Transcribe them separately"
            )
        data.utterances += part.utterances
        data.recordings |= part.recordings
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
    require(arguments.live or not arguments.sample_rate, "--sample-rate is for bare samples with --live. Leave it out")
    require(arguments.live or Path("-") not in arguments.inputs, "standard input is read with --live. Add it")
    if arguments.format == "textgrid" and not arguments.output:
        raise DwellError("TextGrids are files. Give --output FOLDER.")
    options, timed = read_options(arguments.model), arguments.format != "text"
    # Plain text needs only the best path, which is quicker to find. Rescoring widens the beam again for itself.
    wanted = timed or arguments.nbest or options.reads_lattices or options.lattice_beam > RESCORING_BEAM
    lattice_beam = options.lattice_beam if wanted else 0.0
    options = dataclasses.replace(options, beam=arguments.beam or options.beam, lattice_beam=lattice_beam)
    if arguments.live:
        from dwell.cli.live import transcribe_live

        transcribe_live(arguments, options)
        return
    system, data = (
        System(arguments.model, arguments.lexicon, arguments.lm, arguments.encoding, options, aligns=False),
        _gather(arguments),
    )
    raise_all(data.problems)
    layout = Layout(data, arguments.by_recording)
    if arguments.output:
        check_outputs(layout.textgrids(arguments.output) if arguments.format == "textgrid" else [arguments.output])
    if data.is_tiered:
        data.warnings.append("where a recording has a TextGrid or ELAN file, only its filled intervals are transcribed")
    system.recogniser  # noqa: B018 (built once, before any thread starts)
    rate, threads = system.front_end.sample_rate, arguments.threads
    found = work_through(data, rate, lambda group: system.transcribe_group(group, arguments.nbest, timed), threads)
    results = {key: layout.moved(key, result) for key, result in found.items()}
    if arguments.format == "textgrid":
        layout.write_textgrids(arguments.output, results)
    elif arguments.output:
        write_lines(arguments.output, _lines(results, arguments.format, layout))
    else:
        for line in _lines(results, arguments.format, layout):
            print(line)
    report_skipped(data, len(results), arguments.max_skipped)
