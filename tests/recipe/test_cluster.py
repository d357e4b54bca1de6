"""The generic profile against a mock SGE, the lock, and what jobs ask for."""

import os
import re
import socket

import numpy as np
import pytest
import soundfile

from dwell.io.archives import write_ark
from dwell.workflow.sizes import corpus_hours
from support.files import ROOT, data_dir, dwell, environment, python, write

# The first job is killed without a word. The others run on a node whose home folder cannot be written.
QSUB = """#!/usr/bin/env bash
cd "$(dirname "$0")" && number=$(($(cat count 2>/dev/null || echo 100) + 1)) && echo $number >count
touch "$number.running"
(
    cd "$OLDPWD"
    if [ $number = 101 ]; then sleep 1; else HOME=/dev/null bash "${@: -1}"; fi
    rm "$OLDPWD/$number.running"
) >"$number.log" 2>&1 &
echo $number
"""
QSTAT = """#!/usr/bin/env bash
cd "$(dirname "$0")"
[ "$1" = -j ] && echo "Following jobs do not exist: $2" && exit 1
for job in $(ls | grep running); do echo " ${job%.*} 0.5 job user r 01/01/2026"; done
"""


def test_a_killed_job_is_retried_and_nodes_need_no_home(tmp_path):
    pytest.importorskip("snakemake_executor_plugin_cluster_generic")
    for name, text in (("qsub", QSUB), ("qstat", QSTAT)):
        write(tmp_path / "bin" / name, text).chmod(0o755)
    data_dir(tmp_path / "d", {"a-1": "w", "a-2": "w"})
    write(tmp_path / "lexicon", "w a\n")
    quick = ["--latency-wait", 1, "--seconds-between-status-checks", 1]
    env = environment(PATH=f"{tmp_path}/bin:{os.environ['PATH']}")
    env.pop("XDG_CACHE_HOME", None)
    command = ["run", "exp/lang", "--profile", "cluster", *quick, "--config", "train=d", "lexicon=lexicon"]
    dwell(*command, cwd=tmp_path, env=env, timeout=200)
    assert (tmp_path / "exp/lang/lang.json").exists() and (tmp_path / "bin/count").read_text() == "102\n"


def test_a_lock_is_cleared_only_if_its_holder_was_on_this_host(tmp_path):
    data_dir(tmp_path / "d", {"a-1": "w"})
    write(tmp_path / "lexicon", "w a\n")
    lock = write(tmp_path / ".snakemake/locks/0.output.lock", "exp/lang\n")
    write(tmp_path / ".dwell.lock", "elsewhere:1")
    command = ["run", "exp/lang", "--config", "train=d", "lexicon=lexicon"]
    for _ in range(2):
        done = dwell(*command, cwd=tmp_path, check=False)
        assert done.returncode and "elsewhere:1" in done.stderr and lock.exists()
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
