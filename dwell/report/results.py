"""The results table, and the summary that closes a run."""

import csv
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from dwell.errors import fit_to_print
from dwell.io.files.tables import read_json
from dwell.messages import setting
from dwell.report.notes import Notes
from dwell.scoring.exposure import TRAINED_ELSEWHERE, TUNED_ON, UNSEEN

Row = dict[str, Any]
MOST_SKIPPED_SHOWN = 10
USELESS_ERROR_RATE = 75.0
LAST_RUN = "last"  # The values of the column `run`.
EARLIER_RUN = "earlier"


def result_row(system: str, name: str, score: Path, model: Path, synthetic: bool, exposures: Sequence[str]) -> Row:
    scores = read_json(score / "scores.json")
    settings = read_json(model / "model.json")
    main = scores[scores["unit"]]
    search = settings["search"]
    exposures = [label for label in exposures if label != TUNED_ON or settings.get("tuned", True)]
    return {
        "system": system,
        "set": name,
        "error_rate": main["rate"],
        "unit": scores["unit"],
        "ci_low": main["low"],
        "ci_high": main["high"],
        **{key: main[key] for key in ("tokens", "substitutions", "insertions", "deletions")},
        **{f"{unit}_error": scores[unit]["rate"] for unit in ("word", "character", "syllable")},
        "lm_weight": search["lm_weight"],
        "insertion_penalty": search["insertion_penalty"],
        "audio_seconds": round(scores["audio_seconds"], 1),
        "cpu_seconds": round(scores["cpu_seconds"], 2),
        "real_time_factor": round(scores["cpu_seconds"] / max(scores["audio_seconds"], 1e-3), 4),
        **{key: scores[key] for key in ("searched", "gaussians", "relaxed")},
        "speech": "synthetic" if synthetic else "real",
        "hypotheses": str(score / "text"),
        "model": str(model),
        "status": ", ".join(exposures) or UNSEEN,
        "oracle_error": scores.get("oracle_error", ""),
    }


def read_results(path: Path) -> list[Row]:
    with open(path, encoding="utf-8", newline="") as table:
        return list(csv.DictReader(table, delimiter="\t", quoting=csv.QUOTE_NONE))


def of_the_last_run(rows: Sequence[Row]) -> list[Row]:
    return [row for row in rows if row.get("run") != EARLIER_RUN]


def best_on_dev(rows: Sequence[Row]) -> Row:
    """Of equals the last, since systems are listed from simple to strong. One from elsewhere may have learned dev."""
    rows = [row for row in rows if row.get("status") != TRAINED_ELSEWHERE] or rows
    tuning = [row for row in rows if Path(row["hypotheses"]).parent.name == "dev"]
    return min(reversed(tuning or rows), key=lambda row: float(row["error_rate"]))


def _shown_cells(row: Row) -> dict[str, str]:
    return {
        "system": row["system"],
        "set": row["set"],
        "error %": f"{row['error_rate']:.1f}",
        "95% interval": f"{row['ci_low']:.1f} - {row['ci_high']:.1f}",
        "oracle %": "" if row["oracle_error"] == "" else f"{row['oracle_error']:.1f}",
        "unit": row["unit"],
        "x real time": f"{row['audio_seconds'] / row['cpu_seconds']:.0f}",
        "status": f"{row['status']}, from an earlier run" if row["run"] == EARLIER_RUN else row["status"],
    }


def _table_lines(rows: Sequence[Row]) -> list[str]:
    """Without the columns that are empty."""
    cells = list(map(_shown_cells, rows))
    names = [name for name in cells[0] if any(row[name] for row in cells)]
    table = [names, *([row[name] for name in names] for row in cells)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return ["  " + "   ".join(map(str.ljust, row, widths)).rstrip() for row in table]


def summary(rows: Sequence[Row], notes: Notes) -> list[str]:
    heading = "Results:"
    if rows[0]["speech"] == "synthetic":
        heading = "Results on synthetic speech, which say nothing of accuracy on real speech:"
    lines = [heading, "", *_table_lines(rows)]
    lines += ["", *notes.settled, *(f"warning: {fit_to_print(warning)}" for warning in notes.warnings)]
    best = best_on_dev(of_the_last_run(rows))
    if best["error_rate"] >= USELESS_ERROR_RATE and best["speech"] == "real":
        remedies = "more transcribed speech (an hour is a fair start), a lexicon, or text for the language model"
        remedies += "" if "pretrained" in best["system"] else f"; or {setting('systems', 'pretrained')}"
        cause = f"with {best['error_rate']:.0f}% errors, {best['system']} is of no use for recognising speech"
        lines.append(f"warning: {cause}. Try {remedies}")
    if notes.skipped:
        lines.append(f"{len(notes.skipped)} utterances were skipped; exp/skipped.tsv lists them all:")
        lines += [f"  {skipped.utterance}: {skipped.reason}" for skipped in notes.skipped[:MOST_SKIPPED_SHOWN]]
    return lines
