import pytest
import soundfile

from dwell.corpus.reading import read_corpus
from dwell.corpus.utterances import InputOptions
from support.files import RATE, textgrid, voice, write

TIERS = {
    "Ana B": [(0.1, 1.0, "one two"), (1.0, 1.2, " "), (1.2, 2.0, "three")],
    "Bo": [(0.8, 1.5, "four")],
    "Bo free": [(0.8, 1.5, "vier")],
    "Bo - words": [(0.9, 1.4, "four")],
    "notes": [(0.0, 2.0, "a door slams")],
    "tones": [(0.5, "H")],
}


@pytest.fixture
def folder(tmp_path):
    soundfile.write(tmp_path / "talk.wav", voice(2), RATE)
    return textgrid(tmp_path / "talk.TextGrid", 2, TIERS).parent


def turns(folder, **options):
    data = read_corpus(folder, InputOptions(**options))
    return [(u.speaker, u.audio.start, u.audio.end, " ".join(u.words)) for u in data.utterances], data


def test_a_tier_is_a_speaker_and_turns_may_overlap(folder):
    found, data = turns(folder, skip_tiers="* free")
    assert found == [("Ana_B", 0.1, 1.0, "one two"), ("Ana_B", 1.2, 2.0, "three"), ("Bo", 0.8, 1.5, "four")]
    about_tiers, about_corrections = data.warnings
    assert about_tiers == "these tiers are not taken as speech: notes; tiers= chooses"
    assert about_corrections.startswith("words and phones keep the times")
    assert [list(u.corrections.words) for u in data.utterances] == [[], [], [(0.1, 0.6, "four")]]
    assert {u.recording for u in data.utterances} == {"talk"}
    assert len(data.references) == 3
    assert data.is_tiered


def test_tiers_can_be_chosen_and_a_wrong_name_is_an_error(folder):
    assert [text for *_, text in turns(folder, tiers="Bo, notes")[0]] == ["four", "a door slams"]
    (problem,) = turns(folder, tiers="Bo,Anna")[1].problems
    assert "no tier is named Anna" in str(problem)
    assert "Ana B, Bo" in str(problem)


def test_a_text_file_comes_first_unless_tiers_are_named(folder):
    write(folder / "talk.txt", "all of it")
    assert turns(folder)[0] == [("talk", 0, -1, "all of it")]
    assert len(turns(folder, tiers="Bo")[0]) == 1


def test_a_damaged_file_is_named_and_its_recording_is_skipped(folder):
    write(next(folder.glob("*.TextGrid")), "damaged")
    found, data = turns(folder)
    assert not found
    assert not data.problems
    assert "talk.TextGrid:1: is not a TextGrid" in data.skipped["talk"]
