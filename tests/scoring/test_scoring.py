import re
import shutil
import subprocess

import numpy as np
import pytest

from dwell.io.annotations.timed import Alternative
from dwell.lang.lexicon.reading import read_lexicon
from dwell.scoring.breakdown import error_rate
from dwell.scoring.edits import count_errors
from dwell.scoring.top_n import top_n
from dwell.scoring.units import default_unit, tokeniser
from dwell.scoring.weight_grid import ErrorCounter, best_weights
from dwell.search.lattice import Lattice
from dwell.search.trellis import LINK, Weights
from support.files import write


@pytest.fixture
def lexicon(tmp_path):
    return read_lexicon(write(tmp_path / "l", "北京 b ei3 j ing1\n背景 b ei4 j ing3\n北方 b ei3 f ang1\n!SIL SIL\n"))


@pytest.mark.skipif(not shutil.which("sctk"), reason="sclite (Debian's sctk) is not installed")
def test_counts_are_sclites(tmp_path):
    random = np.random.default_rng(0)
    pairs = [[random.choice(list("abcd"), random.integers(low, 9)).tolist() for low in (1, 0)] for _ in range(300)]
    for side, name in enumerate(("ref", "hyp")):
        write(tmp_path / name, "".join(f"{' '.join(pair[side])} (s_{n:03d})\n" for n, pair in enumerate(pairs)))
    command = ["sctk", "sclite", "-r", "ref", "trn", "-h", "hyp", "trn", "-i", "spu_id", "-o", "pralign", "stdout"]
    report = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    expected = [(int(s), int(i), int(d)) for s, d, i in re.findall(r"#I\) \d+ (\d+) (\d+) (\d+)", report)]
    assert [count_errors(*pair)[1:] for pair in pairs] == expected


def test_missing_hypotheses_are_deletions_and_empty_references_give_insertions():
    scored = error_rate({"a": ["x", "y"], "b": [], "c": ["x", "y"]}, {"b": ["z"], "c": ["x", "z"]})
    assert (scored.rate, *scored[3:]) == (100.0, 4, 1, 1, 2)


def test_the_interval_is_close_to_the_binomial_one():
    scored = error_rate({str(n): ["x"] for n in range(400)}, {str(n): ["x"] for n in range(320)})
    assert (scored.low, scored.rate, scored.high) == pytest.approx((16.1, 20, 23.9), abs=0.5)


def test_units(lexicon):
    words = ["北京", "!SIL", "OK吧"]
    assert tokeniser("character", lexicon)(words) == ["北", "京", "OK", "吧"]
    assert tokeniser("syllable", lexicon)(words) == ["b_ei3", "j_ing1", "OK吧"]
    assert [default_unit({"a": words}) for words in (["北京"], ["北京", "背景"], ["A", "B"])] == [
        "word",
        "character",
        "word",
    ]


def test_top_n(lexicon):
    entries = [Alternative([w], tokeniser("syllable", lexicon)([w]), 0) for w in ("北方", "背景", "北京")]
    scores = top_n({"a": ["北京"]}, {"a": entries}, lexicon)
    assert {name: row[:3] for name, row in scores.items()} == {
        "exact": [0, 0, 100],
        "toneless": [0, 100, 100],
        "syllable": [50, 100, 100],
    }


def labels(lattice, words):
    return [("first", "second")[word] for word in words]


def choice(turning_weight):
    """Two words. The first wins from `turning_weight` upwards."""
    links = np.array([(0, 1, 0, 0, 0, 0.0, 1.0), (0, 1, 1, 0, 1, 10 / turning_weight, 0.0)], LINK)
    return [Lattice(links, frames=np.arange(2), end=1, best=np.array([1]), cost=0.0, weights=Weights(1 / 10), beam=9.0)]


@pytest.mark.parametrize(("caution", "errors", "does_move"), [(1, 1, True), (8, 1, False), (8, 10, True)])
def test_a_cautious_tuning_moves_only_for_several_errors(caution, errors, does_move):
    lattices = {str(number): choice(15) for number in range(errors)}
    counter = ErrorCounter(dict.fromkeys(lattices, ("first",)), labels, list)
    assert (best_weights(lattices, counter, lm_weight=10.0, caution=caution).lm_weight > 15) == does_move


def test_tuning_leaves_its_first_grid_to_find_the_best_weight():
    lattices = {str(weight): choice(weight) for weight in range(10, 90)}
    references = {key: ["first" if int(key) < 50 else "second"] for key in lattices}
    tuned = best_weights(lattices, ErrorCounter(references, labels, list), lm_weight=10.0)
    assert tuned.is_far
    assert 44 < tuned.lm_weight < 56
