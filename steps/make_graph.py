"""Build the decoding graph: the word tree composed with the n-gram, in the model's units.

Reads   LANG; LM/lm.arpa.gz; MODEL/acoustic.json
Writes  OUTPUT/graph.json and its arrays; OUTPUT/{lm.arpa.gz, options.json}, to build it again from

Example: python steps/make_graph.py exp/lang exp/lm exp/models/tri exp/graphs/tri
"""

import dataclasses

from dwell.cli.arguments import options_from, stage_parser
from dwell.cli.process import run_stage
from dwell.graph.decoding import GraphOptions, build_graph, usable_words
from dwell.graph.graph_folder import write_graph
from dwell.io.arpa import read_arpa
from dwell.io.atomic import atomic_folder, link_or_copy
from dwell.io.tables import write_json
from dwell.lang.lexicon import read_lang
from dwell.lang.pinyin import add_chinese_words
from dwell.models.acoustic_folder import read_acoustic


def main() -> None:
    args = stage_parser(__doc__, "lang", "lm", "model", "output", options=[GraphOptions]).parse_args()
    lexicon, ngrams, model = read_lang(args.lang), read_arpa(args.lm / "lm.arpa.gz"), read_acoustic(args.model)
    add_chinese_words(lexicon, ngrams.words)
    words, options = usable_words(lexicon, ngrams, model.units), options_from(args, GraphOptions)
    graph = build_graph(words, ngrams, model.tree, options)
    with atomic_folder(args.output) as folder:
        write_graph(folder, graph, list(words), model)
        link_or_copy(args.lm / "lm.arpa.gz", folder / "lm.arpa.gz")
        write_json(folder / "options.json", dataclasses.asdict(options))
    print(f"{len(words)} words, {len(graph.symbols)} units, {len(graph.nodes) - 1} nodes, {len(graph.arcs)} arcs")


if __name__ == "__main__":
    run_stage(main)
