"""`dwell transcribe` and `dwell align`."""

import argparse
import dataclasses
import json
import logging
from collections.abc import Callable, Container, Iterator
from pathlib import Path

from dwell.api.folder import read_options
from dwell.api.system import Outcomes, System
from dwell.cli.arguments import options_from
from dwell.corpus.folders import file_source, keys_for, read_folder
from dwell.corpus.kaldi import scan_data_dir
from dwell.corpus.splitting import assign_groups
from dwell.corpus.utterances import Corpus, InputOptions, Utterance
from dwell.corpus.validation import measure, too_many_skipped
from dwell.errors import DwellError, InputError, raise_all
from dwell.io.atomic import write_lines
from dwell.io.tables import write_table
from dwell.io.timed import Result, as_json, ctm_lines, file_name, write_textgrid, write_timed
from dwell.parallel import ordered_map
from dwell.progress import progress

log = logging.getLogger(__name__)


def _read_directory(path: Path, options: InputOptions, known: Container[str] | None) -> Corpus:
    """Transcripts are read only if there is a lexicon to read them with."""
    if path.is_dir() and not any((path / name).exists() for name in ("wav.scp", "feats.scp", "text")):
        return read_folder(path, known is not None, options.encoding, known or ())
    return scan_data_dir(path, options, known or (), with_text=known is not None)


def _gather(arguments: argparse.Namespace) -> Corpus:
    paths, options = list(dict.fromkeys(arguments.inputs)), options_from(arguments, InputOptions)
    files, data = (
        [path for path in paths if not path.is_dir()],
        Corpus(paths[0] if len(paths) == 1 else Path("inputs")),
    )
    for key, file in zip(keys_for(files), files, strict=True):
        data.utterances.append(Utterance(key, "speaker" if arguments.one_speaker else key, audio=file_source(file)))
    for part in (_read_directory(path, options, None) for path in paths if path.is_dir()):
        if shared := {u.key for u in data.utterances} & {u.key for u in part.utterances}:
            raise InputError(
                part.path, min(shared), "this id is also in an earlier input", "Transcribe them separately"
            )
        data.utterances += part.utterances
        data.skipped |= part.skipped
        data.problems += part.problems
    return data


def _work_through(
    data: Corpus, system: System, work: Callable[[list[Utterance]], Outcomes], threads: int
) -> dict[str, Result]:
    measure(data, system.front_end.sample_rate)
    raise_all(data.problems)
    if not data.utterances and not data.skipped:
        raise InputError(data.path, None, "holds no utterances", "List them in wav.scp")
    for warning in data.warnings:
        log.warning("warning: %s", warning)
    assign_groups(data.utterances)
    batches = (
        map(work, data.groups())
        if threads == 1
        else ordered_map(lambda group: iter(list(work(group))), data.groups(), threads)
    )
    results = {}
    for key, outcome in progress((pair for batch in batches for pair in batch), "utterance", len(data.utterances)):
        if isinstance(outcome, Result):
            results[key] = outcome
        else:
            data.skipped[key] = str(outcome)
    return dict(sorted(results.items()))


def _report_skipped(data: Corpus, done: int, share: float) -> None:
    """After the output is written, so that what did work is not lost."""
    raise_all(too_many_skipped(data.path, data.skipped, done + len(data.skipped), share))
    for key, reason in sorted(data.skipped.items()):
        log.warning("skipped %s: %s", key, reason)
    if data.skipped:
        log.warning("%d utterances done, %d skipped", done, len(data.skipped))


def _lines(results: dict[str, Result], form: str) -> Iterator[str]:
    for key, result in results.items():
        if form == "json":
            yield json.dumps(as_json(key, result), ensure_ascii=False)
        elif form == "ctm":
            yield from ctm_lines(key, result.words)
        elif result.nbest:
            yield from (" ".join([f"{key}-{rank}", *entry.words]) for rank, entry in enumerate(result.nbest, 1))
        else:
            yield f"{key} {result.text}".rstrip()


def transcribe(arguments: argparse.Namespace) -> None:
    if arguments.format == "textgrid" and not arguments.output:
        raise DwellError("TextGrids are files. Give --output FOLDER.")
    options, timed = read_options(arguments.model), arguments.format != "text"
    # Plain text needs only the best path, which is quicker to find.
    lattice_beam = options.lattice_beam if timed or arguments.nbest else 0.0
    options = dataclasses.replace(options, beam=arguments.beam or options.beam, lattice_beam=lattice_beam)
    system, data = (
        System(arguments.model, arguments.lexicon, arguments.lm, arguments.encoding, options),
        _gather(arguments),
    )
    raise_all(data.problems)
    system.recogniser  # noqa: B018 (built once, before any thread starts)
    results = _work_through(
        data, system, lambda group: system.transcribe_group(group, arguments.nbest, timed), arguments.threads
    )
    if arguments.format == "textgrid":
        for key, result in results.items():
            write_textgrid(arguments.output / f"{file_name(key)}.TextGrid", result)
    elif arguments.output:
        write_lines(arguments.output, _lines(results, arguments.format))
    else:
        for line in _lines(results, arguments.format):
            print(line)
    _report_skipped(data, len(results), arguments.max_skipped)


def align(arguments: argparse.Namespace) -> None:
    from dwell.lang.transcripts import check_coverage

    system = System(arguments.model, arguments.lexicon, None, arguments.encoding)
    aligner = system.aligner(arguments.method, arguments.delay)
    data = _read_directory(arguments.data, options_from(arguments, InputOptions), system.lexicon)
    raise_all(data.problems)
    if not data.references:
        raise InputError(
            arguments.data, None, "has no transcripts", "Add a `text` file, or a .txt file beside each recording"
        )
    unknown = check_coverage(
        [aligner.spell(words) for words in data.references.values()], system.lexicon, data, arguments.output
    )
    write_table(arguments.output / "oov.txt", unknown)
    results = _work_through(data, system, lambda group: system.align_group(aligner, group), arguments.threads)
    write_timed(arguments.output, results)
    write_lines(arguments.output / "alignments.jsonl", _lines(results, "json"))
    write_table(arguments.output / "skipped.txt", data.skipped)
    for key in data.skipped:  # An earlier run's file would pass for this one's.
        (arguments.output / f"{file_name(key)}.TextGrid").unlink(missing_ok=True)
    _report_skipped(data, len(results), arguments.max_skipped)
