"""A graph on disk, and the checks that make it safe to search."""

from pathlib import Path

import numpy as np

from dwell.arrays import Array
from dwell.checks import check_array, require
from dwell.compiled import kernel
from dwell.errors import InputError, made_for_another_model
from dwell.graph.decoding_graph import DecodingGraph
from dwell.graph.junctions import Junctions
from dwell.graph.search_graph import ARC, NO_UNIT, NO_WORD, NODE, Graph
from dwell.graph.spelling_loop import KnownSounds, SpellingLoop
from dwell.io.files.array_folders import checking, prefixed, read_arrays, under, write_arrays
from dwell.lang.lexicon.spelling import read_spelling, write_spelling
from dwell.lang.lexicon.units import PLACES, label_of
from dwell.lang.ngrams.files import read_ngrams, write_ngrams
from dwell.models.acoustic import AcousticModel
from dwell.models.tree import NO_STATE

DEAREST = 1e9  # Of any arc's cost.
PRUNED = "pruned"
JUNCTIONS = "junctions"
KNOWN = "known"


def write_graph(folder: Path, built: DecodingGraph, model: AcousticModel) -> None:
    """Writes all but the whole n-gram, which the caller may be able to link to."""
    arrays = built.graph._asdict()
    settings = {"start": arrays.pop("start"), "made_for": model.tying_digest}
    arrays["words"] = np.frombuffer("\n".join(built.words).encode(), np.uint8)
    if built.junctions is not None:
        arrays |= prefixed(JUNCTIONS, built.junctions._asdict())
    if built.loop:
        write_spelling(folder, built.loop.spelling)
        arrays |= prefixed(KNOWN, built.loop.known._asdict())
    if built.pruned and built.whole:
        write_ngrams(folder, built.pruned, PRUNED)
        settings["pruned_from"] = built.whole.counts
    write_arrays(folder / "graph.json", settings, arrays)


@kernel
def _is_sound(graph: Graph, words: int, states: int) -> int:
    """Whether every index is in range, and empty arcs only lead deeper."""
    nodes = len(graph.nodes) - 1
    sound = True
    for index in range(nodes):
        node = graph.nodes[np.uint64(index)]
        last = graph.nodes[np.uint64(index + 1)].first
        if not (0 <= node.first <= node.first_unit <= last <= len(graph.arcs) and 0 <= node.depth < nodes):
            return 0
        sound &= node.final > -DEAREST
        for place in range(node.first, node.first_unit):
            arc = graph.arcs[np.uint64(place)]
            sound &= arc.unit == NO_UNIT and 0 <= arc.target < nodes and graph.nodes[arc.target].depth > node.depth
        for place in range(node.first_unit, last):
            arc = graph.arcs[np.uint64(place)]
            sound &= (arc.unit >= 0) & (arc.unit < len(graph.symbols)) & (arc.state >= 0) & (arc.state < states)
    for place in range(len(graph.arcs)):
        arc = graph.arcs[np.uint64(place)]
        sound &= (arc.target >= 0) & (arc.target < nodes) & (arc.word >= NO_WORD) & (arc.word < words)
        sound &= abs(arc.cost) < DEAREST
    return int(sound)


def _fits(graph: Graph, model: AcousticModel, made_for: str | None) -> bool:
    """Format 1 has no digest. There each unit's states must be ones that the model's tree gives its phone."""
    tree = model.tree
    states = model.states
    if graph.states.shape[1] != tree.roots.shape[1] * tree.regions or graph.states.max() >= states:
        return False
    if graph.symbols.max() >= len(tree.roots) * PLACES:
        return False
    if made_for is not None:
        return made_for == model.tying_digest
    found = np.where(graph.states < 0, NO_STATE, tree.roots_above(states)[graph.states])
    return np.array_equal(found, tree.roots[label_of(graph.symbols)].repeat(tree.regions, axis=1))


def _check_types(graph: Graph) -> None:
    check_array("nodes", graph.nodes, NODE, (None,))
    check_array("arcs", graph.arcs, ARC, (None,))
    check_array("symbols", graph.symbols, np.int32, (None,), low=0)
    check_array("states", graph.states, np.int32, (len(graph.symbols), None), low=-1)
    check_array("lengths", graph.lengths, np.int32, graph.symbols.shape, low=1)
    require((graph.nodes.dtype, graph.arcs.dtype) == (NODE, ARC), "the nodes or arcs have other fields")


def _junctions(arrays: dict[str, Array], graph: Graph, model: AcousticModel) -> Junctions | None:
    if not arrays:
        return None
    junctions = Junctions(**arrays)
    check_array("the junctions", junctions.nodes, np.int32, (None,), low=0, high=len(graph.nodes) - 2)
    check_array("their labels", junctions.lefts, np.int32, junctions.nodes.shape, low=0, high=len(model.tree.roots) - 1)
    check_array("their costs", junctions.prepaid, np.float32, junctions.nodes.shape, low=-DEAREST, high=DEAREST)
    return junctions


def _loop(folder: Path, arrays: dict[str, Array], words: list[str], model: AcousticModel) -> SpellingLoop | None:
    if not arrays:
        return None
    known = KnownSounds(**arrays)
    check_array("the known sounds", known.text, np.uint8, (None,))
    check_array("their words", known.words, np.int32, (None,), low=0, high=len(words) - 1)
    spelling = read_spelling(folder)
    if not spelling:
        raise InputError(folder, None, "lacks its spelling model", "Copy the whole folder again")
    return SpellingLoop(len(words) - 1, spelling, known, model.units)


def read_graph(folder: Path, model: AcousticModel) -> DecodingGraph:
    manifest = folder / "graph.json"
    with checking(manifest):
        settings, arrays = read_arrays(manifest)
        words = arrays.pop("words").tobytes().decode().split("\n")
        graph = Graph(start=settings["start"], **{name: arrays[name] for name in Graph._fields if name != "start"})
        _check_types(graph)
        junctions = _junctions(under(JUNCTIONS, arrays), graph, model)
        if not _fits(graph, model, settings.get("made_for")):
            raise made_for_another_model(folder)
        require(np.array_equal(graph.lengths, (graph.states >= 0).sum(axis=1)), "lengths do not fit states")
        require(isinstance(graph.start, int) and 0 <= graph.start < len(graph.nodes) - 1, "start is no node")
        require(_is_sound(graph, len(words), model.states), "an arc leads nowhere")
        built = DecodingGraph(graph, words, junctions=junctions, loop=_loop(folder, under(KNOWN, arrays), words, model))
        if "pruned_from" not in settings:
            return built
        pruned = read_ngrams(folder, PRUNED)
        whole = read_ngrams(folder)
        require(whole.counts == settings["pruned_from"] and whole.words == pruned.words, "its n-gram is another")
    return built._replace(pruned=pruned, whole=whole)
