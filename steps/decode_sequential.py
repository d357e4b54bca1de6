"""Align a set by sequential change detection, and compare the result and its cost with Viterbi's.

Reads   MODEL, a model folder; each shard's FEATURES
Writes  OUTPUT/{words,syllables,phones}.ctm by the guarded form; OUTPUT/comparison.tsv

Example: python steps/decode_sequential.py exp/mono/model exp/features/standard/dev/1 exp/mono/sequential/dev
"""

import contextlib
import time

from dwell.alignment.forced import METHODS, ForcedAligner
from dwell.api.system import System
from dwell.cli.arguments import positive, stage_parser
from dwell.cli.process import run_stage
from dwell.errors import UtteranceError
from dwell.features.archive import Shard, stored_features
from dwell.io.annotations.timed import Result, write_timed
from dwell.io.files.atomic import atomic_folder
from dwell.io.files.tables import write_tsv
from dwell.scoring.boundaries import boundary_errors

CLOSE_SECONDS = 0.02


def percent_close(results: dict[str, Result], by_viterbi: dict[str, Result]) -> float:
    keys = results.keys() & by_viterbi.keys()
    errors = [error for key in keys for error in boundary_errors(results[key].words, by_viterbi[key].words)]
    return round(100 * sum(error <= CLOSE_SECONDS + 1e-6 for error in errors) / max(len(errors), 1), 1)


def saving(aligner: ForcedAligner) -> float | None:
    finder = aligner.sequential
    return round(finder.viterbi_densities / finder.densities, 1) if finder and finder.densities else None


def main() -> None:
    parser = stage_parser(__doc__, "model", "features+", "output")
    parser.add_argument("--delay", type=positive, default=2, help="the time threshold, in frames")
    args = parser.parse_args()
    system = System(args.model, recognises=False)
    aligners = {method: system.forced_aligner(method, args.delay) for method in METHODS}
    results: dict[str, dict[str, Result]] = {method: {} for method in METHODS}
    seconds = dict.fromkeys(METHODS, 0.0)
    for group in (group for folder in args.features for group in Shard(folder).groups):
        texts = [aligners["viterbi"].spell(utterance.words or ()) for utterance in group]
        adapted = aligners["viterbi"].features([system.model.split(matrix) for matrix in stored_features(group)], texts)
        for utterance, features, words in zip(group, adapted, texts, strict=True):
            for method, aligner in aligners.items():
                began = time.process_time()
                with contextlib.suppress(UtteranceError):
                    results[method][utterance.key] = aligner.align(features, words)
                seconds[method] += time.process_time() - began
    header = ["method", "finished", "word_boundaries_within_20ms", "times_fewer_densities", "cpu_seconds"]
    rows = [
        [
            method,
            len(found),
            percent_close(found, results["viterbi"]),
            saving(aligners[method]),
            round(seconds[method], 2),
        ]
        for method, found in results.items()
    ]
    with atomic_folder(args.output) as folder:
        write_timed(folder, results["sequential"], textgrids=False)
        write_tsv(folder / "comparison.tsv", header, rows)


if __name__ == "__main__":
    run_stage(main)
