"""Train a convolutional network on a Gaussian model's alignments, or by CTC. A killed job resumes.

Reads   SOURCE/acoustic.json; each shard's FEATURES (bands, or SOURCE's own for --trainer adapted), and its --labels
        from align_data.py in the same order. With --trainer ctc, SOURCE is LANG, and there are no labels.
Writes  OUTPUT/acoustic.json and its arrays; OUTPUT/training.json, with the training curve

In shards, --round 0 only makes the model to start from. Each later round has a job for each shard, which goes on from
the model at --start; average_networks.py joins them.

Example: python steps/train_convolution.py --labels exp/alignments/sat/standard/1 exp/models/halves \\
             exp/features/bands/train/1 exp/models/fast
"""

from pathlib import Path

from dwell.cli.arguments import options_from, positive, stage_parser
from dwell.cli.process import run_stage
from dwell.training.neural.design import NetworkOptions
from dwell.training.neural.job import NetworkJob, run_network_job


def main() -> None:
    parser = stage_parser(__doc__, "source", "features+", "output", options=[NetworkOptions], threads=True)
    parser.add_argument("--labels", type=Path, action="append", default=[])
    parser.add_argument("--start", type=Path)
    parser.add_argument("--round", type=int, default=1)
    parser.add_argument("--rounds", type=positive, default=1)
    parser.add_argument("--jobs", type=positive, default=1, help="in each round")
    args = parser.parse_args()
    job = NetworkJob(
        source=args.source,
        features=args.features,
        labels=args.labels,
        output=args.output,
        threads=args.threads,
        start=args.start,
        round=args.round,
        rounds=args.rounds,
        jobs=args.jobs,
    )
    run_network_job(job, options_from(args, NetworkOptions))


if __name__ == "__main__":
    run_stage(main)
