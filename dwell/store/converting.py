"""From a pretrained CTC model's files to a model folder, whose units are its letters and whose graph only spells."""

import contextlib
import dataclasses
import functools
import logging
import tempfile
from pathlib import Path

import numpy as np

from dwell.errors import InputError
from dwell.features.encoders.alphabet import TOKENISER, VOCABULARY, Alphabet, read_alphabet
from dwell.features.encoders.fetching import CONFIG, PREPROCESSING, WEIGHTS, ModelFiles, Role, find_model
from dwell.features.encoders.letter_scores import LetterScores
from dwell.features.encoders.network import MANIFEST
from dwell.features.encoders.preparing import write_ctc_network
from dwell.features.streams import Stream, Unchanged
from dwell.graph.building import GraphOptions, build_graph, spelling_loop, usable_words
from dwell.io.files.tables import read_json, write_json
from dwell.lang.lexicon.entries import Lexicon, Pronunciation, write_lang
from dwell.lang.lexicon.phones import NOISE, PAUSE, is_vowel
from dwell.lang.lexicon.spelling import ANY_END, any_spelling
from dwell.lang.lexicon.units import Units
from dwell.lang.ngrams.files import write_as_arpa
from dwell.lang.ngrams.model import SPELT, unigram_model
from dwell.models.acoustic import AcousticModel
from dwell.models.ctc import CtcOutputs, ctc_timing, ctc_tree
from dwell.search.options import SearchOptions
from dwell.store.acoustic import write_acoustic
from dwell.store.graphs import write_graph
from dwell.store.model_folder import Manifest, ModelParts, is_model_folder, write_manifest

GRAPH_OPTIONS = GraphOptions(pause_probability=0.999)  # The pause is CTC's word delimiter.
SEARCH_OPTIONS = SearchOptions.of(lm_weight=3.0, beam=24.0, lattice_beam=16.0)
log = logging.getLogger(__name__)


def _acoustic_model(alphabet: Alphabet, network: Path) -> AcousticModel:
    saved = read_json(network / MANIFEST)
    front_end = LetterScores(
        source=saved["source"], digest=saved["digest"], adapter=alphabet.adapter, columns=alphabet.columns
    )
    units = Units((PAUSE, NOISE, *alphabet.letters))
    return AcousticModel(
        streams=(Stream(front_end, Unchanged(np.zeros(front_end.width, np.float32))),),
        units=units,
        tree=ctc_tree(len(units.names)),
        scorers=(CtcOutputs(np.zeros(front_end.width - 1, np.float32), stream=front_end.name),),
        timing=ctc_timing(len(units.names)),
    )


def _lexicon(alphabet: Alphabet) -> Lexicon:
    """Its only words are the letters."""
    entries = {written: [Pronunciation(((letter,),))] for letter, written in alphabet.letters.items()}
    digraphs = {letter: [letter] for letter in alphabet.letters}
    return Lexicon(entries, frozenset(filter(is_vowel, alphabet.letters)), digraphs=digraphs)


def _write_graph(folder: Path, alphabet: Alphabet, model: AcousticModel) -> None:
    lexicon = _lexicon(alphabet)
    ngrams = unigram_model(dict.fromkeys(lexicon.entries, ANY_END**3) | {SPELT: 1.0}, end=1.0)
    words = usable_words(lexicon, ngrams, model.units)
    loop = spelling_loop(words, ngrams, any_spelling(alphabet.letters), model.units)
    write_graph(folder, build_graph(words, ngrams, model.tree, GRAPH_OPTIONS, loop), model)
    write_as_arpa(folder, ngrams)
    write_json(folder / "options.json", dataclasses.asdict(GRAPH_OPTIONS))


def _with_adapter(files: ModelFiles, adapter: str) -> ModelFiles:
    name = f"adapter.{adapter}.safetensors"
    if not (found := files.find(name)):
        raise InputError(files.source, None, f"has no {name}", "Put it beside the model's other weights")
    return files._replace(weights=[*files.weights, found])


def write_model_folder(folder: Path, files: ModelFiles, alphabet: Alphabet, in_integers: bool = True) -> None:
    parts = ModelParts.of(folder)
    files = _with_adapter(files, alphabet.adapter) if alphabet.adapter else files
    write_ctc_network(folder / LetterScores.name, files, in_integers)
    model = _acoustic_model(alphabet, folder / LetterScores.name)
    write_acoustic(parts.acoustic, model)
    write_lang(parts.lang, _lexicon(alphabet))
    _write_graph(parts.graph, alphabet, model)
    write_manifest(folder, Manifest(SEARCH_OPTIONS, is_tuned=False))


def convert(source: str, language: str, for_any_language: Path, for_this_language: Path) -> None:
    """Only a model with adapters is for one language."""
    role = Role(
        check=functools.partial(read_alphabet, language=language),
        given_as="{} as the model".format,
        files=f"{CONFIG}, {PREPROCESSING}, {TOKENISER}, {VOCABULARY} and {WEIGHTS}",
        parts=("AutoModelForCTC", "AutoProcessor"),
    )
    files = find_model(source, role)
    alphabet = read_alphabet(files, language)
    folder = for_this_language if alphabet.adapter else for_any_language
    log.info("converting %s to 8 bits, once", source)
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as parent:
            write_model_folder(Path(parent, "model"), files, alphabet)
            with contextlib.suppress(OSError):  # Another process may have been quicker.
                Path(parent, "model").rename(folder)
    except OSError as error:
        raise InputError(folder, None, f"cannot be written: {error.strerror}", "Name another in DWELL_CACHE") from None
    if not is_model_folder(folder):
        raise InputError(folder, None, "is damaged", "Delete it")
