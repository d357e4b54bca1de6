"""Align a set by sequential change detection, and compare the result and its cost with Viterbi's.

Reads   MODEL, a model folder; each shard's FEATURES
Writes  OUTPUT/{words,syllables,phones}.ctm by the guarded form; OUTPUT/comparison.tsv

Example: python steps/decode_sequential.py exp/mono/model exp/features/standard/dev/1 exp/mono/sequential/dev
"""

import contextlib
import time

import numpy as np

from dwell.alignment.forced import METHODS
from dwell.api.system import System
from dwell.cli.arguments import positive, stage_parser
from dwell.cli.process import run_stage
from dwell.errors import UtteranceError
from dwell.features.archive import Shard, stored_features
from dwell.io.atomic import atomic_folder
from dwell.io.tables import write_tsv
from dwell.io.timed import Result, write_timed
from dwell.scoring.boundaries import boundary_errors

CLOSE_SECONDS = 0.02


def main() -> None:
    parser = stage_parser(__doc__, "model", "features+", "output")
    parser.add_argument("--delay", type=positive, default=2, help="the time threshold, in frames")
    args = parser.parse_args()
    system = System(args.model, recognises=False)
    aligners = {method: system.aligner(method, args.delay) for method in METHODS}
    results: dict[str, dict[str, Result]] = {method: {} for method in METHODS}
    seconds = dict.fromkeys(METHODS, 0.0)
    for group in (group for folder in args.features for group in Shard(folder).groups):
        transcripts = [aligners["viterbi"].spell(utterance.words or ()) for utterance in group]
        for utterance, features, words in zip(
            group, aligners["viterbi"].features(stored_features(group), transcripts), transcripts, strict=True
        ):
            for method, aligner in aligners.items():
                began = time.process_time()
                with contextlib.suppress(UtteranceError):
                    results[method][utterance.key] = aligner.align(features, words)
                seconds[method] += time.process_time() - began
    rows = []
    for method, aligner in aligners.items():
        both = results[method].keys() & results["viterbi"].keys()
        errors = np.array(
            [e for key in both for e in boundary_errors(results[method][key].words, results["viterbi"][key].words)]
            or [np.inf]
        )
        saving = round(aligner.full / aligner.evaluated, 1) if aligner.evaluated else None
        rows.append(
            [
                method,
                len(results[method]),
                round(100 * float(np.mean(errors <= CLOSE_SECONDS + 1e-6)), 1),
                saving,
                round(seconds[method], 2),
            ]
        )
    with atomic_folder(args.output) as folder:
        write_timed(folder, results["sequential"], textgrids=False)
        write_tsv(
            folder / "comparison.tsv",
            ["method", "finished", "word_boundaries_within_20ms", "times_fewer_densities", "cpu_seconds"],
            rows,
        )


if __name__ == "__main__":
    run_stage(main)
