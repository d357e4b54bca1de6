"""`dwell score` on files of hypotheses."""

import itertools
import json
import re
import shutil
import subprocess

import numpy as np
import pytest

from dwell.errors import InputError
from dwell.scoring.comparison import chance_of_difference
from dwell.scoring.edits import count_errors, fewest_errors
from dwell.scoring.transcript_files import read_transcripts
from support.files import dwell, rows, write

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
    assert lines[4].strip() == "4 fewer errors than hyp, which may be chance (p = 0.500)"
    assert re.search("lacks 1 utterance.*bo-1", done.stderr)
    assert re.search("1 extra utterance.*cy-1", done.stderr)
    speakers = [row for row in rows(tmp_path / "out/speakers.tsv") if row["system"] == "hyp"]
    assert [(row["speaker"], row["error_rate"]) for row in speakers] == [("bo", "100.00"), ("ana", "33.33")]
    confusions = {(row["reference"], row["hypothesis"]) for row in rows(tmp_path / "out/confusions.tsv")}
    assert confusions == {("cat", "hat"), ("", "down"), ("all", ""), ("day", "")}


def test_case_and_punctuation_count_until_they_are_normalised(tmp_path):
    write(tmp_path / "ref", "a IT'S LATE [noise]\n")
    write(tmp_path / "hyp", "a It’s late.\n")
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
    assert [fewest_errors(*pair, count_errors(*pair)).errors for pair in pairs] == distances
    assert [count_errors(*pair).errors for pair in pairs] != distances


@pytest.mark.parametrize("seed", range(6))
def test_the_paired_test_counts_every_swap(seed):
    first, second = np.random.default_rng(seed).poisson([[1.0], [2.0]], (2, 10))
    differences = first - second
    swapped = np.array(list(itertools.product([1, -1], repeat=10))) @ differences
    assert chance_of_difference(first, second) == pytest.approx(np.mean(np.abs(swapped) >= abs(differences.sum())))


@pytest.mark.parametrize(
    "text",
    [
        "a one two\nb three\n",
        "\ufeffa\tone two\r\n\r\nb\tthree\r\n",
        "<s> one two </s> (a -5012)\nthree (b)\n",
        ";; a remark\na 1 0.50 0.2 two 0.9\na 1 0.10 0.3 one\nb A 0 1 three\n",
        json.dumps({"id": "a", "text": "one two"}) + "\n" + json.dumps({"audio_filepath": "x/b.wav", "text": "three"}),
        'Path,Sentence\nclips/a.mp3,"one two"\nclips/b.mp3,three\n',
    ],
    ids=["kaldi", "windows", "trn", "ctm", "json", "table"],
)
def test_every_format_gives_the_same_transcripts(tmp_path, text):
    assert read_transcripts(write(tmp_path / "file", text)) == {"a": ["one", "two"], "b": ["three"]}


def test_a_repeated_utterance_is_named_with_its_line(tmp_path):
    with pytest.raises(InputError, match="hyp.*3.*second time"):
        read_transcripts(write(tmp_path / "hyp", "a one\nb two\na three\n"))
