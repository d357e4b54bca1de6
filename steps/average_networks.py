"""Average the networks that a round's jobs trained, each by its hours of speech.

Reads   each MODEL's acoustic.json and training.json
Writes  OUTPUT/acoustic.json and its arrays; OUTPUT/training.json

In every round but the last, give the model that its jobs began from as --start. The weights then go on beyond their
mean, in the direction that the rounds have taken.

Example: python steps/average_networks.py --start exp/rounds/fast/0 exp/rounds/fast/1-shards/{1,2} exp/rounds/fast/1
"""

from pathlib import Path

from dwell.checks import require
from dwell.cli.arguments import stage_parser
from dwell.cli.process import run_stage
from dwell.io.files.atomic import atomic_folder
from dwell.io.files.tables import read_json, write_json
from dwell.models.convolution import ConvolutionalNetwork
from dwell.store.acoustic import read_acoustic, write_acoustic
from dwell.training.neural.averaging import Arrays, Impetus, weighted_mean, with_block_momentum
from dwell.training.neural.loop import with_network


def weights_in(folder: Path, like: Arrays) -> Arrays:
    weights = read_acoustic(folder).scorer_of(ConvolutionalNetwork).weights
    is_alike = weights.keys() == like.keys() and all(weights[name].shape == like[name].shape for name in like)
    require(is_alike, f"{folder} has another network than the rest. Give the jobs of one round")
    return weights


def main() -> None:
    parser = stage_parser(__doc__, "model+", "output")
    parser.add_argument("--start", type=Path)
    args = parser.parse_args()
    records = [read_json(folder / "training.json") for folder in args.model]
    hours = sum(record["hours"] for record in records)
    shares = [record["hours"] / hours for record in records]
    # All but the weights comes from the largest shard, since an empty one has not trained.
    largest = shares.index(max(shares))
    model = read_acoustic(args.model[largest])
    like = model.scorer_of(ConvolutionalNetwork).weights
    weights = weighted_mean((weights_in(folder, like) for folder in args.model), shares)
    with atomic_folder(args.output) as output:
        if args.start:
            start, velocity = weights_in(args.start, like), Impetus.read(args.start).velocity
            weights, velocity = with_block_momentum(start, weights, velocity, jobs=len(args.model))
            moments = weighted_mean((Impetus.read(folder).moments for folder in args.model), shares)
            Impetus(moments, velocity).write(output)
        write_acoustic(output, with_network(model, weights=weights))
        write_json(output / "training.json", records[largest] | {"hours": hours})


if __name__ == "__main__":
    run_stage(main)
