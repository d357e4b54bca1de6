"""Transcripts with no times: a text file for each recording, whose lines may start with their speaker's name."""

import contextlib
import re
from collections import Counter
from collections.abc import Container, Iterable, Mapping, Sequence
from pathlib import Path

from dwell.corpus.files import as_key
from dwell.corpus.utterances import Corpus, Turn, Utterance
from dwell.errors import InputError, first_few
from dwell.io.annotations.speaker_labels import looks_like_a_name, split_label
from dwell.io.files.text import read_lines, tokens

LONGEST_UNSPACED_NAME = 4  # Characters, before a full-width colon. More are a clause.


def _speakers(texts: Sequence[list[str]], known: Container[str]) -> set[str]:
    """The labels that name speakers. A colon also ends a clause, and in many spellings marks a long vowel."""
    counts = Counter[str]()
    in_dialogue: set[str] = set()
    inside_lines: set[str] = set()
    opening = 0
    for lines in texts:
        split = list(map(split_label, lines))
        labels = [label for label, _ in split if label]
        counts.update(labels)
        inside_lines.update(word.rstrip(",.;?!") for _, rest in split for word in rest.split() if ":" in word)
        opens_with_label = bool(split and split[0][0])
        if opens_with_label:
            opening += 1
        if opens_with_label and len(labels) > 1:
            in_dialogue.update(labels)

    def is_known(word: str) -> bool:
        return any(form in known for form in (word, word.lower(), word.upper()))

    def is_speaker(label: str) -> bool:
        last_word = f"{label.split()[-1]}:"
        if last_word in inside_lines or is_known(last_word):
            return False
        is_plain_name = looks_like_a_name(label) and (label != label.lower() or len(label) <= LONGEST_UNSPACED_NAME)
        if label in in_dialogue:
            return is_plain_name or counts[label] > 1 or (not inside_lines and len(label.split()) == 1)
        is_a_word = all(is_known(word) for word in label.split())  # As in `Remember: ...`.
        return is_plain_name and (counts[label] > 1 or (2 * opening > len(texts) and not (is_a_word and opening == 1)))

    return set(filter(is_speaker, counts))


def set_turns(utterance: Utterance, said: Iterable[tuple[str, str]]) -> None:
    """From lines of text, each with its speaker. A line with none goes on from the one before it."""
    turns: list[Turn] = []
    for speaker, text in said:
        if not turns or speaker not in ("", turns[-1].speaker):
            turns.append(Turn(speaker, []))
        turns[-1].words.extend(tokens(text))
    utterance.words = [word for turn in turns for word in turn.words]
    if len(turns) > 1:
        utterance.turns = turns
        utterance.voices = sorted({as_key(turn.speaker) for turn in turns if turn.speaker})
    elif turns and turns[0].speaker:
        utterance.speaker = as_key(turns[0].speaker)
        utterance.speaker_name = turns[0].speaker


def _speaker_and_text(line: str, speakers: Container[str]) -> tuple[str, str]:
    label, rest = split_label(line)
    return (label, rest) if label in speakers else ("", line)


def _as_stated(line: str, encoding: str, known: Container[str]) -> str:
    """A Chinese word or two can pass for UTF-8: 谢谢 in GBK gives Cyrillic."""
    may_be_by_chance = encoding.lower().startswith(("gb", "big5")) and re.fullmatch(r"[\x80-\u07ff ]+", line)
    if may_be_by_chance and not all(word in known for word in line.split()):
        with contextlib.suppress(UnicodeError):
            return line.encode().decode(encoding)
    return line


def read_text_files(data: Corpus, files: Mapping[str, Path], encoding: str, known: Container[str]) -> None:
    """Give each utterance the words of the file that has its key."""
    texts = {}
    for key, path in files.items():
        try:
            texts[key] = [_as_stated(line, encoding, known) for _, line in read_lines(path, encoding)]
        except InputError as error:
            data.problems.append(error)
    speakers = _speakers(list(texts.values()), known)
    for utterance in (utterance for utterance in data.utterances if utterance.key in texts):
        set_turns(utterance, (_speaker_and_text(line, speakers) for line in texts[utterance.key]))
    if speakers:
        data.warnings.append(f"these labels are taken for speakers, and not for speech: {first_few(sorted(speakers))}")
