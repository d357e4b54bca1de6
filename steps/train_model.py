"""Train an acoustic model in one job. A killed job resumes from its last finished round.

Reads   LANG; FEATURES; and but for the flat start of `mono`, --labels (an alignment or a partition of
        FEATURES) and --source (the model that made it)
Writes  OUTPUT/acoustic.json and its arrays

Example: python steps/train_model.py --trainer mono exp/lang exp/features/standard/train/1 exp/models/mono
"""

from pathlib import Path

from dwell.cli.arguments import options_from, stage_parser
from dwell.cli.process import run_stage
from dwell.features.archive import Shard
from dwell.io.atomic import atomic_folder
from dwell.lang.lexicon import read_lang
from dwell.models.acoustic_folder import write_acoustic
from dwell.training.checkpoints import Checkpoints
from dwell.training.driver import train
from dwell.training.rounds import TrainOptions
from dwell.training.trainers import initial_model, overall_cmvn, schedule


def main() -> None:
    parser = stage_parser(__doc__, "lang", "features", "output", options=[TrainOptions], threads=True)
    parser.add_argument("--source", type=Path)
    parser.add_argument("--labels", type=Path)
    args = parser.parse_args()
    options = options_from(args, TrainOptions)
    lexicon = read_lang(args.lang)
    model = initial_model(options, lexicon, args.source, [args.features], [args.labels] if args.labels else [])
    checkpoints = Checkpoints(args.output, options, filter(None, [args.lang, args.features, args.source, args.labels]))
    rounds = schedule(options, overall_cmvn([args.features])[0, -1])
    model = train(rounds, model, lexicon, Shard(args.features), args.labels, checkpoints, args.threads)
    with atomic_folder(args.output) as folder:
        write_acoustic(folder, model)
    checkpoints.discard()


if __name__ == "__main__":
    run_stage(main)
