"""Split a checked data directory into shards of about equal length, keeping speakers together.

Reads   DATA, as validate_data.py writes it
Writes  OUTPUT/1 ... OUTPUT/N, each a data directory

Example: python steps/split_data.py --shards 4 exp/data/train exp/shards/train
"""

from dwell.cli.arguments import positive, stage_parser
from dwell.cli.process import run_stage
from dwell.corpus.kaldi import read_prepared
from dwell.corpus.kaldi_writing import write_data_dir
from dwell.corpus.splitting import split_shards
from dwell.io.files.atomic import atomic_folder


def main() -> None:
    parser = stage_parser(__doc__, "data", "output")
    parser.add_argument("--shards", type=positive, default=1)
    args = parser.parse_args()
    with atomic_folder(args.output) as folder:
        for number, shard in enumerate(split_shards(read_prepared(args.data).utterances, args.shards), 1):
            write_data_dir(folder / str(number), shard)
            print(f"shard {number}: {len(shard)} utterances, {sum(u.seconds for u in shard) / 60:.1f} minutes")


if __name__ == "__main__":
    run_stage(main)
