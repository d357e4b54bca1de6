"""Gather every system's scores into one table, and every skipped utterance into one list.

Reads   each --row's SCORE/scores.json and MODEL/model.json; skipped.txt, warnings.txt and lang.json in
        each --notes; --train, --tuning and --lm-text, to see whether a row's set (beside --train) was among them
Writes  OUTPUT, and beside it skipped.tsv and summary.txt

Example: python steps/collect_results.py --row tri dev exp/tri/score/dev exp/tri/model exp/results.tsv
"""

import argparse
from pathlib import Path

from dwell.cli.arguments import stage_parser
from dwell.cli.process import run_stage
from dwell.corpus.kaldi import read_prepared
from dwell.errors import first_few
from dwell.io.files.atomic import write_lines
from dwell.io.files.ownership import check_replaceable
from dwell.io.files.tables import write_tsv
from dwell.io.files.text import read_lines
from dwell.report.notes import read_notes
from dwell.report.results import EARLIER_RUN, LAST_RUN, result_row, summary
from dwell.scoring.exposure import IN_LM_TEXT, TRAINED_ELSEWHERE, TRAINED_ON, TUNED_ON, is_in_text, shares_speech
from dwell.store.model_folder import was_taken


def exposures(args: argparse.Namespace, name: str) -> list[str]:
    """What the set of that name has in common with the data that a system was made from."""
    if not args.train:  # By hand, all that is known is that the set named dev does the tuning.
        return [TUNED_ON] if name == "dev" else []
    scored = read_prepared(args.train.with_name(name)).utterances
    found = []
    for label, folder in ((TRAINED_ON, args.train), (TUNED_ON, args.tuning)):
        if folder and (folder.name == name or shares_speech(scored, read_prepared(folder).utterances)):
            found.append(label)
    if args.lm_text:
        lines = read_lines(args.lm_text, args.encoding)
        if is_in_text(scored, (line for _, line in lines)):
            found.append(IN_LM_TEXT)
    return found


def main() -> None:
    parser = stage_parser(__doc__, "output")
    fields = ("SYSTEM", "SET", "SCORE", "MODEL")
    parser.add_argument("--row", nargs=4, action="append", required=True, metavar=fields)
    parser.add_argument("--earlier-row", nargs=4, action="append", default=[], metavar=fields, help="of another run")
    parser.add_argument("--notes", type=Path, action="append", default=[])
    parser.add_argument("--outdated", action="append", default=[], help="an earlier row that is left out")
    parser.add_argument("--synthetic", action="store_true")
    for flag in ("--train", "--tuning", "--lm-text"):
        parser.add_argument(flag, type=Path)
    parser.add_argument("--encoding", default="")
    args = parser.parse_args()
    check_replaceable(args.output.with_name(name) for name in ("skipped.tsv", "summary.txt"))
    sets = {Path(score).name for _, _, score, _ in args.row + args.earlier_row}
    seen = {name: exposures(args, name) for name in sets}
    rows = []
    for run, given in ((LAST_RUN, args.row), (EARLIER_RUN, args.earlier_row)):
        for system, name, score, model in given:
            # A leading space keeps a set named like a flag from being read as one.
            status = [TRAINED_ELSEWHERE] if was_taken(Path(model)) else seen[Path(score).name]
            row = result_row(system, name.strip(), Path(score), Path(model), args.synthetic, status)
            rows.append(row | {"run": run})
    notes = read_notes(args.notes)
    if args.outdated:
        cause = f"earlier results are out of date, and left out: {first_few(args.outdated)}"
        notes.warnings.insert(0, f"{cause}. A run that names them brings them up to date")
    write_tsv(args.output.with_name("skipped.tsv"), ["utterance", "stage", "reason"], notes.skipped)
    write_lines(args.output.with_name("summary.txt"), summary(rows, notes))
    write_tsv(args.output, list(rows[0]), (row.values() for row in rows))


if __name__ == "__main__":
    run_stage(main)
