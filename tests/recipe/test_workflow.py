"""Reruns, faults and shards, on a tiny corpus."""

import contextlib
import os
import re
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import soundfile

from dwell.io.kaldi.archives import read_ark, read_scp
from dwell.training.statistics import add_stats, read_stats
from support.files import ROOT, dwell, environment, python, results, table, write
from support.lattices import best_paths
from support.marks import slow
from support.tiny_run import arguments, copy_corpus

pytestmark = slow
NO_REPORT = "exp/results.tsv"  # As a target. Drawing the report would take as long as training.
AFTER_DECODING = {"collect_results", "make_report"}


@pytest.fixture
def work(tiny_run, tmp_path):
    """Each test gets the finished run in another place, so each also shows that a move reruns nothing."""
    return shutil.copytree(tiny_run, tmp_path / "moved here")


def jobs(work, root=ROOT, **settings):
    """Planned jobs, named by their logs."""
    command = ["-m", "snakemake", "-s", root / "Snakefile", *arguments("-n", **settings)[1:]]
    done = python(*command, cwd=work, env=environment(root))
    return set(re.findall(r"log: exp/log/(\S+)\.log", done.stdout + done.stderr))


def from_features(data):
    return {
        f"validate_data/{data}",
        f"split_data/{data}",
        *(f"compute_{s}/standard.{data}.1" for s in ("features", "cmvn")),
        *from_decoding(data),
    }


def from_decoding(*sets):
    return {
        job for data in sets for job in (f"decode_data/mono.{data}.1", f"score_hypotheses/mono.{data}")
    } | AFTER_DECODING


FROM_TUNING = {"tune_system/mono", *from_decoding("dev", "test")}


def test_a_moved_run_does_nothing_and_its_scp_files_open(work):
    assert jobs(work) == set()
    assert len(dict(read_scp(work / "exp/features/standard/test/1/feats.scp"))) == 12


def test_a_decoding_setting_reruns_decoding(work):
    assert jobs(work, beam=9) == FROM_TUNING


def test_a_new_language_model_reruns_the_graph_onward(work):
    assert jobs(work, lm="exp/lm/lm.arpa.gz") == {"prepare_lm", "make_graph/mono", *FROM_TUNING}


def test_a_pruned_graph_lattices_and_rescoring(work):
    words = table(work / "c/lexicon.txt")
    flat = "".join(f"-2 {word}\n" for word in list(words)[1:])
    write(work / "flat.arpa", f"\\data\\\nngram 1={len(words)}\n\\1-grams:\n-1 </s>\n{flat}\\end\\\n")
    before = results(work)["mono", "test"]
    weights = {key: before[key] for key in ("lm_weight", "insertion_penalty")}  # Tuning on so little is noise.
    dwell(*arguments(NO_REPORT, graph_ngrams=20, rescore_lm="flat.arpa", search_lm_weight=20, **weights), cwd=work)
    rows = results(work)
    assert "n-grams in the graph" in (work / "exp/log/make_graph/mono.log").read_text()
    assert float(rows["mono", "test"]["error_rate"]) <= float(before["error_rate"]) + 5
    for system, folder in (("mono", work / "exp/mono"), ("mono+rescored", work / "exp/mono/rescored")):
        assert best_paths(folder / "decode/test/1") == table(folder / "score/test/text")
        assert float(rows[system, "test"]["oracle_error"]) <= float(rows[system, "test"]["error_rate"])
    assert "lacks 1 of" in (work / "exp/log/rescore_lattices/mono.test.1.log").read_text()
    moved = shutil.copytree(work / "exp/mono/model", work / "moved")
    for extra in ([], ["--lexicon", "c/lexicon.txt"]):
        said = dwell("transcribe", *extra, moved, "c/test", cwd=work).stdout
        assert said == (work / "exp/mono/score/test/text").read_text("utf-8")


def test_a_new_test_set_runs_alone(work):
    shutil.copytree(work / "c/test", work / "c/more")
    assert jobs(work, test="c/test,c/more") == from_features("test-more")


def test_replaced_audio_reruns_its_features_onward(work):
    first, second = list(table(work / "c/test/text"))[:2]
    shutil.copyfile(work / f"c/wav/{second}.wav", work / f"c/wav/{first}.wav")
    assert jobs(work) == from_features("test")


def test_a_moved_checkout_reruns_only_what_was_edited(work, tmp_path):
    root = tmp_path / "checkout"
    for name in ("dwell", "steps", "local", "conf"):
        shutil.copytree(ROOT / name, root / name, copy_function=shutil.copy)
    write(root / "data/phone_classes.txt", (ROOT / "data/phone_classes.txt").read_text("utf-8"))
    shutil.copy(ROOT / "Snakefile", root)
    for file in (root / "dwell").rglob("*.py"):
        write(file, f"# A comment.\n{file.read_text('utf-8')}")
    write(file := root / "dwell/arrays.py", file.read_text("utf-8") + "def is_never_called(): pass\n")
    assert jobs(work, root) == set()
    for name, expected in (
        ("steps/decode_data.py", from_decoding("dev", "test")),
        ("dwell/training/tuning.py", FROM_TUNING),
    ):
        write(root / name, (root / name).read_text("utf-8") + "print('edited')\n")
        assert jobs(work, root) == expected


def wait_for(condition, process):
    while not condition():
        assert process.poll() is None
        time.sleep(0.01)


def test_a_live_lock_is_respected_and_a_killed_run_resumes_to_the_same_model(tiny_run, tiny_corpus, tmp_path):
    work = copy_corpus(tiny_corpus, tmp_path)
    command = [sys.executable, "-m", "dwell", *map(str, arguments())]
    with subprocess.Popen(
        command, cwd=work, env=environment(), stderr=subprocess.DEVNULL, start_new_session=True
    ) as run:
        try:
            wait_for(lambda: list(work.glob("exp/models/.mono.progress/*/[2-9]")), run)
            os.killpg(run.pid, signal.SIGSTOP)
            assert "holds the lock" in dwell(*arguments(), cwd=work, check=False).stderr
        finally:
            os.killpg(run.pid, signal.SIGKILL)
    dwell(*arguments("exp/mono/score/test"), cwd=work)
    assert "resuming after round" in (work / "exp/log/train_model/mono.log").read_text()
    for name in ("exp/mono/model/acoustic/acoustic.json", "exp/mono/score/test/text"):
        assert (work / name).read_bytes() == (tiny_run / name).read_bytes()


def test_a_stages_cause_reaches_the_terminal(work):
    write(work / "c/test/text", "a x\na y\n")
    done = dwell(*arguments(), cwd=work, check=False)
    *_, cause, log = done.stderr.splitlines()
    assert done.returncode
    assert cause.startswith("error: ")
    assert "text:2: the key 'a' is also on line 1" in cause
    assert log == "The log is exp/log/validate_data/test.log"
    assert "rule" not in done.stderr.lower()
    assert not done.stdout
    # The older results are still there, and must not pass for those of this input.
    verbose = dwell(*arguments("--verbose"), cwd=work, check=False).stderr
    assert "Job stats" in verbose
    assert cause in verbose


def test_a_run_says_what_it_found_and_then_a_line_for_each_stage(tiny_run):
    shown = (tiny_run / "shown").read_text("utf-8")
    found = re.search(r"Found in train: [\d.]+ minutes, 60 utterances, 20 speakers, 0 words missing", shown)
    assert found.start() < shown.index("The run should take") < shown.index("] training single phones (mono)")
    before = shown.partition("\n\n")[0].splitlines()
    assert len(before) < 32
    assert all(line.startswith(("[", "Found", "The run")) for line in before)
    assert "mono did best on dev" in shown
    assert "dwell transcribe exp/mono/model" in shown


def test_a_terminal_gets_a_panel_and_an_interrupt_ends_plainly(work):
    leader, follower = os.openpty()
    command = [sys.executable, "-m", "dwell", *map(str, arguments(model_size=0.9))]
    shown = b""
    env = environment(TERM="xterm", COLUMNS="100", TTY_INTERACTIVE="1")
    # A shell's background job would hand down its deafness to the signal.
    apart = {"start_new_session": True, "preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with subprocess.Popen(command, cwd=work, env=env, stderr=follower, **apart) as run:
        os.close(follower)
        while not re.search(rb"training single phones.*jobs done; [a-z0-9 ]+ left", shown, re.S):
            shown += os.read(leader, 4096)
        os.killpg(run.pid, signal.SIGINT)
        with contextlib.suppress(OSError):  # The terminal closes.
            while True:
                shown += os.read(leader, 4096)
    os.close(leader)
    assert run.returncode
    assert b"Traceback" not in shown
    assert b"The run was stopped" in shown.splitlines()[-1]


def test_skipped_utterances_are_listed_and_score_as_deletions_and_ids_stay_text(work):
    shutil.copytree(work / "c/test", odd := work / "c/=$(touch ran) <b>")
    write(odd / "text", (odd / "text").read_text("utf-8") + "=<script>x 打开 电灯 打开 电灯\n")
    done = dwell(*arguments(test=odd.relative_to(work), max_skipped=0.2), cwd=work)
    assert "1 utterances were skipped" in done.stdout
    assert "'=<script>x" in (work / "exp/skipped.tsv").read_text("utf-8")
    assert int(results(work)["mono", f"'{odd.name}"]["deletions"]) >= 8
    assert not (work / "ran").exists()
    page = (work / "exp/report.html").read_text("utf-8")
    assert "&lt;script&gt;x" in page
    assert "<script>" not in page


def test_shards_give_the_same_statistics_and_results(tiny_run, tiny_corpus, tmp_path):
    work = copy_corpus(tiny_corpus, tmp_path)
    dwell(*arguments("exp/mono/score/test", "--notemp", shards=3), cwd=work)
    assert table(work / "exp/mono/score/test/text") == table(tiny_run / "exp/mono/score/test/text")
    # The manifest has every array's checksum.
    assert len({(run / "exp/models/mono/acoustic.json").read_bytes() for run in (work, tiny_run)}) == 1
    inputs = ["exp/lang", work / "exp/rounds/mono/1", "exp/features/standard/train/1", tmp_path / "whole"]
    python(ROOT / "steps/accumulate_stats.py", "--block", 1, "--training-effort", 0.4, *inputs, cwd=tiny_run)
    summed = add_stats(map(read_stats, work.glob("exp/rounds/mono/1-stats/*/stats.ark")))
    assert all(np.array_equal(values, summed[name]) for name, values in read_ark(tmp_path / "whole/stats.ark"))


def test_stored_features_with_no_audio_and_no_dev_set(tiny_run, tmp_path):
    for part in ("train", "test"):
        source = tiny_run / f"exp/features/standard/{part}/1"
        write(
            tmp_path / part / "feats.scp",
            "".join(f"{key} {tiny_run}/{at}\n" for key, at in table(source / "feats.scp").items()),
        )
        shutil.copy(source / "text", tmp_path / part)
    corpus = {"train": "train", "dev": "", "test": "test", "lexicon": tiny_run / "c/lexicon.txt", "lm_text": ""}
    dwell(*arguments(systems="best", training_effort=0.2, **corpus), cwd=tmp_path)
    assert {data for _, data in results(tmp_path)} == {"heldout", "test"}
    assert float(results(tmp_path)["best", "test"]["error_rate"]) < 50
    assert dwell("transcribe", "exp/best/model", "test", cwd=tmp_path).stdout == (
        tmp_path / "exp/best/score/test/text"
    ).read_text("utf-8")


def test_a_plain_chinese_folder_needs_nothing_else(tiny_corpus, tmp_path):
    for key, text in table(tiny_corpus / "train/text").items():
        shutil.copy(
            tiny_corpus / f"wav/{key}.wav",
            write(tmp_path / "in" / key.replace("-", "/") / "a.txt", text.replace(" ", "") + "。").with_suffix(".wav"),
        )
    settings = ["source=in", "systems=mono", "training_effort=0.4"]
    dwell("run", NO_REPORT, "--directory", "work", "--config", *settings, cwd=tmp_path)
    row = results(tmp_path / "work")["mono", "heldout"]
    assert row["unit"] == "character"
    assert float(row["error_rate"]) < 50


def test_a_limit_reruns_nothing_and_rows_say_what_was_seen(work):
    assert jobs(work, max_skipped=0.5) == set()
    assert {data: row["status"] for (_, data), row in results(work).items()} == {"dev": "tuned on", "test": "unseen"}
    assert "Syllable nuclei: a " in (summary := (work / "exp/summary.txt").read_text("utf-8"))
    assert "Tones: 1 2" in summary


def test_a_rerun_keeps_what_was_edited_unless_told(work):
    mine = write(work / "exp/mono/decode/test/1/text", "corrected")
    done = dwell(*arguments("exp/mono/decode/test/1", nbest=3), cwd=work, check=False)
    assert done.returncode
    assert "overwrite=true" in done.stderr
    assert mine.read_text() == "corrected"
    dwell(*arguments("exp/mono/decode/test/1", nbest=3, overwrite=True), cwd=work)
    assert len(table(mine)) == 12


def test_a_copy_that_is_too_short_for_its_words_is_dropped_quietly(work, tmp_path):
    key, text = next(iter(table(work / "c/train/text").items()))
    samples, rate = soundfile.read(work / f"c/wav/{key}.wav")
    frames = 3 * len(table(work / "c/lexicon.txt")[word := text.split()[0]].split())
    soundfile.write(
        write(tmp_path / "quick/a.txt", word).with_suffix(".wav"), samples[rate // 2 :][: 240 + 160 * frames], rate
    )
    python(ROOT / "steps/validate_data.py", "exp/lang", tmp_path / "quick", "data", cwd=work)
    python(ROOT / "steps/compute_features.py", "--speeds=0.9,1,1.1", "exp/lang", "data", "features", cwd=work)
    python(ROOT / "steps/compute_cmvn.py", "features", "features.cmvn.ark", cwd=work)
    python(ROOT / "steps/align_data.py", "exp/lang", "exp/models/mono", "features", "ali", cwd=work)
    assert dict(read_ark(work / "ali/ali.ark")).keys() == {"a", "sp0.9-a"}
    assert table(work / "ali/skipped.txt") == {}


def test_a_killed_network_resumes_to_the_same_weights_and_shards_are_averaged(work):
    stage = [ROOT / "steps/train_convolution.py", "--trainer=adapted", "--model-size=0.1", "--training-effort=0.3"]
    stage += ["--labels=exp/alignments/mono/standard/1", "exp/models/mono", "exp/features/standard/train/1"]
    env = environment(DWELL_SPARE_CACHE=str(work / "compiled"))
    python(*stage, "whole", cwd=work, env=env)
    with subprocess.Popen([sys.executable, *stage, "resumed"], cwd=work, env=env, stderr=subprocess.DEVNULL) as run:
        wait_for(lambda: list(work.glob(".resumed.progress/*/[2-9]")), run)
        run.kill()
    assert "resuming after chunk" in python(*stage, "resumed", cwd=work, env=env).stderr
    for name in ("acoustic.json", "training.json"):
        assert (work / "resumed" / name).read_bytes() == (work / "whole" / name).read_bytes()
    python(*stage, "--start=whole", "--round=2", "--rounds=2", "--seed=1", "further", cwd=work, env=env)
    python(ROOT / "steps/average_networks.py", "whole", "further", "mean", cwd=work)
    whole, further, mean = (np.load(work / name / "scorer1.weights.up.0.npy") for name in ("whole", "further", "mean"))
    assert not np.allclose(whole, further)
    assert mean == pytest.approx((whole + further) / 2, abs=1e-6)


def test_a_second_run_keeps_what_is_current_and_says_what_is_not(work):
    write(work / "mine.yaml", "model: mono\nlm_weight: 7\n")
    write(work / "exp/mono/model/._model.json", "litter")
    done = dwell("run", "--config", "systems=mine.yaml", "test=", cwd=work)
    assert "starts from the last one's settings" in done.stderr
    assert list(results(work)) == [("mine", "dev"), ("mono", "dev"), ("mono", "test")]
    assert results(work)["mine", "dev"]["lm_weight"] == "7.0"
    assert ">mono<" in (work / "exp/report.html").read_text("utf-8")
    trained = (work / "exp/mine/model/model.json").read_bytes()
    done = dwell("run", NO_REPORT, "--config", "model_size=0.5", cwd=work)
    assert list(results(work)) == [("mine", "dev")]
    assert "out of date, and left out: mono on dev, mono on test" in done.stdout
    assert "The old model is kept in exp/mine/model.old-1" in done.stdout
    assert (work / "exp/mine/model.old-1/model.json").read_bytes() == trained


def test_damage_is_found_before_any_job(work):
    write(work / "exp/durations/mono/sample.tsv", "damaged")
    done = dwell("run", "--config", "beam=9", cwd=work, check=False)
    assert done.stderr.splitlines()[-1].startswith(
        f"error: {work}/exp/durations/mono/sample.tsv: is missing or damaged"
    )
    assert (work / "exp/mono/score/test/text").exists()
