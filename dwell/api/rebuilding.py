"""A model's graph, built again for another lexicon or language model."""

import logging
from collections.abc import Callable
from pathlib import Path

from dwell.graph.decoding import GraphOptions, build_graph, usable_words
from dwell.graph.search_graph import Graph
from dwell.io.arpa import read_arpa
from dwell.io.array_folders import checking
from dwell.io.tables import read_json
from dwell.lang.additions import usable_part
from dwell.lang.lexicon import Lexicon
from dwell.lang.vocabulary import match_vocabulary
from dwell.models.acoustic import AcousticModel

log = logging.getLogger(__name__)


def prepare_graph(
    folder: Path, model: AcousticModel, lexicon: Lexicon, lm: Path | None, encoding: str
) -> Callable[[], tuple[Graph, list[str]]]:
    """Read the files now, and build the graph when it is asked for: a program that only aligns never asks."""
    ngrams = read_arpa(lm or folder / "lm.arpa.gz", encoding, lexicon)
    with checking(folder / "options.json"):
        options = GraphOptions(**read_json(folder / "options.json"))

    def build() -> tuple[Graph, list[str]]:
        warnings = match_vocabulary(ngrams, lexicon).summary() + ngrams.warnings
        words = usable_words(lexicon, ngrams, model.units)
        if unspelt := [w for w in ngrams.words if w in lexicon and w not in words and not lexicon.is_filler(w)]:
            warnings.append(f"{len(unspelt)} words need units that the model lacks, such as {' '.join(unspelt[:5])}")
        for warning in warnings + ([] if lexicon.automatic else usable_part(lexicon, model.units)[1]):
            log.warning("warning: %s", warning)
        return build_graph(words, ngrams, model.tree, options), list(words)

    return build
