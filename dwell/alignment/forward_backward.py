"""The forward-backward algorithm on a transcript's states: how likely each frame is to be in each.

Viterbi's one best path stakes all on a weak model's smallest preferences. Summing over all paths favours the places
that many paths agree on, gives the states' lengths their weight, and says how sure each place is.
"""

import math
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, integers
from dwell.compiled import helper, kernel
from dwell.graph.state_graph import StateGraph

# Added to every cell. So there is always a path, and no number gets so small that arithmetic on it is slow.
FLOOR = 1e-140


class Band(NamedTuple):
    """For each frame, the cells that it may be in: from `lows`, up to but not including `highs`."""

    lows: Array
    highs: Array

    @classmethod
    def whole(cls, graph: StateGraph, frames: int) -> "Band":
        return cls(np.ones(frames, np.int32), np.full(frames, len(graph.columns), np.int32))

    @classmethod
    def around(cls, graph: StateGraph, cells: Array, width: int) -> "Band":
        """`cells` has one for each frame."""
        count = len(graph.columns) - 1  # Those that take frames.
        width = min(width, count)
        lows = 1 + np.clip(cells.astype(int) - width // 2, 0, count - width)
        return cls(lows, lows + width)


class Posteriors(NamedTuple):
    shares: Array  # frames x classes of cell
    medians: Array  # For each frame: the cell that half of the paths have reached.
    stays: Array  # For each cell: how often it is expected to follow itself.
    log_factors: Array  # One for each frame, and one for the end. Their sum is the log-likelihood.


class _Links(NamedTuple):
    """The moves to any other state than the next, in the order of their sources."""

    sources: Array
    targets: Array
    chances: Array


class _Trellis(NamedTuple):
    columns: Array
    classes: Array
    stay_chances: Array
    step_chances: Array  # Of coming from the cell before.
    end_chances: Array
    links: _Links
    first_links: Array  # For each cell.
    band: Band
    rows: Array  # Where each frame's cells start among the alphas.


@helper
def _forward(trellis: _Trellis, likelihoods: Array, alphas: Array, old: Array, new: Array, out: Posteriors) -> None:
    """`alphas` gets each frame's forward probabilities, scaled to a sum of 1. `old` is zero outside its band."""
    links = trellis.links
    old[0] = 1.0
    old_low = 0
    old_high = 1
    for t in range(len(likelihoods)):
        low = trellis.band.lows[t]
        high = trellis.band.highs[t]
        for cell in range(np.uint64(low), np.uint64(high)):
            before = cell - np.uint64(1)
            new[cell] = old[cell] * trellis.stay_chances[cell] + old[before] * trellis.step_chances[cell] + FLOOR
        for link in range(np.uint64(trellis.first_links[old_low]), np.uint64(trellis.first_links[old_high])):
            new[np.uint64(links.targets[link])] += old[np.uint64(links.sources[link])] * links.chances[link]
        total = 0.0
        for cell in range(np.uint64(low), np.uint64(high)):
            new[cell] *= likelihoods[t, np.uint64(trellis.columns[cell])]
            total += new[cell]
        for cell in range(np.uint64(old_low), np.uint64(old_high)):
            old[cell] = 0.0
        out.log_factors[t] = math.log(total)
        scale = 1 / total
        row = alphas[trellis.rows[t] :]
        for cell in range(np.uint64(low), np.uint64(high)):
            old[cell] = new[cell] * scale
            row[cell - np.uint64(low)] = old[cell]
        old_low = low
        old_high = high


@helper
def _backward(
    trellis: _Trellis, likelihoods: Array, alphas: Array, later: Array, betas: Array, out: Posteriors
) -> None:
    """`later` has the next frame's backward probabilities times its likelihoods, and is zero outside its band."""
    links = trellis.links
    later_low = 0
    later_high = 0
    for t in range(len(likelihoods) - 1, -1, -1):
        low = trellis.band.lows[t]
        high = trellis.band.highs[t]
        for cell in range(np.uint64(low), np.uint64(high)):
            after = cell + np.uint64(1)
            betas[cell] = later[cell] * trellis.stay_chances[cell] + later[after] * trellis.step_chances[after] + FLOOR
        for cell in range(low, high if t == len(likelihoods) - 1 else 0):
            betas[cell] += trellis.end_chances[cell]
        for link in range(np.uint64(trellis.first_links[low]), np.uint64(trellis.first_links[high])):
            betas[np.uint64(links.sources[link])] += later[np.uint64(links.targets[link])] * links.chances[link]
        row = alphas[trellis.rows[t] :]
        total = 0.0
        beta_total = 0.0
        for cell in range(np.uint64(low), np.uint64(high)):
            total += row[cell - np.uint64(low)] * betas[cell]
            beta_total += betas[cell]
        if t == len(likelihoods) - 1:
            out.log_factors[t + 1] = math.log(total)

        scale = 1 / total
        share_so_far = 0.0
        for cell in range(np.uint64(low), np.uint64(high)):
            alpha = row[cell - np.uint64(low)] * scale
            share = alpha * betas[cell]
            if share > 1e-6:
                out.shares[t, trellis.classes[cell]] += share
                out.stays[cell] += alpha * trellis.stay_chances[cell] * later[cell]
                if share_so_far < 0.5:
                    out.medians[t] = cell
                share_so_far += share
        for cell in range(np.uint64(later_low), np.uint64(later_high)):
            later[cell] = 0.0
        scale = 1 / beta_total
        for cell in range(np.uint64(low), np.uint64(high)):
            later[cell] = betas[cell] * scale * likelihoods[t, np.uint64(trellis.columns[cell])]
        later_low = low
        later_high = high


@kernel
def _forward_backward(trellis: _Trellis, likelihoods: Array, alphas: Array, work: Array, out: Posteriors) -> None:
    """`work` has a row for each of four sets of probabilities."""
    _forward(trellis, likelihoods, alphas, work[0], work[1], out)
    _backward(trellis, likelihoods, alphas, work[2], work[3], out)


class Evidence(NamedTuple):
    """What is known about a graph's frames."""

    likelihoods: Array  # frames x columns, none of them 0
    stay_chances: Array  # For each column.
    band: Band
    is_open_ended: bool = False  # Whether the frames may stop before the transcript does.


def posteriors(graph: StateGraph, evidence: Evidence, classes: Array) -> Posteriors:
    """`classes` numbers each cell. The shares of cells with one number are summed."""
    cells = len(graph.columns)
    frames = len(evidence.likelihoods)
    stay_chances = evidence.stay_chances[graph.columns].astype(float)
    stay_chances[0] = 0
    sources, targets, costs = graph.moves
    chances = np.exp(-costs) * (1 - stay_chances[sources])
    is_link = targets != sources + 1  # The steps to the next state are taken side by side.
    rows = np.append(0, np.cumsum(evidence.band.highs - evidence.band.lows, dtype=np.int64))
    trellis = _Trellis(
        columns=graph.columns,
        classes=integers(classes),
        stay_chances=stay_chances,
        step_chances=np.bincount(targets[~is_link], chances[~is_link], cells + 1),
        end_chances=np.ones(cells) if evidence.is_open_ended else np.exp(-graph.finals) * (1 - stay_chances),
        links=_Links(sources[is_link], targets[is_link], chances[is_link]),
        first_links=integers(np.searchsorted(sources[is_link], np.arange(cells + 1))),
        band=Band(integers(evidence.band.lows), integers(evidence.band.highs)),
        rows=rows,
    )
    work = np.zeros((4, cells + 1))
    out = Posteriors(
        shares=np.zeros((frames, classes.max() + 1), np.float32),
        medians=np.zeros(frames, np.int32),
        stays=np.zeros(cells),
        log_factors=np.zeros(frames + 1),
    )
    _forward_backward(trellis, np.ascontiguousarray(evidence.likelihoods, float), np.empty(rows[-1]), work, out)
    return out
