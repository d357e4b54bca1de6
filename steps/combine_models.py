"""Join two models with the same tied states and different front ends into one, whose scores are those of both.

Reads   FIRST/acoustic.json; SECOND/acoustic.json, a network on bands or a head
Writes  OUTPUT/acoustic.json and its arrays

Example: python steps/combine_models.py exp/models/adapted exp/models/bands exp/models/combined
"""

import dataclasses

from dwell.checks import require
from dwell.cli.arguments import number, stage_parser
from dwell.cli.process import run_stage
from dwell.errors import DwellError, InputError
from dwell.io.files.atomic import atomic_folder
from dwell.models.consistency import check_model
from dwell.store.acoustic import read_acoustic, write_acoustic


def main() -> None:
    parser = stage_parser(__doc__, "first", "second", "output")
    parser.add_argument(
        "--second-weight", type=number, default=1.0, help="of the second's network, against one of the first's"
    )
    args = parser.parse_args()
    first = read_acoustic(args.first)
    second = read_acoustic(args.second)
    added = tuple(dataclasses.replace(scorer, score_weight=args.second_weight) for scorer in second.scorers)
    combined = dataclasses.replace(first, streams=first.streams + second.streams, scorers=first.scorers + added)
    try:
        require(first.tying_digest == second.tying_digest, "its tied states are others")
        check_model(combined)
    except DwellError as error:
        cause = f"cannot be joined to {args.first}: {str(error).rstrip('.')}"
        raise InputError(args.second, None, cause, "Give a network on bands, and train both from one source") from None
    with atomic_folder(args.output) as folder:
        write_acoustic(folder, combined)


if __name__ == "__main__":
    run_stage(main)
