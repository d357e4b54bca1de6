"""Which of a user's words and phones are kept."""

import pytest

from dwell.alignment.corrections import FixedWord, fixed_words
from dwell.alignment.transcripts import Transcripts
from dwell.corpus.corrections import Corrections
from dwell.lang.lexicon.units import Units
from support.sounds import lexicon_of

LEXICON = lexicon_of(["sama", "fifi", "musu", "mami"])
WORDS = [(0.1, 0.5, "Sama,"), (0.5, 0.9, "fifi"), (0.9, 1.3, "musu")]
PHONES = [(0.5, 0.6, "f"), (0.6, 0.7, "i"), (0.7, 0.8, "f"), (0.8, 0.9, "i")]


def fixed(text, words=(), phones=()):
    labels = text.split()
    transcripts = Transcripts(LEXICON, Units.of(LEXICON))
    return fixed_words(Corrections(words, phones), labels, [(label,) for label in labels], transcripts, seconds=2.0)


@pytest.mark.parametrize(
    ("text", "words", "kept"),
    [
        ("sama fifi musu", WORDS, [0, 1, 2]),
        ("sama fifi musu", WORDS[::2], [0, 2]),
        ("sama mami musu", WORDS, [0, 1, 2]),
        ("sama musu", WORDS, [0, 1]),
        ("sama fifi musu mami", WORDS, [0, 1, 2]),
        ("sama mami fifi musu", WORDS, [3]),
        ("sama fifi musu", [*WORDS[:2], (2.5, 2.9, "musu")], [0, 1]),
    ],
    ids=["all", "one blank", "respelt", "one fewer", "added with room", "added with none", "beyond the audio"],
)
def test_words_are_matched_to_the_transcript(text, words, kept):
    assert list(fixed(text, words)) == kept


def test_phones_that_fill_a_word_are_kept_whatever_they_are():
    phones = [(0.5, 0.75, "v"), (0.75, 0.9, "i")]
    assert fixed("sama fifi musu", WORDS, phones)[1] == FixedWord(0.5, 0.9, phones)


def test_a_words_edge_wins_over_that_of_its_phones():
    word = fixed("fifi", [(0.47, 0.93, "fifi")], PHONES)[0]
    assert word.phones == [(0.47, 0.6, "f"), *PHONES[1:3], (0.8, 0.93, "i")]


def test_phones_that_a_word_has_left_behind_are_let_go():
    assert fixed("fifi", [(0.7, 1.2, "fifi")], PHONES) == {0: FixedWord(0.7, 1.2)}


def test_phones_alone_fix_the_words_that_they_spell():
    assert fixed("sama fifi musu", phones=PHONES) == {1: FixedWord(0.5, 0.9, PHONES)}
