"""`dwell align`."""

import argparse
import logging
import os
from collections.abc import Container, Iterator, Mapping
from pathlib import Path

from dwell.alignment.checked import CheckedAligner
from dwell.alignment.doubts import Aligned
from dwell.alignment.phone_rows import phone_rows
from dwell.api.system import System
from dwell.cli.arguments import options_from
from dwell.cli.corpus_work import check_outputs, report_skipped, work_through
from dwell.corpus.reading import read_corpus
from dwell.corpus.utterances import Corpus, InputOptions
from dwell.duration.statistics import read_statistics
from dwell.errors import InputError, raise_all
from dwell.io.atomic import write_lines
from dwell.io.ownership import is_unedited_output
from dwell.io.tables import write_table, write_tsv
from dwell.io.timed import TIERS, textgrid_path
from dwell.lang.guessing import GUESSED, Guesser
from dwell.lang.lexicon import lexicon_lines
from dwell.lang.transcripts import check_coverage
from dwell.lang.written import Written, written_forms
from dwell.report.alignment_tables import as_written, duration_rows, write_doubts, write_durations, write_summary
from dwell.report.recordings import Layout

_FILES = ("alignments.jsonl", "doubts.tsv", "durations.tsv", "oov.txt", "skipped.txt", "summary.tsv", "unused.tsv")
log = logging.getLogger(__name__)


def _guesses_path(output: Path, lexicon: Path | None) -> Path:
    """Not the file that the user corrected and gave back."""
    given = lexicon and os.path.realpath(lexicon) == os.path.realpath(output / GUESSED)
    return output / ("guessed-more.txt" if given else GUESSED)


def check_alignment_outputs(layout: Layout, output: Path, lexicon: Path | None) -> None:
    names = (*(f"{tier}.ctm" for tier in TIERS), *_FILES)
    check_outputs([*layout.textgrids(output), *(output / name for name in names), _guesses_path(output, lexicon)])


def read_transcribed(arguments: argparse.Namespace, known: Container[str] = ()) -> Corpus:
    data = read_corpus(arguments.data, options_from(arguments, InputOptions), known)
    raise_all(data.problems)
    if not data.references:
        reason = f" ({next(iter(data.skipped.values()))})" if data.skipped else ""
        remedy = "Put a .txt, .TextGrid or .eaf file beside each recording, or add a `text` file"
        raise InputError(arguments.data, None, f"has no transcripts{reason}", remedy)
    return data


def align_corpus(system: System, aligner: CheckedAligner, data: Corpus, threads: int) -> dict[str, Aligned]:
    rate = system.front_end.sample_rate
    return work_through(data, rate, lambda group: system.align_group(aligner, group), threads)


def _pronounce(system: System, aligner: CheckedAligner, data: Corpus, arguments: argparse.Namespace) -> None:
    """Guess what the lexicon lacks, and list it."""
    lexicon, path = system.lexicon, _guesses_path(arguments.output, arguments.lexicon)
    if arguments.guess_words or lexicon.digraphs is not None:
        Guesser(aligner.forced.speller).add_spoken(data.references.values())  # Its model is not kept in memory.
    spelt = [aligner.forced.spell(words) for words in data.references.values()]
    write_table(arguments.output / "oov.txt", check_coverage(spelt, lexicon, data, arguments.output))
    guessed = {word for words in spelt for word in words if word in lexicon}
    guessed = guessed & lexicon.guessed if lexicon.digraphs is None else guessed - system.own_words
    write_lines(path, lexicon_lines(lexicon, guessed))
    if guessed and lexicon.digraphs is None:
        data.warnings.append(f"{len(guessed)} pronunciations are guessed. Correct {path}, and give it as --lexicon")


def _write(output: Path, system: System, aligner: CheckedAligner, layout: Layout, found: Mapping[str, Aligned]) -> int:
    """Gives the number of doubts."""
    results, owners, model = {}, {}, system.engine.model
    for key, aligned in found.items():
        words = aligner.forced.spell(tokens := layout.utterances[key].words or ())
        forms = written_forms(tokens, words, aligner.forced.speller) if layout.by_recording else None
        result, owners[key] = as_written(aligned, forms or [Written(word, place) for place, word in enumerate(words)])
        results[key] = layout.moved(key, result)

    def durations() -> Iterator[tuple[object, ...]]:
        statistics = read_statistics(system.folder / "durations", model)
        for key in (u.key for _, members in sorted(layout.members.items()) for u in members if u.key in found):
            rows = phone_rows(found[key], statistics, model.units, system.lexicon.nuclei)
            yield from duration_rows(layout, key, results[key], owners[key], rows)

    layout.write_textgrids(output, results)
    for tier in TIERS:
        write_lines(output / f"{tier}.ctm", layout.ctm_lines(results, tier))
    write_lines(output / "alignments.jsonl", (layout.json_line(key, result) for key, result in results.items()))
    write_durations(output / "durations.tsv", durations())
    write_summary(output / "summary.tsv", layout, results)
    write_table(output / "skipped.txt", layout.data.skipped)
    write_tsv(output / "unused.tsv", ["file", "reason"], layout.data.unused.items())
    for key in layout.data.skipped.keys() - layout.utterances.keys():
        if is_unedited_output(stale := textgrid_path(output, key)):  # It would pass for this run's.
            stale.unlink()
    return write_doubts(output / "doubts.tsv", layout, results)


def align(arguments: argparse.Namespace) -> None:
    system = System(arguments.model, arguments.lexicon, None, arguments.encoding, recognises=False)
    system.refines = system.refines if arguments.refine is None else arguments.refine
    aligner, data = (
        system.checked_aligner(arguments.method, arguments.delay),
        read_transcribed(arguments, system.lexicon),
    )
    check_alignment_outputs(layout := Layout(data, arguments.by_recording), arguments.output, arguments.lexicon)
    _pronounce(system, aligner, data, arguments)
    found = align_corpus(system, aligner, data, arguments.threads)
    if doubts := _write(arguments.output, system, aligner, layout, found):
        log.warning("places to check: %d; see %s", doubts, arguments.output / "doubts.tsv")
    report_skipped(data, len(found), arguments.max_skipped)
