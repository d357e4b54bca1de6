"""The sentences that were found in long recordings, as a table, and a corpus with those in their place."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from dwell.corpus.utterances import Corpus, Utterance
from dwell.errors import InputError
from dwell.io.files.tables import read_json_rows, write_json_rows

LONG_SECONDS = 40.0
TABLE = "sentences"
FEW_WORDS = 0.6  # As a share of those in the long recordings' transcripts.


class Sentence(NamedTuple):
    """Its times count from its utterance's start."""

    start: float
    end: float
    words: Sequence[str]


def is_long(utterance: Utterance) -> bool:
    return bool(utterance.audio) and utterance.seconds > LONG_SECONDS


def as_utterance(whole: Utterance, number: int, sentence: Sentence) -> Utterance:
    assert whole.audio
    start, end = (round(whole.audio.start + time, 4) for time in sentence[:2])
    return Utterance(
        key=f"{whole.key}-{number:05d}",
        speaker=whole.speaker,
        voices=whole.voices,
        words=list(sentence.words),
        audio=whole.audio._replace(start=start, end=end),
        recording=whole.recording or whole.key,
        seconds=sentence.end - sentence.start,
        corrections=whole.corrections.between(sentence.start, sentence.end),
    )


def write_sentences(folder: Path, found: Mapping[str, Sequence[Sentence]]) -> None:
    write_json_rows(folder / TABLE, found)


def cut_into_sentences(data: Corpus, folders: Iterable[Path]) -> None:
    """Speech with no text, and text with no speech, are left out."""
    rows = {key: row for folder in folders for key, row in read_json_rows(folder / TABLE).items()}
    utterances = [utterance for utterance in data.utterances if utterance.key not in rows]
    words_given = words_found = 0
    for whole in (utterance for utterance in data.utterances if utterance.key in rows):
        parts = [as_utterance(whole, number, Sentence(*row)) for number, row in enumerate(rows[whole.key])]
        utterances += parts
        words_given += len(data.references.pop(whole.key, ()))
        words_found += sum(len(part.words or ()) for part in parts)
        data.references |= {part.key: part.words or [] for part in parts}
    if not utterances:
        cause = "no model could be learned from these long recordings"
        raise InputError(data.path, None, cause, "Mark the sentences of a few minutes in a TextGrid or in ELAN")
    data.utterances = sorted(utterances, key=lambda utterance: utterance.key)
    if words_found < words_given:
        found = f"{words_found} of the {words_given} words of long recordings were found, and only those are trained on"
        if words_found < FEW_WORDS * words_given:
            remedy = "Check that each transcript fits its recording, or mark some minutes' sentences in Praat or ELAN"
            found += f". That is few, so the model may have learned nothing true. {remedy}"
        data.warnings.append(found)
