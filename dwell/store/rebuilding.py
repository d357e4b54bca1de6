"""A model's graph, built again for another lexicon or language model."""

import logging
from collections.abc import Callable, Container
from pathlib import Path
from typing import NamedTuple

from dwell.errors import first_few
from dwell.graph.building import GraphOptions, build_decoding_graph, spelling_loop, usable_words
from dwell.graph.decoding_graph import DecodingGraph
from dwell.io.files.array_folders import checking
from dwell.io.files.tables import read_json
from dwell.lang.lexicon.additions import usable_part
from dwell.lang.lexicon.entries import Lexicon
from dwell.lang.lexicon.guessing import with_guesses
from dwell.lang.lexicon.reading import lexicon_files
from dwell.lang.lexicon.spelling import learn_spelling, read_spelling
from dwell.lang.lexicon.units import Units
from dwell.lang.lexicon.vocabulary import match_vocabulary
from dwell.lang.ngrams.files import model_files, read_language_model
from dwell.lang.ngrams.model import SPELT, UNKNOWN, NgramModel, unigram
from dwell.lang.ngrams.unseen import with_unigrams
from dwell.messages import collected_warnings
from dwell.models.acoustic import AcousticModel
from dwell.store.graph_cache import cache_folder, read_cached_graph, write_cached_graph

MOST_SPELT_SHARE = 0.5
log = logging.getLogger(__name__)


class GraphSources(NamedTuple):
    """What the user gave in place of the model's own."""

    lexicon: Path | None
    lm: Path | None
    encoding: str = ""


def _warn(warnings: list[str]) -> None:
    for warning in warnings:
        log.warning("warning: %s", warning)


def _place_in_cache(folder: Path, model: AcousticModel, sources: GraphSources, options: GraphOptions) -> Path | None:
    files = [model_files(sources.lm or folder / "graph")[0], folder / "lang/lang.json"]
    files += lexicon_files(sources.lexicon) if sources.lexicon else sorted(folder.glob("*/lexiconp.txt"))
    files += [*folder.glob("graph/sounds.json"), *folder.glob("graph/lm.arpa.gz"), *folder.glob("graph/ngrams.json")]
    suffixes = [file.suffix for file in files]
    return cache_folder(files, suffixes, options, sources.encoding, model.tying_digest, model.units)


def _unit_warnings(lexicon: Lexicon, ngrams: NgramModel, usable: Container[str], units: Units) -> list[str]:
    """About the words that the model's units cannot spell."""
    known = (word for word in ngrams.producible() if word in lexicon and not lexicon.is_filler(word))
    unspelt = [word for word in known if word not in usable]
    warnings = []
    if unspelt:
        warnings.append(f"{len(unspelt)} words need units that the model lacks, such as {first_few(unspelt[:5])}")
    if not lexicon.automatic:
        _, about_pronunciations = usable_part(lexicon, units)
        warnings += about_pronunciations
    return warnings


def _probability(ngrams: NgramModel, word: str) -> float:
    return 10.0 ** float(ngrams.trie.probabilities[unigram(ngrams.words.index(word))])


def _as_open_as_the_model(ngrams: NgramModel, folder: Path, model: AcousticModel) -> NgramModel:
    """An n-gram with no <unk> is meant to allow only its own words."""
    if SPELT in ngrams.words or {UNKNOWN, UNKNOWN.upper()}.isdisjoint(ngrams.words):
        return ngrams
    if model.is_pretrained:
        unknown = next(filter(ngrams.words.__contains__, (UNKNOWN, UNKNOWN.upper())))
        return with_unigrams(ngrams, {SPELT: min(_probability(ngrams, unknown), MOST_SPELT_SHARE)})
    own, _ = read_language_model(folder / "graph")
    return with_unigrams(ngrams, {SPELT: _probability(own, SPELT)})


def read_graph_options(folder: Path) -> GraphOptions:
    """Of a model folder."""
    with checking(folder / "graph/options.json"):
        return GraphOptions(**read_json(folder / "graph/options.json"))


def prepare_graph(
    folder: Path, model: AcousticModel, sources: GraphSources, read_lexicon: Callable[[], Lexicon]
) -> Callable[[], DecodingGraph]:
    """Read the files now, and build the graph when it is asked for: a program that only aligns never asks."""
    options = read_graph_options(folder)
    cache = _place_in_cache(folder, model, sources, options)
    cached = read_cached_graph(cache, model) if cache else None
    if cached:
        cached_graph, cached_warnings = cached

        def recall() -> DecodingGraph:
            _warn(cached_warnings)
            return cached_graph

        return recall

    with collected_warnings() as lexicon_warnings:
        lexicon = read_lexicon() if sources.lexicon else with_guesses(read_lexicon(), folder / "graph")
    ngrams, ngram_warnings = read_language_model(sources.lm or folder / "graph", sources.encoding)

    def build() -> DecodingGraph:
        mismatch = match_vocabulary(ngrams, lexicon)
        words = usable_words(lexicon, ngrams, model.units)
        spelling = read_spelling(folder / "graph")
        if model.is_pretrained:  # Its own words are only its letters.
            mismatch = mismatch._replace(not_in_model=[])
            spelling = learn_spelling(lexicon, sorted(words)) or spelling
        warnings = mismatch.summary() + ngram_warnings
        with_room = _as_open_as_the_model(ngrams, folder, model) if spelling else ngrams
        warnings += _unit_warnings(lexicon, ngrams, words, model.units)
        _warn(warnings)
        built = build_decoding_graph(
            words, with_room, model.tree, options, spelling_loop(words, with_room, spelling, model.units)
        )
        if cache:
            write_cached_graph(cache, built, lexicon_warnings + warnings, model)
        return built

    return build
