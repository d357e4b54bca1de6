"""An RTTM file beside a recording says who speaks when."""

import json

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from dwell.corpus.speaker_turns import speakers_of, stretches
from dwell.errors import DwellError
from dwell.io.annotations.rttm import read_rttm, rttm_lines
from dwell.io.annotations.timed import Interval
from support.files import RATE, dwell, read_textgrid, table, write

TURNS = st.lists(st.tuples(st.integers(0, 300), st.integers(0, 100), st.sampled_from("abc")), min_size=1).map(
    lambda turns: sorted((start / 10, (start + length) / 10, speaker) for start, length, speaker in turns)
)


def test_turns_are_read_as_pyannote_and_nist_write_them(tmp_path):
    text = """;; a comment
SPKR-INFO talk 1 <NA> <NA> <NA> unknown Ana <NA>
SPEAKER talk 1 2.5 1 <NA> <NA> Ana <NA>
SPEAKER talk 1 0.031 1.250 <NA> <NA> SPEAKER_00 <NA> <NA>
"""
    assert read_rttm(write(tmp_path / "a", text)) == {"talk": [(0.031, 1.281, "SPEAKER_00"), (2.5, 3.5, "Ana")]}


@pytest.mark.parametrize(
    "line",
    [
        "SPEAKER talk 1 1,5 1 <NA> <NA> a <NA> <NA>",
        "SPEAKER talk 1 1 -1 <NA> <NA> a <NA> <NA>",
        "SPEAKER talk 1 nan 1 <NA> <NA> a <NA> <NA>",
        "SPEAKER my talk 1 1 1 <NA> <NA> a <NA> <NA>",
        "SPEAKER talk 1 1 1 <NA> <NA> Ana Lee <NA> <NA>",
        "0.0 1.0 a",
    ],
)
def test_any_other_line_is_named(tmp_path, line):
    with pytest.raises(DwellError, match="a.rttm.*2.*cannot read"):
        read_rttm(write(tmp_path / "a.rttm", f";;\n{line}\n"))


def test_names_with_spaces_stay_one_field():
    assert list(rttm_lines("my talk", [(1, 2.5, "Ana Lee")])) == [
        "SPEAKER my_talk 1 1.000 1.500 <NA> <NA> Ana_Lee <NA> <NA>"
    ]


@given(TURNS)
def test_the_stretches_cover_the_whole_recording_once(turns):
    starts, ends, _ = zip(*stretches(turns, 25.0), strict=True)
    assert (0, *ends) == (*starts, 25)
    assert min(np.subtract(ends, starts)) >= 0.99


def test_a_word_goes_to_the_turn_that_has_most_of_it_or_is_nearest():
    turns = [(0.0, 5.0, "a"), (2.0, 3.0, "b"), (4.8, 7.0, "c"), (20.0, 21.0, "b")]
    words = [Interval("", start, start + 0.4) for start in (2.2, 4.75, 8.0, 19.0)]
    assert speakers_of(words, turns) == ["a", "c", "c", "b"]


@pytest.mark.parametrize("system", ["tri", "fast"])
def test_a_draft_gets_a_tier_for_each_speaker_and_no_speech_is_lost(demo, tmp_path, system):
    keys = ["m6-000", "f4-000", "m6-001"]
    clips = [soundfile.read(demo / f"data/demo/wav/{key}.wav")[0] for key in keys]
    soundfile.write(tmp_path / "talk.wav", np.concatenate(clips), RATE)
    ends = np.cumsum([0, *map(len, clips)]) / RATE
    turns = [(ends[0] + 0.3, ends[1], "Ana"), (ends[1], ends[2], "Ben"), (ends[2], ends[2] + 1.1, "Ana")]
    write(tmp_path / "talk.rttm", "\n".join(rttm_lines("another name", turns)))
    model = demo / f"exp/{system}/model"
    dwell("transcribe", model, "talk.wav", "--output", "talk.TextGrid", cwd=tmp_path)
    tiers = read_textgrid(tmp_path / "talk.TextGrid")
    said = table(demo / "data/demo/test/text")
    assert " ".join(label for _, _, label in tiers["Ben - words"]) == said["f4-000"]
    anas = [label for _, _, label in tiers["Ana - words"]]
    assert (anas[0], anas[-1]) == (said["m6-000"].split()[0], said["m6-001"].split()[-1])
    found = json.loads(dwell("transcribe", model, "talk.wav", "--format=json", cwd=tmp_path).stdout)
    assert [word["speaker"] for word in found["words"]].count("Ben") == len(tiers["Ben - words"])
    assert dwell("transcribe", model, "talk.wav", cwd=tmp_path).stdout == f"talk {found['text']}\n"
