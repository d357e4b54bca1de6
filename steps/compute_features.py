"""Compute a front end's frames. By default they are MFCC, and pitch if the lexicon has tones.

Reads   LANG/lang.json; DATA, a shard from split_data.py (its feats.scp is copied if it has no audio);
        --like, a model folder whose front ends take the flags' place;
        with --scenes-for, which adds rough copies: --whole-set, and any folders of --noises and --rooms
Writes  OUTPUT as a data directory with feats.ark, feats.scp, front_end.json, frame_shift, digital_silence, skipped.txt
        and cost.json

Example: python steps/compute_features.py exp/lang exp/shards/train/1 exp/features/standard/train/1
"""

import argparse
from pathlib import Path

from dwell.cli.arguments import add_options, number, options_from, stage_parser, switch
from dwell.cli.process import run_stage
from dwell.corpus.kaldi import read_prepared
from dwell.corpus.utterances import shared_frame_shift
from dwell.features.augmentation.copies import RoughCopies
from dwell.features.augmentation.options import RoughOptions
from dwell.features.catalogue import FeatureOptions, as_one_front_end
from dwell.features.encoders.front_end import Encoded
from dwell.features.encoders.letter_scores import LetterScores
from dwell.features.front_end import FrontEnd
from dwell.features.groups import Version, versions_at
from dwell.features.writing import FeaturesFolder
from dwell.io.files.tables import read_json
from dwell.models.kinds import has_network
from dwell.parallel import ordered_map
from dwell.progress import progress
from dwell.store.acoustic import read_acoustic


def parse_arguments() -> argparse.Namespace:
    parser = stage_parser(__doc__, "lang", "data", "output", options=[RoughOptions], threads=True)
    add_options(parser, FeatureOptions, skip=["pitch"])
    parser.add_argument("--pitch", default="auto", help="true, false, or auto: if the lexicon has tones")
    parser.add_argument("--speeds", default="1", help="a copy of the data at each, such as 0.9,1,1.1")
    parser.add_argument("--whole-set", type=Path, help="of all shards, for rough copies. Default: DATA")
    parser.add_argument("--like", type=Path, help="a model folder. It gets rough copies only if it has a network")
    parser.add_argument("--max-skipped", type=number, default=0.05)
    args = parser.parse_args()
    args.pitch = read_json(args.lang / "lang.json")["tonal"] if args.pitch == "auto" else switch(args.pitch)
    return args


def front_ends_like(args: argparse.Namespace) -> list[FrontEnd]:
    """Also fits the rough copies to that model."""
    model = read_acoustic(args.like / "acoustic").with_files(args.like)
    if not has_network(model):
        args.scenes_for = ""
    elif args.scenes_for and model.is_speaker_adapted:
        args.scenes_for = "groups"
    return [stream.front_end for stream in model.streams]


def main() -> None:
    args = parse_arguments()
    data = read_prepared(args.data)
    front_ends = front_ends_like(args) if args.like else options_from(args, FeatureOptions).front_ends()
    is_encoded = any(front_end.name in (Encoded.name, LetterScores.name) for front_end in front_ends)
    front_end = as_one_front_end(front_ends)
    front_end = front_end.at_frame_shift(shared_frame_shift(data.utterances))
    groups = data.groups()
    versions = []
    for speed in args.speeds.split(","):
        versions += versions_at(float(speed), groups, front_end)
    if args.scenes_for:
        whole_set = read_prepared(args.whole_set) if args.whole_set else data
        copies = RoughCopies(options_from(args, RoughOptions), front_end, whole_set.utterances)
        versions += copies.versions(groups, some_end_to_end=is_encoded)
    loaded = progress(ordered_map(Version.loaded, versions, args.threads), "group", len(versions))
    FeaturesFolder(args.output, front_end, cell_bytes=2 if is_encoded else 0).write(data, loaded, args.max_skipped)


if __name__ == "__main__":
    run_stage(main)
