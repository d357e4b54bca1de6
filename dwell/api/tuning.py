"""Tune a system's weights on held-out speech."""

import dataclasses
import logging
from collections.abc import Mapping, Sequence

from dwell.corpus.utterances import Utterance
from dwell.features.archive import stored_features
from dwell.graph.search_graph import NO_UNIT, Graph
from dwell.parallel import ordered_map
from dwell.recognition.engine import Engine
from dwell.recognition.lengths import length_costs
from dwell.recognition.recogniser import Recogniser, Segments
from dwell.scoring.edits import count_errors
from dwell.scoring.errors import Tokeniser
from dwell.scoring.tuning import Lattices, Tuned, tune_weights
from dwell.search.lattice import Lattice
from dwell.search.options import SearchOptions
from dwell.search.paths import link_units

MOST_DECODINGS = 3
SEGMENT_PENALTY_CHANGES = (-5.0, 5.0, -10.0, 10.0, -20.0, 20.0)
LEAST_GAIN = 1.0  # In errors. Otherwise the smaller weight or change stays.
log = logging.getLogger(__name__)


def _decode(
    recogniser: Recogniser, groups: Sequence[list[Utterance]], segments: Mapping[str, Segments], threads: int
) -> Lattices:
    def decode(group: list[Utterance]) -> dict[str, list[Lattice]]:
        found = recogniser.search(stored_features(group), [segments.get(u.key) for u in group])
        return {u.key: [piece.outcome.lattice for piece in pieces] for u, pieces in zip(group, found, strict=True)}

    return {key: pieces for found in ordered_map(decode, groups, threads) for key, pieces in found.items()}


def _with_penalty(lattice: Lattice, graph: Graph, penalty: float) -> Lattice:
    return lattice.with_costs(lattice.weights.scale * penalty * (link_units(lattice, graph) != NO_UNIT), "acoustic")


def tune_system(
    recogniser: Recogniser,
    groups: Sequence[list[Utterance]],
    segments: Mapping[str, Segments],
    split: Tokeniser,
    threads: int,
) -> SearchOptions:
    """The language-model weight, the insertion penalty, and any length weight or segment penalty."""
    engine = recogniser.engine
    graph = recogniser.graph
    words = recogniser.words
    references = {u.key: u.words or [] for group in groups for u in group}
    options = dataclasses.replace(engine.options, length_weight=0.0)

    def decode(trying: SearchOptions) -> Lattices:
        own = Recogniser(Engine(engine.model, trying, engine.statistics), graph, words, recogniser.whole)
        return _decode(own, groups, segments, threads)

    def errors_with(trying: SearchOptions) -> int:
        heard = {key: [words[w] for p in own for w in p.words(p.best)] for key, own in decode(trying).items()}
        return sum(sum(count_errors(split(references[key]), split(said))[1:]) for key, said in heard.items())

    rounds: list[tuple[Tuned, SearchOptions, Lattices]] = []
    for _ in range(MOST_DECODINGS):  # Lattices hold little that wins far from the weights that made them.
        lattices = decode(options)
        tuned = tune_weights(lattices, references, words, split, options.lm_weight, options.insertion_penalty)
        if recogniser.whole and rounds and tuned.errors >= rounds[-1][0].errors:
            break
        rounds = [(tuned, options, lattices)]
        is_raised = tuned.weight > options.lm_weight
        options = dataclasses.replace(options, lm_weight=tuned.weight, insertion_penalty=tuned.penalty)
        if not (tuned.grown or (recogniser.whole and is_raised)):
            break
    ((tuned, start, lattices),) = rounds
    if recogniser.whole and not options.search_lm_weight and options.lm_weight > start.lm_weight:
        # The whole n-gram earns a weight that the graph's pruned one does not: a search at it can lose good paths.
        options = dataclasses.replace(options, search_lm_weight=start.lm_weight)
    if engine.model.segmental:
        trials = {}
        for change in SEGMENT_PENALTY_CHANGES:
            charged = {key: [_with_penalty(piece, graph, change) for piece in own] for key, own in lattices.items()}
            trials[change] = tune_weights(charged, references, words, split, start.lm_weight, start.insertion_penalty)
        change, found = min(trials.items(), key=lambda trial: trial[1].errors)
        if found.errors > tuned.errors - LEAST_GAIN:
            return options
        moved = dataclasses.replace(
            options,
            lm_weight=found.weight,
            insertion_penalty=found.penalty,
            segment_penalty=start.segment_penalty + change,
        )
        # The penalty also changes what the search prunes, which the lattices cannot show.
        return moved if errors_with(moved) <= errors_with(options) - LEAST_GAIN else options
    length_weight = engine.options.length_weight / 2
    while length_weight:  # It doubles for as long as that helps.
        rescored = {
            key: [piece.with_costs(length_weight * length_costs(piece, graph, engine.model)) for piece in pieces]
            for key, pieces in lattices.items()
        }
        found = tune_weights(rescored, references, words, split, start.lm_weight, start.insertion_penalty)
        log.info("length_weight %g: %.1f errors, against %.1f", length_weight, found.errors, tuned.errors)
        if found.errors <= tuned.errors - LEAST_GAIN:
            tuned = found
            options = dataclasses.replace(
                options, lm_weight=found.weight, insertion_penalty=found.penalty, length_weight=length_weight
            )
        elif length_weight >= engine.options.length_weight:
            break
        length_weight *= 2
    return options
