"""The work of `dwell score`: hypotheses, or models, against a reference."""

import logging
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

from dwell.api.corpus_work import check_corpus, check_outputs, work_through
from dwell.api.transcribing import TranscribeRequest, open_to_transcribe
from dwell.corpus.reading import is_corpus, is_data_dir, read_corpus
from dwell.corpus.utterances import Corpus, InputOptions, shared_frame_shift
from dwell.errors import DwellError, InputError, first_few, raise_all
from dwell.io.audio.containers import MEDIA_SUFFIXES
from dwell.io.files.atomic import atomic_files
from dwell.io.files.tables import read_table
from dwell.lang.lexicon.entries import TAG, Lexicon
from dwell.lang.lexicon.guessing import Guesser
from dwell.lang.lexicon.transcripts import Speller
from dwell.messages import counted
from dwell.scoring.breakdown import TABLES, Breakdown, write_tables
from dwell.scoring.comparison import Comparison
from dwell.scoring.edits import count_errors
from dwell.scoring.errors import Tokeniser, default_unit, plain_tokeniser, summarise, tokeniser
from dwell.scoring.transcript_files import Transcripts, read_transcripts
from dwell.store.model_folder import is_model_folder

SPELLING_SHARE = 0.1  # If so many of the errors are only in case or punctuation, that is said.
SAMPLED_UTTERANCES = 1000  # For that share.
log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class ScoreRequest:
    reference: Path
    systems: Sequence[Path]
    reading: InputOptions
    output: Path | None = None
    unit: str = "auto"
    normalises: bool = False
    threads: int = 1


class _Reference(NamedTuple):
    transcripts: Transcripts
    speakers: Mapping[str, str]


def _has_audio(path: Path) -> bool:
    if path.is_dir():
        return is_data_dir(path) or any(file.suffix.lower() in MEDIA_SUFFIXES for file in path.rglob("*"))
    return path.suffix.lower() in MEDIA_SUFFIXES or is_corpus(path)


def _speakers_of(keys: Sequence[str], table: Path, encoding: str) -> dict[str, str]:
    """Without a table, as sclite has it: an id up to its first hyphen, or else up to its first underscore."""
    listed = read_table(table, encoding) if table.is_file() else {}
    return {key: listed.get(key) or key.partition("-" if "-" in key else "_")[0] or key for key in keys}


def _read_corpus(request: ScoreRequest) -> Corpus:
    data = read_corpus(request.reference, request.reading)
    raise_all(data.problems)
    return data


def _read_reference(request: ScoreRequest) -> _Reference:
    """A data directory's audio need not be at hand."""
    path = request.reference
    if _has_audio(path) and not (path / "text").is_file():
        data = _read_corpus(request)
        reference = _Reference(data.references, {each.key: each.speaker for each in data.utterances})
    else:
        transcripts = read_transcripts(path, request.reading.encoding)
        table = (path if path.is_dir() else path.parent) / "utt2spk"
        reference = _Reference(transcripts, _speakers_of(list(transcripts), table, request.reading.encoding))
    if not any(reference.transcripts.values()):
        raise InputError(path, None, "has no words to score against", "Write `utterance its words` on each line")
    return reference


def _recognised(model: Path, request: ScoreRequest) -> tuple[Transcripts, Lexicon]:
    if not _has_audio(request.reference):
        cause = f"has no audio for {model} to recognise"
        raise InputError(request.reference, None, cause, "Give the corpus as the reference, not its text alone")
    system = open_to_transcribe(TranscribeRequest(model=model, inputs=[], reading=request.reading))
    data = _read_corpus(request)
    system.follow_frame_shift(shared_frame_shift(data.utterances))
    system.recogniser  # noqa: B018 (built once, before any thread starts)
    check_corpus(data, system.sample_rate)
    results = work_through(data, partial(system.transcribe_group, timed=False), request.threads)
    for key, reason in sorted(data.skipped.items()):
        log.warning("skipped %s: %s", key, reason)
    return {key: result.text.split() for key, result in results.items()}, system.lexicon


def _check_utterances(name: Path, hypotheses: Transcripts, references: Transcripts) -> None:
    missing = [key for key in references if key not in hypotheses]
    extra = [key for key in hypotheses if key not in references]
    if extra and len(missing) == len(references):
        cause = f"has none of the reference's utterances: it has {first_few(extra[:3])}, not {first_few(missing[:3])}"
        raise InputError(name, None, cause, "Give both files the same ids")
    if missing:
        lacking = counted(len(missing), "utterance")
        log.warning("warning: %s lacks %s, whose words count as deleted: %s", name, lacking, first_few(missing))
    if extra:
        unscored = counted(len(extra), "extra utterance")
        log.warning("warning: %s has %s, which the reference lacks: %s", name, unscored, first_few(extra))


def _plain_words(word: str) -> list[str]:
    """In small letters, with no punctuation but an apostrophe inside it. A tag such as [noise] is no word."""
    letters = word.casefold().replace("’", "'") if not TAG.fullmatch(word) else ""
    spaced = (" " if unicodedata.category(letter)[0] == "P" and letter != "'" else letter for letter in letters)
    return re.sub(r"\B'|'\B", "", "".join(spaced)).split()


def _normalised(words: Sequence[str]) -> list[str]:
    return [plain for word in words for plain in _plain_words(word)]


def _spelling(
    request: ScoreRequest, lexicon: Lexicon | None, references: Transcripts
) -> Callable[[Sequence[str]], list[str]]:
    """With a model among the systems, every text is spelt as the recipe would spell it for the first."""
    if lexicon is None:
        return _normalised if request.normalises else list
    speller = Speller(lexicon)
    if lexicon.digraphs is not None or lexicon.automatic:
        Guesser(speller).add_spoken(references.values())
    return (lambda words: _normalised(speller.spell(words))) if request.normalises else speller.spell


def _tokeniser(unit: str, lexicon: Lexicon | None, references: Transcripts) -> Tokeniser:
    if lexicon:
        return tokeniser(unit, lexicon)
    if unit == "syllable":
        raise DwellError("syllables are known only from a model's lexicon. Give a model among the systems.")
    return plain_tokeniser(unit, references)


def _warn_of_spelling(name: str, breakdown: Breakdown) -> None:
    sample = breakdown.utterances[:: len(breakdown.utterances) // SAMPLED_UTTERANCES + 1]
    errors = sum(each.counts.errors for each in sample)
    left = sum(count_errors(_normalised(each.said), _normalised(each.recognised)).errors for each in sample)
    if errors - left > SPELLING_SHARE * errors:
        cause = f"about {1 - left / errors:.0%} of the errors of {name} are only in letter case, punctuation or tags"
        log.warning("warning: %s. --normalise leaves those out", cause)


def _summary_lines(systems: Mapping[str, Breakdown], unit: str) -> Iterator[str]:
    first_name, first = next(iter(systems.items()))
    for name, breakdown in systems.items():
        rate = summarise(breakdown.fewest_counts())
        errors = rate.insertions + rate.deletions + rate.substitutions
        kinds = f"{rate.insertions} ins, {rate.deletions} del, {rate.substitutions} sub"
        yield f"%WER {100 * errors / max(rate.tokens, 1):.2f} [ {errors} / {rate.tokens}, {kinds} ] {name}"
        yield f"  95% interval {rate.low:.2f} to {rate.high:.2f}, by {unit}"
        if more := sum(breakdown.errors) - errors:
            yield f"  sclite's alignment, which the tables have, counts {counted(more, 'more error')}"
        if breakdown is not first:
            comparison = Comparison.of(breakdown.errors, first.errors)
            change = counted(abs(comparison.more_errors), f"{'fewer' if comparison.more_errors < 0 else 'more'} error")
            verdict = "a real difference" if comparison.is_real else "which may be chance"
            yield f"  {change} than {first_name}, {verdict} ({comparison.shown_chance})"


def score_systems(request: ScoreRequest, show: Callable[[str], None]) -> None:
    if request.output:
        check_outputs(request.output / name for name in TABLES)
    reference = _read_reference(request)
    hypotheses = {
        path: read_transcripts(path, request.reading.encoding) for path in request.systems if not is_model_folder(path)
    }
    lexicons = []
    for model in filter(is_model_folder, dict.fromkeys(request.systems)):
        hypotheses[model], lexicon = _recognised(model, request)
        lexicons.append(lexicon)
    first_lexicon = next(iter(lexicons), None)

    spell = _spelling(request, first_lexicon, reference.transcripts)
    references = {key: spell(words) for key, words in reference.transcripts.items()}
    unit = default_unit(references) if request.unit == "auto" else request.unit
    split = _tokeniser(unit, first_lexicon, references)
    systems: dict[str, Breakdown] = {}
    for place, path in enumerate(request.systems, 1):
        _check_utterances(path, hypotheses[path], references)
        name = f"{path} ({place})" if str(path) in systems else str(path)
        spelt = {key: spell(words) for key, words in hypotheses[path].items()}
        systems[name] = Breakdown.of(references, spelt, reference.speakers, split)
        _warn_of_spelling(name, systems[name])
    for line in _summary_lines(systems, unit):
        show(line)
    if request.output:
        with atomic_files(request.output) as folder:
            write_tables(folder, systems)
