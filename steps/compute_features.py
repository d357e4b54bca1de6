"""Compute a front end's frames. By default they are MFCC, and pitch if the lexicon has tones.

Reads   LANG/lang.json; DATA, a shard from split_data.py (its feats.scp is copied if it has no audio)
Writes  OUTPUT as a data directory with feats.ark, feats.scp, front_end.json, frame_shift, digital_silence, skipped.txt
        and cost.json

Example: python steps/compute_features.py exp/lang exp/shards/train/1 exp/features/standard/train/1
"""

import argparse
from collections.abc import Iterator

from dwell.arrays import Array
from dwell.cli.arguments import add_options, number, options_from, stage_parser, switch
from dwell.cli.process import run_stage
from dwell.corpus.kaldi import read_prepared
from dwell.corpus.kaldi_writing import write_data_dir
from dwell.corpus.utterances import shared_frame_shift
from dwell.corpus.validation import too_many_skipped
from dwell.errors import raise_all
from dwell.features.archive import write_silences
from dwell.features.catalogue import FeatureOptions, as_one_front_end
from dwell.features.groups import at_speed, load_group
from dwell.io.files.atomic import atomic_folder
from dwell.io.files.locations import portable
from dwell.io.files.tables import read_json, write_json, write_table
from dwell.io.kaldi.archives import write_ark
from dwell.parallel import ordered_map
from dwell.processes import cpu_seconds
from dwell.progress import progress


def parse_arguments() -> argparse.Namespace:
    parser = stage_parser(__doc__, "lang", "data", "output", threads=True)
    add_options(parser, FeatureOptions, skip=["pitch"])
    parser.add_argument("--pitch", default="auto", help="true, false, or auto: if the lexicon has tones")
    parser.add_argument("--speeds", default="1", help="a copy of the data at each, such as 0.9,1,1.1")
    parser.add_argument("--max-skipped", type=number, default=0.05)
    args = parser.parse_args()
    args.pitch = read_json(args.lang / "lang.json")["tonal"] if args.pitch == "auto" else switch(args.pitch)
    return args


def main() -> None:
    args = parse_arguments()
    data = read_prepared(args.data)
    front_end = as_one_front_end(options_from(args, FeatureOptions).front_ends())
    front_end = front_end.at_frame_shift(shared_frame_shift(data.utterances))
    copies = [
        (at_speed(group, speed), speed) for speed in map(float, args.speeds.split(",")) for group in data.groups()
    ]
    copies = [(group, speed) for group, speed in copies if group]
    kept = []
    skipped = {}
    silences = {}

    def entries() -> Iterator[tuple[str, Array]]:
        loaded_groups = ordered_map(lambda copy: load_group(copy[0], front_end, speed=copy[1]), copies, args.threads)
        for loaded in progress(loaded_groups, "group", len(copies)):
            kept.extend(loaded.utterances)
            skipped.update(loaded.skipped)
            silences.update(loaded.silences)
            yield from zip((utterance.key for utterance in loaded.utterances), loaded.matrices, strict=True)

    with atomic_folder(args.output) as folder:
        starts = write_ark(folder / "feats.ark", entries())
        raise_all(too_many_skipped(args.data, skipped, len(data.utterances), args.max_skipped))
        archive = portable(args.output / "feats.ark")
        for utterance in kept:
            utterance.audio = None
            utterance.features = f"{archive}:{starts[utterance.key]}"
            utterance.frame_shift = front_end.clock.shift_seconds
        write_data_dir(folder, kept)
        write_table(folder / "skipped.txt", skipped)
        write_silences(folder, silences)
        write_json(folder / "front_end.json", front_end.settings())
        write_json(folder / "cost.json", {"cpu_seconds": cpu_seconds()})


if __name__ == "__main__":
    run_stage(main)
