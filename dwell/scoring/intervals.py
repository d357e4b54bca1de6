"""How far an error rate might lie from that of other speech of the same kind."""

import math

import numpy as np

from dwell.scoring.blocks import Blocks

RESAMPLES = 2000
BATCH = 100
MOST_DRAWN_SINGLY = 10_000  # Blocks. Of more, those with the same counts are drawn together, which is quicker.
_NORMAL_QUANTILE = 1.96


def tail_share(blocks: int) -> float:
    """The percentile method is too narrow for few blocks, so Hesterberg's expanded one takes less than 2.5%."""
    from scipy.special import ndtr, stdtrit

    return float(ndtr(math.sqrt(blocks / (blocks - 1)) * stdtrit(blocks - 1, 0.025)))


def bootstrap_interval(blocks: Blocks) -> tuple[float, float]:
    """In percent. Importing SciPy's would take longer than all the rest of scoring."""
    counts = np.column_stack([blocks.tokens, blocks.errors])
    random = np.random.default_rng(0)
    if len(counts) <= MOST_DRAWN_SINGLY:
        batches = (random.integers(len(counts), size=(BATCH, len(counts))) for _ in range(RESAMPLES // BATCH))
        sums = np.concatenate([counts[drawn].sum(axis=1) for drawn in batches])
    else:
        rows, times = np.unique(counts, axis=0, return_counts=True)
        sums = random.multinomial(len(counts), times / len(counts), RESAMPLES) @ rows
    tail = tail_share(max(len(counts), 2))
    low, high = np.quantile(100 * sums[:, 1] / np.maximum(sums[:, 0], 1), [tail, 1 - tail])
    return float(low), float(high)


def _wilson_interval(errors: int, tokens: int) -> tuple[float, float]:
    """In percent, if every token went wrong by itself. Insertions can take the errors past the tokens."""
    trials = max(tokens, errors, 1)
    square = _NORMAL_QUANTILE**2
    middle = errors + square / 2
    reach = math.sqrt(square * (errors * (1 - errors / trials) + square / 4))
    scale = 100 * trials / (trials + square) / max(tokens, 1)
    return max(middle - reach, 0) * scale, (middle + reach) * scale


def error_interval(blocks: Blocks) -> tuple[float, float]:
    """A bootstrap has no width where all blocks are alike, so it is never taken narrower than the binomial one."""
    lows, highs = zip(bootstrap_interval(blocks), _wilson_interval(sum(blocks.errors), sum(blocks.tokens)), strict=True)
    return min(lows), max(highs)
