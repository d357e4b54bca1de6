"""Split a data directory into parts of about equal length, keeping speakers together where there are enough.

Reads   DATA
Writes  OUTPUT/1 ... OUTPUT/N

Example: python utils/split_data_dir.py --parts 4 data/train data/train-split
"""

import dataclasses

from dwell.cli.arguments import options_from, positive, stage_parser
from dwell.cli.process import guarded
from dwell.corpus.extra_tables import write_derived
from dwell.corpus.splitting import split_shards
from dwell.corpus.utterances import InputOptions
from dwell.corpus.validation import read_checked
from dwell.errors import InputError
from dwell.io.files.ownership import check_replaceable


def main() -> None:
    parser = stage_parser(__doc__, "data", "output", options=[InputOptions])
    parser.add_argument("--parts", type=positive, required=True)
    parser.writes_whole_output = False
    args = parser.parse_args()
    check_replaceable(args.output / str(number) for number in range(1, args.parts + 1))
    utterances = read_checked(args.data, options_from(args, InputOptions)).utterances
    whole_speakers = len({utterance.speaker for utterance in utterances}) >= args.parts
    parts = split_shards(
        utterances, args.parts, lambda utterance: utterance.speaker if whole_speakers else utterance.key
    )
    if not all(parts):
        raise InputError(args.data, None, f"has too few utterances for {args.parts} parts", "Ask for fewer")
    for number, part in enumerate(parts, 1):
        write_derived(
            [args.data],
            args.output / str(number),
            [dataclasses.replace(utterance, group="", batch="") for utterance in part],
        )


if __name__ == "__main__":
    guarded(main)
