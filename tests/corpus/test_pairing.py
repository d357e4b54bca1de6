"""Which transcript goes with which recording, which of its tiers are speech, and who speaks."""

import pytest
import soundfile

from dwell.corpus.reading import read_corpus
from dwell.corpus.utterances import InputOptions, TierChoice
from dwell.io.annotations.textgrid import write_tiers
from dwell.io.annotations.tiers import Tier
from support.elan import eaf, media, referring, tier, timed
from support.files import RATE, textgrid, voice, write

HELLO = tier("A", timed("a", 0, 1, "hello"), participant="Ana")
CUE = "1\n00:00:00,100 --> 00:00:09,000\nhello\n"


def record(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(folder / name, voice(4), RATE, format="WAV")


def read(path, remembered=None, known=(), **options):
    return read_corpus(path, InputOptions(**options), known, remembered=remembered)


def utterances_in(path, **options):
    data = read(path, **options)
    return [(u.audio.location.rpartition("/")[2], u.audio.start, u.speaker, " ".join(u.words)) for u in data.utterances]


@pytest.mark.parametrize(
    ("recording", "url"),
    [
        ("in/ZOOM 1.wav", "./ZOOM 1.wav"),
        ("in/ZOOM 1.wav", "./ZOOM%201.wav"),
        ("in/audio/ZOOM 1.wav", "..\\elsewhere\\zoom 1.WAV"),
        ("outside/ZOOM 1.wav", "../outside/ZOOM 1.wav"),
        ("in/ZOOM 1.wav", "./ZOOM 1.mts"),
    ],
)
def test_an_elan_file_belongs_to_the_media_that_it_links(tmp_path, recording, url):
    record(tmp_path, recording)
    eaf(tmp_path / "in/story.eaf", HELLO, linked=media(url))
    assert utterances_in(tmp_path / "in") == [("ZOOM 1.wav", 0, "Ana", "hello")]


def test_a_copied_elan_file_that_still_links_another_recording_goes_by_its_name(tmp_path):
    record(tmp_path, "a.wav", "b.wav")
    for name in "ab":
        eaf(tmp_path / f"{name}.eaf", tier("A", timed("a", 0, 1, name)), linked=media("./a.wav"))
    assert utterances_in(tmp_path) == [("a.wav", 0, "A", "a"), ("b.wav", 0, "A", "b")]


@pytest.mark.parametrize(
    ("present", "expected"),
    [(["a.wav"], ("a.wav", 3)), (["cam.mp4"], ("cam.mp4", 0.5)), (["a.wav", "cam.mp4"], ("a.wav", 3))],
)
def test_each_recording_has_its_own_origin_and_speech_is_used_once(tmp_path, present, expected):
    record(tmp_path, *present)
    eaf(tmp_path / "a.eaf", HELLO, linked=media("./cam.mp4", 500, "video/mp4") + media("./a.wav", 3000))
    assert [row[:2] for row in utterances_in(tmp_path)] == [expected]
    assert not read(tmp_path).skipped


@pytest.mark.parametrize("name", ["talk.srt", "talk.en.srt", "TALK.SRT", "talk.wav.vtt", "talk.pt-BR.vtt"])
def test_subtitles_are_paired_by_name_and_end_with_the_recording(tmp_path, name):
    record(tmp_path, "ana/talk.wav")
    write(tmp_path / "ana" / name, CUE)
    (utterance,) = read(tmp_path).utterances
    assert (utterance.speaker, utterance.audio.start, utterance.audio.end) == ("ana", 0.1, 4)
    assert [u.audio.end for u in read_corpus(tmp_path, InputOptions(), transcribed=False).utterances] == [-1]


@pytest.mark.parametrize("named", ["a.wav", "a.srt"])
def test_one_recording_or_its_transcript_is_a_corpus(tmp_path, named):
    record(tmp_path, "a.wav", "b.wav")
    write(tmp_path / "a.srt", CUE)
    assert utterances_in(tmp_path / named) == [("a.wav", 0.1, "a", "hello")]
    assert not read(tmp_path / named).skipped


def test_dwells_own_textgrid_is_read_and_said_to_be_its_own(tmp_path):
    record(tmp_path, "a.wav")
    write_tiers(tmp_path / "a.TextGrid", [Tier("transcript", [(0, 4, "one two")]), Tier("words", [(1, 2, "one")])], 4)
    assert utterances_in(tmp_path) == [("a.wav", 0, "a", "one two")]
    assert any("Dwell's own" in warning for warning in read(tmp_path).warnings)


def test_a_transcript_that_is_passed_over_is_named(tmp_path):
    record(tmp_path, "a.wav")
    write(tmp_path / "a.txt", "hello")
    assert set(read(write(tmp_path / "a.srt", CUE).parent).unused) == {str(tmp_path / "a.srt")}


def toolbox(folder, top="ref@A", label="story.001", below=("tx@A", "ft@A")):
    record(folder, "a.wav")
    dependants = [tier(name, referring(name, "a", f"in {name}"), parent=top) for name in below]
    eaf(folder / "a.eaf", tier(top, timed("a", 0, 1, label), participant="Ana"), *dependants)
    return folder


@pytest.mark.parametrize(
    ("top", "label", "below"),
    [
        ("ref@A", "story.001", ("ft@A", "tx@A")),
        ("A_phrase-segnum-en", "12", ("A_phrase-gls-en", "A_word-txt-qaa")),
        ("A", "frog_07", ("notes", "Kala")),
        ("A", "", ("orthography",)),
    ],
)
def test_ids_are_not_speech(tmp_path, top, label, below):
    assert utterances_in(toolbox(tmp_path, top, label, below)) == [("a.wav", 0, "Ana", f"in {below[-1]}")]


def test_where_the_words_could_be_in_either_tier_both_are_named(tmp_path):
    assert "may be in Kala, Tok; name the tier" in read(toolbox(tmp_path, below=("Kala", "Tok"))).skipped["a"]


def test_numbers_that_are_spoken_are_not_ids(tmp_path):
    assert utterances_in(toolbox(tmp_path, "A", "15236", ("english",)))[0][3] == "15236"


@pytest.mark.parametrize("label", ["story.001", "a title"])
def test_skipping_a_parent_reaches_its_dependent_tier(tmp_path, label):
    assert utterances_in(toolbox(tmp_path, label=label), skip_tiers="ref@*")[0][3] == "in tx@A"


def test_remembered_tiers_hold_where_a_file_has_them(tmp_path):
    record(toolbox(tmp_path), "b.wav")
    textgrid(tmp_path / "b.TextGrid", 4, {"Bo": [(0, 1, "hello")], "aside": [(0, 1, "no")]})
    remembered = TierChoice("ft@*", "aside")
    assert [row[3] for row in utterances_in(tmp_path, remembered=remembered)] == ["in ft@A", "hello"]
    assert [row[3] for row in utterances_in(tmp_path, remembered=remembered, tiers="tx@A")] == ["in tx@A"]
    assert not read(tmp_path, remembered).problems


def test_thousands_of_tier_names_are_not_all_printed(tmp_path):
    record(tmp_path, "a.wav")
    eaf(tmp_path / "a.eaf", HELLO, *(tier(f"T{n}", referring(f"r{n}", "a", "x"), parent="A") for n in range(5000)))
    assert len(read(tmp_path).warnings[0]) < 200
    assert len(str(read(tmp_path, tiers="none").problems[0])) < 400


@pytest.mark.parametrize(
    ("name", "text", "speakers"),
    [
        ("a.txt", "A: one\ntwo\nB: three", ["A", "B"]),
        ("a.txt", "Dr. Lee:\tone two\n\n[SPEAKER 2]:\nthree", ["Dr. Lee", "SPEAKER 2"]),
        ("a.txt", "甲：one two\n乙：three", ["甲", "乙"]),
        ("a.txt", "[00:00:00] Speaker 1: one two\n0:01.5 Speaker 2: three", ["Speaker 1", "Speaker 2"]),
        ("a.txt", "Ana Lee 00:01: one two\nBO (whispering): three", ["Ana Lee", "BO"]),
        ("a.txt", "ana: one two\nbo: three", ["ana", "bo"]),
        ("a.cha", "@Begin\n*CHI:\tone two .\n*MOT:\tthree ?\n", ["CHI", "MOT"]),
    ],
)
def test_a_label_names_the_speaker_and_is_not_speech(tmp_path, name, text, speakers):
    record(write(tmp_path / name, text).parent, "a.wav")
    (utterance,) = read(tmp_path).utterances
    assert utterance.words == ["one", "two", "three"]
    assert list(map(tuple, utterance.turns)) == list(zip(speakers, (["one", "two"], ["three"]), strict=True))


def test_initials_need_no_space_after_their_colon(tmp_path):
    record(write(tmp_path / "a.txt", "A:One two\nS2:三").parent, "a.wav")
    assert list(map(tuple, read(tmp_path).utterances[0].turns)) == [("A", ["One", "two"]), ("S2", ["三"])]


@pytest.mark.parametrize(
    "text",
    [
        "Tri: one Tri:\nTri: two",
        "He said: one",
        "One\ntwo\nMoral: three",
        "Thri: one",
        "A:ma one\nO:ta two",
        "At 10:30 one\nAt 11:30 two",
    ],
)
def test_a_colon_that_names_nobody_leaves_the_words(tmp_path, text):
    record(write(tmp_path / "a.txt", text).parent, "a.wav")
    assert read(tmp_path, known={"thri:"}).utterances[0].words == text.split()


@pytest.mark.parametrize("named", ["", "ss-corpus-xx.tsv"])
def test_common_voices_spontaneous_speech(tmp_path, named):
    record(tmp_path, "audios/s-1.wav", "audios/s-2.wav")
    rows = "client_id\taudio_id\taudio_file\tprompt\ttranscription\n"
    rows += "ann\t1\ts-1.mp3\tWhy?\tso [noise]\nbo\t2\ts-2.mp3\tHow?\t\n"
    write(tmp_path / "ss-corpus-xx.tsv", rows)
    assert utterances_in(tmp_path / named) == [("s-1.wav", 0, "ann", "so [noise]")]
    assert list(read(tmp_path / named).unused) == [str(tmp_path / "audios/s-2.wav")]
