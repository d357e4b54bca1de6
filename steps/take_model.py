"""Check a model folder that was trained elsewhere, and give the work directory a copy. The folder is not changed.

Reads   MODEL, a model folder of any format
Writes  OUTPUT, the same with any search settings that are given

Example: python steps/take_model.py --beam 10 ../older/exp/tri/model exp/older-tri/model
"""

from dwell.cli.arguments import add_changes, changes_from, stage_parser
from dwell.cli.process import run_stage
from dwell.io.files.atomic import atomic_folder, link_or_copy, link_tree
from dwell.io.files.tables import read_json, write_json
from dwell.recognition.opening import open_recogniser
from dwell.search.options import OPTION_GROUPS
from dwell.store.migrations.manifests import search_keys_of_today
from dwell.store.model_folder import TAKEN, ModelParts, read_manifest
from dwell.store.record import RECORD


def main() -> None:
    parser = stage_parser(__doc__, "model", "output")
    add_changes(parser, OPTION_GROUPS)
    args = parser.parse_args()
    changes = changes_from(args, OPTION_GROUPS)
    open_recogniser(ModelParts.of(args.model), read_manifest(args.model).options.changed(**changes))
    manifest = read_json(args.model / "model.json")
    manifest["search"] = search_keys_of_today(manifest["search"]) | changes
    manifest[TAKEN] = True
    with atomic_folder(args.output) as folder:
        for part in (part for part in args.model.iterdir() if part.is_dir() and not part.name.startswith(".")):
            link_tree(part, folder / part.name)
        if (args.model / RECORD).exists():
            link_or_copy(args.model / RECORD, folder / RECORD)
        write_json(folder / "model.json", manifest)


if __name__ == "__main__":
    run_stage(main)
