"""Lexicons and text as other toolkits and spreadsheets write them."""

import pytest

from dwell.errors import DwellError
from dwell.io.files.text import read_lines
from dwell.lang.lexicon.pinyin import chinese_lexicon, pronounce
from dwell.lang.lexicon.reading import read_lexicon
from dwell.lang.lexicon.transcripts import Speller
from dwell.scoring.units import tokeniser
from support.files import write


@pytest.fixture
def lexicon(tmp_path):
    return lambda text, encoding="utf-8": read_lexicon(write(tmp_path / "words", text, encoding))


def spelt(ways):
    return [" . ".join(map(" ".join, way.syllables)) for way in ways]


def entries(lexicon):
    return {word: spelt(ways)[0] for word, ways in lexicon.entries.items()}


@pytest.mark.parametrize(
    "text",
    [
        "GO\t1\t0.0\t0.0\t0.0\tG OW\nNO\t0.9\t0.1\t1.0\t1.0\tN OW\n",
        "GO 1 0 1 1 G OW\nNO N OW\n",
        "GO 1 G OW\nNO 0.5 N OW\nNO N OW\n",
        "GO 0.5\tG OW\nNO 1.0\tN OW\n",
        "GO\tG\tOW\nNO\tN\tOW\n",
        "GO G\tOW\nNO N\tOW\nNO\tN OW\nGO\tG OW\nGO G\tOW",
        '"GO"\t"G OW"\n"NO"\t"N OW"\n',
        "Word\tPronunciation\nGO\tG OW\n\t\nNO\tN OW\t\t\n",
        'My words,,\nGloss,Word,IPA\n"to move, to leave",GO,G OW\n,NO,/N OW/\n,,\n',
        "sep=;\nword;probability;phones\nGO;0,5;G OW\nNO;1;N OW\n",
        "GO,G OW\nNO,N OW\n",
        "Field notes\n# Exported: today\nGO\t1.0E+00\tG OW\nNO\t０．５\tN OW\n",
        '"GO G OW"\n"NO N OW"\n',
    ],
)
def test_layouts(lexicon, text):
    assert entries(lexicon(text)) == {"GO": "G OW", "NO": "N OW"}


def test_quotes_commas_and_digits_that_are_letters(lexicon):
    assert entries(lexicon('"QUOTE K W OW T\n,COMMA K AA M AH\n')) == {'"QUOTE': "K W OW T", ",COMMA": "K AA . M AH"}
    assert entries(lexicon('ty\t0.5\tt "1\nyn\t1 n\nty2\tt 1\n'))["yn"] == "1 n"


def test_a_headword_with_spaces_is_matched_in_transcripts(lexicon):
    found = lexicon("sao la\ts a w l a\nsao\ts a w\n")
    assert found.phones == set("sawl")
    assert Speller(found).spell(["Sao", "la,", "sao"]) == ["sao_la", "sao"]


@pytest.mark.parametrize(
    ("line", "syllables", "tonal"),
    [
        ("s z̩˥˩ ʂ ʐ̩˧˥", "s z̩˥˩ . ʂ ʐ̩˧˥", True),
        ("x a u˨˩˦ m a", "x a u˨˩˦ . m a", True),
        ("m a ˥ m a ˧˥", "m a˥ . m a˧˥", True),
        ("m a⁵⁵ m a³⁵", "m a⁵⁵ . m a³⁵", True),
        ("m a55 m a35", "m a55 . m a35", True),
        ("b á b à b a", "b á . b à . b a", True),
        ("č a š a", "č a . š a", False),
        ("y a m a", "y a . m a", False),
        ("l y ʃ a", "l y . ʃ a", False),
        ("ʃ a y a", "ʃ a . y a", False),
        ("k ɛ t l̩", "k ɛ . t l̩", False),
        ("h a ʊ̯ z ə", "h a ʊ̯ . z ə", False),
        ("/kɛtl̩t͡ʃaː/", "k ɛ . t l̩ . t͡ʃ aː", False),
        ("さ く ら ん", "さ . く . ら . ん", False),
        ("ሰ ላ ም", "ሰ . ላ . ም", False),
        ("sa ku ra", "sa . ku . ra", False),
    ],
)
def test_tones_and_nuclei(lexicon, line, syllables, tonal):
    found = lexicon(f"word\t{line}\n")
    assert (entries(found)["word"], found.tonal) == (syllables, tonal)
    assert ("Tones: none" in found.describe()) != tonal


def test_a_kaldi_dict_folder_and_tags(tmp_path):
    write(tmp_path / "silence_phones.txt", "QUIET\nLAU oov\n")
    write(tmp_path / "optional_silence.txt", "QUIET\n")
    write(tmp_path / "nonsilence_phones.txt", "G\nOW\nsp\n")
    write(tmp_path / "lexicon.txt", "!SIL QUIET\nHAHA LAU\n<unk> oov\nGO G OW\nSP sp\n")
    found = read_lexicon(tmp_path)
    assert entries(found) == {"!SIL": "<sil>", "HAHA": "<spn>", "<unk>": "<spn>", "GO": "G OW", "SP": "sp"}
    words = Speller(found).spell(["GO", "HAHA", "[cough],", "<unk>", "[door", "slams]", "{NS}", "go"])
    assert len(words) == 7
    assert tokeniser("word", found)(words) == ["GO", "GO"]
    write(tmp_path / "lexicon.txt", "GO G OW\nNO N OW\n")
    with pytest.raises(DwellError, match="lexicon.txt:2: 'NO' has the phone 'N'"):
        read_lexicon(tmp_path)


TEXTS = {
    "cp1251": "мама мыла раму и потом пошла гулять в парк с детьми около старого дома",
    "koi8_r": "мама мыла раму и потом пошла гулять в парк с детьми около старого дома",
    "cp1253": "καλημέρα σήμερα είναι μια ωραία μέρα για να πάμε στην θάλασσα με τα παιδιά",
    "cp1255": "שלום היום יום יפה ואנחנו הולכים לים עם הילדים שלנו אחרי בית הספר",
    "cp1250": "zażółć gęślą jaźń dzień dobry proszę mówić",
    "cp1252": "café déjà où garçon très naïve",
    "cp1254": "ağaç şeker ılık öğrenci güneş",
    "gbk": "我们 今天 一起 去 银行 然后 回家 吃饭 看 电视",
    "big5": "我們 今天 一起 去 銀行 然後 回家 吃飯 看 電視",
    "shift_jis": "こんにちは 今日 は 天気 が いい です ね",
    "euc_kr": "안녕하세요 오늘 날씨가 좋습니다 우리 같이 학교에 갑시다 감사합니다",
}


@pytest.mark.parametrize("encoding", TEXTS)
def test_a_legacy_encoding_is_read_if_it_is_named_and_never_guessed(tmp_path, encoding):
    words = TEXTS[encoding].split()
    for count in range(1, len(words) + 1):
        text = " ".join(words[:count])
        path = write(tmp_path / "a", f"first\n{text}", encoding)
        assert list(read_lines(path, encoding)) == [(1, "first"), (2, text)]
        with pytest.raises(DwellError, match="a:2: is not UTF-8 text.*encoding"):
            list(read_lines(path))


def test_a_named_encoding_leaves_unicode_files_alone(tmp_path):
    for saved_as, named in (("utf-8", "cp1252"), ("utf-16", "gbk"), ("utf-16-le", "utf-16-le")):
        assert list(read_lines(write(tmp_path / "a", "café 你好", saved_as), named)) == [(1, "café 你好")]


def test_traditional_text_other_readings_and_erhua():
    assert spelt(pronounce("銀行")) == ["in2 . h ang2"]
    assert pronounce("音樂會") == pronounce("音乐会")
    assert "h en3 . ch ang2" in spelt(pronounce("很长"))
    assert "d e5" in spelt(pronounce("得"))
    assert {"n a3 . er2", "n a3 er5"} <= set(spelt(pronounce("哪儿")))
    lexicon = chinese_lexicon([["我今天去銀行聽音樂會"], ["你到底想去哪儿玩"]])
    assert {"銀行", "哪儿"} <= lexicon.entries.keys()


@pytest.mark.parametrize(
    ("written", "said"),
    [("调到26度", "调到二十六度"), ("2024年２个", "二零二四年两个"), ("3.5%", "百分之三点五"), ("銀行", "银行")],
)
def test_chinese_numerals_and_script_follow_the_lexicon(written, said):
    assert "".join(Speller(chinese_lexicon([["银行"]])).spell([written])) == said


@pytest.mark.parametrize(
    ("written", "said"),
    [
        ("26, 3rd 1984.", "TWENTY SIX THIRD NINETEEN EIGHTY FOUR"),
        ("106 3.6% $6 006", "ONE HUNDRED SIX THREE POINT SIX PERCENT SIX DOLLARS ZERO ZERO SIX"),
        ("3:20 63 7 B6", "THREE TWENTY SIX THREE 7 B6"),
    ],
)
def test_digits_are_read_out_where_the_lexicon_has_the_words(lexicon, written, said):
    words = "ZERO ONE THREE FOUR SIX NINETEEN TWENTY EIGHTY HUNDRED THIRD POINT PERCENT DOLLARS B6"
    assert Speller(lexicon("".join(f"{word} a\n" for word in words.split()))).spell(written.split()) == said.split()


def test_digits_in_another_language(lexicon):
    assert Speller(lexicon("vingt a\nsix a\ndeux a\ntrois a\n")).spell(["23"]) == ["vingt", "trois"]
