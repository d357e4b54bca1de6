"""`dwell align` with corrected tiers, and for ELAN and the Montreal Forced Aligner's scripts."""

import shutil
from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile

from support import elan
from support.files import RATE, dwell, read_textgrid, rows, table, textgrid, write


@pytest.fixture(scope="module")
def speech(demo):
    texts = table(demo / "data/demo/test/text")
    said = ((key, text) for key, text in texts.items() if len(text.split()) > 3)
    return [(soundfile.read(demo / f"data/demo/wav/{key}.wav")[0], text) for key, text in said]


@pytest.fixture
def align(demo, tmp_path):
    def run(output, *flags):
        return dwell("align", "--by-recording", demo / "exp/tri/model", "in", output, *flags, cwd=tmp_path).stderr

    (tmp_path / "in").mkdir()
    return run


@pytest.mark.parametrize("transcript", ["text file", "tier", "words"])
def test_corrected_words_and_phones_stay_and_a_blank_is_filled(align, speech, tmp_path, transcript):
    samples, text = speech[0]
    soundfile.write(tmp_path / "in/talk.wav", samples, RATE)
    write(tmp_path / "in/talk.txt", text)
    align("first")
    first = read_textgrid(tmp_path / "first/talk.TextGrid")

    def moved(spans):
        edge = first["words"][0][1]
        return [(*(round(time + 0.0234, 4) if time == edge else time for time in span[:2]), span[2]) for span in spans]

    words = moved(first["words"])
    phones = moved(first["phones"])
    phones[0] = (*phones[0][:2], "ʘ")
    blank = None if transcript == "words" else words.pop(2)
    given = {"words": words, "phones": [phone for phone in phones if not blank or not blank[0] <= phone[0] < blank[1]]}
    given |= {"transcript": first["transcript"]} if transcript == "tier" else {}
    textgrid(tmp_path / "in/talk.TextGrid", len(samples) / RATE + 0.01, given)
    if transcript != "text file":
        (tmp_path / "in/talk.txt").unlink()

    assert "keep the times" in align("second")
    second = read_textgrid(tmp_path / "second/talk.TextGrid")
    assert list(second) == list(dict.fromkeys([*given, "transcript", "syllables"]))
    assert [label for *_, label in second["words"]] == text.split()
    assert set(given["words"]) <= set(second["words"])
    assert set(given["phones"]) <= set(second["phones"])
    assert len(rows(tmp_path / "second/durations.tsv")) == len(phones)
    if transcript == "text file":
        align("afresh", "--skip-tiers", "*words,*phones")
        assert read_textgrid(tmp_path / "afresh/talk.TextGrid") == first


@pytest.fixture
def interview(speech, tmp_path, align):
    """Its ELAN file's clock starts a second into the recording. Ana's words lie in a tier with no times."""
    (one, asked), (two, told) = speech[:2]
    soundfile.write(tmp_path / "in/talk.wav", np.concatenate([np.zeros(RATE), one, two]), RATE)
    turn = round(1000 * len(one) / RATE)
    elan.eaf(
        tmp_path / "in/talk.eaf",
        elan.tier("ref@Ana", elan.timed("a1", 0, 1, "talk.001"), participant="Ana"),
        elan.tier("tx@Ana", elan.referring("a2", "a1", asked), parent="ref@Ana"),
        elan.tier("ft@Ana", elan.referring("a3", "a1", "<a & b>"), parent="ref@Ana"),
        elan.tier("Ben", elan.timed("a4", 1, 2, told)),
        slots=(0, turn, turn + int(1000 * len(two) / RATE)),
        linked=elan.media("./talk.wav", origin=1000),
    )
    return {"Ana": asked.split(), "Ben": told.split()}


def test_the_users_elan_file_comes_back_with_words_and_phones_under_each_speaker(align, interview, tmp_path):
    align("out", "--format", "eaf")
    align("praat")
    tiers = elan.checked_tiers(tmp_path / "out/talk.eaf")
    parents = {name: tier.parent for name, tier in tiers.items()}
    assert list(parents.items())[4:] == [
        ("Ana - words", "ref@Ana"),
        ("Ana - phones", "Ana - words"),
        ("Ben - words", "Ben"),
        ("Ben - phones", "Ben - words"),
    ]
    assert tiers["ft@Ana"].labels == ["<a & b>"]
    in_praat = read_textgrid(tmp_path / "praat/talk.TextGrid")
    for speaker, words in interview.items():
        assert tiers[f"{speaker} - words"].labels == words
        times = np.array([span[:2] for span in in_praat[f"{speaker} - phones"]])
        assert np.array(tiers[f"{speaker} - phones"].times) == pytest.approx(1000 * (times - 1), abs=1)
    link = ElementTree.parse(tmp_path / "out/talk.eaf").find("HEADER/MEDIA_DESCRIPTOR")
    assert link.get("RELATIVE_MEDIA_URL") == "../in/talk.wav"

    shutil.copyfile(tmp_path / "out/talk.eaf", tmp_path / "in/talk.eaf")
    assert "keep the times" in align("again", "--format", "eaf")
    assert elan.checked_tiers(tmp_path / "again/talk.eaf") == tiers


def test_tiers_as_the_montreal_forced_aligner_names_them_and_a_new_elan_file(align, interview, speech, tmp_path):
    samples, text = speech[2]
    soundfile.write(tmp_path / "in/alone.wav", samples, RATE)
    write(tmp_path / "in/alone.txt", text)
    align("out", "--format", "mfa")
    assert list(read_textgrid(tmp_path / "out/alone.TextGrid")) == ["words", "phones"]
    assert list(read_textgrid(tmp_path / "out/talk.TextGrid")) == [
        f"{speaker} - {tier}" for speaker in interview for tier in ("words", "phones")
    ]
    align("out", "--format", "eaf")
    tiers = elan.checked_tiers(tmp_path / "out/alone.eaf")
    assert {name: tier.parent for name, tier in tiers.items()} == {
        "transcript": None,
        "words": "transcript",
        "phones": "words",
    }
    assert tiers["words"].labels == text.split()
