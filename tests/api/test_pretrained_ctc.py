"""A CTC model as MODEL. Its scores are staged, so that the right answers are known."""

import json

import pytest
import soundfile

import dwell as dwell_api
from dwell.api.aligning import AlignRequest, align_corpus
from dwell.corpus.utterances import InputOptions
from dwell.errors import DwellError
from dwell.io.annotations.rttm import read_rttm
from support.encoders import SMALL_CTC_MODELS, chirps
from support.files import RATE, data_dir, dwell, read_textgrid, results, rows, write
from support.marks import slow
from support.staged_speech import Stage

UNIGRAMS = "\\data\\\nngram 1=5\n\n\\1-grams:\n-99 <s>\n-0.5 </s>\n-0.5 sea\n-0.5 fish\n-2 <unk>\n\n\\end\\\n"


@pytest.fixture
def stage(tmp_path, monkeypatch):
    return Stage(tmp_path, monkeypatch, seconds=20)


def aligned(stage, text, **settings):
    write(stage.recording.with_suffix(".txt"), text)
    out = stage.recording.with_name("out")
    align_corpus(
        AlignRequest(model=stage.model, corpus=stage.recording, output=out, reading=InputOptions(), **settings)
    )
    return out


def assert_near(found, wanted, seconds):
    assert len(found) == len(wanted)
    for (start, end, _), (_, true_start, true_end) in zip(found, wanted, strict=True):
        assert (start, end) == pytest.approx((true_start, true_end), abs=seconds)


def test_edges_come_from_the_sound_and_not_from_the_late_letters(stage):
    stage.say("fuse as", stage.say("sofa sufi safe", 0.5) + 0.7)
    tiers = read_textgrid(aligned(stage, "Sofa, Sufi safe. Fuse as!") / "talk.TextGrid")
    assert [label for _, _, label in tiers["words"]] == ["Sofa", "Sufi", "safe", "Fuse", "as"]
    assert_near(tiers["words"][:3], stage.times[:3], 0.015)
    assert_near(tiers["phones"][:12], [("", 0.5 + n / 10, 0.6 + n / 10) for n in range(12)], 0.015)


def test_a_language_gives_real_phones_and_a_lexicon_comes_first(stage, tmp_path):
    stage.say("knife of twenty two", 1.0)
    out = aligned(stage, "knife of 22", language="en-us", lexicon=write(tmp_path / "lexicon", "of ə v\n"))
    tiers = read_textgrid(out / "talk.TextGrid")
    assert " ".join(label for _, _, label in tiers["phones"]) == "n aɪ f ə v t w ɛ n t i t uː"
    assert [label for _, _, label in tiers["words"]] == ["knife", "of", "22"]
    assert "knife\tn aɪ f\n" in (out / "guessed.txt").read_text("utf-8")
    assert "of\t" not in (out / "guessed.txt").read_text("utf-8")
    assert [row["place"] for row in rows(out / "durations.tsv")][:3] == ["onset", "nucleus", "coda"]


def test_a_word_whose_letters_the_model_lacks_keeps_its_place(stage):
    stage.say("cafe sofia fifty safe laughs sofa", 1.0)
    words = read_textgrid(aligned(stage, "café София 50 safe [laughs] sofa") / "talk.TextGrid")["words"]
    assert [label for _, _, label in words] == ["café", "София", "50", "safe", "[laughs]", "sofa"]
    assert_near(words, stage.times, 0.15)


def test_faults_of_the_transcript_are_doubted(stage):
    end = stage.say("these are the first few words", 0.5)
    end = stage.say("nobody wrote this sentence down", end + 0.6)
    stage.say("and here come our last ones", end + 0.6)
    text = "these are the first few words and here come our last ones jumping quickly brightly through mud"
    doubts = {row["kind"]: row for row in rows(aligned(stage, text) / "doubts.tsv")}
    assert doubts["text with no speech"]["words"] == "jumping quickly brightly through mud"
    assert float(doubts["speech with no text"]["end"]) == pytest.approx(end, abs=0.15)


@pytest.fixture
def conversation(stage):
    stage.say("so we took the long road over those hills", 0.5)
    stage.say("yeah", 2.12, chance=0.5)
    stage.say("and did you get there", 5.0)
    return "Ana: so we took the long road over those hills\nBen Lee: yeah\nCai: and did you get there\n"


def test_a_short_turn_may_lie_inside_another(stage, conversation):
    out = aligned(stage, conversation)
    tiers = read_textgrid(out / "talk.TextGrid")
    assert_near(tiers["Ana - words"], stage.times[:9], 0.15)
    assert_near(tiers["Ben Lee - words"], stage.times[9:10], 0.15)
    assert "".join(label for _, _, label in tiers["Ben Lee - phones"]) == "yeah"
    assert [row["speaker"] for row in rows(out / "durations.tsv") if row["word"] == "yeah"] == ["Ben Lee"] * 4
    words = json.loads((out / "alignments.jsonl").read_bytes())["words"]
    assert [word["label"] for word in words] == [word for word, _, _ in stage.times]


def test_its_turns_can_be_written_as_rttm(stage, conversation):
    turns = read_rttm(aligned(stage, conversation, format="rttm") / "talk.rttm")["talk"]
    assert [speaker for _, _, speaker in turns] == ["Ana", "Ben_Lee", "Cai"]
    assert_near(turns, [("", 0.5, 3.8), ("", 2.12, 2.52), ("", 5.0, 6.7)], 0.15)


def test_it_transcribes_with_times_and_takes_words_and_a_language_model(stage, tmp_path):
    stage.say("fish", stage.say("see", 1.0))
    stage.say("xyz", 3.0)
    stage._table[int(1.26 * 50), [2, 6]] = [-1.1, -0.4]  # The last letter of `see` may be an `a`.
    plain = dwell_api.load_model(stage.model).transcribe(stage.recording)
    assert plain.text == "see fish xyz"
    assert_near([(word.start, word.end, "") for word in plain.words], stage.times, 0.05)
    assert plain.words[0].confidence < plain.words[1].confidence
    assert not any(word.spelt for word in plain.words)
    with_lm = dwell_api.load_model(stage.model, lm=write(tmp_path / "lm.arpa", UNIGRAMS)).transcribe(stage.recording)
    assert with_lm.text == "sea fish xyz"
    assert (
        dwell_api.load_model(stage.model, add_words=["Sea"], favour=10).transcribe(stage.recording).text
        == "Sea fish xyz"
    )
    assert dwell_api.load_model(stage.model, phrases=["xyz", "stop"]).transcribe(stage.recording).text == "xyz"


def test_in_python_each_text_may_bring_new_phones(stage):
    stage.say("sofa", 1.0)
    model = dwell_api.load_model(stage.model, language="en-us")
    assert [phone.label for phone in model.align(stage.recording, "so").phones] == ["s", "oʊ"]
    assert [phone.label for phone in model.align(stage.recording, "sofa").phones] == ["s", "oʊ", "f", "ə"]
    with pytest.raises(DwellError, match="sequential"):
        model.align(stage.recording, "sofa", method="sequential")


@slow
def test_it_is_a_system_of_the_recipe_with_the_runs_language_model(tmp_path):
    """Its weights are random, so only the language model can make it write this word."""
    data = data_dir(tmp_path / "test", {"a-1": "cab", "b-1": "cab cab"})
    for key in ("a-1", "b-1"):
        soundfile.write(data / f"{key}.wav", chirps()[:RATE], RATE)
    lm = "\\data\\\nngram 1=3\nngram 2=2\n\n\\1-grams:\n-99 <s> -99\n-1 </s>\n-1 cab -99\n\n\\2-grams:\n"
    lm = write(tmp_path / "lm.arpa", f"{lm}0 <s> cab\n0 cab </s>\n\n\\end\\\n")
    dwell("run", "--config", f"systems={SMALL_CTC_MODELS / 'hubert'}", f"test={data}", f"lm={lm}", cwd=tmp_path)
    assert float(results(tmp_path)["hubert", "test"]["error_rate"]) == pytest.approx(33.3, abs=0.1)
