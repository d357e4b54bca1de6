"""Average the networks that a round's jobs trained, each by its hours of speech.

Reads   each MODEL's acoustic.json and training.json
Writes  OUTPUT/acoustic.json and its arrays; OUTPUT/training.json

Example: python steps/average_networks.py exp/rounds/fast/1-shards/{1,2} exp/rounds/fast/1
"""

from dwell.arrays import Array, floats
from dwell.checks import require
from dwell.cli.arguments import stage_parser
from dwell.cli.process import run_stage
from dwell.io.files.atomic import atomic_folder
from dwell.io.files.tables import read_json, write_json
from dwell.models.convolution import ConvolutionalNetwork
from dwell.store.acoustic import read_acoustic, write_acoustic
from dwell.training.neural.loop import with_network


def shapes(weights: dict[str, Array]) -> dict[str, tuple[int, ...]]:
    return {name: values.shape for name, values in weights.items()}


def main() -> None:
    args = stage_parser(__doc__, "model+", "output").parse_args()
    records = [read_json(folder / "training.json") for folder in args.model]
    hours = sum(record["hours"] for record in records)
    sums: dict[str, Array] = {}
    for folder, record in zip(args.model, records, strict=True):
        weights = read_acoustic(folder).scorer_of(ConvolutionalNetwork).weights
        is_alike = not sums or shapes(sums) == shapes(weights)
        require(is_alike, f"{folder} has another network than {args.model[0]}. Give the jobs of one round")
        sums = {name: sums.get(name, 0) + values * (record["hours"] / hours) for name, values in weights.items()}
    # The rest comes from the largest shard, since an empty one has not trained.
    largest = max(range(len(records)), key=lambda shard: records[shard]["hours"])
    model = read_acoustic(args.model[largest])
    with atomic_folder(args.output) as folder:
        write_acoustic(folder, with_network(model, weights={name: floats(values) for name, values in sums.items()}))
        write_json(folder / "training.json", records[largest] | {"hours": hours})


if __name__ == "__main__":
    run_stage(main)
