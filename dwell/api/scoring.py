"""The work of `dwell score`: hypotheses, or models, against a reference."""

import dataclasses
import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from dwell import limits
from dwell.api.corpus_work import check_corpus, check_outputs, work_through
from dwell.api.transcribing import TranscribeRequest, open_to_transcribe
from dwell.corpus.kaldi import with_segment_times
from dwell.corpus.listings import is_common_voice_table
from dwell.corpus.reading import is_data_dir, read_corpus
from dwell.corpus.utterances import Corpus, shared_frame_shift
from dwell.errors import DwellError, InputError, excerpt, raise_all
from dwell.io.audio.containers import MEDIA_SUFFIXES
from dwell.io.files.atomic import atomic_files
from dwell.io.files.tables import read_table
from dwell.lang.lexicon.entries import Lexicon
from dwell.lang.lexicon.guessing import Guesser
from dwell.lang.lexicon.transcripts import Speller
from dwell.messages import counted
from dwell.scoring.alternatives import all_words, nearest_wording, tokenised
from dwell.scoring.breakdown import TABLES, Breakdown, paired_blocks, total_of, write_tables
from dwell.scoring.comparison import Comparison
from dwell.scoring.edits import count_errors
from dwell.scoring.intervals import error_interval
from dwell.scoring.transcripts.matching import Matched, match
from dwell.scoring.transcripts.reading import read_transcripts
from dwell.scoring.transcripts.segments import Segment, TranscriptOptions, Transcripts
from dwell.scoring.transcripts.tiers import transcripts_of
from dwell.scoring.units import Tokeniser, default_unit, normaliser, plain_tokeniser, tokeniser
from dwell.store.hub_models import is_pretrained
from dwell.store.model_folder import is_model_folder

SPELLING_SHARE = 0.1  # If so many of the errors are only in case or punctuation, that is said.
SAMPLED_UTTERANCES = 1000  # For that share.

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class ScoreRequest:
    reference: Path
    systems: Sequence[Path]
    options: TranscriptOptions  # Of the reference.
    hypothesis_column: str = ""
    output: Path | None = None
    unit: str = "auto"
    normalises: bool = False
    threads: int = 1


def _is_model(path: Path) -> bool:
    return is_model_folder(path) or is_pretrained(path)


def _has_audio(path: Path) -> bool:
    if path.is_dir():
        return is_data_dir(path) or any(file.suffix.lower() in MEDIA_SUFFIXES for file in path.rglob("*"))
    return path.suffix.lower() in MEDIA_SUFFIXES or is_common_voice_table(path)


def _read_corpus(request: ScoreRequest) -> Corpus:
    data = read_corpus(request.reference, request.options.reading)
    raise_all(data.problems)
    return data


def _read_reference(request: ScoreRequest) -> Transcripts:
    """A data directory's audio need not be at hand. A model needs a corpus, as ELAN files with links are."""
    path = request.reference
    if (path / "text").is_file():
        reference = read_transcripts(path, request.options)
        if (path / "segments").is_file():
            data = with_segment_times(path, request.options.reading)
            data.references = {each.recording: list(all_words(each.words)) for each in reference.segments}
            reference = transcripts_of(data)
    elif _has_audio(path) or any(map(_is_model, request.systems)):
        reference = transcripts_of(_read_corpus(request))
    else:
        reference = read_transcripts(path, request.options)
    if not any(segment.words for segment in reference.segments):
        raise InputError(path, None, "has no words to score against", "Write `utterance its words` on each line")
    return reference


def _recognised(model: Path, request: ScoreRequest) -> tuple[Transcripts, Lexicon]:
    system = open_to_transcribe(TranscribeRequest(model=model, inputs=[], reading=request.options.reading))
    data = _read_corpus(request)
    system.follow_frame_shift(shared_frame_shift(data.utterances))
    system.recogniser  # noqa: B018 (built once, before any thread starts)
    check_corpus(data, system.sample_rate)
    results = work_through(data, system.pipeline(timed=False).transcribe_group, request.threads)
    for key, reason in sorted(data.skipped.items()):
        log.warning("skipped %s: %s", key, reason)
    return Transcripts(model, [Segment(key, [*result.text.split()]) for key, result in results.items()]), system.lexicon


def _speakers(matched: Sequence[Matched], request: ScoreRequest) -> dict[str, str]:
    """Where nothing says, as sclite has it: an id up to its first hyphen, or else up to its first underscore."""
    path = request.reference
    table = (path if path.is_dir() else path.parent) / "utt2spk"
    listed = read_table(table, request.options.reading.encoding) if table.is_file() else {}

    def by_id(key: str) -> str:
        return key.partition("-" if "-" in key else "_")[0] or key

    return {each.key: listed.get(each.key) or each.speaker or by_id(each.key) for each in matched}


def _spelling(lexicon: Lexicon | None, references: Mapping[str, Sequence[str]]) -> Tokeniser:
    """With a model among the systems, every text is spelt as the recipe would spell it for the first."""
    if lexicon is None:
        return list
    speller = Speller(lexicon)
    if lexicon.digraphs is not None or lexicon.automatic:
        Guesser(speller).add_spoken(references.values())
    return speller.spell


def _tokeniser(unit: str, lexicon: Lexicon | None, references: Mapping[str, Sequence[str]]) -> Tokeniser:
    if lexicon:
        return tokeniser(unit, lexicon)
    if unit == "syllable":
        raise DwellError("syllables are known only from a model's lexicon. Give a model among the systems.")
    return plain_tokeniser(unit, references)


def _breakdown(matched: Sequence[Matched], split: Tokeniser, request: ScoreRequest) -> Breakdown:
    references = {}
    hypotheses = {}
    for each in matched:
        said = tokenised(each.said, split)
        hypotheses[each.key] = split(each.recognised)
        if max(len(said), len(hypotheses[each.key])) > limits.SCORED_TOKENS:
            cause = f"{excerpt(each.key)} is over the limit of {limits.SCORED_TOKENS:,} tokens for one utterance"
            raise InputError(request.reference, None, cause, "Cut it into parts")
        references[each.key] = nearest_wording(said, hypotheses[each.key])
    return Breakdown.of(references, hypotheses, _speakers(matched, request))


def _warn_of_spelling(name: str, breakdown: Breakdown, normalise: Tokeniser) -> None:
    sample = breakdown.utterances[:: len(breakdown.utterances) // SAMPLED_UTTERANCES + 1]
    errors = left = sum(each.counts.errors for each in sample)
    for each in sample:
        plain = normalise(each.said), normalise(each.recognised)
        if plain != (each.said, each.recognised):
            left += count_errors(*plain).errors - each.counts.errors
    if errors - left > SPELLING_SHARE * errors:
        cause = f"about {1 - left / errors:.0%} of the errors of {name} are only in letter case, punctuation or tags"
        log.warning("warning: %s. --normalise leaves those out", cause)


def _summary_lines(systems: Mapping[str, Breakdown], unit: str, recordings: Mapping[str, str]) -> Iterator[str]:
    first_name, first = next(iter(systems.items()))
    for name, breakdown in systems.items():
        counts = total_of(each.fewest for each in breakdown.utterances)
        kinds = f"{counts.insertions} ins, {counts.deletions} del, {counts.substitutions} sub"
        heading = "%CER" if unit == "character" else "%WER"
        yield f"{heading} {counts.rate:.2f} [ {counts.errors} / {counts.tokens}, {kinds} ] {name}"
        low, high = error_interval(breakdown.blocks())
        yield f"  95% interval {low:.2f} to {high:.2f}, by {unit}"
        if more := sum(each.counts.errors for each in breakdown.utterances) - counts.errors:
            yield f"  sclite's alignment, which the tables have, counts {counted(more, 'more error')}"
        if breakdown is not first:
            comparison = Comparison.of(*paired_blocks(breakdown, first, recordings))
            change = counted(abs(comparison.more_errors), f"{'fewer' if comparison.more_errors < 0 else 'more'} error")
            verdict = "a real difference" if comparison.is_real else "which may be chance"
            yield f"  {change} than {first_name}, {verdict} ({comparison.shown_chance}), {comparison.scope}"


def _hypotheses(request: ScoreRequest) -> tuple[list[Transcripts], Lexicon | None]:
    """Also the lexicon of the first model among the systems."""
    options = dataclasses.replace(request.options, are_hypotheses=True, column=request.hypothesis_column)
    found = {path: read_transcripts(path, options) for path in request.systems if not _is_model(path)}
    lexicons = []
    for model in filter(_is_model, dict.fromkeys(request.systems)):
        found[model], lexicon = _recognised(model, request)
        lexicons.append(lexicon)
    return [found[path] for path in request.systems], next(iter(lexicons), None)


def score_systems(request: ScoreRequest, show: Callable[[str], None]) -> None:
    if request.output:
        check_outputs(request.output / name for name in TABLES)
    reference = _read_reference(request)
    hypotheses, lexicon = _hypotheses(request)
    matched = [match(reference, transcripts) for transcripts in hypotheses]

    written = {each.key: list(all_words(each.said)) for each in matched[0]}
    spell = _spelling(lexicon, written)
    everything = (segment for transcripts in (reference, *hypotheses) for segment in transcripts.segments)
    normalise = normaliser(word for segment in everything for word in all_words(segment.words))
    plain = normalise if request.normalises else list
    references = {key: plain(spell(words)) for key, words in written.items()}
    unit = default_unit(references) if request.unit == "auto" else request.unit
    split = _tokeniser(unit, lexicon, references)

    systems: dict[str, Breakdown] = {}
    for place, (path, pairs) in enumerate(zip(request.systems, matched, strict=True), 1):
        name = f"{path} ({place})" if str(path) in systems else str(path)
        systems[name] = _breakdown(pairs, lambda words: split(plain(spell(words))), request)
        _warn_of_spelling(name, systems[name], normalise)
    if request.output:  # First, since whoever reads the lines may stop after one.
        with atomic_files(request.output) as folder:
            write_tables(folder, systems)
    # An utterance that is matched by its id still lies in its recording.
    homes = {segment.key: segment.recording for segment in reference.segments if segment.key}
    recordings = {each.key: homes.get(each.recording, each.recording) for pairs in matched for each in pairs}
    for line in _summary_lines(systems, unit, recordings):
        show(line)
