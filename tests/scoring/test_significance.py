"""The paired test and the interval, in simulations whose truth is known."""

import numpy as np
import pytest
from scipy.stats import bootstrap

from dwell.scoring.blocks import Blocks, ErrorPlaces, blocks_of
from dwell.scoring.comparison import Comparison
from dwell.scoring.intervals import bootstrap_interval, error_interval, tail_share
from support.files import write
from support.scoring import score_lines

RATE = 0.2


def simulated(random, speakers, utterances, tokens, spread):
    """One system's errors. Its rate differs from speaker to speaker by the factor `spread`, and is RATE on average."""
    places = []
    for speaker in range(speakers):
        rate = RATE * np.exp(spread * random.standard_normal() - spread**2 / 2)
        for wrong in random.random((utterances, tokens)) < rate:
            edges = np.flatnonzero(np.diff(wrong, prepend=False, append=False)).tolist()
            bursts = [(first, last - first) for first, last in zip(edges[::2], edges[1::2], strict=True)]
            places.append(ErrorPlaces(str(speaker), tokens, bursts))
    return blocks_of(places)


@pytest.mark.parametrize(
    "design",
    [(10, 4, 30, 0.0), (10, 4, 30, 0.4), (25, 2, 20, 0.4), (2, 20, 25, 0.0), (1, 1, 2000, 0.0)],
    ids=["speakers", "speakers who differ", "many who differ", "two speakers", "one recording"],
)
def test_with_no_true_difference_about_one_in_twenty_is_called_real(design):
    random = np.random.default_rng(0)
    verdicts = [Comparison.of(simulated(random, *design), simulated(random, *design)).is_real for _ in range(1000)]
    assert 0.03 <= np.mean(verdicts) <= 0.07


@pytest.mark.parametrize("design", [(10, 4, 30, 0.4), (1, 1, 2000, 0.0)])
def test_the_interval_holds_the_true_rate(design):
    random = np.random.default_rng(0)
    intervals = [error_interval(simulated(random, *design)) for _ in range(300)]
    assert 0.91 <= np.mean([low <= 100 * RATE <= high for low, high in intervals]) <= 0.99


def test_the_bootstrap_is_scipys():
    random = np.random.default_rng(1)
    tokens = random.integers(5, 30, 77)
    errors = random.binomial(tokens, 0.2)
    expected = bootstrap(
        (np.arange(77),),
        lambda drawn: 100 * errors[drawn].sum() / tokens[drawn].sum(),
        n_resamples=2000,
        confidence_level=1 - 2 * tail_share(77),
        method="percentile",
        rng=np.random.default_rng(0),
    )
    assert bootstrap_interval(Blocks("", tokens, errors)) == pytest.approx(tuple(expected.confidence_interval))


@pytest.mark.parametrize(
    ("wrong", "is_real"), [(slice(0, 600, 2), True), (slice(0, 600), True), (slice(90, 150), False)]
)
def test_errors_all_over_one_recording_are_a_real_difference_and_one_burst_is_none(tmp_path, wrong, is_real):
    said = np.array([f"w{number}" for number in range(600)])
    reference = write(tmp_path / "ref.txt", f"talk {' '.join(said)}")
    said[wrong] = "x"
    lines = score_lines(reference, reference, write(tmp_path / "hyp.txt", f"talk {' '.join(said)}"))
    assert ("a real difference" in lines[-1]) == is_real
    assert "these speakers only" in lines[-1]
    assert lines[1] == "  95% interval 0.00 to 0.64, by word"
