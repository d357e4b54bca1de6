"""Fit dwell statistics: SDD and DSDD histograms, their ranges, and SDP's factors and regressions.

Reads   MODEL/acoustic.json; each shard's LABELS/ali.ark
Writes  OUTPUT/durations.json and its arrays; to read, OUTPUT/{histograms,ranges,factors,prediction,sample}.tsv

Example: python steps/estimate_durations.py exp/models/mgcpm exp/partitions/mgcpm/1 exp/durations/mgcpm
"""

import heapq
import zlib

from dwell.cli.arguments import number, stage_parser
from dwell.cli.process import run_stage
from dwell.corpus.copies import is_speed_copy
from dwell.corpus.validation import too_many_skipped
from dwell.duration.observations import Observations
from dwell.duration.statistics import fit_statistics, write_statistics
from dwell.duration.tables import write_readable, write_sample
from dwell.errors import raise_all
from dwell.io.archives import read_ark
from dwell.io.atomic import atomic_folder
from dwell.io.tables import read_table
from dwell.models.acoustic_folder import read_acoustic

MOST_UTTERANCES = 10_000


def main() -> None:
    parser = stage_parser(__doc__, "model", "labels+", "output")
    parser.add_argument(
        "--max-skipped", type=number, default=0.05, help="share of utterances that may have failed to align"
    )
    args = parser.parse_args()
    model = read_acoustic(args.model)
    entries = (entry for folder in args.labels for entry in read_ark(folder / "ali.ark"))
    chosen = heapq.nsmallest(MOST_UTTERANCES, entries, key=lambda entry: (zlib.crc32(entry[0].encode()), entry[0]))
    skipped = {key: reason for folder in args.labels for key, reason in read_table(folder / "skipped.txt").items()}
    keys = {key for folder in args.labels for key, _ in read_ark(folder / "ali.ark")} | skipped.keys()
    total = sum(not is_speed_copy(key, keys) for key in keys)
    raise_all(too_many_skipped(args.labels[0].parent, skipped, total, args.max_skipped))
    seen = Observations.of([codes for _, codes in chosen], model.tree.roots.shape[1])
    statistics = fit_statistics(seen, len(model.units.names))
    with atomic_folder(args.output) as folder:
        write_statistics(folder, statistics, model)
        write_readable(folder, statistics, model.units.names)
        write_sample(folder, statistics, seen)


if __name__ == "__main__":
    run_stage(main)
