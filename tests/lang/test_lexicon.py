import pytest

from dwell.errors import DwellError
from dwell.lang.lexicon.entries import read_lang, write_lang
from dwell.lang.lexicon.pinyin import chinese_lexicon
from dwell.lang.lexicon.reading import read_lexicon
from dwell.lang.lexicon.transcripts import Speller
from support.files import write


@pytest.fixture
def lexicon(tmp_path):
    return lambda text, name="lexicon.txt", **options: read_lexicon(write(tmp_path / name, text), **options)


def said(lexicon, word):
    return [" . ".join(map(" ".join, way.syllables)) for way in lexicon.entries[word]]


def test_cmu_style(lexicon):
    found = lexicon(";;; notes\nREAD  R IY1 D\nREAD(2)  R EH1 D # past\nREAD R IY1 D\n<UNK> SPN\n!SIL SIL\n")
    assert said(found, "READ") == ["R IY1 D", "R EH1 D"]
    assert not found.tonal
    assert [found.is_filler(word) for word in found.entries] == [False, True, True]


def test_probabilities_and_numeric_phones(lexicon):
    assert lexicon("a 0.25 x a\nb 1 b a\n").entries["a"][0] == ((("x", "a"),), 0.25)
    assert said(lexicon("a 1 x a\n", "lexiconp.txt"), "a") == ["x a"]
    assert said(lexicon("a 0.9 0.1 1.2 0.8 x a\n"), "a") == ["x a"]
    assert said(lexicon("eux 2\noeuf 9 f\nun 1 n\n"), "un") == ["1 n"]


def test_words_without_phones_are_all_named(lexicon):
    with pytest.raises(DwellError, match=r"(?s)txt:2: 'b' has no phones.*txt:3: 'c' has no"):
        lexicon("a x\nb\nc 0.5\n")


def test_syllables_by_maximal_onset_by_dots_and_by_given_nuclei(lexicon, tmp_path):
    found = lexicon("STREET S T R IY T\nEXTRA EH K S T R AH\nATLAS AE T L AH S\nNITRATE N AY T . R EY T\nHM HH M\n")
    expected = ["EH K . S T R AH", "AE T . L AH S", "N AY T . R EY T", "HH M"]
    assert [said(found, word)[0] for word in ("EXTRA", "ATLAS", "NITRATE", "HM")] == expected
    write_lang(tmp_path / "lang", found)
    assert read_lang(tmp_path / "lang") == found
    assert said(lexicon("西安 x i1 an1\n中 zh ong2\n"), "西安") == ["x i1 . an1"]
    assert said(lexicon("krkr k r k r\n", nuclei=["r"]), "krkr") == ["k r . k r"]


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("Hello, WORLD! — don’t", "HELLO WORLD DON'T"),
        ("polish Polish POLISH", "polish Polish POLISH"),
        ("hello-world x-ray [noise] u.s.,", "HELLO WORLD x-ray [noise] U.S."),
        ("研究生命，hello研究。", "研究 生命 HELLO 研究"),
        ("研究猫", "研究 猫"),
    ],
)
def test_transcripts_take_the_lexicons_spelling(lexicon, written, expected):
    words = ["HELLO", "WORLD", "DON'T", "U.S.", "polish", "Polish", "研究", "研究生", "生命"]
    assert Speller(lexicon("".join(f"{word} a\n" for word in words))).spell(written.split()) == expected.split()


def test_chinese_needs_no_lexicon():
    found = chinese_lexicon([["银行", "四十"], ["我们一起去重庆。"]])
    assert [said(found, word) for word in ("银行", "四十", "重庆")] == [
        ["in2 . h ang2"],
        ["s iy4 . sh ix2"],
        ["ch ong2 . q ing4"],
    ]
    assert found.tonal
    assert "猫" in found
