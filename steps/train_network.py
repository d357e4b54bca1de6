"""Add a feed-forward network to a speaker-adapted model. A killed job resumes.

Reads   SOURCE/acoustic.json; each shard's FEATURES, and its --labels from align_data.py in the same order
Writes  OUTPUT/acoustic.json and its arrays

Example: python steps/train_network.py --labels exp/alignments/sat/perturbed/1 exp/models/sat \\
             exp/features/perturbed/train/1 exp/models/hybrid
"""

import dataclasses
from pathlib import Path

from dwell.cli.arguments import options_from, stage_parser
from dwell.cli.process import run_stage
from dwell.features.archive import Shard
from dwell.io.atomic import atomic_folder
from dwell.models.acoustic_folder import read_acoustic, write_acoustic
from dwell.training.checkpoints import Checkpoints
from dwell.training.labels import Labels
from dwell.training.networks import train_network
from dwell.training.rounds import TrainOptions


def main() -> None:
    parser = stage_parser(__doc__, "source", "features+", "output", options=[TrainOptions])
    parser.add_argument("--labels", type=Path, action="append", required=True)
    args = parser.parse_args()
    options = options_from(args, TrainOptions)
    model = read_acoustic(args.source)
    shards = [
        (Shard(features), Labels.read(labels)) for features, labels in zip(args.features, args.labels, strict=True)
    ]
    checkpoints = Checkpoints(args.output, options, [args.source, *args.features, *args.labels])
    network = train_network(model, shards, options, checkpoints)
    with atomic_folder(args.output) as folder:
        write_acoustic(folder, dataclasses.replace(model, network=network))
    checkpoints.discard()


if __name__ == "__main__":
    run_stage(main)
