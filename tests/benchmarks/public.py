"""Errors, speed and cost on a known corpus, which anyone can get."""

from benchmarks.bench import logged_cost, markdown, timed
from dwell.report.results import read_results

SYSTEMS = "systems=tri,fast,best"


def measure(work, corpus, settings, snakemake):
    config = [f"corpus={corpus}", "lattices=true", *[SYSTEMS] * all(not s.startswith("systems=") for s in settings)]
    timed("-m", "dwell", "run", "--directory", work, *snakemake, "--config", *config, *settings)
    rows = [
        [
            f"`{row['system']}`",
            row["set"],
            "{:.1f} ({:.1f}–{:.1f})".format(*(float(row[key]) for key in ("error_rate", "ci_low", "ci_high"))),
            row["oracle_error"],
            round(float(row["audio_seconds"]) / float(row["cpu_seconds"])),
            row["status"],
        ]
        for row in read_results(work / "exp/results.tsv")
    ]
    seconds, megabytes = logged_cost((work / "exp/log").rglob("*.log"))
    table = markdown([corpus, "Set", "Error %", "Oracle %", "× real time", "Status"], rows)
    return f"{table}\n\nAll stages took {seconds / 60:.0f} CPU minutes, and at most {megabytes} MB."
