"""The work of `dwell align`: from a corpus with transcripts to TextGrids, CTMs and tables."""

import logging
import os
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

from dwell.alignment.aligned import AlignedUtterance
from dwell.alignment.corrections import not_kept
from dwell.alignment.phone_rows import phone_rows
from dwell.alignment.robust import RobustAligner
from dwell.api.channel_choice import choose_channels
from dwell.api.corpus_work import check_corpus, check_outputs, report_skipped, work_through
from dwell.api.system import System
from dwell.corpus.reading import read_corpus
from dwell.corpus.utterances import Corpus, InputOptions, TierChoice, Turn, Utterance, shared_frame_shift
from dwell.errors import InputError, first_few, raise_all
from dwell.features.encoders.front_end import Encoded
from dwell.features.voices import group_by_voice
from dwell.io.annotations.timed import TIERS
from dwell.io.files.atomic import atomic_files, write_lines
from dwell.io.files.tables import write_table, write_tsv
from dwell.lang.lexicon.entries import lexicon_lines
from dwell.lang.lexicon.guessing import GUESSED, Guesser
from dwell.lang.lexicon.letters import LETTERS_AS_PHONES
from dwell.lang.lexicon.transcripts import WrittenWord, check_coverage
from dwell.report.alignment_files import write_alignment_files
from dwell.report.alignment_tables import (
    DurationRow,
    as_written,
    duration_rows,
    write_doubts,
    write_durations,
    write_summary,
)
from dwell.report.recordings import Layout

_FILES = ("alignments.jsonl", "doubts.tsv", "durations.tsv", "oov.txt", "skipped.txt", "summary.tsv", "unused.tsv")
log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class AlignRequest:
    model: Path
    corpus: Path
    output: Path
    reading: InputOptions
    lexicon: Path | None = None
    guesses_words: bool = True
    method: str = "viterbi"
    delay: int = 2
    refines: bool | None = None  # By default, as the model folder says.
    by_recording: bool = False
    format: str = "textgrid"
    threads: int = 1


class _SpokenText(NamedTuple):
    written: list[WrittenWord]
    speakers: list[str]  # Of each written word.


def _guesses_name(output: Path, lexicon: Path | None) -> str:
    """Not the file that the user corrected and gave back."""
    was_given_back = lexicon and os.path.realpath(lexicon) == os.path.realpath(output / GUESSED)
    return "guessed-more.txt" if was_given_back else GUESSED


def check_alignment_outputs(layout: Layout, output: Path, lexicon: Path | None) -> None:
    names = (*(f"{tier}.ctm" for tier in TIERS), *_FILES, _guesses_name(output, lexicon))
    check_outputs([*layout.files(output), *(output / name for name in names)])


def read_transcribed(
    corpus: Path, reading: InputOptions, known: Container[str] = (), remembered: TierChoice | None = None
) -> Corpus:
    data = read_corpus(corpus, reading, known, remembered=remembered)
    raise_all(data.problems)
    if not data.references:
        reason = f" ({next(iter(data.skipped.values()))})" if data.skipped else ""
        remedy = "Put a transcript beside each recording, or add a `text` file"
        raise InputError(corpus, None, f"has no transcripts{reason}", remedy)
    return data


def _read_transcript(aligner: RobustAligner, utterance: Utterance) -> _SpokenText:
    transcript = _SpokenText(written=[], speakers=[])
    for speaker, tokens in utterance.turns or [Turn("", utterance.words or [])]:
        written = aligner.forced.read(tokens)
        transcript.written.extend(written)
        transcript.speakers.extend([speaker or utterance.shown_speaker] * len(written))
    return transcript


def _guessed_words(system: System, texts: Sequence[Sequence[str]]) -> set[str]:
    """Where letters serve as phones, all that the user did not give."""
    lexicon = system.lexicon
    used = {word for words in texts for word in words if word in lexicon}
    return used & lexicon.guessed if lexicon.digraphs is None else used - system.given_words


def _write_results(
    folder: Path,
    system: System,
    layout: Layout,
    transcripts: Mapping[str, _SpokenText],
    found: Mapping[str, AlignedUtterance],
    encoding: str,
) -> int:
    """Returns the number of doubts."""
    results = {}
    result_places = {}
    for key, aligned in found.items():
        labelled = as_written(aligned, transcripts[key].written, keeps_spelling=layout.by_recording)
        results[key] = layout.moved(key, labelled.result)
        result_places[key] = labelled.result_places
        if layout.utterances[key].turns:
            layout.word_speakers[key] = [transcripts[key].speakers[place] for place in labelled.written_places]

    def durations() -> Iterator[DurationRow]:
        for _, members in sorted(layout.members.items()):
            for key in (utterance.key for utterance in members if utterance.key in found):
                rows = phone_rows(found[key], system.statistics, system.model.units, system.lexicon.nuclei)
                yield from duration_rows(layout, key, results[key], result_places[key], rows)

    write_alignment_files(folder, layout, results, encoding)
    for tier in TIERS:
        write_lines(folder / f"{tier}.ctm", layout.ctm_lines(results, tier))
    write_lines(folder / "alignments.jsonl", (layout.json_line(key, result) for key, result in results.items()))
    write_durations(folder / "durations.tsv", durations())
    write_summary(folder / "summary.tsv", layout, results, {key: each.misplaced_share for key, each in found.items()})
    write_table(folder / "skipped.txt", layout.data.skipped)
    write_tsv(folder / "unused.tsv", ["file", "reason"], layout.data.unused.items())
    return write_doubts(folder / "doubts.tsv", layout, results)


def _report_corrections(
    layout: Layout, transcripts: Mapping[str, _SpokenText], found: Mapping[str, AlignedUtterance]
) -> None:
    lost: list[str] = []
    for key, aligned in found.items():
        if any(corrections := layout.utterances[key].corrections):
            labels = [transcripts[key].written[aligned.written_places[place]].shown for place in aligned.places]
            spans = not_kept(corrections, aligned.result, labels)
            lost += (
                f"{label} at {start + layout.offset(key):.2f} s in {layout.name(key)}" for start, _, label in spans
            )
    if lost:
        cause = "The transcript spells them otherwise, lacks them, or has words that they leave no room for"
        message = f"{len(lost)} of your corrected words and phones were not kept: {first_few(lost)}"
        log.warning("warning: %s. %s. Correct the transcript too.", message, cause)


def _failure(system: System, aligned: AlignedUtterance) -> str:
    left_out = len(aligned.words) - len(aligned.places)
    faults = [f"{left_out} of its {len(aligned.words)} words were not found"] if left_out else []
    if aligned.misplaced_share > 0.1:
        faults.append(f"about {aligned.misplaced_share:.0%} of the words placed may be in the wrong place")
    cause = f"the alignment has failed: {', and '.join(faults)}"
    remedies = ["mark its turns in a TextGrid or in ELAN", "train on more speech", "check its text"]
    if not (system.folder / Encoded.name).exists():
        remedies.append("train with an encoder")
    return f"{cause}; {', or '.join(remedies)}"


def align_corpus(request: AlignRequest) -> None:
    output = request.output
    system = System(request.model, lexicon=request.lexicon, encoding=request.reading.encoding, recognises=False)
    if request.refines is not None:
        system.refines = request.refines
    lexicon = system.lexicon
    data = read_transcribed(request.corpus, request.reading, known=lexicon, remembered=system.tiers)
    system.follow_frame_shift(shared_frame_shift(data.utterances))
    aligner = system.robust_aligner(request.method, request.delay)
    layout = Layout(data, request.by_recording, request.format)
    check_alignment_outputs(layout, output, request.lexicon)

    if request.guesses_words or lexicon.digraphs is not None:
        Guesser(aligner.forced.speller).add_spoken(data.references.values())  # Its model is not kept in memory.
    transcripts = {utterance.key: _read_transcript(aligner, utterance) for utterance in data.utterances}
    written = {key: transcript.written for key, transcript in transcripts.items()}
    texts = [[word for item in items for word in item.words] for items in written.values()]
    unknown = check_coverage(texts, lexicon, data, output)
    guessed = _guessed_words(system, texts)
    guesses_name = _guesses_name(output, request.lexicon)
    if guessed and lexicon.digraphs is None:
        remedy = f"Correct {output / guesses_name}, and give it as --lexicon"
        data.warnings.append(f"{len(guessed)} pronunciations are guessed. {remedy}")

    if lexicon.digraphs is not None and guessed:
        data.warnings.append(f"{LETTERS_AS_PHONES}. They are listed in {output / guesses_name}")
    check_corpus(data, system.sample_rate)
    choose_channels(system, aligner, data)
    if system.refines:
        group_by_voice(data.utterances, request.threads)
    found = work_through(data, partial(system.align_group, aligner, transcripts=written), request.threads)
    failed = {key: _failure(system, aligned) for key, aligned in found.items() if aligned.has_failed}
    data.skipped |= failed  # Their files are written all the same, for a person to correct.
    with atomic_files(output, outdated=layout.possible_files(output)) as folder:
        write_table(folder / "oov.txt", unknown)
        write_lines(folder / guesses_name, lexicon_lines(lexicon, guessed))
        doubts = _write_results(folder, system, layout, transcripts, found, request.reading.encoding)
    _report_corrections(layout, transcripts, found)
    if doubts:
        log.warning("places to check: %d; see %s", doubts, output / "doubts.tsv")
    report_skipped(data, done=len(found) - len(failed), allowed_share=request.reading.max_skipped)
