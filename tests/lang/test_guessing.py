"""Letters as phones, the letter-to-sound model, and the user's own spellings."""

import numpy as np
import pytest

from dwell.errors import InputError
from dwell.lang.lexicon.entries import read_lang, write_lang
from dwell.lang.lexicon.guessing import Guesser
from dwell.lang.lexicon.letter_to_sound import LetterToSound
from dwell.lang.lexicon.letters import letter_lexicon, letter_phones, read_digraphs
from dwell.lang.lexicon.reading import read_lexicon
from dwell.lang.lexicon.transcripts import Speller
from support.files import write


@pytest.mark.parametrize(
    ("word", "phones"),
    [
        ("Ọ̀sàn", "ọ̀ s à n"),
        ("don't-go", "d o n t g o"),
        ("t͡ʃʰaːŋ", "t͡ʃʰ aː ŋ"),
        ("mang55ma3", "m a⁵⁵ n g m a³"),
        ("kʷan˧˥", "kʷ a˧˥ n"),
        ("ʻāina", "ʻ ā i n a"),
        ("Пять", "п я ть"),
        ("हिन्दी", "ह ि न द ी"),
        ("한글", "ᄒ ᅡ ᆫ ᄀ ᅳ ᆯ"),
        ("ぎゃく", "ぎゃ く"),
        ("1984", ""),
    ],
)
def test_letters(word, phones):
    assert letter_phones(word, {}) == phones.split()


def test_a_table_of_digraphs(tmp_path):
    table = read_digraphs(write(tmp_path / "t", "ng ŋ\nng' ŋʼ\nAA\nx\tk s\nh -\n' ʔ\n"))
    assert letter_phones("Ng'aánghax", table) == ["ŋʼ", "aá", "ŋ", "a", "k", "s"]
    assert list(letter_lexicon([["“'Ala", "'ala,", "'ala!”", "[a cough]", "—"]], table).entries) == ["'ala"]
    with pytest.raises(InputError, match="t:2: 'ng' is listed twice"):
        read_digraphs(write(tmp_path / "t", "ng ŋ\nng n\n"))


def test_a_letter_lexicon_spells_new_words_after_it_was_stored(tmp_path):
    write_lang(tmp_path, letter_lexicon([["Shava", "vana", "shiva", "vín"]], {"sh": ["ʃ"]}))
    speller = Speller(lexicon := read_lang(tmp_path))
    assert lexicon.nuclei == {"a", "i", "í"}
    assert Guesser(speller).add_spoken([["Nìsha,", "VANA", "12"]]) == ["nìsha"]
    assert speller.spell(["NÌSHA!"]) == ["nìsha"]
    assert lexicon.entries["nìsha"][0].syllables == (("n", "i"), ("ʃ", "a"))


def regular_words(count):
    """c is soft before e and i, x is two phones, sh is one, and a last e is silent."""
    random = np.random.default_rng(0)
    onsets = {"b": "B", "c": "K", "sh": "SH", "x": "K S", "s": "S", "h": "HH"}
    found = {}
    while len(found) < count:
        parts = [(random.choice(list(onsets)), random.choice(list("aeio"))) for _ in range(random.integers(2, 5))]
        phones = " ".join(f"{'S' if c == 'c' and v in 'ei' else onsets[c]} {v.upper()}" for c, v in parts)
        found["".join(c + v for c, v in parts)] = phones.removesuffix(" E").split()
    return list(found.items())


def test_the_letter_to_sound_model_learns_rules_that_need_context():
    entries = regular_words(700)
    model = LetterToSound(entries[:600])
    assert np.mean([model.guess(word.upper()) == phones for word, phones in entries[600:]]) >= 0.97
    assert model.guess("cáci") == ["K", "A", "S", "I"]
    assert model.guess("zaba") == model.guess("-") == []


def test_a_lexicon_that_lacks_most_words_is_the_wrong_one(tmp_path):
    entries = regular_words(60)
    lexicon = read_lexicon(write(tmp_path / "l", "".join(f"{word} {' '.join(p)}\n" for word, p in entries[:50])))
    guesser = Guesser(Speller(lexicon))
    words = [word for word, _ in entries]
    assert guesser.add_spoken([words[48:]]) == guesser.add_written(words[48:]) == []
    assert guesser.add_spoken([[*words[45:52], "[cough]", "b12"]]) == words[50:52]
    assert lexicon.guessed == {*words[50:52]}


def test_written_forms(tmp_path):
    text = "twenty t w\nsix s i\nhello h e\nsao la\ts a\n你好 n i\n世界 s e\n"
    speller = Speller(read_lexicon(write(tmp_path / "l", text.replace(" t w", "\tt w"))))

    def forms(line):
        return [written.label for written in speller.read(line.split())]

    assert forms("“Hello, 26 — HELLO 你好，世界。") == ["Hello", "26", "HELLO", "你好", "世界"]
    assert forms("Hello sao la SIX!") == ["Hello", "sao la", "SIX"]
