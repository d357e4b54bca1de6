"""Compute MFCC, and pitch if the lexicon has tones.

Reads   LANG/lang.json; DATA, a shard from split_data.py (its feats.scp is copied if it has no audio)
Writes  OUTPUT as a data directory with feats.ark, feats.scp, front_end.json, frame_shift, digital_silence, skipped.txt
        and cost.json

Example: python steps/compute_features.py exp/lang exp/shards/train/1 exp/features/standard/train/1
"""

import dataclasses
from collections.abc import Iterator

from dwell.arrays import Array
from dwell.cli.arguments import add_options, number, options_from, stage_parser, switch
from dwell.cli.process import cpu_seconds, run_stage
from dwell.corpus.kaldi import read_prepared, write_data_dir
from dwell.corpus.utterances import shared_frame_shift
from dwell.corpus.validation import too_many_skipped
from dwell.errors import raise_all
from dwell.features.archive import write_silences
from dwell.features.batches import at_speed, load_group
from dwell.features.mfcc import FeatureOptions
from dwell.io.archives import write_ark
from dwell.io.atomic import atomic_folder
from dwell.io.locations import portable
from dwell.io.tables import read_json, write_json, write_table
from dwell.parallel import ordered_map
from dwell.progress import progress


def main() -> None:
    parser = stage_parser(__doc__, "lang", "data", "output", threads=True)
    add_options(parser, FeatureOptions, skip=["pitch"])
    parser.add_argument("--pitch", default="auto", help="true, false, or auto: if the lexicon has tones")
    parser.add_argument("--speeds", default="1", help="a copy of the data at each, such as 0.9,1,1.1")
    parser.add_argument("--max-skipped", type=number, default=0.05)
    args = parser.parse_args()
    args.pitch = read_json(args.lang / "lang.json")["tonal"] if args.pitch == "auto" else switch(args.pitch)
    options = options_from(args, FeatureOptions)
    groups = read_prepared(args.data).groups()
    stored_shift = shared_frame_shift(utterance for group in groups for utterance in group)
    options = options.at_frame_shift(stored_shift)
    work = [
        (copy, speed)
        for speed in map(float, args.speeds.split(","))
        for group in groups
        if (copy := at_speed(group, speed))
    ]
    kept = []
    skipped = {}
    silences = {}

    def entries() -> Iterator[tuple[str, Array]]:
        for loaded in progress(
            ordered_map(lambda item: load_group(item[0], options, item[1]), work, args.threads), "group", len(work)
        ):
            kept.extend(loaded.utterances)
            skipped.update(loaded.skipped)
            silences.update(loaded.silences)
            yield from zip((utterance.key for utterance in loaded.utterances), loaded.features, strict=True)

    with atomic_folder(args.output) as folder:
        starts = write_ark(folder / "feats.ark", entries())
        ark = portable(args.output / "feats.ark")
        raise_all(too_many_skipped(args.data, skipped, sum(map(len, groups)), args.max_skipped))
        stored = (
            dataclasses.replace(u, audio=None, features=f"{ark}:{starts[u.key]}", frame_shift=options.shift_seconds)
            for u in kept
        )
        write_data_dir(folder, stored)
        write_table(folder / "skipped.txt", skipped)
        write_silences(folder, silences)
        write_json(folder / "front_end.json", dataclasses.asdict(options))
        write_json(folder / "cost.json", {"cpu_seconds": cpu_seconds()})


if __name__ == "__main__":
    run_stage(main)
