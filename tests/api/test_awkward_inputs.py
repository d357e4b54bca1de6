"""`dwell align`, `dwell transcribe` and the Python API on inputs that could be wrong without a word."""

import io
import json
import multiprocessing
import os
import pickle
import shutil
import subprocess
import sys
import threading

import numpy as np
import pytest
import soundfile

import dwell as api
from support.elan import eaf, media, tier, timed
from support.files import RATE, ROOT, dwell, environment, python, read_textgrid, rows, table, textgrid, write
from support.media import film

DIGITS = "零一二三四五六七八九"


@pytest.fixture(scope="module")
def speech(demo):
    texts = table(demo / "data/demo/test/text")
    return [(soundfile.read(demo / f"data/demo/wav/{key}.wav")[0], text) for key, text in texts.items()]


@pytest.fixture(scope="module")
def best(demo):
    return demo / "exp/best/model"


@pytest.fixture(scope="module")
def model(best):
    return api.load_model(best)


def record(path, samples, text=None):
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, samples, RATE)
    if text is not None:
        write(path.with_suffix(".txt"), text)
    return path


def in_two_channels(one, other):
    length = max(len(one), len(other))
    return np.column_stack([np.pad(samples, (0, length - len(samples))) for samples in (one, other)])


def ctm(path):
    found = {}
    for name, channel, start, _, word, *_ in map(str.split, path.read_text("utf-8").splitlines()):
        found.setdefault((name, channel), []).append((word, float(start)))
    return found


def starts(result, later=0.0):
    return [(word.label, pytest.approx(word.start + later, abs=0.03)) for word in result.words]


def test_a_field_corpus_of_every_kind(best, model, speech, tmp_path):
    hers, she_says = speech[0]
    his, he_says = speech[-1]
    corpus = tmp_path / "in"
    she = model.align(hers, she_says, RATE)
    film(write(corpus / "film.txt", she_says).with_suffix(".mkv"), [[(0, his)], [(2, hers)]], default=1)
    seconds = len(both := in_two_channels(hers, his)) / RATE
    for name, order in (("usual", ("her", "him")), ("crossed", ("him", "her"))):
        record(corpus / f"{name}.wav", both)
        said = {"her": she_says, "him": he_says}
        textgrid(corpus / f"{name}.TextGrid", seconds, {who: [(0, seconds, said[who])] for who in order})
    record(corpus / "ZOOM1.wav", np.append(np.zeros(3 * RATE), hers))
    linked = media("./camera.mp4", 500, "video/mp4") + media("./ZOOM1.wav", 3000)
    turn = tier("transcription", timed("a", 0, 1, she_says), participant="Ana")
    eaf(corpus / "story.eaf", turn, slots=(0, 1000 * len(hers) // RATE), linked=linked)
    record(corpus / "talk.wav", np.append(hers, his), f"A: {she_says}\nB: {he_says}\n")
    dwell("align", best, corpus, out := tmp_path / "out")

    words = ctm(out / "words.ctm")
    assert words["film", "1"] == starts(she, 2)
    assert words["ZOOM1", "1"] == starts(she, 3)
    for name in ("usual", "crossed"):
        assert words[name, "1"] == starts(she)
        assert [word for word, _ in words[name, "2"]] == he_says.split()
    talk = read_textgrid(out / "talk.TextGrid")
    assert [[label for *_, label in talk[f"{who} - words"]] for who in "AB"] == [she_says.split(), he_says.split()]
    speakers = {(row["recording"], row["speaker"]) for row in rows(out / "durations.tsv")}
    assert {("ZOOM1", "Ana"), ("talk", "A"), ("talk", "B")} <= speakers

    shutil.copy(corpus / "talk.wav", out)
    dwell("align", best, out / "talk.wav", tmp_path / "again")
    assert [word for word, _ in ctm(tmp_path / "again/words.ctm")["talk", "1"]] == f"{she_says} {he_says}".split()


def test_no_command_loses_a_channels_speech(best, model, speech, tmp_path):
    hers, she_says = speech[0]
    his, he_says = speech[-1]
    path = record(tmp_path / "a.wav", in_two_channels(hers, his))
    assert dwell("transcribe", best, path).stdout == f"a-channel-1 {she_says}\na-channel-2 {he_says}\n"
    assert model.transcribe(path).text in (f"{she_says} {he_says}", f"{he_says} {she_says}")
    in_turns = in_two_channels(hers, np.append(0 * hers, 0.3 * his))
    assert model.align(in_turns, f"{she_says} {he_says}", RATE).text == f"{she_says} {he_says}"


@pytest.mark.parametrize("system", ["mono", "fast", "best"])
@pytest.mark.parametrize("dither", [0, 1 / 32768])
def test_digital_silence_anywhere_moves_no_time(demo, speech, system, dither):
    model = api.load_model(demo / "exp" / system / "model")
    (one, first), (two, second) = ((samples[: len(samples) // 160 * 160], text) for samples, text in speech[:2])
    silence = np.random.default_rng(0).integers(-1, 2, 40 * RATE) * dither
    padded = np.concatenate([silence, one, silence[: 3 * RATE], two, silence])
    text = f"{first} {second}"
    for use in (lambda audio: model.align(audio, text, RATE), lambda audio: model.transcribe(audio, RATE)):
        plain = use(np.append(one, two))
        found = use(padded)
        shifts = [40 if phone.start < len(one) / RATE else 43 for phone in plain.phones]
        expected = [(p.start + shift, p.end + shift) for p, shift in zip(plain.phones, shifts, strict=True)]
        assert np.array([(p.start, p.end) for p in found.phones]) == pytest.approx(np.array(expected), abs=1e-3)
        assert found.duration == pytest.approx(plain.duration + 83)


def test_every_pronunciation_counts(demo, best, speech, tmp_path):
    samples, text = speech[0]
    lexicon = table(demo / "data/demo/lexicon.txt")
    wrong = " ".join([max(lexicon.values(), key=len)] * 2)
    ways = write(tmp_path / "ways", "".join(f"{word} {wrong}\n{word} {lexicon[word]}\n" for word in set(text.split())))
    result = api.load_model(best, lexicon=ways).align(samples, text, RATE)
    assert (result.text, result.doubts) == (text, [])


def test_the_sound_chooses_a_numerals_reading(model, speech):
    samples, text = next((s, t) for s, t in speech if t.split()[1:] and set(t.split()[1:]) <= set(DIGITS[1:]))
    verb, *digits = text.split()
    result = model.align(samples, f"{verb} {''.join(str(DIGITS.index(digit)) for digit in digits)}", RATE)
    assert result.text == text


def test_standard_input_and_pipes_are_read_once(demo, speech, tmp_path):
    samples, text = speech[0]
    path = record(tmp_path / "a.flac", samples)
    data = demo / "data/demo"
    command = f"'{sys.executable}' -m dwell transcribe --lexicon <(cat '{data}/lexicon.txt')"
    command += (
        f" --lm <(cat '{demo}/exp/fast/model/graph/lm.arpa.gz') '{demo}/exp/fast/model' - <(cat '{path}') <'{path}'"
    )
    lines = subprocess.check_output(["bash", "-c", command], env=environment(), encoding="utf-8").splitlines()
    assert [line.split(maxsplit=1)[1] for line in lines] == [text, text]
    assert lines[1].startswith("stdin ")


def test_python_takes_audio_in_whatever_holds_it(model, speech, tmp_path):
    samples, text = speech[0]
    content = record(tmp_path / "a.flac", samples).read_bytes()
    bare = (samples * 32767).astype("<i2").tobytes()
    assert [model.transcribe(audio).text for audio in (content, io.BytesIO(content))] == [text] * 2
    assert [model.transcribe(audio, RATE).text for audio in (bare, bytearray(bare), memoryview(bare))] == [text] * 3
    with pytest.raises(api.DwellError, match="look like f32le"):
        model.transcribe(samples.astype("<f4").tobytes(), RATE)
    os.mkfifo(pipe := tmp_path / "pipe")
    for samples, text in speech[:2]:  # The same name gives something else each time.
        threading.Thread(target=pipe.write_bytes, args=[record(tmp_path / "a.wav", samples).read_bytes()]).start()
        assert model.transcribe(pipe).text == text


def test_a_model_goes_to_other_processes(model, speech, tmp_path):
    paths = [record(tmp_path / f"{number}.wav", samples) for number, (samples, _) in enumerate(speech[:3])]
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.map(model.transcribe, paths) == list(map(model.transcribe, paths))
        with pytest.raises(api.DwellError, match="cannot be read"):
            pool.apply_async(model.transcribe, [tmp_path / "absent.wav"]).get(60)
    assert len(pickle.dumps(model)) < 1000


def test_an_outputs_name_never_promises_another_format(best, speech, tmp_path):
    path = record(tmp_path / "a.wav", speech[0][0])
    for flags in (["x.docx"], ["x.ASS"], ["x.srt", "--format", "eaf"], ["x.ctm", "--format", "text"]):
        done = dwell("transcribe", best, path, "--output", *flags, cwd=tmp_path, check=False)
        assert (done.returncode, done.stderr.count("\n")) == (1, 1)
        assert "format" in done.stderr
    assert list(tmp_path.iterdir()) == [path]
    dwell("transcribe", best, path, "--output", tmp_path / "x.json")
    assert json.loads((tmp_path / "x.json").read_bytes())["text"] == speech[0][1]


def test_a_ctm_by_recording_has_the_file_and_channel_that_sclite_needs(best, speech, tmp_path):
    record(tmp_path / "call.wav", in_two_channels(speech[0][0], speech[-1][0]))
    write(tmp_path / "wav.scp", "x call.wav\ny call.wav\n")
    write(tmp_path / "segments", "u1 x 0 -1 1\nu2 y 0 -1 0\n")
    write(tmp_path / "reco2file_and_channel", "x sw1 B\ny sw1 A\n")
    lines = dwell("transcribe", "--format=ctm", "--by-recording", best, tmp_path).stdout.splitlines()
    expected = [("sw1", side, word) for side, index in (("A", 0), ("B", -1)) for word in speech[index][1].split()]
    assert [(*line.split()[:2], line.split()[4]) for line in lines] == expected


@pytest.mark.parametrize("shift", [0.02, 0.03])
def test_times_follow_the_frame_shift_of_stored_features(demo, demo_features, tmp_path, shift):
    source = demo_features / "standard"
    mono = demo / "exp/mono/model"
    key, place = next(iter(table(source / "feats.scp").items()))
    write(tmp_path / "d/feats.scp", f"{key} {demo / place}\n")
    write(tmp_path / "d/text", f"{key} {table(source / 'text')[key]}\n")
    dwell("align", mono, tmp_path / "d", tmp_path / "usual")
    write(tmp_path / "d/frame_shift", f"{shift}\n")
    dwell("align", mono, tmp_path / "d", tmp_path / "slow")
    usual, slow = (ctm(tmp_path / name / "words.ctm")[key, "1"] for name in ("usual", "slow"))
    # A frame stands for the middle of its window of 25 ms.
    frames = [(word, round((start - 0.0075) / 0.01)) for word, start in usual]
    offset = max(0.025 - shift, 0) / 2
    assert slow == [(word, pytest.approx(frame * shift + offset, abs=0.0011)) for word, frame in frames]
    python(ROOT / "steps/validate_data.py", mono / "lang", "d", "data", cwd=tmp_path)
    python(ROOT / "steps/compute_features.py", mono / "lang", "data", "features", cwd=tmp_path)
    assert json.loads((tmp_path / "features/front_end.json").read_bytes())["clock"]["frame_shift_ms"] == 1000 * shift


@pytest.mark.parametrize("system", ["tri", "fast"])
def test_a_lattices_times_are_the_ctms_to_half_a_frame(demo, demo_features, tmp_path, system):
    features = demo_features / ("bands" if system == "fast" else "standard")
    python(ROOT / "steps/decode_data.py", "--lattices=true", f"exp/{system}/model", features, tmp_path / "d", cwd=demo)
    words = ctm(tmp_path / "d/words.ctm")
    names = list(table(tmp_path / "d/words.txt"))
    for entry in (tmp_path / "d/lat.txt").read_text("utf-8").split("\n\n")[:-1]:
        (key,), *arcs, _ = map(str.split, entry.splitlines())
        frames = {"0": 0}
        for source, target, _, weight in arcs:
            frames[target] = frames[source] + weight.split(",")[2].count("1")
        for word, start in words[key, "1"]:
            assert min(abs(frames[arc[0]] / 100 - start) for arc in arcs if names[int(arc[2])] == word) < 0.0051
