import pytest

from dwell.errors import DwellError
from dwell.lang.lexicon.entries import Lexicon, Pronunciation, read_lang
from dwell.lang.lexicon.espeak import pronounce
from dwell.lang.lexicon.guessing import Guesser
from dwell.lang.lexicon.in_language import in_language, pronounced_lexicon
from dwell.lang.lexicon.transcripts import Speller
from support.files import data_dir, stage, write


@pytest.mark.parametrize(
    ("language", "word", "ways"),
    [
        ("en-us", "knife", ["n aɪ f"]),
        ("en-US", "KNIFE", ["n aɪ f"]),
        ("en-us", "US", ["ʌ s", "j uː ɛ s"]),
        ("en-us", "a", ["eɪ", "ɐ"]),
        ("en-us", "你好", []),
        ("fr-fr", "oiseau", ["w a z o"]),
        ("fra", "les", ["l e"]),
        ("fr", "weekend", ["w iː k ɛ n d"]),
        ("tr", "IŞIK", ["ɯ ʃ ɯ k"]),
        ("vi", "tiếng", ["t̪ iɛ3 ŋ"]),
    ],
)
def test_words_are_pronounced_in_ipa(language, word, ways):
    assert [" ".join(way) for way in pronounce(word, language)] == ways


def test_an_unknown_language_gets_the_list():
    with pytest.raises(DwellError, match="no language 'english'.* en-us "):
        pronounce("knife", "english")


def test_numerals_are_read_in_the_stated_language_and_every_reading_is_pronounced():
    lexicon = pronounced_lexicon([["Haus", "Haus", "haus"]], "de")
    speller = Speller(lexicon)
    Guesser(speller).add_spoken([["21"]])
    assert speller.read(["21"]) == [("21", ("einundzwanzig",), [("zwei", "eins")])]
    assert set(lexicon.entries) == {"Haus", "einundzwanzig", "zwei", "eins"}
    assert {"aɪ", "aʊ"} <= lexicon.nuclei


def test_a_trained_models_lexicon_gets_no_new_phones():
    lexicon = pronounced_lexicon([["knife", "team"]], "en-us")
    lexicon.takes_new_phones = False
    Guesser(Speller(lexicon)).add(["time", "judge"])
    assert lexicon.entries["time"][0].phones == ["t", "aɪ", "m"]
    assert "judge" not in lexicon


def test_a_model_in_other_phones_is_refused():
    arpabet = Lexicon({"knife": [Pronunciation((("N", "AY", "F"),))]}, frozenset(["AY"]))
    with pytest.raises(DwellError, match="not those that eSpeak NG has"):
        in_language(arpabet, "en-us")


def test_in_the_recipe_a_lexicon_comes_first_and_the_rest_is_listed(tmp_path):
    data = data_dir(tmp_path / "data", {"a-1": "The knife, 2 forks.", "a-2": "the the tomato"})
    lexicon = write(tmp_path / "lexicon.txt", "tomato t ə m ɑː t oʊ\n")
    stage("prepare_lang", "--language=en-us", lexicon, f"--transcripts={data}", tmp_path / "both")
    stage("prepare_lang", "--language=en-us", "--from-transcripts", data, tmp_path / "alone")
    guessed = "forks\tf ɔːɹ k s\nknife\tn aɪ f\nthe\tð ə\ntwo\tt uː\n"
    assert (tmp_path / "both/guessed.txt").read_text("utf-8") == guessed
    assert read_lang(tmp_path / "both").entries["tomato"][0].phones[3] == "ɑː"
    assert read_lang(tmp_path / "alone").entries["tomato"][0].phones[3] == "eɪ"
    assert set(read_lang(tmp_path / "alone").entries) == {"the", "knife", "two", "forks", "tomato"}
    assert read_lang(tmp_path / "alone").language == "en-us"
