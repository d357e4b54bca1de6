"""The work of `dwell align`: from a corpus with transcripts to TextGrids, CTMs and tables."""

import logging
import os
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from dwell.alignment.aligned import AlignedUtterance
from dwell.alignment.corrections import not_kept
from dwell.alignment.phone_rows import phone_rows
from dwell.api.channel_choice import choose_channels
from dwell.api.corpus_work import check_corpus, check_outputs, report_skipped, work_through
from dwell.api.system import System
from dwell.corpus.reading import read_corpus
from dwell.corpus.utterances import Corpus, InputOptions, TierChoice, Utterance, seconds_of, shared_frame_shift
from dwell.errors import InputError, first_few, raise_all
from dwell.features.encoders.front_end import Encoded
from dwell.features.voices import group_by_voice
from dwell.io.annotations.timed import TIERS
from dwell.io.files.atomic import atomic_files, atomic_folder, write_lines
from dwell.io.files.tables import write_table, write_tsv
from dwell.lang.lexicon.entries import lexicon_lines
from dwell.lang.lexicon.guessing import GUESSED, Guesser
from dwell.lang.lexicon.letters import LETTERS_AS_PHONES
from dwell.lang.lexicon.transcripts import check_coverage
from dwell.report.aligned_turns import AlignedTurn, Outcomes, read_outcomes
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
from dwell.store.hub_models import model_folder_for

_FILES = ("alignments.jsonl", "doubts.tsv", "durations.tsv", "oov.txt", "skipped.txt", "summary.tsv", "unused.tsv")
log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class AlignRequest:
    model: Path
    corpus: Path
    output: Path
    reading: InputOptions
    lexicon: Path | None = None
    language: str = ""
    guesses_words: bool = True
    method: str = "viterbi"
    delay: int = 2
    refines: bool | None = None  # By default, as the model folder says.
    by_recording: bool = False
    format: str = "textgrid"
    threads: int | None = None  # By default one, and for a pretrained model several.
    typed_in: Path | None = None  # Where the corpus's relative paths are tried first.


def _guesses_name(output: Path, lexicon: Path | None) -> str:
    """Not the file that the user corrected and gave back."""
    was_given_back = lexicon and os.path.realpath(lexicon) == os.path.realpath(output / GUESSED)
    return "guessed-more.txt" if was_given_back else GUESSED


def check_alignment_outputs(layout: Layout, output: Path, lexicon: Path | None) -> None:
    names = (*(f"{tier}.ctm" for tier in TIERS), *_FILES, _guesses_name(output, lexicon))
    check_outputs([*layout.files(output), *(output / name for name in names)])


def read_transcribed(
    corpus: Path,
    reading: InputOptions,
    known: Container[str] = (),
    remembered: TierChoice | None = None,
    typed_in: Path | None = None,
) -> Corpus:
    data = read_corpus(corpus, reading, known, typed_in, remembered=remembered)
    raise_all(data.problems)
    if not data.references:
        reason = f" ({next(iter(data.skipped.values()))})" if data.skipped else ""
        remedy = "Put a transcript beside each recording, or add a `text` file"
        raise InputError(corpus, None, f"has no transcripts{reason}", remedy)
    return data


def _guessed_words(system: System, texts: Sequence[Sequence[str]]) -> set[str]:
    """Where letters serve as phones, all that the user did not give."""
    lexicon = system.lexicons.for_alignment
    given = system.lexicons.given
    used = {word for words in texts for word in words if word in lexicon}
    return used & lexicon.guessed if lexicon.digraphs is None else used - set(given.entries if given else ())


def _write_results(folder: Path, layout: Layout, turns: Mapping[str, AlignedTurn], encoding: str) -> int:
    """Returns the number of doubts."""
    results = {key: layout.moved(key, turn.result) for key, turn in turns.items()}
    for key, turn in turns.items():
        utterance = layout.utterances[key]
        utterance.audio = utterance.audio and utterance.audio._replace(channel=turn.channel)
        if utterance.turns:
            layout.word_speakers[key] = turn.speakers

    def durations() -> Iterator[DurationRow]:
        for _, members in sorted(layout.members.items()):
            for key in (utterance.key for utterance in members if utterance.key in turns):
                yield from duration_rows(layout, key, results[key], turns[key].phone_rows)

    write_alignment_files(folder, layout, results, encoding)
    for tier in TIERS:
        write_lines(folder / f"{tier}.ctm", layout.ctm_lines(results, tier))
    write_lines(folder / "alignments.jsonl", (layout.json_line(key, result) for key, result in results.items()))
    write_durations(folder / "durations.tsv", durations())
    write_summary(folder / "summary.tsv", layout, results, {key: turn.misplaced_share for key, turn in turns.items()})
    write_table(folder / "skipped.txt", layout.data.skipped)
    write_tsv(folder / "unused.tsv", ["file", "reason"], layout.data.unused.items())
    return write_doubts(folder / "doubts.tsv", layout, results)


def _report_corrections(layout: Layout, turns: Mapping[str, AlignedTurn]) -> None:
    lost = [
        f"{label} at {start + layout.offset(key):.2f} s in {layout.name(key)}"
        for key, turn in turns.items()
        for start, label in turn.lost_corrections
    ]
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
    if system.model.is_pretrained:
        remedies[1] = "give a model of its language"
    elif not (system.folder / Encoded.name).exists():
        remedies.append("train with an encoder")
    return f"{cause}; {', or '.join(remedies)}"


class CorpusAligner:
    """`dwell align` runs its two halves in one process. In the recipe each is a stage."""

    def __init__(self, request: AlignRequest) -> None:
        self._request = request
        system = System(
            model_folder_for(request.model, request.language),
            lexicon=request.lexicon,
            language=request.language,
            encoding=request.reading.encoding,
            recognises=False,
        )
        if request.refines is not None:
            system.refines = request.refines
        lexicon = system.lexicons.for_alignment
        self._system = system
        self._data = data = read_transcribed(request.corpus, request.reading, lexicon, system.tiers, request.typed_in)
        system.follow_frame_shift(shared_frame_shift(data.utterances))
        self._aligner = system.robust_aligner(request.method, request.delay)
        by_recording = request.by_recording or (system.model.is_pretrained and bool(data.recordings))
        self._layout = Layout(data, by_recording, request.format)
        check_alignment_outputs(self._layout, request.output, request.lexicon)

        if request.guesses_words or lexicon.pronounces_any_word:
            Guesser(self._aligner.forced.speller).add_spoken(data.references.values())  # Its model is not kept.
        self._transcripts = {utterance.key: self._aligner.read(utterance) for utterance in data.utterances}
        texts = [[word for item in each.written for word in item.words] for each in self._transcripts.values()]
        self._unknown = check_coverage(texts, lexicon, data, request.output)
        self._guessed = _guessed_words(system, texts)
        self._guesses = request.output / _guesses_name(request.output, request.lexicon)
        if self._guessed and lexicon.digraphs is None:
            remedy = f"Correct {self._guesses}, and give it as --lexicon"
            data.warnings.append(f"{len(self._guessed)} pronunciations are guessed. {remedy}")
        elif self._guessed:
            data.warnings.append(f"{LETTERS_AS_PHONES}. They are listed in {self._guesses}")
        check_corpus(data, system.sample_rate)

    def _as_turn(self, utterance: Utterance, aligned: AlignedUtterance) -> AlignedTurn:
        system = self._system
        written, speakers = self._transcripts[utterance.key]
        labelled = as_written(aligned, written, keeps_spelling=self._layout.by_recording or system.model.is_pretrained)
        rows = phone_rows(aligned, system.statistics, system.model.units, system.lexicons.for_alignment.nuclei)
        labels = [written[aligned.written_places[place]].shown for place in aligned.places]
        lost = not_kept(utterance.corrections, aligned.result, labels) if any(utterance.corrections) else ()
        return AlignedTurn(
            result=labelled.result,
            speakers=[speakers[place] for place in labelled.written_places],
            phone_rows=[row._replace(word=labelled.result_places[row.word]) for row in rows],
            channel=utterance.audio.channel if utterance.audio else None,
            misplaced_share=aligned.misplaced_share,
            failure=_failure(system, aligned) if aligned.has_failed else "",
            lost_corrections=[(start, label) for start, _, label in lost],
        )

    def align(self, shard: int = 1, shards: int = 1) -> Outcomes:
        """One of so many shares of the corpus. An utterance gets the same times on any number of them."""
        threads = self._system.share_threads(self._request.threads, groups=len(self._data.groups()))
        choose_channels(self._system, self._aligner, self._data)
        if self._system.refines:
            group_by_voice(self._data.utterances, threads)
        groups = sorted(self._data.groups(), key=seconds_of)[shard - 1 :: shards]
        keys = {utterance.key for group in groups for utterance in group}
        share = Corpus(self._data.path, [utterance for utterance in self._data.utterances if utterance.key in keys])
        found = work_through(
            share, partial(self._system.align_group, self._aligner, transcripts=self._transcripts), threads
        )
        turns = {key: self._as_turn(self._layout.utterances[key], found.pop(key)) for key in list(found)}
        return Outcomes(turns, share.skipped)

    def write(self, outcomes: Outcomes, is_stage: bool = False) -> None:
        """The files of an alignment that has failed are written all the same, for a person to correct.

        A stage's output is a folder of its own. Otherwise the files join any others there.
        """
        request = self._request
        failed = {key: turn.failure for key, turn in outcomes.turns.items() if turn.failure}
        self._data.skipped |= {**outcomes.skipped, **failed}
        outdated = self._layout.possible_files(request.output)
        with atomic_folder(request.output) if is_stage else atomic_files(request.output, outdated) as folder:
            write_table(folder / "oov.txt", self._unknown)
            write_lines(folder / self._guesses.name, lexicon_lines(self._system.lexicons.for_alignment, self._guessed))
            doubts = _write_results(folder, self._layout, outcomes.turns, request.reading.encoding)
        _report_corrections(self._layout, outcomes.turns)
        if doubts:
            log.warning("places to check: %d; see %s", doubts, request.output / "doubts.tsv")

    def report_skipped(self, outcomes: Outcomes) -> None:
        """After writing. It is an error if they are too many."""
        done = sum(not turn.failure for turn in outcomes.turns.values())
        report_skipped(self._data, done, allowed_share=self._request.reading.max_skipped)


def align_corpus(request: AlignRequest, shards: Sequence[Path] = ()) -> None:
    """If the recipe has aligned the corpus already, give the folders of its `shards`."""
    aligner = CorpusAligner(request)
    outcomes = read_outcomes(shards) if shards else aligner.align()
    aligner.write(outcomes)
    aligner.report_skipped(outcomes)
