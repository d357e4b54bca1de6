"""Tune a system's weights, and the width of its search, on held-out speech."""

import logging
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from dwell.corpus.utterances import Utterance
from dwell.features.archive import stored_features
from dwell.graph.search_graph import NO_UNIT, Graph
from dwell.parallel import ordered_map
from dwell.recognition.recogniser import DefiniteSegments, Recogniser
from dwell.scoring.units import Tokeniser
from dwell.scoring.weight_grid import ErrorCounter, GridPoint, Lattices, best_weights
from dwell.search.lattice import Lattice
from dwell.search.options import SearchOptions
from dwell.search.paths import link_units

MOST_DECODINGS = 3
SEGMENT_PENALTY_CHANGES = (-5.0, 5.0, -10.0, 10.0, -20.0, 20.0)
LEAST_GAIN = 1.0  # In errors. Otherwise the smaller weight or change stays.
RETUNING_CAUTION = 8.0  # A few new sentences must not undo the tuning of the model that this one goes on from.
WIDER_BEAM = 1.2
MORE_ACTIVE = 3
# A search so much wider takes half as long again. It must save this share of the tokens, and more than a few.
LEAST_GAIN_OF_WIDENING = 0.01
FEW_ERRORS = 3
log = logging.getLogger(__name__)


class TuningSet(NamedTuple):
    groups: Sequence[list[Utterance]]
    segments: Mapping[str, DefiniteSegments]
    tokenise: Tokeniser
    unit: str = "word"  # What that gives.


class _Decoding(NamedTuple):
    options: SearchOptions  # That made the lattices.
    lattices: Lattices
    best: GridPoint  # On those lattices.


def _with_weights(options: SearchOptions, point: GridPoint, **keys: float) -> SearchOptions:
    return options.changed(lm_weight=point.lm_weight, insertion_penalty=point.insertion_penalty, **keys)


def _changed(lattices: Lattices, change: Callable[[Lattice], Lattice]) -> Lattices:
    return {key: [change(lattice) for lattice in pieces] for key, pieces in lattices.items()}


def _with_segment_penalty(lattice: Lattice, graph: Graph, penalty: float) -> Lattice:
    is_segment = link_units(lattice, graph) != NO_UNIT
    return lattice.with_costs(lattice.weights.acoustic_scale * penalty * is_segment, "acoustic")


class Tuner:
    def __init__(self, recogniser: Recogniser, data: TuningSet, threads: int = 1, was_tuned: bool = False) -> None:
        self._recogniser = recogniser
        self._data = data
        self._threads = threads
        self._caution = RETUNING_CAUTION if was_tuned else 1.0
        references = {utterance.key: utterance.words or [] for group in data.groups for utterance in group}
        self._tokens = sum(len(data.tokenise(words)) for words in references.values())
        self._counter = ErrorCounter(
            references, recogniser.labels, data.tokenise, counts_letters=bool(recogniser.built.loop)
        )

    def _decode(self, options: SearchOptions) -> Lattices:
        recogniser = self._recogniser.with_options(options)

        def decode_group(group: list[Utterance]) -> Lattices:
            keys = [utterance.key for utterance in group]
            raw = list(map(recogniser.model.split, stored_features(group)))
            searched = recogniser.search_speaker(raw, [self._data.segments.get(key) for key in keys], timed=False)
            return {
                key: [piece.outcome.lattice for piece in pieces] for key, pieces in zip(keys, searched, strict=True)
            }

        lattices: dict[str, Sequence[Lattice]] = {}
        for of_group in ordered_map(decode_group, self._data.groups, self._threads):
            lattices.update(of_group)
        return lattices

    def _errors_with(self, options: SearchOptions) -> float:
        return self._counter.errors_of_best_paths(self._decode(options))

    def _best_point(self, lattices: Lattices, around: SearchOptions) -> GridPoint:
        weights = around.weights
        return best_weights(lattices, self._counter, weights.lm_weight, weights.insertion_penalty, self._caution)

    def _decode_until_settled(self) -> _Decoding:
        """Lattices hold little that wins far from the weights that made them. So move there, and decode again."""
        has_pruned_ngram = bool(self._recogniser.ngrams)
        options = self._recogniser.options.changed(length_weight=0.0)
        decoding = None
        for _ in range(MOST_DECODINGS):
            lattices = self._decode(options)
            best = self._best_point(lattices, around=options)
            if has_pruned_ngram and decoding and best.errors >= decoding.best.errors:
                break
            decoding = _Decoding(options, lattices, best)
            may_rise_further = has_pruned_ngram and best.lm_weight > options.weights.lm_weight
            if not best.is_far and not may_rise_further:
                break
            options = _with_weights(options, best)
        assert decoding
        return decoding

    def _with_best_segment_penalty(self, options: SearchOptions, decoding: _Decoding) -> SearchOptions:
        points = {}
        for change in SEGMENT_PENALTY_CHANGES:
            charge = partial(_with_segment_penalty, graph=self._recogniser.graph, penalty=change)
            points[change] = self._best_point(_changed(decoding.lattices, charge), around=decoding.options)
        change = min(points, key=lambda change: points[change].errors)
        if points[change].errors > decoding.best.errors - LEAST_GAIN:
            return options
        penalty = decoding.options.segmental.segment_penalty + change
        moved = _with_weights(options, points[change], segment_penalty=penalty)
        # The penalty also changes what the search prunes, which the lattices cannot show.
        return moved if self._errors_with(moved) <= self._errors_with(options) - LEAST_GAIN else options

    def _with_best_length_weight(self, options: SearchOptions, decoding: _Decoding) -> SearchOptions:
        """From half the system's own weight, doubling for as long as that helps."""
        recogniser = self._recogniser
        given_weight = recogniser.options.frame_sync.length_weight
        best = decoding.best
        weight = given_weight / 2
        while weight:
            charge = partial(recogniser.search.with_length_costs, graph=recogniser.graph, weight=weight)
            point = self._best_point(_changed(decoding.lattices, charge), around=decoding.options)
            log.info("length_weight %g: %.1f errors, against %.1f", weight, point.errors, best.errors)
            if point.errors <= best.errors - LEAST_GAIN:
                best = point
                options = _with_weights(options, point, length_weight=weight)
            elif weight >= given_weight:
                break
            weight *= 2
        return options

    def tuned_options(self) -> SearchOptions:
        """With the best language-model weight and insertion penalty, and the best of the search's own option."""
        decoding = self._decode_until_settled()
        options = _with_weights(decoding.options, decoding.best)
        searched_at = decoding.options.weights.lm_weight
        if self._recogniser.ngrams and not options.weights.search_lm_weight and decoding.best.lm_weight > searched_at:
            # The whole n-gram earns a weight that the graph's pruned one does not: a search at it can lose good paths.
            options = options.changed(search_lm_weight=searched_at)
        tuners = {"length_weight": self._with_best_length_weight, "segment_penalty": self._with_best_segment_penalty}
        return tuners[self._recogniser.search.tuned_option](options, decoding)

    def widened(self, options: SearchOptions) -> SearchOptions:
        """A narrow search suits a model that is sure. One from little speech, with many words, loses right paths."""
        pruning = options.pruning
        wider = options.changed(beam=round(pruning.beam * WIDER_BEAM, 2), max_active=pruning.max_active * MORE_ACTIVE)
        gain = self._errors_with(options) - self._errors_with(wider)
        log.info("a wider search saves %.1f errors in %d", gain, self._tokens)
        return wider if gain > max(LEAST_GAIN_OF_WIDENING * self._tokens, FEW_ERRORS) else options
