"""`dwell transcribe` and `dwell align`."""

import argparse
import dataclasses
import json
import logging
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from dwell.api.folder import read_options
from dwell.api.system import Outcomes, System
from dwell.cli.arguments import options_from
from dwell.corpus.folders import file_source, keys_for
from dwell.corpus.reading import is_corpus, read_corpus
from dwell.corpus.splitting import assign_groups
from dwell.corpus.utterances import Corpus, InputOptions, Utterance
from dwell.corpus.validation import measure, too_many_skipped
from dwell.errors import DwellError, InputError, raise_all
from dwell.io.atomic import is_stream, write_lines
from dwell.io.ownership import check_replaceable, is_unedited_output
from dwell.io.tables import write_table, write_tsv
from dwell.io.timed import TIERS, Result, as_json, ctm_lines, textgrid_path, write_textgrid, write_timed
from dwell.parallel import ordered_map
from dwell.progress import progress
from dwell.search.rescoring import RESCORING_BEAM

ALIGNMENT_FILES = (*(f"{tier}.ctm" for tier in TIERS), "alignments.jsonl", "oov.txt", "skipped.txt", "unused.tsv")
log = logging.getLogger(__name__)


def _gather(arguments: argparse.Namespace) -> Corpus:
    paths, options = list(dict.fromkeys(arguments.inputs)), options_from(arguments, InputOptions)
    files, data = (
        [path for path in paths if not is_corpus(path)],
        Corpus(paths[0] if len(paths) == 1 else Path("inputs")),
    )
    for key, file in zip(keys_for(files), files, strict=True):
        data.utterances.append(Utterance(key, "speaker" if arguments.one_speaker else key, audio=file_source(file)))
    for part in (read_corpus(path, options, transcribed=False) for path in paths if is_corpus(path)):
        if shared := {u.key for u in data.utterances} & {u.key for u in part.utterances}:
            raise InputError(
                part.path, min(shared), "this id is also in an earlier input", "Transcribe them separately"
            )
        data.utterances += part.utterances
        data.skipped |= part.skipped
        data.problems += part.problems
        data.warnings += part.warnings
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


def _check_outputs(files: Iterable[Path]) -> None:
    """Before any work."""
    files = list(files)
    for file in files:
        if file.is_dir() or file.parent.is_file():
            cause = "is a folder, not a file" if file.is_dir() else "is a file, not a folder"
            raise InputError(file if file.is_dir() else file.parent, None, cause, "Name another place for the output")
    check_replaceable(file for file in files if not is_stream(file))


def transcribe(arguments: argparse.Namespace) -> None:
    if arguments.format == "textgrid" and not arguments.output:
        raise DwellError("TextGrids are files. Give --output FOLDER.")
    options, timed = read_options(arguments.model), arguments.format != "text"
    # Plain text needs only the best path, which is quicker to find. Rescoring widens the beam again for itself.
    wanted = timed or arguments.nbest or options.length_weight or options.lattice_beam > RESCORING_BEAM
    lattice_beam = options.lattice_beam if wanted else 0.0
    options = dataclasses.replace(options, beam=arguments.beam or options.beam, lattice_beam=lattice_beam)
    system, data = (
        System(arguments.model, arguments.lexicon, arguments.lm, arguments.encoding, options, aligns=False),
        _gather(arguments),
    )
    raise_all(data.problems)
    if arguments.output:
        grids = (textgrid_path(arguments.output, utterance.key) for utterance in data.utterances)
        _check_outputs(grids if arguments.format == "textgrid" else [arguments.output])
    system.recogniser  # noqa: B018 (built once, before any thread starts)
    results = _work_through(
        data, system, lambda group: system.transcribe_group(group, arguments.nbest, timed), arguments.threads
    )
    if arguments.format == "textgrid":
        for key, result in results.items():
            write_textgrid(textgrid_path(arguments.output, key), result)
    elif arguments.output:
        write_lines(arguments.output, _lines(results, arguments.format))
    else:
        for line in _lines(results, arguments.format):
            print(line)
    _report_skipped(data, len(results), arguments.max_skipped)


def align(arguments: argparse.Namespace) -> None:
    from dwell.lang.transcripts import check_coverage

    system = System(arguments.model, arguments.lexicon, None, arguments.encoding, recognises=False)
    aligner = system.aligner(arguments.method, arguments.delay)
    data = read_corpus(arguments.data, options_from(arguments, InputOptions), system.lexicon)
    raise_all(data.problems)
    if not data.references:
        raise InputError(
            arguments.data, None, "has no transcripts", "Add a `text` file, or a .txt file beside each recording"
        )
    grids = [textgrid_path(arguments.output, utterance.key) for utterance in data.utterances]
    _check_outputs([*grids, *(arguments.output / name for name in ALIGNMENT_FILES)])
    unknown = check_coverage(
        [aligner.spell(words) for words in data.references.values()], system.lexicon, data, arguments.output
    )
    write_table(arguments.output / "oov.txt", unknown)
    results = _work_through(data, system, lambda group: system.align_group(aligner, group), arguments.threads)
    write_timed(arguments.output, results)
    write_lines(arguments.output / "alignments.jsonl", _lines(results, "json"))
    write_table(arguments.output / "skipped.txt", data.skipped)
    write_tsv(arguments.output / "unused.tsv", ["file", "reason"], data.unused.items())
    for key in data.skipped:  # An earlier run's file would pass for this one's.
        if is_unedited_output(stale := textgrid_path(arguments.output, key)):
            stale.unlink()
    _report_skipped(data, len(results), arguments.max_skipped)
