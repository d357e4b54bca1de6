"""Drafts of a long recording with other sound in it, added words and phrases, on the demo's models."""

import json
import shutil

import numpy as np
import pytest
import soundfile

import dwell as api
from dwell.io.annotations.reading import read_annotations
from dwell.scoring.edits import count_errors
from support.files import RATE, dwell, read_textgrid, table, voice, write

MUSIC_SECONDS = 6
PAUSE_SECONDS = 0.7


@pytest.fixture(scope="module")
def fast(demo):
    return demo / "exp/fast/model"


@pytest.fixture(scope="module")
def clips(demo):
    """The samples and words of some utterances."""
    texts = list(table(demo / "data/demo/test/text").items())[::3][:10]
    return [(soundfile.read(demo / f"data/demo/wav/{key}.wav")[0], text.split()) for key, text in texts]


def joined(clips):
    room = np.random.default_rng(0).normal(0, 0.001, int(PAUSE_SECONDS * RATE))
    return np.concatenate([part for samples, _ in clips for part in (samples, room)])


def words_of(clips):
    return [word for _, words in clips for word in words]


def chords():
    roots = np.resize([220, 175, 262, 196], 2 * MUSIC_SECONDS)
    return np.concatenate([sum(voice(0.5, root * ratio) for ratio in (1, 1.26, 1.5)) / 5 for root in roots])


@pytest.fixture(scope="module")
def talk(clips, tmp_path_factory):
    """Its path, and the second at which its music starts."""
    path = tmp_path_factory.mktemp("talk") / "talk.wav"
    before = joined(clips[:5])
    soundfile.write(path, np.concatenate([before, chords(), joined(clips[5:])]), RATE)
    return path, len(before) / RATE


def tiers_of(path):
    return {tier.name: tier.spans for tier in read_annotations(path).tiers}


@pytest.mark.parametrize("system", ["fast", "best"])
def test_music_is_passed_over_and_listed(demo, clips, talk, system):
    path, start = talk
    result = api.load_model(demo / "exp" / system / "model").transcribe(path)
    assert sum(start < (word.start + word.end) / 2 < start + MUSIC_SECONDS for word in result.words) <= 2
    assert count_errors(words_of(clips), result.text.split()).errors <= 4
    passed_over = max(result.untranscribed, key=lambda stretch: stretch.end - stretch.start)
    assert (passed_over.start, passed_over.end) == pytest.approx((start, start + MUSIC_SECONDS), abs=1.5)


def test_music_gives_no_final_words_live(fast, talk):
    path, start = talk
    stream = api.load_model(fast).listen()
    words = [word for line in stream.push(soundfile.read(path)[0]) + stream.close() for word in line.words]
    assert words[0].start < start < words[-1].start
    assert [word for word in words if start < (word.start + word.end) / 2 < start + MUSIC_SECONDS] == []


@pytest.mark.parametrize("kind", ["eaf", "srt", "vtt", "textgrid"])
def test_a_draft_is_aligned_again_with_all_its_words(fast, talk, tmp_path, kind):
    (tmp_path / "in").mkdir()
    recording = shutil.copy(talk[0], tmp_path / "in")
    folder = tmp_path / ("drafts" if kind == "eaf" else "in")
    said = dwell("transcribe", "--format", kind, "--by-recording", "--output", folder, fast, recording).stderr
    assert "passed over" in said
    dwell("align", fast, folder, tmp_path / "out")
    aligned = [line.split()[4] for line in (tmp_path / "out/words.ctm").read_text("utf-8").splitlines()]
    assert aligned == api.load_model(fast).transcribe(recording).text.split()


def test_python_writes_a_draft_that_is_cut_at_pauses_and_is_kept_once_edited(fast, clips, talk, tmp_path):
    model = api.load_model(fast)
    model.draft(talk[0], draft := tmp_path / "talk.eaf")
    utterances, unsure, passed_over = tiers_of(draft).values()
    assert len(utterances) == len(clips)
    assert [label for *_, label in unsure] == [w.label for w in model.transcribe(talk[0]).words if w.confidence < 0.7]
    assert len(passed_over) == 1
    edited = write(draft, draft.read_text("utf-8").replace(utterances[0][2], "corrected")).read_bytes()
    with pytest.raises(api.DwellError, match="edited since"):
        model.draft(talk[0], draft)
    assert draft.read_bytes() == edited


def test_channels_with_different_speech_get_a_tier_each(fast, clips, tmp_path):
    left, right = joined(clips[:3]), joined(clips[7:])
    both = np.zeros((len(left) + len(right), 2))
    both[: len(left), 0] = left
    both[len(left) :, 1] = right
    soundfile.write(tmp_path / "call.wav", both, RATE)
    dwell("transcribe", fast, tmp_path / "call.wav", "--output", tmp_path / "call.TextGrid")
    tiers = [spans for name, spans in read_textgrid(tmp_path / "call.TextGrid").items() if name.endswith("words")]
    for spans, spoken in zip(tiers, (clips[:3], clips[7:]), strict=True):
        assert count_errors(words_of(spoken), [label for *_, label in spans]).errors <= 1


@pytest.mark.parametrize("system", ["tri", "fast"])
def test_an_added_word_is_recognised_under_its_own_spelling(demo, clips, tmp_path, system):
    samples, words = clips[0]
    lexicon = table(demo / "data/demo/lexicon.txt")
    gone = max(words, key=len)
    smaller = write(tmp_path / "lexicon.txt", "".join(f"{w} {phones}\n" for w, phones in lexicon.items() if w != gone))
    folder = demo / "exp" / system / "model"
    assert gone not in api.load_model(folder, lexicon=smaller).transcribe(samples, RATE).text.split()
    model = api.load_model(folder, lexicon=smaller, add_words=[f"Newcomer {lexicon[gone]}"])
    assert model.transcribe(samples, RATE).text.split() == ["Newcomer" if word == gone else word for word in words]


def test_an_added_word_with_a_foreign_phone_is_named_with_its_line(fast, talk, tmp_path):
    listed = write(tmp_path / "names.txt", "# Names\nThorn\tTH AO1 R N\n")
    done = dwell("transcribe", "--add-words", listed, fast, talk[0], check=False)
    assert done.returncode == 1
    assert f"{listed}:2" in done.stderr
    assert "which the model lacks" in done.stderr


@pytest.mark.parametrize("flags", [[], ["--live"]])
def test_only_the_listed_phrases_are_given(fast, clips, talk, tmp_path, flags):
    phrases = [" ".join(words) for _, words in clips[::3]]
    listed = write(tmp_path / "phrases.txt", "\n".join(phrases))
    printed = dwell("transcribe", "--format=json", "--phrases", listed, *flags, fast, talk[0]).stdout
    lines = [line for line in map(json.loads, printed.splitlines()) if line.get("final", True)]
    assert " ".join(line["text"] for line in lines).split() == " ".join(phrases).split()
