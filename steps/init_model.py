"""Make the model that a sharded training starts from.

Reads   LANG; each shard's FEATURES; --source and each shard's --labels, as train_model.py does
Writes  OUTPUT/acoustic.json and its arrays; OUTPUT/frames.json

Example: python steps/init_model.py --trainer mono exp/lang exp/features/standard/train/{1,2} exp/rounds/mono/0
"""

from pathlib import Path

from dwell.cli.arguments import options_from, stage_parser
from dwell.cli.process import run_stage
from dwell.io.files.atomic import atomic_folder
from dwell.io.files.tables import write_json
from dwell.lang.lexicon.entries import read_lang
from dwell.store.acoustic import write_acoustic
from dwell.training.rounds import TrainOptions
from dwell.training.starts import Materials, frame_count
from dwell.training.trainers import initial_model


def main() -> None:
    parser = stage_parser(__doc__, "lang", "features+", "output", options=[TrainOptions])
    parser.add_argument("--source", type=Path)
    parser.add_argument("--labels", type=Path, action="append", default=[])
    args = parser.parse_args()
    materials = Materials(read_lang(args.lang), features=args.features, labels=args.labels, source=args.source)
    model = initial_model(options_from(args, TrainOptions), materials)
    with atomic_folder(args.output) as folder:
        write_acoustic(folder, model)
        write_json(folder / "frames.json", frame_count(args.features))


if __name__ == "__main__":
    run_stage(main)
