"""Train an acoustic model in one job. A killed job resumes from its last finished round.

Reads   LANG; FEATURES; and but for the flat start of `mono`, --labels (an alignment or a partition of
        FEATURES) and --source (the model that made it)
Writes  OUTPUT/acoustic.json and its arrays

Example: python steps/train_model.py --trainer mono exp/lang exp/features/standard/train/1 exp/models/mono
"""

from pathlib import Path

from dwell.alignment.transcripts import Transcripts
from dwell.cli.arguments import options_from, stage_parser
from dwell.cli.process import run_stage
from dwell.features.archive import Shard
from dwell.io.files.atomic import atomic_folder
from dwell.lang.lexicon.entries import read_lang
from dwell.store.acoustic import write_acoustic
from dwell.training.checkpoints import Checkpoints
from dwell.training.driver import train_in_rounds
from dwell.training.labels import Labels
from dwell.training.passes import TrainingShard
from dwell.training.rounds import TrainOptions
from dwell.training.starts import Materials, frame_count
from dwell.training.trainers import initial_model, schedule


def main() -> None:
    parser = stage_parser(__doc__, "lang", "features", "output", options=[TrainOptions], threads=True)
    parser.add_argument("--source", type=Path)
    parser.add_argument("--labels", type=Path)
    args = parser.parse_args()
    options = options_from(args, TrainOptions)
    lexicon = read_lang(args.lang)
    materials = Materials(lexicon, [args.features], labels=[args.labels] if args.labels else [], source=args.source)
    model = initial_model(options, materials)
    rounds = schedule(options, frame_count([args.features]))
    data = TrainingShard(Shard(args.features), Transcripts(lexicon, model.units), Labels.read(args.labels))
    checkpoints = Checkpoints(args.output, options, filter(None, [args.lang, args.features, args.source, args.labels]))
    model = train_in_rounds(rounds, model, data, checkpoints, args.threads)
    with atomic_folder(args.output) as folder:
        write_acoustic(folder, model)
    checkpoints.discard()


if __name__ == "__main__":
    run_stage(main)
