"""A model's graph, built again for another lexicon or language model."""

import logging
from collections.abc import Callable
from pathlib import Path

from dwell.api.graph_cache import cache_folder, read_cached_graph, write_cached_graph
from dwell.errors import first_few
from dwell.graph.decoding import GraphOptions, build_decoding_graph, usable_words
from dwell.graph.graph_folder import DecodingGraph
from dwell.io.array_folders import checking
from dwell.io.tables import read_json
from dwell.lang.additions import usable_part
from dwell.lang.guessing import with_guesses
from dwell.lang.lexicon import Lexicon
from dwell.lang.lexicon_files import lexicon_files
from dwell.lang.ngram_files import model_files, read_language_model
from dwell.lang.vocabulary import match_vocabulary
from dwell.messages import collected_warnings
from dwell.models.acoustic import AcousticModel

log = logging.getLogger(__name__)


def _warn(warnings: list[str]) -> None:
    for warning in warnings:
        log.warning("warning: %s", warning)


def prepare_graph(
    folder: Path,
    model: AcousticModel,
    read_lexicon: Callable[[], Lexicon],
    lexicon_path: Path | None,
    lm: Path | None,
    encoding: str,
) -> Callable[[], DecodingGraph]:
    """Read the files now, and build the graph when it is asked for: a program that only aligns never asks."""
    with checking(folder / "graph/options.json"):
        options = GraphOptions(**read_json(folder / "graph/options.json"))
    lm = lm or folder / "graph"
    sources = [model_files(lm)[0], folder / "lang/lang.json"]
    sources += lexicon_files(lexicon_path) if lexicon_path else sorted(folder.glob("*/lexiconp.txt"))
    cache = cache_folder(sources, [file.suffix for file in sources], options, encoding, model.tying_digest, model.units)
    if cache and (cached := read_cached_graph(cache, model)):

        def recall() -> DecodingGraph:
            _warn(cached[1])
            return cached[0]

        return recall
    with collected_warnings() as said_already:
        lexicon = read_lexicon() if lexicon_path else with_guesses(read_lexicon(), folder / "graph")
    ngrams, faults = read_language_model(lm, encoding, lexicon)

    def build() -> DecodingGraph:
        warnings = match_vocabulary(ngrams, lexicon).summary() + faults
        words = usable_words(lexicon, ngrams, model.units)
        if unspelt := [w for w in ngrams.producible() if w in lexicon and w not in words and not lexicon.is_filler(w)]:
            warnings.append(f"{len(unspelt)} words need units that the model lacks, such as {first_few(unspelt[:5])}")
        warnings += [] if lexicon.automatic else usable_part(lexicon, model.units)[1]
        _warn(warnings)
        built = build_decoding_graph(words, ngrams, model.tree, options)
        if cache:
            write_cached_graph(cache, built, said_already + warnings, model)
        return built

    return build
