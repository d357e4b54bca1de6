"""Live recognition, on the demo's `fast`."""

import json
import signal
import struct
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
import soundfile
import soxr

import dwell as api
from dwell.api.system import System
from dwell.recognition.live.pauses import PauseTest
from dwell.recognition.live.scoring import BlockScorer
from dwell.scoring.edits import count_errors
from support.files import RATE, dwell, environment, table


@pytest.fixture(scope="module")
def folder(demo):
    return demo / "exp/fast/model"


@pytest.fixture(scope="module")
def model(folder):
    return api.load_model(folder)


@pytest.fixture(scope="module")
def phrases(demo):
    said = list(table(demo / "data/demo/test/text").items())[:8]
    return [(soundfile.read(demo / f"data/demo/wav/{key}.wav", dtype="int16")[0], text) for key, text in said]


@pytest.fixture(scope="module")
def speech(phrases):
    """With a second of each phrase's own background between them, and none after the last."""
    return np.concatenate([part for samples, _ in phrases for part in (np.tile(samples[:800], 20), samples)])


def follow(model, samples, size, rate=RATE):
    live = model.listen(rate)
    return [line for at in range(0, len(samples), size) for line in live.push(samples[at : at + size])] + live.close()


def transcript(lines):
    return " ".join(line.text for line in lines if line.final).split()


def test_blocks_have_the_scores_of_the_whole_file(folder, speech):
    model = System(folder).model
    samples = speech[: 5 * RATE + 77].astype(np.float32)
    scorer = BlockScorer(model)
    blocks = [*scorer.push(samples[:30000]), *scorer.push(samples[30000:]), scorer.close()]
    (features,) = model.normalise([model.raw_features(samples)])
    whole = model.scorers[0].step_scores(features.main)
    assert np.abs(np.vstack([block.table for block in blocks]) - whole).max() < 0.01


def test_a_pause_ends_speech_only_once_it_has_lasted():
    ratios = [1] * 100 + [-5] * 20 + [1] * 30 + [-5] * 20 + [1] * 20 + [-1] + [1] * 100
    test = PauseTest(row_seconds=0.01)
    assert test.rows_until_pause(np.array(ratios[:160], float)) == 0
    assert test.is_speaking
    assert test.rows_until_pause(np.array(ratios[160:], float)) == 10 + 35
    assert test.rows_until_pause(np.array(ratios[205:], float)) == 0
    assert not test.is_speaking


def test_each_phrase_is_drafted_and_then_final_whatever_the_pieces(model, phrases, speech):
    lines = follow(model, speech, 1600)
    finals = [line for line in lines if line.final]
    said = " ".join(text for _, text in phrases).split()
    assert len(finals) == len(phrases)
    assert sum(count_errors(said, transcript(lines))[1:]) <= 2
    assert all(not lines[lines.index(line) - 1].final for line in finals)
    ends = np.cumsum([RATE + len(samples) for samples, _ in phrases]) / RATE
    assert all(
        a + 1 < line.start < line.end < b for line, a, b in zip(finals, [-0.1, *ends], ends + 0.05, strict=False)
    )
    assert follow(model, speech, 37) == follow(model, speech, len(speech)) == lines


def test_speech_with_no_pause_is_cut_and_loses_nothing(model, phrases):
    samples, text = phrases[0]
    words = model.align(samples, text, RATE).words
    lines = follow(model, np.tile(samples[int(words[0].start * RATE) : int(words[-1].end * RATE)], 40), RATE)
    assert sum(line.final for line in lines) > 1
    assert max(line.end - line.start for line in lines) < 27
    assert abs(len(transcript(lines)) - 40 * len(words)) <= 0.1 * 40 * len(words)


def test_silence_gives_nothing_and_is_not_kept(model):
    live = model.listen()
    assert live.push(bytes(2 * RATE * 10)) == []
    tracemalloc.start()
    assert not any(live.push(bytes(2 * RATE)) for _ in range(60))
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 500_000
    assert live.close() == live.close() == model.listen().close() == []
    with pytest.raises(api.DwellError, match="closed"):
        live.push(b"")


def command(folder, *flags):
    arguments = [sys.executable, "-m", "dwell", "transcribe", "--live", *flags, folder, "-"]
    return subprocess.Popen(arguments, stdin=-1, stdout=-1, stderr=-1, env=environment())


def parsed(output):
    return [api.Line(**json.loads(line)) for line in output.splitlines()]


def test_a_recorders_stream_at_another_rate(folder, model, speech):
    sound = soxr.resample(speech, RATE, 44100)
    header = struct.pack(
        "<4sI8sIHHIIHH4sI", b"RIFF", 2**31, b"WAVEfmt ", 16, 1, 2, 44100, 176400, 4, 16, b"data", 2**31
    )
    output, errors = (run := command(folder)).communicate(header + np.column_stack([0 * sound, sound]).tobytes())
    assert (run.returncode, errors) == (0, b"")
    assert transcript(parsed(output)) == transcript(follow(model, speech, RATE))


def test_an_interrupt_prints_the_last_words(folder, phrases):
    samples, text = phrases[0]
    run = command(folder, "--sample-rate", str(RATE))
    run.stdin.write(samples.tobytes())
    run.stdin.flush()
    first = run.stdout.readline()
    run.send_signal(signal.SIGINT)
    lines = parsed(first + run.stdout.read())
    assert run.wait() == 0
    assert run.communicate()[1] == b""
    assert not lines[0].final
    assert transcript(lines) == text.split()


def test_a_model_that_cannot_names_one_that_can(demo, folder):
    done = dwell("transcribe", "--live", demo / "exp/best/model", "-", check=False, input="")
    assert done.returncode
    assert f"Use `fast`, which is in {folder}" in done.stderr
    with pytest.raises(api.DwellError, match="cannot run live"):
        api.load_model(demo / "exp/tri/model").listen()
