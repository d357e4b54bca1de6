"""Run a pretrained encoder over a shard's audio, and perhaps over rough copies of it.

Reads   ENCODER, from prepare_encoder.py; DATA, a shard from split_data.py; with --scenes-for, what
        compute_features.py reads for rough copies; the indexes beside --index, and their archives
Writes  OUTPUT as compute_features.py does, with compressed matrices; --index, and a link to the archive beside it

Example: python steps/encode_audio.py exp/encoder exp/shards/train/1 exp/features/encoded/train/1
"""

import argparse
from pathlib import Path

from dwell.checks import require
from dwell.cli.arguments import add_options, number, options_from, stage_parser, switch
from dwell.cli.process import run_stage
from dwell.corpus.kaldi import read_prepared
from dwell.features.augmentation.copies import RoughCopies
from dwell.features.augmentation.options import RoughOptions
from dwell.features.catalogue import FeatureOptions, as_one_front_end
from dwell.features.clock import FrameClock
from dwell.features.encoders.front_end import Encoded
from dwell.features.encoders.reuse import EarlierFrames
from dwell.features.groups import Version, versions_at
from dwell.features.spectral import Filterbank
from dwell.features.writing import ARCHIVE, FeaturesFolder
from dwell.parallel import keep_blas_to_one_thread, ordered_map
from dwell.progress import progress


def parse_arguments() -> argparse.Namespace:
    parser = stage_parser(__doc__, "encoder", "data", "output", options=[RoughOptions], threads=True)
    add_options(parser, FrameClock)
    parser.add_argument("--bands", type=int, default=0, help="so many log-mel bands go before the encoder's frames")
    parser.add_argument("--later-bands", type=int, default=0, help="so many go after them")
    parser.add_argument("--with-cepstra", type=switch, default=False, help="cepstra go before them")
    parser.add_argument("--thinned", type=switch, default=False, help="skip long pauses, and merge later frames")
    parser.add_argument("--whole-set", type=Path, help="of all shards, for rough copies. Default: DATA")
    parser.add_argument("--index", type=Path, help="an scp of this job's own. Audio in any scp beside it is reused")
    parser.add_argument("--stamp", default="", help="frames are reused only if they were made with the same one")
    parser.add_argument("--max-skipped", type=number, default=0.05)
    return parser.parse_args()


def main() -> None:
    args = parse_arguments()
    keep_blas_to_one_thread()
    data = read_prepared(args.data)
    require(all(utterance.audio for utterance in data.utterances), f"{args.data} has no audio. Give a wav.scp")
    clock = options_from(args, FrameClock)
    has_more = args.with_cepstra or args.bands
    before = FeatureOptions(**vars(clock), cepstra=args.with_cepstra, bands=args.bands).front_ends() if has_more else []
    after = [Filterbank(clock, args.later_bands)] if args.later_bands else []
    front_end = as_one_front_end([*before, Encoded.of(args.encoder, clock, args.thinned), *after])
    versions = versions_at(1.0, data.groups(), front_end)
    if args.scenes_for:
        whole_set = read_prepared(args.whole_set) if args.whole_set else data
        copies = RoughCopies(options_from(args, RoughOptions), front_end, whole_set.utterances)
        versions += copies.versions(data.groups(), some_end_to_end=True)

    conditions = f"{front_end.settings()} {args.scenes_for} {args.stamp}"
    earlier = EarlierFrames(args.index, conditions, clock.sample_rate) if args.index else None
    loaded = ordered_map(earlier.loaded if earlier else Version.loaded, versions, args.threads)
    folder = FeaturesFolder(args.output, front_end, cell_bytes=2 if before or after else 1)
    offsets = folder.write(data, progress(loaded, "group", len(versions)), args.max_skipped)
    if earlier:
        earlier.keep(args.output / ARCHIVE, offsets)
        print(f"{len(earlier.reused)} of {len(offsets)} matrices were encoded by an earlier run")


if __name__ == "__main__":
    run_stage(main)
