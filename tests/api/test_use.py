"""`dwell transcribe`, `dwell align` and the Python API, on the demo's models."""

import json
import re
import shutil
import subprocess

import numpy as np
import pytest
import soundfile

import dwell as api
from dwell.io.audio.reading import AudioSource, read_audio
from dwell.recognition.pieces import Effort
from dwell.scoring.boundaries import boundary_errors
from dwell.scoring.breakdown import error_rate
from dwell.store import graph_cache, rebuilding
from support.files import ROOT, dwell, environment, python, read_ctm, stage, table, write
from support.systems import open_system

SYSTEMS = ["mono", "tri", "fast", "best", "dsdd-avg", "efvs", "sdp", "ssm-cf2"]


@pytest.fixture(scope="module")
def test_set(demo):
    return demo / "data/demo/test"


@pytest.fixture(scope="module")
def sample(demo, test_set):
    key, text = next(iter(table(test_set / "text").items()))
    return demo / f"data/demo/wav/{key}.wav", text


@pytest.fixture(scope="module")
def tri(demo):
    return demo / "exp/tri/model"


@pytest.mark.parametrize("system", SYSTEMS)
def test_each_kind_of_model_transcribes_and_aligns(demo, test_set, tmp_path, system):
    model = demo / "exp" / system / "model"
    dwell("transcribe", model, test_set, "--output", tmp_path / "text")
    said, heard = (
        {key: list(text.replace(" ", "")) for key, text in table(file).items()}
        for file in (test_set / "text", tmp_path / "text")
    )
    assert error_rate(said, heard).rate < 6
    dwell("align", model, test_set, tmp_path / "out")
    words = read_ctm(tmp_path / "out/words.ctm")
    assert {key: " ".join(word.label for word in found) for key, found in words.items()} == table(test_set / "text")
    assert len(list((tmp_path / "out").glob("*.TextGrid"))) == len(words) == len(read_ctm(tmp_path / "out/phones.ctm"))


def syllable_errors(demo, out, *flags):
    dwell("align", *flags, demo / "exp/best/model", test_set := demo / "data/demo/test", out)
    found = read_ctm(out / "syllables.ctm")
    truth = read_ctm(test_set / "syllables.ctm")
    return np.array([error for key in truth for error in boundary_errors(found[key], truth[key])])


@pytest.mark.parametrize("method", ["viterbi", "sequential"])
def test_syllable_boundaries_are_near_the_true_ones(demo, tmp_path, method):
    errors = syllable_errors(demo, tmp_path, "--method", method, "--refine=false")
    assert np.mean(errors <= 0.0301) >= 0.95


def test_refined_boundaries_are_nearer(demo, tmp_path):
    """But for silent closures, which the synthesiser counts to a syllable and which cannot be told from a pause."""
    plain, refined = (syllable_errors(demo, tmp_path / flag, f"--refine={flag}") for flag in ("false", "true"))
    assert np.median(refined) < min(np.median(plain), 0.004)
    assert np.mean(refined <= 0.0301) >= 0.85


def test_formats(tri, sample, tmp_path):
    wav, text = sample
    record = json.loads(dwell("transcribe", "--format", "json", "--nbest", 3, tri, wav).stdout)
    assert record["text"] == " ".join(record["nbest"][0]["words"]) == text
    assert all(0.5 < word["confidence"] <= 1 for word in record["words"])
    assert [
        line.split()[4] for line in dwell("transcribe", "--format", "ctm", tri, wav).stdout.splitlines()
    ] == text.split()
    dwell("transcribe", "--format", "textgrid", "--output", tmp_path, tri, wav)
    assert text.split()[0] in (tmp_path / f"{wav.stem}.TextGrid").read_text("utf-8")


def test_another_lexicon_and_language_model(demo, tri, sample, tmp_path):
    wav, text = sample
    words = {word: f"w{n}" for n, word in enumerate(dict.fromkeys(text.split()))}
    lexicon = table(demo / "data/demo/lexicon.txt")
    write(tmp_path / "lexicon", "".join(f"{new} {lexicon[old]}\n" for old, new in words.items()) + "odd qq\n")
    grams = "".join(f"-1 {word.upper()}\n" for word in [*words.values(), "odd", "absent"])
    write(tmp_path / "lm", f"\\data\\\nngram 1={len(words) + 3}\n\\1-grams:\n-1 </s>\n{grams}\\end\\\n")
    done = dwell("transcribe", "--lexicon", tmp_path / "lexicon", "--lm", tmp_path / "lm", tri, wav)
    assert done.stdout.split()[1:] == [words[word] for word in text.split()]
    assert "ABSENT" in done.stderr
    assert "units that the model lacks, such as odd" in done.stderr


def test_a_rebuilt_graph_is_kept_until_its_files_change(demo, tri, sample, tmp_path, monkeypatch, caplog):
    wav, text = sample
    built = []
    build = rebuilding.build_decoding_graph
    monkeypatch.setattr(graph_cache, "cache_home", lambda: tmp_path)
    monkeypatch.setattr(graph_cache, "MOST_GRAPHS", 2)
    monkeypatch.setattr(rebuilding, "build_decoding_graph", lambda *given: built.append(1) or build(*given))

    def recognised(*words):
        grams = "".join(f"-1 {word}\n" for word in {*words, "absent"})
        arpa = f"\\data\\\nngram 1={len(set(words)) + 1}\n\\1-grams:\n{grams}\\end\\\n"
        return api.load_model(tri, lm=write(tmp_path / "lm", arpa)).transcribe(wav).text

    assert recognised(*text.split()) == recognised(*text.split()) == text
    assert len(built) == 1
    assert caplog.text.count("such as absent") == 2
    next(tmp_path.glob("graphs/*/arcs.npy")).write_bytes(b"damaged")
    assert recognised(*text.split()) == recognised(*text.split()) == text
    assert len(built) == 2
    for word in text.split()[:2]:
        assert set(recognised(word).split()) == {word}
    assert len(built) == 4
    assert len(list(tmp_path.glob("graphs/*"))) == 2


@pytest.mark.parametrize("system", ["fast", "best", "dsdd-avg", "ssm-cf2"])
def test_long_audio_is_transcribed_and_aligned(demo, test_set, system):
    texts = dict(list(table(test_set / "text").items())[:36])
    truth = read_ctm(test_set / "syllables.ctm")
    parts = [soundfile.read(demo / f"data/demo/wav/{key}.wav")[0] for key in texts]
    starts = np.cumsum([0, *map(len, parts)]) / 16000
    model = api.load_model(demo / "exp" / system / "model")
    text = " ".join(texts.values())
    aligned = model.align(np.concatenate(parts), text, 16000)
    expected = [start + syllable.end for start, key in zip(starts, texts, strict=False) for syllable in truth[key]]
    assert starts[-1] > 60
    assert aligned.text == text
    assert np.mean(np.abs(np.array([syllable.end for syllable in aligned.syllables]) - expected) < 0.06) > 0.9
    assert error_rate({"": text.split()}, {"": model.transcribe(np.concatenate(parts), 16000).text.split()}).rate < 25


def test_each_failure_has_a_reason_and_the_rest_is_kept(tri, sample, tmp_path):
    wav, text = sample
    soundfile.write(tmp_path / "silent.wav", np.zeros(32000), 16000)
    write(tmp_path / "wav.scp", f"good {wav}\nlong {wav}\ngone no.wav\nsilent silent.wav\nempty {wav}\nnew {wav}\n")
    write(tmp_path / "text", f"good {text}\nlong {text * 20}\ngone {text}\nsilent {text}\nempty\nnew xyz {text}\n")
    assert "3 of 6" in dwell("align", tri, tmp_path, tmp_path / "out", check=False).stderr
    reasons = table(tmp_path / "out/skipped.txt")
    assert re.search(r"\d+ needed, \d+ present", reasons["long"])
    assert "missing" in reasons["gone"]
    assert "silent" in reasons["silent"]
    assert read_ctm(tmp_path / "out/words.ctm").keys() == {"good", "new"}
    assert table(tmp_path / "out/oov.txt") == {"xyz": "1"}
    done = dwell("transcribe", "--max-skipped", 0.5, tri, tmp_path)
    assert "silent" in done.stdout.splitlines()
    assert "skipped gone" in done.stderr


def test_untidy_input_in_any_locale_and_hostile_ids(tri, sample, tmp_path):
    wav, text = sample
    keys = ["../up", '$(touch)"<script>', "=1"]
    shutil.copy(wav, tmp_path / "录音 1.wav")
    write(tmp_path / "d/wav.scp", "".join(f"{key}\t录音 1.wav\r\n" for key in keys), "utf-16")
    write(tmp_path / "d/text", "".join(f"{key} {text.replace(' ', '')}。\n" for key in keys), "gb18030")
    plain = environment(LC_ALL="C", PYTHONUTF8="0", PYTHONCOERCECLOCALE="0")
    dwell("align", tri, tmp_path / "d", tmp_path / "out", "--encoding", "gb18030", env=plain)
    assert {
        key: [w.label for w in words] for key, words in read_ctm(tmp_path / "out/words.ctm").items()
    } == dict.fromkeys(keys, text.split())
    assert len(list(tmp_path.rglob("*.TextGrid"))) == len(list((tmp_path / "out").glob("*.TextGrid"))) == 3
    assert dwell("transcribe", tri, tmp_path / "d", env=plain).stdout.splitlines() == [
        f"{key} {text}" for key in sorted(keys)
    ]


@pytest.mark.skipif(not shutil.which("praat"), reason="Praat is not installed")
def test_praat_opens_the_textgrids(tri, sample, tmp_path):
    wav, text = sample
    shutil.copy(wav, tmp_path / "a.wav")
    write(tmp_path / "a.lab", f'{text} say"it')
    dwell("align", tri, tmp_path, tmp_path / "out")
    script = (
        'Read from file: "out/a.TextGrid"\nn = Get number of tiers\nq = Count intervals where: 1, "contains", """"\n'
    )
    script += 'w$ = Get label of interval: 1, 2\nwriteInfoLine: n, " ", q, " ", w$\n'
    done = subprocess.run(
        ["praat", "--utf8", "--run", write(tmp_path / "s.praat", script)], capture_output=True, check=True
    )
    assert done.stdout.decode().split() == ["3", "1", text.split()[0]]


@pytest.mark.parametrize(
    ("name", "damage", "cause"),
    [
        ("model.json", lambda data: data.replace(b'"format_version": ', b'"format_version": 9'), "newer"),
        ("model.json", lambda data: data[:20], "not valid JSON"),
        ("lang/lexiconp.txt", None, "missing"),
        ("graph/arcs.npy", lambda data: data[:-40], "damaged"),
        ("graph/arcs.npy", lambda data: data[:-8] + b"\xff\xff\xff\x7f" * 2, "damaged"),
    ],
)
def test_a_damaged_or_newer_model_is_refused(tri, sample, tmp_path, name, damage, cause):
    file = shutil.copytree(tri, tmp_path / "m") / name
    file.write_bytes(damage(file.read_bytes())) if damage else file.unlink()
    done = dwell("transcribe", tmp_path / "m", sample[0], check=False)
    assert done.returncode == 1
    assert name in done.stderr
    assert cause in done.stderr


def check_stream_keeps_pace(model, sample, ended):
    """Every phone has begun, and about where the aligner has it."""
    begun = [boundary for boundary in ended if boundary.state == 0 and boundary.unit != "<sil>"]
    phones = model.align(*sample).phones
    assert [boundary.unit for boundary in begun] == [phone.label for phone in phones]
    assert [boundary.start / 100 for boundary in begun] == pytest.approx([phone.start for phone in phones], abs=0.1)


def test_streaming_follows_the_transcript(demo, sample):
    model = api.load_model(demo / "exp/mono/model")
    stream = model.stream(sample[1])
    ended = [boundary for frame in model.features(sample[0]) for boundary in stream.push([frame])]
    check_stream_keeps_pace(model, sample, ended)


def test_the_manuals_example(demo, sample, tmp_path):
    (tmp_path / "exp").symlink_to(demo / "exp")
    shutil.copy(sample[0], tmp_path / "speech.wav")
    example = re.search(r"```python\n(.*?)```", (ROOT / "docs/api.md").read_text("utf-8"), re.S)[1]
    assert python("-c", example, cwd=tmp_path).stdout.splitlines()[0] == sample[1]


def test_the_sequential_stage(demo, demo_features, tmp_path):
    stage("decode_sequential", "exp/mono/model", demo_features / "standard", tmp_path / "out", cwd=demo)
    rows = table(tmp_path / "out/comparison.tsv")
    assert rows["sequential"].split()[0] == rows["viterbi"].split()[0]
    assert float(rows["sequential"].split()[1]) >= 95


def test_fast_needs_no_speakers_and_no_framework_and_streams(demo, test_set, sample):
    model = demo / "exp/fast/model"
    files = [demo / path for path in table(test_set / "wav.scp").values()]
    done = python("-X", "importtime", "-m", "dwell", "transcribe", model, *files)
    assert done.stdout == dwell("transcribe", model, test_set).stdout
    assert not re.search(r"\| +(jax|optax|scipy|numba|av)\b", done.stderr)
    opened = api.load_model(model)
    ended = opened.stream(sample[1], delay=1).push(opened.features(sample[0]))
    check_stream_keeps_pace(opened, sample, ended)


@pytest.mark.parametrize("system", ["tri", "fast", "dsdd-avg", "sdp", "ssm-cf2"])
def test_any_system_takes_fewer_frames_and_keeps_true_time(demo, sample, system):
    samples = read_audio(AudioSource(str(sample[0])), 16000)
    folder = demo / "exp" / system / "model"
    pause = np.random.default_rng(0).normal(0, samples[:1600].std(), 32000).astype(np.float32)
    found = []
    for quick in (False, True):
        changes = {"skip_pauses": quick, "merge_threshold": 0.2 * quick, "look_ahead": quick}
        pipeline = open_system(folder, **changes).pipeline()
        ((result, pieces),) = pipeline.transcribe([pipeline.block_of(np.concatenate([pause, samples, pause, samples]))])
        found.append((Effort.of(pieces), result))
    (full, expected), (fewer, result) = found
    assert result.text == expected.text
    assert fewer.frames < 0.7 * full.frames
    assert fewer.searched < full.searched
    assert np.median(boundary_errors(result.syllables, expected.syllables)) <= 0.02
    assert result.words[-1].end > 6
