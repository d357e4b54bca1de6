"""Gather the shards of align_recordings.py into the files that `dwell align` writes.

Reads   MODEL and DATA, as that stage did; each of its SHARDS
Writes  in OUTPUT: a TextGrid for each recording, {words,syllables,phones}.ctm, alignments.jsonl,
        {doubts,durations,summary,unused}.tsv and {guessed,oov,skipped}.txt

Example: python steps/write_alignments.py exp/aligner/model recordings exp/aligner/aligning/1 exp/aligner/aligned
"""

from dwell.api.aligning import CorpusAligner
from dwell.cli.align import add_stage_arguments, stage_request
from dwell.cli.arguments import stage_parser
from dwell.cli.process import run_stage
from dwell.corpus.utterances import InputOptions
from dwell.report.aligned_turns import read_outcomes


def main() -> None:
    parser = stage_parser(__doc__, "model", "data", "shards+", "output", options=[InputOptions], threads=True)
    add_stage_arguments(parser)
    args = parser.parse_args()
    # Failures do not fail the stage, or Snakemake would delete what it wrote. summary.tsv names them.
    CorpusAligner(stage_request(args)).write(read_outcomes(args.shards), is_stage=True)


if __name__ == "__main__":
    run_stage(main)
