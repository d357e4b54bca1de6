"""Sum the shards' statistics and update the model; then run the block's other rounds, which align nothing.

Reads   LANG; MODEL; each shard's STATS from accumulate_stats.py, and its --features in the same order
Writes  OUTPUT/acoustic.json and its arrays

Example: python steps/update_model.py --trainer mono --block 0 --features exp/features/standard/train/1 \\
             exp/lang exp/rounds/mono/0 exp/rounds/mono/0-stats/1 exp/rounds/mono/1
"""

from collections.abc import Iterator
from pathlib import Path

from dwell.alignment.transcripts import Transcripts
from dwell.cli.arguments import options_from, stage_parser
from dwell.cli.process import run_stage
from dwell.features.archive import Shard
from dwell.io.files.atomic import atomic_folder
from dwell.lang.lexicon.entries import read_lang
from dwell.models.acoustic import AcousticModel
from dwell.store.acoustic import read_acoustic, write_acoustic
from dwell.training.labels import Labels
from dwell.training.passes import Pass, TrainingShard
from dwell.training.rounds import Round, TrainOptions, update_model
from dwell.training.statistics import Stats, add_stats, read_stats
from dwell.training.trainers import blocks, schedule


def main() -> None:
    parser = stage_parser(__doc__, "lang", "model", "stats+", "output", options=[TrainOptions], threads=True)
    parser.add_argument("--block", type=int, required=True)
    parser.add_argument("--features", type=Path, action="append", required=True)
    args = parser.parse_args()
    options = options_from(args, TrainOptions)
    rounds = schedule(options)
    first_round, *other_rounds = (rounds[index] for index in blocks(options)[args.block])
    stats = add_stats(read_stats(folder / "stats.ark") for folder in args.stats)
    model = update_model(first_round, read_acoustic(args.model), stats)
    transcripts = Transcripts(read_lang(args.lang), model.units)

    def shard_stats(round_: Round, model: AcousticModel) -> Iterator[Stats]:
        for features, labels in zip(args.features, args.stats, strict=True):
            data = TrainingShard(Shard(features), transcripts, Labels.read(labels))
            _, stats = Pass(round_, model, data).run(args.threads)
            yield stats

    for round_ in other_rounds:
        model = update_model(round_, model, add_stats(shard_stats(round_, model)))
    with atomic_folder(args.output) as folder:
        write_acoustic(folder, model)


if __name__ == "__main__":
    run_stage(main)
