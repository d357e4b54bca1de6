"""The results table, and the summary that closes a run."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from dwell.errors import fit_to_print
from dwell.io.files.tables import read_json
from dwell.scoring.exposure import TUNED_ON, UNSEEN

Row = dict[str, Any]
MOST_SKIPPED_SHOWN = 10
# In the column `run`.
LAST_RUN = "last"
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
    """Of equals the last, since systems are listed from simple to strong."""
    tuning = [row for row in rows if Path(row["hypotheses"]).parent.name == "dev"]
    return min(reversed(tuning or rows), key=lambda row: float(row["error_rate"]))


def summary(
    rows: Sequence[Row], skipped: Mapping[str, str], warnings: Iterable[str], settled: Iterable[str]
) -> list[str]:
    table = [["system", "set", "error %", "95% interval", "unit", "x real time", "status"]]
    table += [
        [
            r["system"],
            r["set"],
            f"{r['error_rate']:.1f}",
            f"{r['ci_low']:.1f} - {r['ci_high']:.1f}",
            r["unit"],
            f"{r['audio_seconds'] / r['cpu_seconds']:.0f}",
            r["status"] + ", from an earlier run" * (r["run"] == EARLIER_RUN),
        ]
        for r in rows
    ]
    if any(row["oracle_error"] != "" for row in rows):
        oracles = ["" if row["oracle_error"] == "" else f"{row['oracle_error']:.1f}" for row in rows]
        table = [[*row[:4], oracle, *row[4:]] for row, oracle in zip(table, ["oracle %", *oracles], strict=True)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = [
        "Results on synthetic speech, which say nothing of accuracy on real speech:"
        if rows[0]["speech"] == "synthetic"
        else "Results:",
        "",
    ]
    lines += ["  " + "   ".join(map(str.ljust, row, widths)).rstrip() for row in table]
    lines += ["", *settled, *(f"warning: {fit_to_print(warning)}" for warning in warnings)]
    if skipped:
        lines.append(f"{len(skipped)} utterances were skipped; exp/skipped.tsv lists them all:")
        lines += [f"  {key}: {reason}" for key, reason in list(skipped.items())[:MOST_SKIPPED_SHOWN]]
    return lines
