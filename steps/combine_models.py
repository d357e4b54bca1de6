"""Join a speaker-adapted model and a network on bands into one model, whose scores are those of both.

Reads   ADAPTED/acoustic.json; LISTENER/acoustic.json, which must have the same tied states
Writes  OUTPUT/acoustic.json and its arrays

Example: python steps/combine_models.py exp/models/adapted exp/models/fast exp/models/combined
"""

import dataclasses

from dwell.cli.arguments import stage_parser
from dwell.cli.process import run_stage
from dwell.errors import InputError
from dwell.features.running_mean import RunningMean
from dwell.io.atomic import atomic_folder
from dwell.models.acoustic import Listener
from dwell.models.acoustic_folder import read_acoustic, write_acoustic
from dwell.training.neural.examples import network_of


def main() -> None:
    args = stage_parser(__doc__, "adapted", "listener", "output").parse_args()
    model = read_acoustic(args.adapted)
    other = read_acoustic(args.listener)
    if not model.network or not isinstance(other.pipeline, RunningMean) or model.tying_digest != other.tying_digest:
        cause = f"is not a network on bands with the tied states of a network in {args.adapted}"
        raise InputError(args.listener, None, cause, "Train both from one source")
    front_end = dataclasses.replace(model.front_end, bands=other.front_end.bands)
    listener = Listener(other.pipeline, network_of(other))
    with atomic_folder(args.output) as folder:
        write_acoustic(folder, dataclasses.replace(model, front_end=front_end, listener=listener))


if __name__ == "__main__":
    run_stage(main)
