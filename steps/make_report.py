"""Write the HTML report. Its details are of the last set, and of the system with the fewest errors on dev.

Reads   RESULTS and skipped.tsv beside it; the hypotheses and model folders that it names; beside it, data/SET and its
        audio, and for the training curves models/ and log/
Writes  OUTPUT

Example: python steps/make_report.py exp/results.tsv exp/report.html
"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from dwell.api.examples import check_transcripts, sounds, spectrograms
from dwell.api.system import System
from dwell.cli.arguments import stage_parser
from dwell.cli.process import run_stage
from dwell.corpus.kaldi import read_prepared
from dwell.io.files.atomic import write_lines
from dwell.io.files.tables import read_table
from dwell.report import figures
from dwell.report.comparisons import reliability_of, sweep_lines, verdicts_by_set
from dwell.report.curves import gaussian_curves, network_curves
from dwell.report.page import find_mistakes, render
from dwell.report.results import Row, best_on_dev, of_the_last_run, read_results
from dwell.scoring.units import tokeniser
from dwell.store.durations import read_statistics


def dwell_figures(work: Path, rows: list[Row]) -> Iterator[tuple[list[str], str]]:
    """One for the systems that share their statistics."""
    by_model: dict[bytes, list[Row]] = {}
    for row in (row for row in rows if (work / row["model"] / "durations").is_dir()):  # A pretrained model has none.
        by_model.setdefault((work / row["model"] / "durations" / "durations.json").read_bytes(), []).append(row)
    for sharing in by_model.values():
        folder = work / sharing[0]["model"] / "durations"
        sample = np.loadtxt(folder / "sample.tsv", skiprows=1, ndmin=2)
        yield [row["system"] for row in sharing], figures.dwell_panels(read_statistics(folder), sample)


def sweep_figures(sweeps: dict[str, dict[str, dict[str, Any]]], rows: list[Row]) -> Iterator[tuple[str, str]]:
    for name, members in sweeps.items():
        first_setting, *_ = next(iter(members.values()))
        yield name, figures.sweep_panels(first_setting, sweep_lines(members, rows))


def outside_sweeps(rows: list[Row], sweeps: dict[str, dict[str, dict[str, Any]]], best: Row) -> list[Row]:
    """A sweep has a plot of its own. In that of all systems, its names would lie on each other."""
    swept = {name for members in sweeps.values() for name in members}
    return [row for row in rows if row is best or row["system"] not in swept]


def main() -> None:
    parser = stage_parser(__doc__, "results", "output")
    parser.add_argument("--sweeps", type=json.loads, default={}, help="as JSON: each one's systems, with their values")
    args = parser.parse_args()
    rows = read_results(args.results)
    exp = args.results.parent
    work = args.results.parent.parent
    last = [row for row in rows if row["set"] == of_the_last_run(rows)[-1]["set"]]
    best = next((row for row in last if row["system"] == best_on_dev(rows)["system"]), last[-1])
    system = System(work / best["model"], recognises=False)
    data = exp / "data" / Path(best["hypotheses"]).parent.name
    utterances = read_prepared(data).utterances
    hypotheses = read_table(work / best["hypotheses"])
    split = tokeniser(best["unit"], system.lexicon)
    speakers = {utterance.key: utterance.speaker for utterance in utterances}
    mistakes = find_mistakes(read_table(data / "reference"), hypotheses, split, speakers)
    worst = [key for key, _, _ in mistakes.worst]
    checked = check_transcripts(system, utterances, worst)
    curves = network_curves(exp), gaussian_curves(exp)
    reliability = reliability_of(work, best)
    page = render(
        rows,
        best=best,
        skipped=len(read_results(exp / "skipped.tsv")),
        speed=figures.error_against_speed(outside_sweeps(last, args.sweeps, best)),
        verdicts=verdicts_by_set(work, rows),
        sweeps=list(sweep_figures(args.sweeps, rows)),
        mistakes=mistakes,
        reliability=reliability,
        reliability_diagram=reliability and figures.reliability_diagram(reliability.bins),
        sounds=sounds(utterances, worst),
        checked=len(checked),
        doubts=[(key, doubt) for key, result in checked.items() for doubt in result.doubts],
        spectrograms=list(spectrograms(system, utterances, checked)),
        merges=bool(system.search.options.pruning.merge_threshold),
        curves=figures.training_curves(*curves) if any(curves) else "",
        dwells=list(dwell_figures(work, last)),
    )
    write_lines(args.output, [page])


if __name__ == "__main__":
    run_stage(main)
