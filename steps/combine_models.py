"""Join a speaker-adapted model and a network on bands into one model, whose scores are those of both.

Reads   ADAPTED/acoustic.json; LISTENER/acoustic.json, the network on bands, which must have the same tied states
Writes  OUTPUT/acoustic.json and its arrays

Example: python steps/combine_models.py exp/models/adapted exp/models/fast exp/models/combined
"""

import dataclasses

from dwell.checks import require
from dwell.cli.arguments import stage_parser
from dwell.cli.process import run_stage
from dwell.errors import DwellError, InputError
from dwell.io.files.atomic import atomic_folder
from dwell.models.consistency import check_model
from dwell.store.acoustic import read_acoustic, write_acoustic


def main() -> None:
    args = stage_parser(__doc__, "adapted", "listener", "output").parse_args()
    first = read_acoustic(args.adapted)
    second = read_acoustic(args.listener)
    combined = dataclasses.replace(
        first, streams=first.streams + second.streams, scorers=first.scorers + second.scorers
    )
    try:
        require(first.tying_digest == second.tying_digest, "its tied states are others")
        check_model(combined)
    except DwellError as error:
        cause = f"cannot be joined to {args.adapted}: {str(error).rstrip('.')}"
        raise InputError(
            args.listener, None, cause, "Give a network on bands, and train both from one source"
        ) from None
    with atomic_folder(args.output) as folder:
        write_acoustic(folder, combined)


if __name__ == "__main__":
    run_stage(main)
