"""Move transducers between kaldifst and arrays. Arc by arc through Python is too slow for large ones."""

import struct
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import kaldifst
import numpy as np

from dwell import limits
from dwell.arrays import Array
from dwell.compiled import kernel
from dwell.errors import DwellError

Fst = Any
Arc = tuple[int, int, int, int, float]  # source, target, input, output, cost
_STATE_WORDS, _ARC_WORDS = 3, 4  # In OpenFst's file: final cost and a 64-bit count; input, output, cost, target.


class FstArrays(NamedTuple):
    start: int
    finals: Array
    sources: Array
    targets: Array
    inputs: Array
    outputs: Array
    costs: Array


def from_arcs(arcs: Iterable[Arc], finals: dict[int, float], start: int = 0) -> Fst:
    lines = [f"{source} {target} {read} {written} {cost}\n" for source, target, read, written, cost in arcs]
    lines += [f"{state} {cost}\n" for state, cost in finals.items()]
    fst = kaldifst.compile("".join(lines), keep_state_numbering=True)
    while fst.num_states <= start:
        fst.add_state()
    fst.start = start
    return fst


def check_size(arcs: int) -> None:
    if arcs > limits.GRAPH_ARCS:
        cause = f"the graph would have {arcs:,} arcs or more, over the limit of {limits.GRAPH_ARCS:,}"
        raise DwellError(f"{cause}. Prune the language model, or use a smaller lexicon.")


@kernel
def _find_states(words: Array, places: Array) -> None:
    place = 0
    for state in range(len(places)):
        places[state] = place
        place += _STATE_WORDS + _ARC_WORDS * words[place + 1]


def to_arrays(fst: Fst) -> FstArrays:
    with tempfile.TemporaryDirectory() as folder:
        if not fst.write(path := f"{folder}/graph.fst"):
            raise DwellError(f"cannot write to {folder}. Free some space there, or set TMPDIR.")
        data = Path(path).read_bytes()
    place = 4
    for _ in ("fst type", "arc type"):
        place += 4 + struct.unpack_from("<i", data, place)[0]
    header = struct.Struct("<iiQqqq")  # version, flags, properties, start, states, arcs
    words = np.frombuffer(data, np.int32, offset=place + header.size).copy()
    places = np.empty(fst.num_states, np.int64)
    _find_states(words, places)
    is_arc = np.ones(len(words), bool)
    is_arc[places[:, None] + np.arange(_STATE_WORDS)] = False
    inputs, outputs, costs, targets = words[is_arc].reshape(-1, _ARC_WORDS).T
    check_size(len(inputs))
    sources = np.repeat(np.arange(len(places), dtype=np.int32), words[places + 1])
    return FstArrays(
        fst.start, words[places].view(np.float32), sources, targets, inputs, outputs, costs.view(np.float32)
    )


def shrink(fst: Fst) -> None:
    """Share prefixes, which also moves each word's cost as early as it can go, then share suffixes."""
    kaldifst.determinize_star(fst, delta=1e-4)
    kaldifst.minimize_encoded(fst, delta=1e-4)
