"""What in a transcript is speech, and whose."""

import numpy as np
import pytest
import soundfile

from dwell import limits
from dwell.corpus.reading import read_corpus
from dwell.corpus.utterances import InputOptions
from dwell.errors import InputError
from dwell.io.annotations.reading import read_annotations
from dwell.lang.lexicon.reading import read_lexicon
from dwell.lang.lexicon.transcripts import Speller
from support.elan import eaf, referring, tier, timed
from support.files import RATE, textgrid, write


@pytest.fixture
def folder(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.zeros(9 * RATE), RATE)
    return tmp_path


def said(folder, known=()):
    return [
        (each.shown_speaker, " ".join(each.words)) for each in read_corpus(folder, InputOptions(), known).utterances
    ]


def cues(*texts):
    return "".join(f"{n}\n00:00:0{n},000 --> 00:00:0{n},900\n{text}\n\n" for n, text in enumerate(texts, 1))


@pytest.mark.parametrize("name", ["ft", "English", "free translation", "Ana-Translation", "ft@Ana"])
def test_a_translation_is_no_second_speaker(folder, name):
    eaf(folder / "a.eaf", tier(name, timed("a", 0, 1, "cinco")), tier("Ana", timed("b", 0, 1, "five")))
    assert said(folder) == [("Ana", "five")]


def test_of_tiers_with_the_same_intervals_the_speech_is_taken_or_asked_for(folder):
    textgrid(folder / "a.TextGrid", 9, {"Spanish": [(0.01, 1, "cinco")], "orthography": [(0, 1, "five")]})
    assert said(folder) == [("orthography", "five")]
    textgrid(folder / "a.TextGrid", 9, {"Spanish": [(0.01, 1, "cinco")], "Ana": [(0, 1, "five")]})
    assert "have the same intervals" in read_corpus(folder, InputOptions()).skipped["a"]
    people = (tier(name, timed(name, 0, 1, "yes"), participant=name) for name in ("Ana", "Bo"))
    eaf(folder / "a.eaf", *people)
    assert said(folder) == [("Ana", "yes"), ("Bo", "yes")]


@pytest.mark.parametrize("names", [("Ana - phone", "Ana - word"), ("Ana_Phones", "Ana_Words"), ("phone", "word")])
def test_another_aligners_tiers_are_the_speakers_alignment(folder, names):
    tiers = dict(zip(names, ([(0.3, 0.6, "F")], [(0.3, 0.6, "five")]), strict=True))
    textgrid(folder / "a.TextGrid", 9, {"Ana": [(0, 2, "five three")]} | tiers)
    (utterance,) = read_corpus(folder, InputOptions()).utterances
    assert utterance.corrections == ([(0.3, 0.6, "five")], [(0.3, 0.6, "F")])


@pytest.mark.parametrize("part", [referring("w", "a", "one"), timed("w", 0, 2, "one")], ids=["referring", "no time"])
def test_words_with_no_times_of_their_own_are_no_corrections(folder, part):
    eaf(folder / "a.eaf", tier("Ana", timed("a", 0, 1, "one")), tier("words", part, parent="Ana"), slots=(0, 900, None))
    data = read_corpus(folder, InputOptions())
    assert not any(data.utterances[0].corrections)
    assert not data.recordings["a"].corrected


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["Remember: five"], [("a", "Remember: five")]),
        (["Note: one", "two", "Note: three"], [("a", "Note: one"), ("a", "two"), ("a", "Note: three")]),
        (["我说：你好", "他说：再见"], [("a", "我说：你好"), ("a", "他说：再见")]),
        (["Ana: one", "Bo: two"], [("Ana", "one"), ("Bo", "two")]),
        (["♪♪～", "WOMAN (ON TV): five", "🎵 la 🎵"], [("WOMAN", "five"), ("a", "la")]),
        (["MAN [over radio]:\nfive"], [("MAN", "five")]),
    ],
)
def test_a_subtitles_colon_and_its_signs(folder, texts, expected):
    write(folder / "a.srt", cues(*texts))
    assert said(folder) == expected


def test_a_text_files_first_word_is_no_speaker_and_its_signs_are_no_words(folder):
    lexicon = read_lexicon(write(folder / "lexicon", "remember r e\nfive f a\n"))
    write(folder / "a.txt", "Remember: ♪five♪ ～ →")
    ((speaker, text),) = said(folder, lexicon)
    assert (speaker, Speller(lexicon).spell(text.split())) == ("a", ["remember", "five"])


@pytest.mark.parametrize("name", ["a.en.sdh.srt", "a.forced.srt", "a.English.srt", "a.pt-BR.cc.vtt", "a.wav.eng.srt"])
def test_subtitles_with_qualifiers_in_their_name_are_paired(folder, name):
    write(folder / name, cues("five"))
    assert said(folder) == [("a", "five")]


def test_subtitles_go_to_the_recording_with_most_of_their_name_and_whole_ones_come_first(folder):
    soundfile.write(folder / "a.extra.wav", np.zeros(9 * RATE), RATE)
    for name, text in (("a.extra.en.srt", "one"), ("a.en.forced.srt", "part"), ("a.en.sdh.srt", "two")):
        write(folder / name, cues(text))
    assert sorted(said(folder)) == [("a", "two"), ("a.extra", "one")]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("five [x 2] three .", "five five three"),
        ("<go on> [x 3] now .", "go on go on go on now"),
        ("⌈2 yes ⌉2 ⌊ no ⌋ .", "yes no"),
        ("↫b-b↫boy [*] [x 2] .", "boy boy"),
    ],
)
def test_chats_repeats_and_overlaps(folder, line, words):
    write(folder / "a.cha", f"@Begin\n*PAR:\t{line} \x150_900\x15\n")
    assert said(folder) == [("PAR", words)]


@pytest.mark.parametrize(
    ("text", "lexicon"), [("İki Işık", "iki ışık"), ("iki ışık", "İKİ IŞIK"), ("KIR KİR", "kır kir")]
)
def test_turkish_words_are_found_in_either_case(tmp_path, text, lexicon):
    entries = read_lexicon(write(tmp_path / "lexicon", "".join(f"{word} a\n" for word in lexicon.split())))
    assert Speller(entries).spell(text.split()) == lexicon.split()


def test_an_elan_file_is_read_in_the_encoding_that_it_declares(folder):
    path = eaf(folder / "a.eaf", tier("Ana", timed("a", 0, 1, "你好")))
    write(path, path.read_text("utf-8").replace("UTF-8", "GB2312"), "gb2312")
    assert said(folder) == [("Ana", "你好")]


def test_what_is_past_a_limit_is_refused(tmp_path):
    long = "a " * (limits.LINE_CHARACTERS // 2 + 1)
    files = [
        eaf(tmp_path / "long.eaf", tier("Ana", timed("a", 0, 1, long))),
        eaf(tmp_path / "deep.eaf", before_header="<a>" * 2000 + "</a>" * 2000),
        textgrid(tmp_path / "long.TextGrid", 9, {"Ana": [(0, 1, long)]}),
        textgrid(tmp_path / "lines.TextGrid", 9, {"Ana": [(0, 1, long.replace("a a a a ", "a a a a\n") + "a")]}),
        write(tmp_path / "repeats.cha", "*A:\t<<a [x 99]> [x 99]> [x 99] .\n"),
    ]
    for path in files:
        with pytest.raises(InputError, match="over the limit"):
            read_annotations(path)


@pytest.mark.parametrize("opening", ["[", "<b ", "<v ", "{\\", "("])
def test_brackets_that_never_close_are_read_as_text(tmp_path, opening):
    text = f"one {opening * 200_000} two"
    files = [
        write(tmp_path / "a.srt", cues(text)),
        write(tmp_path / "a.cha", f"*A:\t{text} \x150_900\x15\n"),
        write(tmp_path / "a.ass", f"Dialogue: 0,0:00:00.0,0:00:01.0,D,,0,0,0,,{text}\n"),
        textgrid(tmp_path / "a.TextGrid", 9, {"Ana": [(0, 1, "one two")]}),
    ]
    write(files[-1], files[-1].read_text() + opening * 200_000)
    for path in files:
        words = next(text for *_, text in read_annotations(path).tiers[0].spans if text).split()
        assert (words[0], words[-1]) == ("one", "two")
