"""Write the HTML report. Its details are of the last set, and of the system with the fewest errors on it.

Reads   RESULTS and skipped.tsv beside it; the hypotheses and model folders that it names; data/SET beside it
Writes  OUTPUT

Example: python steps/make_report.py exp/results.tsv exp/report.html
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from dwell.alignment.doubts import Aligned
from dwell.api.system import System
from dwell.cli.arguments import stage_parser
from dwell.cli.process import run_stage
from dwell.corpus.kaldi import read_prepared
from dwell.duration.statistics import read_statistics
from dwell.io.atomic import write_lines
from dwell.io.audio import read_audio
from dwell.io.tables import read_table
from dwell.report import figures
from dwell.report.page import find_mistakes, render
from dwell.report.results import read_results
from dwell.scoring.errors import tokeniser
from dwell.syllables.detection import detect_segments

SPECTROGRAMS, LONGEST_SECONDS = 3, 8.0


def spectrograms(system: System, data: Path) -> Iterator[tuple[str, str]]:
    short = [u for u in read_prepared(data).utterances if u.words and 0.2 < u.seconds < LONGEST_SECONDS]
    aligner, rate = system.checked_aligner(), system.front_end.sample_rate
    for utterance in short[:: max(1, len(short) // SPECTROGRAMS)][:SPECTROGRAMS]:
        if utterance.audio and isinstance(aligned := next(system.align_group(aligner, [utterance]))[1], Aligned):
            samples = read_audio(utterance.audio, rate)
            yield utterance.key, figures.spectrogram(samples, rate, aligned.result, detect_segments(samples, rate))


def main() -> None:
    args = stage_parser(__doc__, "results", "output").parse_args()
    rows, work = read_results(args.results), args.results.parent.parent
    last = [row for row in rows if row["set"] == rows[-1]["set"]]
    best = min(last, key=lambda row: float(row["error_rate"]))
    system, data = (
        System(work / best["model"], recognises=False),
        args.results.parent / "data" / Path(best["hypotheses"]).parent.name,
    )
    by_model: dict[bytes, list[dict[str, str]]] = {}
    for row in last:
        by_model.setdefault((work / row["model"] / "durations" / "durations.json").read_bytes(), []).append(row)
    dwells = []
    for sharing in by_model.values():
        folder = work / sharing[0]["model"] / "durations"
        sample = np.loadtxt(folder / "sample.tsv", skiprows=1, ndmin=2)
        dwells.append(([row["system"] for row in sharing], figures.dwell_panels(read_statistics(folder), sample)))
    page = render(
        rows,
        best=best,
        skipped=len(read_results(args.results.with_name("skipped.tsv"))),
        speed=figures.error_against_speed(last),
        spectrograms=list(spectrograms(system, data)),
        dwells=dwells,
        mistakes=find_mistakes(
            read_table(data / "reference"),
            read_table(work / best["hypotheses"]),
            tokeniser(best["unit"], system.lexicon),
        ),
    )
    write_lines(args.output, [page])


if __name__ == "__main__":
    run_stage(main)
