"""Gather every system's scores into one table, and every skipped utterance into one list.

Reads   each --row's SCORE/scores.json and MODEL/model.json; skipped.txt and warnings.txt in each --notes
Writes  OUTPUT, and beside it skipped.tsv and summary.txt

Example: python steps/collect_results.py --row tri dev exp/tri/score/dev exp/tri/model exp/results.tsv
"""

from pathlib import Path

from dwell.cli.arguments import stage_parser
from dwell.cli.process import run_stage
from dwell.io.atomic import write_lines
from dwell.io.tables import read_table, write_tsv
from dwell.io.text import read_lines
from dwell.report.results import result_row, summary


def main() -> None:
    parser = stage_parser(__doc__, "output")
    parser.add_argument("--row", nargs=4, action="append", required=True, metavar=("SYSTEM", "SET", "SCORE", "MODEL"))
    parser.add_argument("--notes", type=Path, action="append", default=[])
    parser.add_argument("--synthetic", action="store_true")
    args = parser.parse_args()
    # A leading space keeps a set named like a flag from being read as one.
    rows = [
        result_row(system, name.strip(), Path(score), Path(model), args.synthetic)
        for system, name, score, model in args.row
    ]
    skipped: dict[str, tuple[str, str]] = {}
    warnings: list[str] = []
    for folder in args.notes:
        if (folder / "skipped.txt").exists():
            skipped = {
                key: (str(folder), reason) for key, reason in read_table(folder / "skipped.txt").items()
            } | skipped
        if (folder / "warnings.txt").exists():
            warnings += [line for _, line in read_lines(folder / "warnings.txt")]
    write_tsv(
        args.output.with_name("skipped.tsv"),
        ["utterance", "stage", "reason"],
        ([key, *skipped[key]] for key in sorted(skipped)),
    )
    write_lines(
        args.output.with_name("summary.txt"), summary(rows, {key: skipped[key][1] for key in sorted(skipped)}, warnings)
    )
    write_tsv(args.output, list(rows[0]), (row.values() for row in rows))


if __name__ == "__main__":
    run_stage(main)
