"""Check a model folder that was trained elsewhere, and give the work directory a copy. The folder is not changed.

Reads   MODEL, a model folder of any format, or a pretrained CTC model; for that, --lm, an ARPA language model
Writes  OUTPUT, the same with any search settings that are given

Example: python steps/take_model.py --beam 10 ../older/exp/tri/model exp/older-tri/model
"""

import argparse
import functools
import shutil
from pathlib import Path

from dwell.cli.arguments import add_changes, changes_from, stage_parser
from dwell.cli.process import run_stage
from dwell.io.files.atomic import atomic_folder, link_or_copy, link_tree
from dwell.io.files.tables import read_json, write_json
from dwell.lang.lexicon.entries import read_lang
from dwell.lang.ngrams.files import read_language_model, write_ngrams
from dwell.models.acoustic import AcousticModel
from dwell.recognition.opening import open_recogniser
from dwell.search.options import OPTION_GROUPS
from dwell.store.graphs import write_graph
from dwell.store.hub_models import model_folder_for
from dwell.store.migrations.manifests import search_keys_of_today
from dwell.store.model_folder import TAKEN, ModelParts, read_manifest, write_manifest
from dwell.store.rebuilding import GraphSources, prepare_graph
from dwell.store.record import RECORD


def replace_graph(folder: Path, args: argparse.Namespace, model: AcousticModel) -> None:
    sources = GraphSources(lexicon=None, lm=args.lm, encoding=args.encoding)
    built = prepare_graph(args.model, model, sources, functools.partial(read_lang, args.model / "lang"))()
    shutil.rmtree(folder / "graph")
    write_graph(folder / "graph", built, model)
    write_ngrams(folder / "graph", built.whole or read_language_model(args.lm, args.encoding)[0])
    link_or_copy(args.model / "graph/options.json", folder / "graph/options.json")
    write_manifest(folder, read_manifest(args.model))


def main() -> None:
    parser = stage_parser(__doc__, "model", "output")
    add_changes(parser, OPTION_GROUPS)
    parser.add_argument("--lm", type=Path)
    parser.add_argument("--encoding", default="")
    args = parser.parse_args()
    args.model = model_folder_for(args.model)
    changes = changes_from(args, OPTION_GROUPS)
    model = open_recogniser(ModelParts.of(args.model), read_manifest(args.model).options.changed(**changes)).model
    with atomic_folder(args.output) as folder:
        for part in (part for part in args.model.iterdir() if part.is_dir() and not part.name.startswith(".")):
            link_tree(part, folder / part.name)
        if (args.model / RECORD).exists():
            link_or_copy(args.model / RECORD, folder / RECORD)
        takes_lm = args.lm and model.is_pretrained
        if takes_lm:
            replace_graph(folder, args, model)
        manifest = read_json((folder if takes_lm else args.model) / "model.json")
        manifest["search"] = search_keys_of_today(manifest["search"]) | changes
        write_json(folder / "model.json", manifest | {TAKEN: True})


if __name__ == "__main__":
    run_stage(main)
