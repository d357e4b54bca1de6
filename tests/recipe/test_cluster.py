"""The generic profile against a mock SGE, the lock, and what jobs ask for."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time

import numpy as np
import pytest
import soundfile

from dwell.io.kaldi.archives import write_ark
from dwell.workflow.plan import Plan
from dwell.workflow.remembering import settle
from dwell.workflow.settings import read_yaml
from dwell.workflow.sizes import corpus_hours
from support.encoders import SMALL_ENCODERS
from support.files import ROOT, data_dir, dwell, environment, python, write
from support.marks import slow

pytestmark = slow
# A job is a process whose file NUMBER.running exists. Files named NUMBER.vanishes or NUMBER.waits change its fate.
# Its node has many cores, and cannot write to a home folder or see the submitting host's cache.
QSUB = """#!/usr/bin/env bash
queue=$(dirname "$0") && number=$(($(cat "$queue/count" 2>/dev/null || echo 100) + 1)) && echo $number >"$queue/count"
echo "qsub $number" >>"$queue/calls" && touch "$queue/$number.running" && cp "${@: -1}" "$queue/$number.sh"
echo "${OPENBLAS_NUM_THREADS:-all} ${OMP_NUM_THREADS:-all}" >"$queue/$number.threads"
(
    trap '' HUP
    while [ -e "$queue/$number.waits" ] && [ -e "$queue/$number.running" ]; do sleep 0.1; done
    [ -e "$queue/$number.vanishes" ] || [ ! -e "$queue/$number.running" ] || HOME=/dev/null bash "${@: -1}"
    rm -f "$queue/$number.running"
) >"$queue/$number.log" 2>&1 &
echo $number
"""
QSTAT = """#!/usr/bin/env bash
cd "$(dirname "$0")"
[ "$1" = -j ] && echo "Following jobs do not exist: $2" && exit 1
for job in $(ls | grep running); do echo " ${job%.*} 0.5 job user r 01/01/2026"; done
"""
QDEL = """#!/usr/bin/env bash
cd "$(dirname "$0")" && echo "qdel $1" >>calls && rm -f "$1.running"
"""
QUICK = ["--profile", "cluster", "--latency-wait", "1", "--seconds-between-status-checks", "1"]
ONE_JOB = ["run", "exp/lang", *QUICK, "--directory", "work", "--config", "train=d's $(touch ran)", "lexicon=lexicon"]


@pytest.fixture
def queue(tmp_path):
    """What a command needs to run on the mock."""
    pytest.importorskip("snakemake_executor_plugin_cluster_generic")
    for name, text in (("qsub", QSUB), ("qstat", QSTAT), ("qdel", QDEL)):
        write(tmp_path / "bin" / name, text).chmod(0o755)
    data_dir(tmp_path / "d's $(touch ran)", {"a-1": "w", "a-2": "w"})
    write(tmp_path / "lexicon", "w a\n")
    env = environment(PATH=f"{tmp_path}/bin:{os.environ['PATH']}", HOME=str(tmp_path / "home"))
    for name in ("XDG_CACHE_HOME", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        env.pop(name, None)
    return {"cwd": tmp_path, "env": env}


def test_a_job_that_vanishes_is_retried_and_a_node_needs_only_the_work_directory(queue, tmp_path):
    write(tmp_path / "bin/101.vanishes", "")
    write(tmp_path / "work/exp/log/prepare_lang.log", "done: 1.0 CPU s, 1 MB\n")  # An earlier run's.
    dwell(*ONE_JOB, **queue, timeout=200)
    assert (tmp_path / "work/exp/lang/lang.json").exists()
    assert (tmp_path / "bin/calls").read_text() == "qsub 101\nqsub 102\n"
    assert str(tmp_path / "home") not in (tmp_path / "bin/102.sh").read_text()
    assert (tmp_path / "bin/102.threads").read_text() == "1 1\n"
    assert not list(tmp_path.rglob("ran"))


def test_a_run_on_a_cluster_finds_the_encoder_in_the_hubs_cache(queue, tmp_path):
    cached = tmp_path / "home/.cache/huggingface/hub/models--some--whisper"
    shutil.copytree(SMALL_ENCODERS / "whisper", cached / "snapshots" / ("a" * 40))
    write(cached / ".no_exist" / ("a" * 40) / "preprocessor_config.json", "")
    write(cached / "refs/main", "a" * 40)
    for name in ("HF_HOME", "HF_HUB_CACHE"):
        queue["env"].pop(name, None)
    queue["env"]["HF_HUB_OFFLINE"] = "1"
    dwell("run", "exp/encoder", *ONE_JOB[2:], "encoder=some/whisper", **queue, timeout=200)
    assert (tmp_path / "work/exp/encoder/encoder.onnx").exists()


@pytest.mark.parametrize("flags", [[], ["--verbose"]])
def test_a_job_that_fails_is_a_failure_with_its_cause(queue, tmp_path, flags):
    write(tmp_path / "lexicon", "w a\nv\n")
    done = dwell("run", *flags, *ONE_JOB[1:2], "--retries", 0, *ONE_JOB[2:], **queue, timeout=200, check=False)
    assert done.returncode == 1
    assert "lexicon:2: 'v' has no phones" in done.stderr
    assert "MissingOutputException" not in done.stderr


@pytest.mark.parametrize("number", [signal.SIGHUP, signal.SIGKILL])
def test_a_second_start_ends_the_first_ones_jobs_before_it_submits(queue, tmp_path, number):
    write(tmp_path / "bin/101.waits", "")
    options = {"stderr": subprocess.DEVNULL, "preexec_fn": lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL)}
    with subprocess.Popen([sys.executable, "-m", "dwell", *ONE_JOB], **queue, **options) as first:
        while not list(tmp_path.glob("work/.snakemake/dwell-jobs/101.json")):
            assert first.poll() is None
            time.sleep(0.05)
        time.sleep(0.2)
        first.send_signal(number)
    assert "left in the queue: 101" in dwell(*ONE_JOB, **queue, timeout=200).stderr
    assert (tmp_path / "bin/calls").read_text() == "qsub 101\nqdel 101\nqsub 102\n"

    # Had the scheduler started the old job all the same, it would have touched nothing.
    made = (tmp_path / "work/exp/lang/lang.json").stat()
    env = queue["env"] | {"DWELL_RUN": f"{socket.gethostname()}:{first.pid}"}
    late = subprocess.run(["bash", tmp_path / "bin/101.sh"], cwd=tmp_path, env=env, capture_output=True, text=True)
    assert "has taken over" in late.stderr
    assert (tmp_path / "work/exp/lang/lang.json").stat() == made


def test_a_job_does_not_look_at_the_corpus_to_plan(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data_dir(tmp_path / "d", {f"a-{number}": "w" for number in range(50)})
    run = settle(read_yaml(ROOT / "conf/config.yaml"), {"train": "d"}, tmp_path)
    stat = os.stat
    seen = []
    monkeypatch.setattr(os, "stat", lambda path, **more: (seen.append(str(path)), stat(path, **more))[1])
    for is_job in (True, False):
        plan = Plan(run, tmp_path, is_job)
        plan.given.lexicon_digest()
        plan.given.corpus_digest(plan.sets["train"].source)
        plan.need(500, per_hour=4, per_lm_megabyte=1)({}, 1)
        assert any(name.endswith(".wav") for name in seen) != is_job


@pytest.mark.parametrize("words", [["--profile", "slurm"], ["--profile=cluster"], ["--executor", "slurm"]])
def test_a_missing_plugin_is_one_line_that_names_the_extra(tmp_path, words):
    code = "import importlib.util; importlib.util.find_spec = lambda name: None; import dwell.__main__"
    done = python("-c", code, "run", *words, cwd=tmp_path, check=False)
    assert done.stderr.count("\n") == 1
    assert "pip install '.[cluster]'" in done.stderr


def test_a_lock_is_cleared_only_if_its_holder_was_on_this_host(tmp_path):
    data_dir(tmp_path / "d", {"a-1": "w"})
    write(tmp_path / "lexicon", "w a\n")
    lock = write(tmp_path / ".snakemake/locks/0.output.lock", "exp/lang\n")
    write(tmp_path / ".dwell.lock", "elsewhere:1")
    command = ["run", "exp/lang", "--config", "train=d", "lexicon=lexicon"]
    for _ in range(2):
        done = dwell(*command, cwd=tmp_path, check=False)
        assert done.returncode
        assert "elsewhere:1" in done.stderr
        assert lock.exists()
    write(tmp_path / ".dwell.lock", f"{socket.gethostname()}:1")
    homeless = environment(HOME="/dev/null", XDG_CACHE_HOME="")
    assert dwell(*command, cwd=tmp_path, env=homeless).returncode == 0


def test_hours_follow_the_true_durations(tmp_path):
    soundfile.write(tmp_path / "a.flac", np.zeros(36 * 8000), 8000)
    offset = write_ark(tmp_path / "feats.ark", [("a", np.zeros((3600, 2), np.float32))])["a"]
    layouts = {
        "cut": {"wav.scp": "r gone.wav\n", "segments": "".join(f"u{n} r {n} {n + 36}\n" for n in range(100))},
        "piped": {"wav.scp": "".join(f"u{n} flac -cd a.flac |\n" for n in range(100))},
        "features": {"feats.scp": "".join(f"u{n} feats.ark:{offset}\n" for n in range(100))},
    }
    for name, tables in layouts.items():
        for file, text in tables.items():
            write(tmp_path / name / file, text)
        assert corpus_hours(tmp_path / name, tmp_path) == pytest.approx(1)


def requests(work, *settings):
    command = ["-m", "snakemake", "-s", ROOT / "Snakefile", "-n", "--config", *settings]
    text = python(*command, cwd=work).stdout
    return {log: int(memory) for log, memory in re.findall(r"log: exp/log/(\S+)\.log.*?mem_mb=(\d+)", text, re.S)}


def test_each_set_and_a_text_ask_by_their_own_size(tmp_path):
    (tmp_path / "source").mkdir()
    text = write(tmp_path / "text", "a b c d e\n" * 10**6)
    asked = requests(tmp_path, "corpus=aishell", "source=source", "systems=mono", f"lm_text={text}")
    assert asked["validate_data/train"] > 1000 > asked["validate_data/dev"] > asked["validate_data/test"]
    assert asked["prepare_lm"] > 700 + 18 * 10  # Its base, and 18 MB for each of text, as a generated 4-gram takes.
