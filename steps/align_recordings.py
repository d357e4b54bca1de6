"""Align a share of a corpus as `dwell align` does, without trusting its transcripts.

Reads   MODEL, a model folder; DATA, a corpus of any kind
Writes  OUTPUT/aligned, with a line of JSON for each utterance; OUTPUT/skipped.txt

Example: python steps/align_recordings.py exp/aligner/model recordings exp/aligner/aligning/1
"""

from dwell.api.aligning import CorpusAligner
from dwell.cli.align import add_stage_arguments, stage_request
from dwell.cli.arguments import positive, stage_parser
from dwell.cli.process import run_stage
from dwell.corpus.utterances import InputOptions
from dwell.io.files.atomic import atomic_folder
from dwell.report.aligned_turns import write_outcomes


def main() -> None:
    parser = stage_parser(__doc__, "model", "data", "output", options=[InputOptions], threads=True)
    add_stage_arguments(parser)
    parser.add_argument("--shard", type=positive, default=1)
    parser.add_argument("--shards", type=positive, default=1)
    args = parser.parse_args()
    outcomes = CorpusAligner(stage_request(args)).align(args.shard, args.shards)
    with atomic_folder(args.output) as folder:
        write_outcomes(folder, outcomes)
    print(f"aligned {len(outcomes.turns)} utterances, skipped {len(outcomes.skipped)}")


if __name__ == "__main__":
    run_stage(main)
