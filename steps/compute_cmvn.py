"""Gather cepstral mean and variance statistics for each group of a speaker's utterances.

Reads   FEATURES/{feats.scp, utt2group}
Writes  OUTPUT, an archive in Kaldi's layout, and its scp. Later stages look for it at FEATURES.cmvn.ark

Example: python steps/compute_cmvn.py exp/features/standard/train/1 exp/features/standard/train/1.cmvn.ark
"""

from collections.abc import Iterator

from dwell.arrays import Array
from dwell.cli.arguments import stage_parser
from dwell.cli.process import run_stage
from dwell.features.archive import Shard, stored_features
from dwell.features.splicing import cmvn_stats
from dwell.io.kaldi.archives import write_indexed


def main() -> None:
    args = stage_parser(__doc__, "features", "output").parse_args()

    def entries() -> Iterator[tuple[str, Array]]:
        shard = Shard(args.features)
        for group in shard.groups:
            stored = zip(group, stored_features(group), strict=True)
            matrices = [shard.sounding(utterance.key, features) for utterance, features in stored]
            yield group[0].group, cmvn_stats(matrices, matrices[0].shape[1])

    print(f"{len(write_indexed(args.output, entries()))} groups")


if __name__ == "__main__":
    run_stage(main)
