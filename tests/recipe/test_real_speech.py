import json
import os
import re
import runpy
import shutil

import numpy as np
import pytest
import soundfile

import dwell as dwell_api
from dwell.scoring.edits import count_errors
from support.encoders import HUB_MODEL
from support.files import dwell, environment, python, results, rows, table, write
from support.marks import slow
from support.meetings import labelled_texts, share_outside
from support.papers import CHECKS, speech_of

AN4 = [*(f"{part}=an4/{part}" for part in ("train", "dev", "test")), "lexicon=an4/lexicon.txt", "lm=an4/lm.arpa"]
QUICKLY = ["training_effort=0.4", "rough_copies=2"]
PAPERS_BOUNDS = {"dsdd-avg": 32, "efvs": 40, "sdp": 26, "ssm-cf2": 12}


def go_on(an4, targets, *settings):
    """On one core: the other is busy, and threads that wait for one another would spin."""
    flags = ["--rerun-triggers=mtime", "--cores=1", "--directory=work"]
    dwell("run", *targets, *flags, "--config", *AN4, *settings, cwd=an4)


@pytest.fixture(scope="module")
def an4(shared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("real")
    python(shared / "corpora/unpack.py", folder, "an4")
    go_on(folder, ["exp/results.tsv"], "systems=mono,tri")
    return folder


def error_rate(an4, system):
    return json.loads((an4 / f"work/exp/{system}/score/test/scores.json").read_bytes())["word"]["rate"]


def test_an4(an4):
    """Kaldi's systems make 13.1% and 11.6% errors here, and an untrained model over 80%."""
    found = results(an4 / "work")
    assert float(found["mono", "test"]["error_rate"]) < 16
    assert float(found["tri", "test"]["error_rate"]) < 13.5


@pytest.fixture(scope="module")
def fast(an4):
    """Two fifths of the usual epochs, on Gaussians that had all their rounds."""
    go_on(an4, ["exp/alignments/sat/standard/1"], "systems=fast")
    go_on(an4, ["exp/fast/score/test"], "systems=fast", *QUICKLY)
    return dwell_api.load_model(an4 / "work/exp/fast/model")


@pytest.fixture(scope="module")
def pretrained(an4, fast):
    if not os.environ.get("DWELL_TEST_CI"):
        pytest.skip("downloads a model; DWELL_TEST_CI=1 turns it on")
    go_on(an4, ["exp/pretrained/score/test"], "encoder=openai/whisper-tiny", *QUICKLY)
    return dwell_api.load_model(an4 / "work/exp/pretrained/model")


@pytest.fixture(scope="module")
def spoken(an4):
    """Each test utterance's samples and words."""
    texts = table(an4 / "an4/test/text")
    return {key: (soundfile.read(an4 / f"an4/wav/{key}.wav")[0], text.split()) for key, text in texts.items()}


def errors_of(model, utterances):
    """In percent."""
    utterances = list(utterances)
    counts = [count_errors(words, model.transcribe(samples, 16000).text.split()) for samples, words in utterances]
    return 100 * sum(count.errors for count in counts) / sum(len(words) for _, words in utterances)


@pytest.mark.parametrize(("system", "clean", "by_telephone"), [("fast", 7.5, 20), ("pretrained", 4.5, 7)])
def test_a_network_recognises_an4_also_by_telephone(request, an4, shared, spoken, system, clean, by_telephone):
    """With no rough copies to train on, `fast` makes 48% errors by telephone."""
    model = request.getfixturevalue(system)
    roughen = runpy.run_path(shared / "corpora/roughen.py")["by_telephone"]
    assert error_rate(an4, system) < clean
    assert errors_of(model, ((roughen(samples), words) for samples, words in spoken.values())) < by_telephone


def after_a_bang(spoken):
    parts = [spoken[f"fcaw-cen{number}"] for number in (6, 7, 8)]
    bang = np.random.default_rng(0).uniform(-0.9, 0.9, 3200)
    return np.concatenate([bang, *(samples / 5 for samples, _ in parts)]), [w for _, words in parts for w in words]


def with_a_quiet_speaker(spoken):
    (loud, first_words), (quiet, last_words) = spoken["fcaw-cen7"], spoken["mmxg-cen8"]
    samples = np.concatenate([0.7 * loud / np.abs(loud).max(), 0.022 * quiet / np.abs(quiet).max()])
    return samples, first_words + last_words


@pytest.mark.parametrize("make", [after_a_bang, with_a_quiet_speaker])
def test_a_loud_sound_does_not_hide_what_follows_it_in_a_file_or_live(fast, spoken, make):
    samples, words = make(spoken)
    stream = fast.listen()
    lines = [*stream.push(samples), *stream.close()]
    assert count_errors(words, fast.transcribe(samples, 16000).text.split()).errors <= 2
    assert count_errors(words, " ".join(line.text for line in lines if line.final).split()).errors <= 2


def test_pretrained_gives_a_file_alone_the_words_of_a_batch_and_needs_no_hub(an4, pretrained, spoken):
    offline = environment(HF_HUB_OFFLINE="1", HF_HOME=str(an4), HF_HUB_CACHE=str(an4))
    shutil.copytree(an4 / "work/exp/pretrained/model", an4 / "moved")
    keys = list(spoken)[:12]
    batch = dwell("transcribe", "moved", *(f"an4/wav/{key}.wav" for key in keys), cwd=an4, env=offline)
    assert batch.stdout.splitlines() == [f"{key} {pretrained.transcribe(spoken[key][0], 16000).text}" for key in keys]
    assert "warning" not in batch.stderr


def test_pretrained_takes_recordings_of_any_length_and_aligns(pretrained, spoken):
    clips = list(spoken.values())[:26]
    joined = np.concatenate([samples for samples, _ in clips])
    words = [word for _, of_clip in clips for word in of_clip]
    assert errors_of(pretrained, [(joined, words)]) < errors_of(pretrained, clips) + 4
    assert [word.label for word in pretrained.align(joined, " ".join(words), 16000).words] == words
    assert pretrained.transcribe(joined[:1600], 16000).text == ""


@pytest.fixture(scope="module")
def papers(an4):
    targets = [*(f"exp/{system}/score/test" for system in PAPERS_BOUNDS), "exp/tri/sequential/test"]
    go_on(an4, targets, f"systems=tri,{','.join(PAPERS_BOUNDS)}")
    return an4


@slow
@pytest.mark.parametrize("system", PAPERS_BOUNDS)
def test_a_papers_system_recognises_an4(papers, system):
    assert error_rate(papers, system) <= PAPERS_BOUNDS[system]


@slow
@pytest.mark.parametrize("system", ["efvs", "sdp", "ssm-cf2"])
def test_it_transcribes_files_as_the_recipe_did(papers, system):
    speaker = {key: text for key, text in table(papers / f"work/exp/{system}/score/test/text").items() if "fcaw" in key}
    files = [f"an4/wav/{key}.wav" for key in speaker]
    said = dwell("transcribe", "--one-speaker", f"work/exp/{system}/model", *files, cwd=papers).stdout
    assert said.splitlines() == [f"{key} {text}".strip() for key, text in speaker.items()]


@slow
@pytest.mark.parametrize("check", CHECKS)
def test_a_papers_method_on_an4(papers, check):
    check(papers / "work", speech_of(papers / "work", "exp/data/test", count=20))


@slow
def test_the_sequential_stage_on_an4(papers):
    viterbi, guarded, _ = (list(row.values()) for row in rows(papers / "work/exp/tri/sequential/test/comparison.tsv"))
    assert guarded[1] == viterbi[1] == "130"
    assert float(guarded[2]) > 95
    assert float(guarded[3]) > 3


def test_voxangeles_boundaries(shared, tmp_path):
    """Unrefined, under 70% of the phone boundaries are within 20 ms of those that people placed."""
    python(shared / "corpora/unpack.py", tmp_path, "voxangeles")
    corpus = tmp_path / "voxangeles"
    dwell("train", corpus / "train", "model", "--lexicon", corpus / "lexicon.txt", "--aligned", "out", cwd=tmp_path)
    figures = python(shared / "corpora/boundaries.py", corpus / "train.phones.ctm", tmp_path / "out/phones.ctm").stdout
    assert float(re.search(r"within 20 ms: ([\d.]+)", figures)[1]) >= 80


def test_field_recordings_as_clips_and_as_one_recording(shared, tmp_path):
    """A third of griko. `mono` misplaces an eighth of the words in all of it."""
    python(shared / "corpora/unpack.py", tmp_path, "griko")
    texts = dict(list(table(tmp_path / "griko/train/text").items())[:110])
    clips = [soundfile.read(tmp_path / f"griko/wav/{key}.wav")[0] for key in texts]
    starts = dict(zip(texts, np.cumsum([0, *map(len, clips[:-1])]) / 16000, strict=True))
    write(tmp_path / "in/all.txt", "\n".join(texts.values()))
    soundfile.write(tmp_path / "in/all.wav", np.concatenate(clips), 16000)
    dwell("train", "in", "model", "--aligned", "whole", "--encoder=none", cwd=tmp_path)
    dwell("align", "model", "griko/train", "clips", cwd=tmp_path)

    read_ctm = runpy.run_path(shared / "corpora/boundaries.py")["read_ctm"]
    true = {key: times for key, times in read_ctm(tmp_path / "griko/train.words.ctm").items() if key in texts}
    whole = iter(read_ctm(tmp_path / "whole/words.ctm")["all"])
    in_whole = {key: np.array([next(whole) for _ in text.split()]) - starts[key] for key, text in texts.items()}
    for found in (in_whole, read_ctm(tmp_path / "clips/words.ctm")):
        offsets = np.concatenate([np.mean(found[key], axis=1) - np.mean(times, axis=1) for key, times in true.items()])
        assert np.mean(np.abs(offsets) > 0.25) < 0.08


@slow
def test_a_model_from_the_hub_aligns_sentences_and_conversation_with_no_training(shared, tmp_path):
    """Used as WhisperX uses it, the same model has 18% of the boundaries within 20 ms."""
    python(shared / "corpora/unpack.py", tmp_path, "timit")
    model = dwell_api.load_model(HUB_MODEL, language="en-us")
    audio = table(tmp_path / "timit/test/wav.scp")
    texts = list(table(tmp_path / "timit/test/text").items())[::5]
    found = {key: [(word.start, word.end) for word in model.align(audio[key], text).words] for key, text in texts}
    boundaries = runpy.run_path(shared / "corpora/boundaries.py")
    true = boundaries["read_ctm"](tmp_path / "timit/test.words.ctm")
    figures = boundaries["summary"]({key: true[key] for key in found}, found)
    assert figures["within 20 ms"] > 65
    assert figures["mean ms"] < 22

    meetings = shared / "corpora/meetings"
    dwell("align", HUB_MODEL, labelled_texts(meetings, tmp_path / "meetings", "trn0[69]"), tmp_path / "out")
    records = map(json.loads, (tmp_path / "out/alignments.jsonl").read_text("utf-8").splitlines())
    words = {each["id"]: [(word["label"], word["start"], word["end"]) for word in each["words"]] for each in records}
    assert share_outside(meetings, words) < 0.04
