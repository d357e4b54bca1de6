"""`dwell align`."""

import argparse
import logging
import os
from collections.abc import Container, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from dwell.alignment.checked import CheckedAligner
from dwell.alignment.doubts import Aligned
from dwell.alignment.phone_rows import phone_rows
from dwell.api.channel_choice import choose_channels
from dwell.api.system import System
from dwell.cli.arguments import options_from
from dwell.cli.corpus_work import check_corpus, check_outputs, report_skipped, work_through
from dwell.corpus.reading import read_corpus
from dwell.corpus.utterances import Corpus, InputOptions, TierChoice, Turn, Utterance, shared_frame_shift
from dwell.errors import InputError, raise_all
from dwell.io.atomic import atomic_files, write_lines
from dwell.io.tables import write_table, write_tsv
from dwell.io.timed import TIERS
from dwell.lang.guessing import GUESSED, Guesser
from dwell.lang.lexicon import lexicon_lines
from dwell.lang.transcripts import WrittenWord, check_coverage
from dwell.report.alignment_tables import as_written, duration_rows, write_doubts, write_durations, write_summary
from dwell.report.recordings import Layout

_FILES = ("alignments.jsonl", "doubts.tsv", "durations.tsv", "oov.txt", "skipped.txt", "summary.tsv", "unused.tsv")
log = logging.getLogger(__name__)


class _Transcript(NamedTuple):
    written: list[WrittenWord]
    speakers: list[str]  # Of each written word.


def _guesses_name(output: Path, lexicon: Path | None) -> str:
    """Not the file that the user corrected and gave back."""
    given = lexicon and os.path.realpath(lexicon) == os.path.realpath(output / GUESSED)
    return "guessed-more.txt" if given else GUESSED


def check_alignment_outputs(layout: Layout, output: Path, lexicon: Path | None) -> None:
    names = (*(f"{tier}.ctm" for tier in TIERS), *_FILES, _guesses_name(output, lexicon))
    check_outputs([*layout.textgrids(output), *(output / name for name in names)])


def read_transcribed(
    arguments: argparse.Namespace, known: Container[str] = (), remembered: TierChoice | None = None
) -> Corpus:
    data = read_corpus(arguments.data, options_from(arguments, InputOptions), known, remembered=remembered)
    raise_all(data.problems)
    if not data.references:
        reason = f" ({next(iter(data.skipped.values()))})" if data.skipped else ""
        remedy = "Put a transcript beside each recording, or add a `text` file"
        raise InputError(arguments.data, None, f"has no transcripts{reason}", remedy)
    return data


def _read_transcript(aligner: CheckedAligner, utterance: Utterance) -> _Transcript:
    transcript = _Transcript([], [])
    for speaker, tokens in utterance.turns or [Turn("", utterance.words or [])]:
        written = aligner.forced.read(tokens)
        transcript.written.extend(written)
        transcript.speakers.extend([speaker or utterance.shown_speaker] * len(written))
    return transcript


def _guessed_words(system: System, spelt: Sequence[Sequence[str]]) -> set[str]:
    lexicon = system.lexicon
    used = {word for words in spelt for word in words if word in lexicon}
    return used & lexicon.guessed if lexicon.digraphs is None else used - system.own_words


def _write(
    folder: Path, system: System, layout: Layout, transcripts: Mapping[str, _Transcript], found: Mapping[str, Aligned]
) -> int:
    """Gives the number of doubts."""
    results = {}
    owners = {}
    for key, aligned in found.items():
        labelled = as_written(aligned, transcripts[key].written, keeps_spelling=layout.by_recording)
        results[key] = layout.moved(key, labelled.result)
        owners[key] = labelled.owners
        if layout.utterances[key].turns:
            layout.word_speakers[key] = [transcripts[key].speakers[place] for place in labelled.written_places]

    def durations() -> Iterator[tuple[object, ...]]:
        for key in (u.key for _, members in sorted(layout.members.items()) for u in members if u.key in found):
            rows = phone_rows(found[key], system.statistics, system.engine.model.units, system.lexicon.nuclei)
            yield from duration_rows(layout, key, results[key], owners[key], rows)

    layout.write_textgrids(folder, results)
    for tier in TIERS:
        write_lines(folder / f"{tier}.ctm", layout.ctm_lines(results, tier))
    write_lines(folder / "alignments.jsonl", (layout.json_line(key, result) for key, result in results.items()))
    write_durations(folder / "durations.tsv", durations())
    write_summary(folder / "summary.tsv", layout, results)
    write_table(folder / "skipped.txt", layout.data.skipped)
    write_tsv(folder / "unused.tsv", ["file", "reason"], layout.data.unused.items())
    return write_doubts(folder / "doubts.tsv", layout, results)


def align(arguments: argparse.Namespace) -> None:
    output = arguments.output
    system = System(arguments.model, arguments.lexicon, None, arguments.encoding, recognises=False)
    system.refines = system.refines if arguments.refine is None else arguments.refine
    lexicon = system.lexicon
    data = read_transcribed(arguments, lexicon, system.tiers)
    system.follow_frame_shift(shared_frame_shift(data.utterances))
    aligner = system.checked_aligner(arguments.method, arguments.delay)
    layout = Layout(data, arguments.by_recording)
    check_alignment_outputs(layout, output, arguments.lexicon)

    if arguments.guess_words or lexicon.digraphs is not None:
        Guesser(aligner.forced.speller).add_spoken(data.references.values())  # Its model is not kept in memory.
    transcripts = {utterance.key: _read_transcript(aligner, utterance) for utterance in data.utterances}
    written = {key: transcript.written for key, transcript in transcripts.items()}
    spelt = [[word for one in own for word in one.words] for own in written.values()]
    unknown = check_coverage(spelt, lexicon, data, output)
    guessed = _guessed_words(system, spelt)
    guesses_name = _guesses_name(output, arguments.lexicon)
    if guessed and lexicon.digraphs is None:
        remedy = f"Correct {output / guesses_name}, and give it as --lexicon"
        data.warnings.append(f"{len(guessed)} pronunciations are guessed. {remedy}")

    check_corpus(data, system.front_end.sample_rate)
    choose_channels(system, aligner, data)
    found = work_through(data, lambda group: system.align_group(aligner, group, written), arguments.threads)
    with atomic_files(output, outdated=layout.possible_textgrids(output)) as folder:
        write_table(folder / "oov.txt", unknown)
        write_lines(folder / guesses_name, lexicon_lines(lexicon, guessed))
        doubts = _write(folder, system, layout, transcripts, found)
    if doubts:
        log.warning("places to check: %d; see %s", doubts, output / "doubts.tsv")
    report_skipped(data, len(found), arguments.max_skipped)
