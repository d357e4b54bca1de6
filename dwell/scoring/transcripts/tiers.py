"""Timed transcripts, folders of transcripts and whole corpora, read as the other commands read them."""

import math
from collections.abc import Iterator
from pathlib import Path

from dwell.corpus.corrected_tiers import corrected_tiers, with_words_joined
from dwell.corpus.files import all_files, as_key, keys_for
from dwell.corpus.pairing import TEXT_SUFFIXES, TIMED_SUFFIXES, recording_names
from dwell.corpus.speech_tiers import speech_tiers
from dwell.corpus.text_files import read_text_files
from dwell.corpus.turns import TRANSCRIPT_TIER
from dwell.corpus.utterances import Corpus, TierChoice, Utterance
from dwell.errors import InputError, UtteranceError, first_few, raise_all
from dwell.io.annotations.reading import read_annotations
from dwell.io.annotations.tiers import UNNAMED
from dwell.io.files.ownership import is_listed
from dwell.io.files.text import tokens
from dwell.scoring.transcripts.segments import Segment, TranscriptOptions, Transcripts


def _timed_segments(path: Path, name: str, options: TranscriptOptions) -> Iterator[Segment]:
    content = read_annotations(path, options.reading.encoding)
    given = TierChoice(options.reading.tiers, options.reading.skip_tiers)
    try:
        speech = speech_tiers(content.tiers, TierChoice(), remembered=given)  # The other file may lack those tiers.
    except UtteranceError as error:
        raise InputError(path, None, "its speech is not clear", str(error).capitalize()) from None
    speech = list(with_words_joined(speech, corrected_tiers(content.tiers, speech)))
    filled = [tier.name for tier in content.tiers if tier.is_filled]
    if given.tiers and not options.are_hypotheses and not speech_tiers(content.tiers, given, TierChoice()):
        raise InputError(path, None, f"has no text in a tier {given.tiers}", f"Choose among {first_few(filled)}")
    yield Segment(name, [word for _, text in content.untimed for word in tokens(text)])  # Also if it is empty.
    for tier in speech:
        is_unnamed = tier.speaker == UNNAMED or (tier.speaker or tier.name) in (TRANSCRIPT_TIER, "words")
        speaker = "" if is_unnamed else as_key(tier.speaker or tier.name)
        yield from (
            Segment(name, [*tokens(text)], start, end, speaker=speaker)
            for start, end, text in tier.spans
            if text.strip()
        )


def _one_file(path: Path, name: str, options: TranscriptOptions) -> list[Segment]:
    untimed, *timed = _timed_segments(path, name, options)
    return timed or [untimed]


def read_timed(path: Path, options: TranscriptOptions) -> Transcripts:
    return Transcripts(path, _one_file(path, as_key(recording_names(path)[-1].name), options), is_one_recording=True)


def read_transcript_folder(folder: Path, options: TranscriptOptions) -> Transcripts:
    """A file for each recording. Of several, the one counts that a corpus would take."""
    files = [file for file in all_files(folder) if not file.name.startswith(".")]
    timed = [file for suffix in TIMED_SUFFIXES for file in files if file.suffix.lower() == suffix]
    # Beside its TextGrids, an alignment has lists of its own.
    texts = [file for file in files if file.suffix.lower() in TEXT_SUFFIXES and not (timed and is_listed(file))]
    chosen: dict[Path, Path] = {}
    for file in (*texts, *timed):
        chosen.setdefault(recording_names(file)[-1].relative_to(folder), file)
    if not chosen:
        raise InputError(folder, None, "holds no `text`, and no transcripts", "Name the file of transcripts")
    named = dict(zip(keys_for([Path(f"{name}.x") for name in chosen]), chosen.values(), strict=True))
    text_files = {key: file for key, file in named.items() if file.suffix.lower() in TEXT_SUFFIXES}
    data = Corpus(folder, [Utterance(key, "") for key in text_files])
    read_text_files(data, text_files, options.reading.encoding, known=())
    raise_all(data.problems)
    segments = []
    for utterance in data.utterances:
        words = utterance.words or []
        has_id = words[:1] == [utterance.key] and is_listed(text_files[utterance.key])  # As `dwell transcribe` writes.
        segments.append(Segment(utterance.key, [*words[has_id:]], speaker=utterance.speaker))
    segments += (each for key, file in named.items() if key not in text_files for each in _one_file(file, key, options))
    return Transcripts(folder, segments)


def transcripts_of(data: Corpus) -> Transcripts:
    """Also those of the utterances that were skipped."""
    utterances = {utterance.key: utterance for utterance in data.utterances}
    segments = []
    for key, words in data.references.items():
        utterance = utterances.get(key, Utterance(key, ""))
        segment = Segment(utterance.recording or key, [*words], speaker=utterance.speaker, key=key)
        if (audio := utterance.audio) and segment.recording != key:
            segment = segment._replace(start=audio.start, end=audio.end if audio.end > 0 else math.inf)
            segment = segment._replace(channel="" if audio.channel is None else str(audio.channel + 1))
        segments.append(segment)
    return Transcripts(data.path, segments, has_exact_cuts=not data.is_tiered)
