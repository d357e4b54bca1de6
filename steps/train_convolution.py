"""Train a convolutional network on a Gaussian model's alignments. A killed job resumes.

Reads   SOURCE/acoustic.json; each shard's FEATURES (bands, or SOURCE's own for --trainer adapted), and its --labels
        from align_data.py in the same order
Writes  OUTPUT/acoustic.json and its arrays; OUTPUT/training.json, with the training curve

In shards, --round 0 only makes the model to start from. Each later round has a job for each shard, which goes on from
the model at --start; average_networks.py joins them.

Example: python steps/train_convolution.py --labels exp/alignments/sat/standard/1 exp/models/sat \\
             exp/features/bands/train/1 exp/models/fast
"""

import os
from pathlib import Path

from dwell.checks import require
from dwell.cli.arguments import options_from, positive, stage_parser
from dwell.cli.process import run_stage
from dwell.features.archive import Shard
from dwell.io.atomic import atomic_folder
from dwell.io.tables import read_json, write_json
from dwell.models.acoustic_folder import read_acoustic, write_acoustic
from dwell.training.checkpoints import Checkpoints
from dwell.training.labels import Labels
from dwell.training.neural.design import Design, NetworkOptions
from dwell.training.neural.examples import aligned_examples, hours_of, initial_model
from dwell.training.neural.loop import Stage, train


def main() -> None:
    parser = stage_parser(__doc__, "source", "features+", "output", options=[NetworkOptions], threads=True)
    parser.add_argument("--labels", type=Path, action="append", required=True)
    parser.add_argument("--start", type=Path)
    parser.add_argument("--round", type=int, default=1)
    parser.add_argument("--rounds", type=positive, default=1)
    parser.add_argument("--jobs", type=positive, default=1, help="in each round")
    args = parser.parse_args()
    require(len(args.labels) == len(args.features), "give --labels once for each FEATURES")
    require(0 <= args.round <= args.rounds, "--round must be from 0 to --rounds")
    os.environ["PJRT_NPROC"] = os.environ["NPROC"] = str(args.threads)  # XLA would take every core of the node.
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")  # Else two jobs cannot share a GPU's memory.
    options = options_from(args, NetworkOptions)
    source = read_acoustic(args.source)
    shards = list(map(Shard, args.features))
    examples = aligned_examples(source, list(zip(shards, map(Labels.read, args.labels), strict=True)))
    if args.start:
        model = read_acoustic(args.start)
        record = read_json(args.start / "training.json")
    else:
        require(examples, "no utterance has both features and an alignment. Check that they belong together")
        model = initial_model(source, shards[0], examples, options)
        record = Design.of(hours_of(examples), options)._asdict() | {"curve": []}
    stage = Stage(record["epochs"], record["strength"], args.round - 1, args.rounds, args.jobs)
    inputs = filter(None, [args.source, args.start, *args.features, *args.labels])
    checkpoints = Checkpoints(args.output, (options, stage), inputs)
    if args.round and examples:
        model, curve = train(model, examples, options, stage, checkpoints)
        record["curve"] += curve
    with atomic_folder(args.output) as folder:
        write_acoustic(folder, model)
        write_json(folder / "training.json", record | {"hours": hours_of(examples)})
    checkpoints.discard()


if __name__ == "__main__":
    run_stage(main)
