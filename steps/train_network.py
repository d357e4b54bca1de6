"""Add a network to a speaker-adapted model, in one job on any number of shards. A killed job resumes.

It is the network of `train_convolution.py --trainer adapted`, with fewer epochs: its features hold three speeds.

Reads   SOURCE/acoustic.json; each shard's FEATURES, and its --labels from align_data.py in the same order
Writes  OUTPUT/acoustic.json and its arrays; OUTPUT/training.json, with the training curve

Example: python steps/train_network.py --labels exp/alignments/sat/perturbed/1 exp/models/sat \\
             exp/features/perturbed/train/1 exp/models/hybrid
"""

import dataclasses
from pathlib import Path

from dwell.cli.arguments import add_options, options_from, stage_parser
from dwell.cli.process import run_stage
from dwell.training.neural.design import NetworkOptions
from dwell.training.neural.job import NetworkJob, run_network_job


def main() -> None:
    parser = stage_parser(__doc__, "source", "features+", "output", threads=True)
    add_options(parser, NetworkOptions, skip=["trainer"])
    parser.add_argument("--labels", type=Path, action="append", required=True)
    args = parser.parse_args()
    options = dataclasses.replace(options_from(args, NetworkOptions), trainer="network")
    job = NetworkJob(args.source, features=args.features, labels=args.labels, output=args.output, threads=args.threads)
    run_network_job(job, options)


if __name__ == "__main__":
    run_stage(main)
