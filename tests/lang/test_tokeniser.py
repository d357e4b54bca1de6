"""The lexicon guides how text is cut into words, and how numerals are read."""

import pytest

from dwell.errors import InputError
from dwell.lang.lexicon.entries import Lexicon, Pronunciation, read_lang, write_lang
from dwell.lang.lexicon.letters import letter_lexicon, read_digraphs, spelling_warnings
from dwell.lang.lexicon.reading import read_lexicon
from dwell.lang.lexicon.transcripts import Speller
from support.files import write

ENGLISH = "zero oh one two three four five six fifteen twenty thirty fifty hundred thousand million point dollars cents"
GERMAN = "null eins zwei drei vier fünf sechs sieben acht neun zehn eintausend Komma Euro Prozent"
FRENCH = "zéro un deux trois quatre cinq six sept huit neuf dix mille virgule"


def speller(words):
    return Speller(Lexicon({word: [Pronunciation((("a",),))] for word in words.split()}, frozenset("a")))


@pytest.mark.parametrize(
    ("words", "text", "spelt", "labels"),
    [
        ("fa\u200civ thri", "faiv th\u200cri", "fa\u200civ thri", "faiv th\u200cri"),
        ("FIVE", "\u200f FI\u00adVE \u2060 fi\u200bve\ufe0f,", "FIVE FIVE", "FI\u00adVE fi\u200bve\ufe0f"),
        ("ab a\u200cb", "a\u200cb ab", "a\u200cb ab", "a\u200cb ab"),
        ("one two", "one\u200btwo", "one two", "one two"),
        ("thri thri: 'em !a", "“thri:,” (thri) 'Em... ¡!a!", "thri: thri 'em !a", "thri: thri 'Em !a"),
        ("five thri:", "five—thri:–five...five,five/five--x", "five thri: five five five five x", None),
        ("five six a—b", "five.Six five:six a—b", "five six five six a—b", "five Six five six a—b"),
        ("five six", "five-six five-x s!ks", "five six five-x s!ks", "five-six five-x s!ks"),
        ("خمسة ثَلَاثَة", "خَمْسَة، ثلاثة خمـسة", "خمسة ثَلَاثَة خمسة", "خَمْسَة ثلاثة خمـسة"),
        ("שלום мука мой", "שָׁלוֹם му\u0301ка мои", "שלום мука мои", "שָׁלוֹם му\u0301ка мои"),
        ("عَلَم عِلْم", "علم عِلْم", "علم عِلْم", None),
        ("これ は です Tシャツ", "これはTシャツです。", "これ は Tシャツ です", None),
        ("ผม กิน ข้าว ข้า", "ผมกินข้าว ผมชอบกิน", "ผม กิน ข้าว ผม ชอบ กิน", None),
        ("ខ្ញុំ ទៅ ផ្សារ", "ខ្ញុំទៅផ្សារ។", "ខ្ញុំ ទៅ ផ្សារ", None),
        ("བོད་སྐད ཡིན", "བོད་སྐད་ཡིན།", "བོད་སྐད ཡིན", None),
    ],
)
def test_words_are_found_and_labels_keep_their_spelling(words, text, spelt, labels):
    assert speller(words).spell(text.split()) == spelt.split()
    assert [written.label for written in speller(words).read(text.split())] == (labels or spelt).split()


@pytest.mark.parametrize(
    ("words", "text", "spelt"),
    [
        (GERMAN, "1.000", "eintausend"),
        (GERMAN, "1,000", "eins Komma null null null"),
        (GERMAN, "1.000,5 5% 3 €", "eintausend Komma fünf fünf Prozent drei Euro"),
        (FRENCH, "1 000 2,5", "mille deux virgule cinq"),
        (ENGLISH, "$2.5 million,", "two point five million dollars"),
        (ENGLISH, "$2.5 $3.50 $4m", "two point five dollars three dollars fifty four million dollars"),
        (ENGLISH, "1,000 1.000", "one thousand one point zero zero zero"),
        (ENGLISH, "1,000—2,000 5 100", "one thousand two thousand five one hundred"),
        (
            "一 二 两 三 个 年级 分之 次方 年",
            "2年级 2分之1 3分之2 2次方 2个 2年",
            "二 年级 二 分之 一 三 分之 二 二 次方 两 个 两 年",
        ),
    ],
)
def test_numerals_follow_the_lexicons_language(words, text, spelt):
    assert speller(words).spell(text.split()) == spelt.split()


@pytest.mark.parametrize(
    ("words", "text", "reading"),
    [
        (ENGLISH, "15236", "one five two three six"),
        (ENGLISH, "1520", "one thousand five hundred twenty"),
        (ENGLISH, "105", "one oh five"),
        (ENGLISH, "1500", "fifteen hundred"),
        (ENGLISH, "$3.50", "three dollars fifty cents"),
        ("一 二 三 百 十 幺 号", "123号", "幺 二"),
    ],
)
def test_a_numeral_has_its_other_usual_readings(words, text, reading):
    written = speller(words).read([text])[0]
    assert tuple(reading.split()) in (written.words, *written.other_readings)


@pytest.mark.parametrize("numeral", ["1234567", "99999999999", "$1,234,567.89"])
def test_a_number_that_num2words_never_finishes_does_not_hang(numeral):
    amharic = speller("ዜሮ አንድ ሁለት ሦስት አራት አምስት ስድስት ሰባት ስምንት ዘጠኝ አሥር መቶ ሺህ ሚሊዮን")
    spelt = amharic.spell([numeral])
    assert spelt == [numeral] or all(word in amharic.lexicon for word in spelt)


def test_dropped_symbols_and_capitals_are_listed_and_can_be_kept(tmp_path):
    text = [["s!ks", "sEv@n,", "Tri:", "tri:", "so—it's"]]
    symbols, capitals = spelling_warnings(text, {}, keep_case=False)
    assert "! in s!ks, @ in sEv@n, : in Tri:. If they are letters" in symbols
    assert "keep_case=true" in capitals
    table = read_digraphs(write(tmp_path / "t", "!\n@ ə\n:\nT θ\n"), keep_case=True)
    assert spelling_warnings(text, table, keep_case=True) == []
    write_lang(tmp_path, letter_lexicon(text, table, keep_case=True))
    lexicon = read_lang(tmp_path)
    phones = {word: "".join(map("".join, ways[0].syllables)) for word, ways in lexicon.entries.items()}
    assert phones == {"s!ks": "s!ks", "sEv@n": "sEvən", "Tri:": "θri:", "tri:": "tri:", "so": "so", "it's": "its"}
    assert Speller(lexicon).spell(["Tri:,", "tri", "SO"]) == ["Tri:", "tri", "SO"]


@pytest.mark.parametrize(
    ("text", "warns"), [("これはぺんです。", True), ("ผมชอบกินข้าวผัด", True), ("これ は ぺん です", False)]
)
def test_with_no_lexicon_unspaced_text_is_said_to_be_so(text, warns):
    assert any("cannot be told apart" in line for line in spelling_warnings([text.split()], {}, False)) == warns


def test_comments_in_a_table_of_digraphs(tmp_path):
    text = "# Read together\n#One on each line\nth θ\nee i # as in three\nng\t#velar\n\\# ʔ\n"
    assert read_digraphs(write(tmp_path / "t", text)) == {"th": ["θ"], "ee": ["i"], "ng": ["ng"], "#": ["ʔ"]}


@pytest.mark.parametrize(("line", "phones"), [("ab a # b", "a#b"), ("ab\t# a b", "#ab"), ("ab a b # a place", "ab")])
def test_a_phone_called_hash_is_kept(tmp_path, line, phones):
    lexicon = read_lexicon(write(tmp_path / "l", f"ba{line[2]}b a\n{line}\n"))
    assert "".join(map("".join, lexicon.entries["ab"][0].syllables)) == phones


def test_a_hash_that_could_be_either_is_refused_by_name(tmp_path):
    with pytest.raises(InputError, match="l:1: `#` may be a phone"):
        read_lexicon(write(tmp_path / "l", "thri TH R # IY\n"))


@pytest.mark.parametrize(("edited", "word"), [("go g o\nno n o\n", "no"), ("go g a\n", "go"), ("go g o\n", None)])
def test_a_dict_folder_says_which_lexicon_is_used_where_they_differ(tmp_path, caplog, edited, word):
    write(tmp_path / "lexiconp.txt", "go 1.0 g o\n")
    read_lexicon(write(tmp_path / "lexicon.txt", edited).parent)
    assert (f"lexiconp.txt is used, and lexicon.txt differs from it in {word}." in caplog.text) == bool(word)
