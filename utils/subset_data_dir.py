"""Take part of a data directory: so many scattered utterances, or those that a list names.

Reads   DATA; --utterances or --speakers, a file with an id first on each line
Writes  OUTPUT

Example: python utils/subset_data_dir.py --count 100 data/train data/train-100
"""

from pathlib import Path

from dwell.cli.arguments import options_from, positive, stage_parser
from dwell.cli.process import guarded
from dwell.corpus.extra_tables import write_derived
from dwell.corpus.splitting import shuffled
from dwell.corpus.utterances import InputOptions
from dwell.corpus.validation import read_checked
from dwell.errors import InputError
from dwell.io.files.text import read_lines, tokens


def main() -> None:
    parser = stage_parser(__doc__, "data", "output", options=[InputOptions])
    choice = parser.add_mutually_exclusive_group(required=True)
    choice.add_argument("--count", type=positive)
    choice.add_argument("--utterances", type=Path, metavar="FILE")
    choice.add_argument("--speakers", type=Path, metavar="FILE")
    args = parser.parse_args()
    if args.output.resolve() == args.data.resolve():
        raise InputError(args.output, None, "is the input, and the rest of it would be lost", "Name a new folder")
    utterances = read_checked(args.data, options_from(args, InputOptions)).utterances
    if args.count:
        wanted = set(shuffled([utterance.key for utterance in utterances])[: args.count])
    else:
        wanted = {tokens(line)[0] for _, line in read_lines(args.utterances or args.speakers, args.encoding)}
    chosen = [
        utterance for utterance in utterances if (utterance.speaker if args.speakers else utterance.key) in wanted
    ]
    if not chosen:
        raise InputError(args.utterances or args.speakers, None, f"names nothing in {args.data}", "Check the ids")
    write_derived([args.data], args.output, chosen)


if __name__ == "__main__":
    guarded(main)
