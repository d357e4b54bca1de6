"""`dwell score` on files of hypotheses."""

import itertools
import re
import shutil
import subprocess
import sys
import tracemalloc

import jiwer
import numpy as np
import pytest

from dwell.scoring.comparison import chance_of_difference
from dwell.scoring.edits import align_tokens, count_errors, counts_of, with_fewest_errors
from support.files import dwell, environment, rows, write

COUNTS = ("correct", "substitutions", "deletions", "insertions")


def random_pairs(count):
    random = np.random.default_rng(0)
    return [[random.choice(list("abcde"), random.integers(low, 12)).tolist() for low in (1, 0)] for _ in range(count)]


def test_a_hand_worked_case(tmp_path):
    write(tmp_path / "ref", "ana-1 the cat sat\nana-2 on a mat\nbo-1 all day\n")
    write(tmp_path / "hyp", "ana-1 the hat sat down\nana-2 on a mat\ncy-1 hello\n")
    done = dwell("score", "ref", "hyp", "ref", "--output", "out", cwd=tmp_path)
    lines = done.stdout.splitlines()
    assert lines[0] == "%WER 50.00 [ 4 / 8, 1 ins, 2 del, 1 sub ] hyp"
    assert lines[2] == "%WER 0.00 [ 0 / 8, 0 ins, 0 del, 0 sub ] ref"
    verdict = "4 fewer errors than hyp, which may be chance (p = 0.500)"
    assert lines[4].strip() == f"{verdict}, over 3 utterances; it holds for these speakers only"
    assert re.search("lacks 1 utterance.*bo-1", done.stderr)
    assert re.search("1 extra utterance.*cy-1", done.stderr)
    speakers = [row for row in rows(tmp_path / "out/speakers.tsv") if row["system"] == "hyp"]
    assert [(row["speaker"], row["error_rate"]) for row in speakers] == [("bo", "100.00"), ("ana", "33.33")]
    confusions = {(row["reference"], row["hypothesis"]) for row in rows(tmp_path / "out/confusions.tsv")}
    assert confusions == {("cat", "hat"), ("", "down"), ("all", ""), ("day", "")}


def test_case_and_punctuation_count_until_they_are_normalised(tmp_path):
    write(tmp_path / "ref", "u1 IT'S LATE [noise]\n")
    write(tmp_path / "hyp", "u1 It’s late.\n")
    assert "--normalise" in dwell("score", "ref", "hyp", cwd=tmp_path).stderr
    assert dwell("score", "--normalise", "ref", "hyp", cwd=tmp_path).stdout.startswith("%WER 0.00 [ 0 / 2,")


@pytest.mark.skipif(not shutil.which("sctk"), reason="sclite (Debian's sctk) is not installed")
def test_the_tables_have_sclites_counts(tmp_path):
    for side, name in enumerate(("ref", "hyp")):
        lines = (f"{' '.join(pair[side])} (s{n % 7}-{n:03d})\n" for n, pair in enumerate(random_pairs(400)))
        write(tmp_path / name, "".join(lines))
    dwell("score", "ref", "hyp", "--output", "out", cwd=tmp_path)

    def sclite(report):
        command = ["sctk", "sclite", "-r", "ref", "trn", "-h", "hyp", "trn", "-i", "rm", "-o", report, "stdout"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout

    def counts(table, column):
        return {row[column]: [row[name] for name in COUNTS] for row in rows(tmp_path / "out" / table)}

    by_utterance = re.findall(r"id: \((\S+)\)\nScores: \(#C #S #D #I\) (.*)", sclite("pralign"))
    by_speaker = re.findall(r"\| *(s\d) *\|[\d ]+\|([\d ]+)\|", sclite("rsum"))
    assert counts("utterances.tsv", "utterance") == {key: found.split() for key, found in by_utterance}
    assert counts("speakers.tsv", "speaker") == {key: found.split()[:4] for key, found in by_speaker}


def edit_distance(said, recognised):
    row = list(range(len(recognised) + 1))
    for place, token in enumerate(said, 1):
        above = row
        row = [place]
        for column, other in enumerate(recognised):
            row.append(min(row[-1] + 1, above[column + 1] + 1, above[column] + (token != other)))
    return row[-1]


def test_the_summary_counts_the_edit_distance_as_kaldi_does():
    pairs = random_pairs(3000)
    distances = [edit_distance(*pair) for pair in pairs]
    assert [counts_of(with_fewest_errors(*pair, align_tokens(*pair))).errors for pair in pairs] == distances
    assert [count_errors(*pair).errors for pair in pairs] != distances


@pytest.mark.parametrize("seed", range(6))
def test_the_paired_test_counts_every_swap(seed):
    first, second = np.random.default_rng(seed).poisson([[1.0], [2.0]], (2, 10))
    differences = first - second
    swapped = np.array(list(itertools.product([1, -1], repeat=10))) @ differences
    assert chance_of_difference(first, second) == pytest.approx(np.mean(np.abs(swapped) >= abs(differences.sum())))


@pytest.mark.parametrize("reader", ["head -1", "true"])
def test_the_tables_are_written_though_nobody_reads_the_lines(tmp_path, reader):
    write(tmp_path / "ref", "u1 one two\n")
    command = f"{sys.executable} -u -m dwell score ref ref ref ref --output out | {reader}"
    subprocess.run(command, shell=True, cwd=tmp_path, env=environment(), check=True)
    assert len(rows(tmp_path / "out/utterances.tsv")) == 3


def test_a_closed_output_is_one_message(tmp_path):
    write(tmp_path / "ref", "u1 one two\n")
    command = f"{sys.executable} -m dwell score ref ref >&-"
    done = subprocess.run(command, shell=True, cwd=tmp_path, env=environment(), capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "standard output is closed" in done.stderr


def test_a_long_utterance_has_jiwers_errors_and_needs_no_table_of_all_its_edits():
    random = np.random.default_rng(0)
    said = list(map(str, random.zipf(1.3, 30_000) % 3000))
    heard = [
        word for word in said for word in [[word], [], ["x"], [word, "y"]][random.choice(4, p=[0.85, 0.05, 0.05, 0.05])]
    ]
    heard[9000:15000] = ["z"] * 5000
    tracemalloc.start()
    pairs = with_fewest_errors(said, heard, align_tokens(said, heard))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    peer = jiwer.process_words(" ".join(said), " ".join(heard))
    assert counts_of(pairs).errors == peer.substitutions + peer.insertions + peer.deletions
    assert [[token for token in side if token] for side in zip(*pairs, strict=True)] == [said, heard]
    assert peak < 50e6
