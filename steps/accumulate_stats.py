"""Run the first round of a block of training on one shard: align it, and gather its statistics.

Reads   LANG; MODEL; FEATURES; --labels from the block before
Writes  OUTPUT/{stats.ark, ali.ark, trans.ark, skipped.txt}

Example: python steps/accumulate_stats.py --trainer mono --block 0 exp/lang exp/rounds/mono/0 \\
             exp/features/standard/train/1 exp/rounds/mono/0-stats/1
"""

from pathlib import Path

from dwell.alignment.transcripts import Transcripts
from dwell.cli.arguments import options_from, stage_parser
from dwell.cli.process import run_stage
from dwell.features.archive import Shard
from dwell.io.files.atomic import atomic_folder
from dwell.io.files.tables import read_json
from dwell.lang.lexicon.entries import read_lang
from dwell.store.acoustic import read_acoustic
from dwell.training.labels import Labels
from dwell.training.passes import Pass, TrainingShard
from dwell.training.rounds import TrainOptions
from dwell.training.statistics import write_stats
from dwell.training.trainers import blocks, schedule


def main() -> None:
    parser = stage_parser(__doc__, "lang", "model", "features", "output", options=[TrainOptions], threads=True)
    parser.add_argument("--block", type=int, required=True)
    parser.add_argument("--labels", type=Path)
    args = parser.parse_args()
    options = options_from(args, TrainOptions)
    model = read_acoustic(args.model)
    frames = read_json(args.model / "frames.json") if args.block == 0 else 0
    first_round = schedule(options, frames)[blocks(options)[args.block].start]
    data = TrainingShard(Shard(args.features), Transcripts(read_lang(args.lang), model.units), Labels.read(args.labels))
    labels, stats = Pass(first_round, model, data).run(args.threads)
    with atomic_folder(args.output) as folder:
        labels.write(folder)
        write_stats(folder / "stats.ark", stats)


if __name__ == "__main__":
    run_stage(main)
