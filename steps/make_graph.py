"""Build the decoding graph: the word tree composed with the n-gram, in the model's units.

Reads   LANG; LM/ngrams.json and its arrays, or else LM/lm.arpa.gz; MODEL/acoustic.json
Writes  OUTPUT/graph.json and its arrays; OUTPUT/options.json; OUTPUT/lm.arpa.gz, or for an n-gram that had to be
        pruned OUTPUT/{ngrams,pruned}.json and their arrays. LM's guessed words and its spelling model are kept.

Example: python steps/make_graph.py exp/lang exp/lm exp/models/tri exp/graphs/tri
"""

import dataclasses

from dwell.cli.arguments import options_from, stage_parser
from dwell.cli.process import run_stage
from dwell.graph.building import GraphOptions, build_decoding_graph, spelling_loop, usable_words
from dwell.io.files.atomic import atomic_folder, link_or_copy
from dwell.io.files.tables import write_json
from dwell.lang.lexicon.entries import read_lang
from dwell.lang.lexicon.guessing import with_guesses
from dwell.lang.lexicon.pinyin import add_chinese_words
from dwell.lang.lexicon.spelling import HELD_OUT, read_spelling
from dwell.lang.ngrams.files import ARPA_NAME, model_files, read_language_model, write_ngrams
from dwell.store.acoustic import read_acoustic
from dwell.store.graphs import write_graph


def main() -> None:
    args = stage_parser(__doc__, "lang", "lm", "model", "output", options=[GraphOptions]).parse_args()
    lexicon = read_lang(args.lang)
    model = read_acoustic(args.model)
    options = options_from(args, GraphOptions)
    ngrams, _ = read_language_model(args.lm)
    add_chinese_words(with_guesses(lexicon, args.lm), ngrams.vocabulary)
    words = usable_words(lexicon, ngrams, model.units)
    del lexicon
    built = build_decoding_graph(
        words, ngrams, model.tree, options, spelling_loop(words, ngrams, read_spelling(args.lm), model.units)
    )
    with atomic_folder(args.output) as folder:
        write_graph(folder, built, model)
        stored = model_files(args.lm) if built.pruned else [args.lm / ARPA_NAME]
        if built.pruned and len(stored) == 1:
            write_ngrams(folder, ngrams)
        else:
            for file in stored:
                link_or_copy(file, folder / file.name)
        for file in (args.lm / name for name in ("lexiconp.txt", "lang.json", HELD_OUT) if (args.lm / name).exists()):
            link_or_copy(file, folder / file.name)
        write_json(folder / "options.json", dataclasses.asdict(options))
    if built.pruned:
        print("n-grams in the graph:", *built.pruned.counts, "of", *ngrams.counts)
    graph = built.graph
    print(f"{len(words)} words, {len(graph.symbols)} units, {len(graph.nodes) - 1} nodes, {len(graph.arcs)} arcs")


if __name__ == "__main__":
    run_stage(main)
