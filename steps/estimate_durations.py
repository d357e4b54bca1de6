"""Fit dwell statistics: SDD and DSDD histograms, their ranges, and SDP's factors and regressions.

Reads   MODEL/acoustic.json; each shard's LABELS/ali.ark. If those are a partition, --searched names the model's own
        alignments, and only EFVS's first state is learned from the partition.
Writes  OUTPUT/durations.json and its arrays; OUTPUT/dwells.{ark,scp}, for each unit its states' counts of each dwell;
        to read, OUTPUT/{histograms,ranges,factors,prediction,sample}.tsv

Example: python steps/estimate_durations.py exp/models/mgcpm exp/partitions/mgcpm/1 exp/durations/mgcpm
"""

import heapq
import zlib
from pathlib import Path

from dwell.arrays import floats
from dwell.checks import require
from dwell.cli.arguments import number, stage_parser
from dwell.cli.process import run_stage
from dwell.corpus.copies import is_speed_copy
from dwell.corpus.validation import too_many_skipped
from dwell.duration.observations import Observations
from dwell.duration.statistics import fit_statistics
from dwell.duration.tables import write_readable, write_sample
from dwell.errors import raise_all
from dwell.io.files.atomic import atomic_folder
from dwell.io.files.tables import read_table
from dwell.io.kaldi.archives import read_ark, write_indexed
from dwell.models.acoustic import AcousticModel
from dwell.store.acoustic import read_acoustic
from dwell.store.durations import write_statistics

MOST_UTTERANCES = 10_000


def observed(folders: list[Path], model: AcousticModel) -> Observations:
    entries = (entry for folder in folders for entry in read_ark(folder / "ali.ark"))
    chosen = heapq.nsmallest(MOST_UTTERANCES, entries, key=lambda entry: (zlib.crc32(entry[0].encode()), entry[0]))
    require(chosen, f"{folders[0]} holds no alignment. Check that the transcripts fit the audio")
    return Observations.of([model.in_own_states(codes) for _, codes in chosen], model.tree.roots.shape[1])


def main() -> None:
    parser = stage_parser(__doc__, "model", "labels+", "output")
    parser.add_argument(
        "--max-skipped", type=number, default=0.05, help="share of utterances that may have failed to align"
    )
    parser.add_argument("--searched", type=Path, action="append", default=[])
    args = parser.parse_args()
    model = read_acoustic(args.model)
    skipped = {key: reason for folder in args.labels for key, reason in read_table(folder / "skipped.txt").items()}
    keys = {key for folder in args.labels for key, _ in read_ark(folder / "ali.ark")} | skipped.keys()
    total = sum(not is_speed_copy(key, keys) for key in keys)
    raise_all(too_many_skipped(args.labels[0].parent, skipped, total, args.max_skipped))
    seen = observed(args.searched or args.labels, model)
    statistics = fit_statistics(seen, len(model.units.names), observed(args.labels, model) if args.searched else None)
    with atomic_folder(args.output) as folder:
        write_statistics(folder, statistics, model)
        write_readable(folder, statistics, model.units.names)
        names = (name.replace(" ", "_") for name in model.units.names)
        write_indexed(
            folder / "dwells.ark", sorted(zip(names, floats(statistics.dwells), strict=True), key=lambda e: e[0])
        )
        write_sample(folder, statistics, seen)


if __name__ == "__main__":
    run_stage(main)
