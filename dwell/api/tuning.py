"""Tune a system's weights on held-out speech."""

import dataclasses
import logging
from collections.abc import Mapping, Sequence

from dwell.corpus.utterances import Utterance
from dwell.features.archive import stored_features
from dwell.parallel import ordered_map
from dwell.recognition.engine import Engine
from dwell.recognition.lengths import length_costs
from dwell.recognition.recogniser import Recogniser, Segments
from dwell.scoring.errors import Tokeniser
from dwell.scoring.tuning import Lattices, tune_weights
from dwell.search.lattice import Lattice
from dwell.search.options import SearchOptions

MOST_DECODINGS = 3
LEAST_GAIN = 1.0  # In errors. Otherwise the smaller length weight stays.
log = logging.getLogger(__name__)


def _decode(
    recogniser: Recogniser, groups: Sequence[list[Utterance]], segments: Mapping[str, Segments], threads: int
) -> Lattices:
    def decode(group: list[Utterance]) -> dict[str, list[Lattice]]:
        found = recogniser.search(stored_features(group), [segments.get(u.key) for u in group])
        return {u.key: [piece.outcome.lattice for piece in pieces] for u, pieces in zip(group, found, strict=True)}

    return {key: pieces for found in ordered_map(decode, groups, threads) for key, pieces in found.items()}


def tune_system(
    recogniser: Recogniser,
    groups: Sequence[list[Utterance]],
    segments: Mapping[str, Segments],
    split: Tokeniser,
    threads: int,
) -> SearchOptions:
    """The language-model weight, the insertion penalty and, if the system has one, the length weight."""
    engine, graph, words = recogniser.engine, recogniser.graph, recogniser.words
    references = {u.key: u.words or [] for group in groups for u in group}
    options = dataclasses.replace(engine.options, length_weight=0.0)
    for _ in range(MOST_DECODINGS):  # Lattices hold little that wins far from the weights that made them.
        trying = Recogniser(Engine(engine.model, options, engine.statistics), graph, words, recogniser.whole)
        lattices = _decode(trying, groups, segments, threads)
        tuned = tune_weights(lattices, references, words, split, options.lm_weight, options.insertion_penalty)
        start, options = options, dataclasses.replace(options, lm_weight=tuned.weight, insertion_penalty=tuned.penalty)
        if not tuned.grown:
            break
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
