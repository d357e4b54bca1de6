"""Rerun one stage, through Snakemake and by hand, and check that it writes the same and nothing else."""

import hashlib
import re
import subprocess

from support.files import dwell, environment

IN_SHARDS = ["average_networks", "update_model", "accumulate_stats", "init_model"]
# These hold CPU times, or the digest of a file that does.
TIMED = ("cost.json", "scores.json", "results.tsv", "summary.txt", "report.html", "comparison.tsv", ".dwell-written")


def snapshot(work):
    files = (path for path in (work / "exp").rglob("*") if path.is_file() and path.name != ".snakemake_timestamp")
    kept = (path for path in files if path.relative_to(work).parts[1] not in ("log", "settings.yaml", "encoded"))
    return {
        str(path.relative_to(work)): (
            path.stat().st_mtime_ns,
            path.name in TIMED or hashlib.sha256(path.read_bytes()).digest(),
        )
        for path in kept
    }


def check_only_these_were_written(work, before, outputs):
    after = snapshot(work)
    assert {name: content for name, (_, content) in after.items()} == {
        name: content for name, (_, content) in before.items()
    }
    written = [name for name in after if after[name] != before[name] and not name.endswith(".dwell-written")]
    assert [name for name in written if not any(f"{name}/".startswith(f"{output}/") for output in outputs)] == []
    assert [output for output in outputs if not any(name.startswith(output) for name in written)] == []
    return after


def rerun(work, stage, *more, also_runs=()):
    before = snapshot(work)
    command = ["run", *more, "-p", "--directory", work.name, "--forcerun", stage, "--until", stage]
    said = dwell(*command, cwd=work.parent).stderr
    jobs = re.findall(r"rule (\w+):\n(?:    input: .*\n)?    output: (.*)\n", said)
    # Where one job of a stage builds on another, those between them run too.
    between = {"train_model", "align_data", "partition_syllables", "update_model", "accumulate_stats", *IN_SHARDS}
    assert stage in dict(jobs)
    assert {rule for rule, _ in jobs} <= (between if stage in between else {stage, *also_runs})
    before = check_only_these_were_written(work, before, [path for _, paths in jobs for path in paths.split(", ")])

    line = re.findall(rf"^(?:Shell command: )?(\S+ \S+/steps/{stage}\.py .*?) >exp/log", said, re.MULTILINE)[-1]
    subprocess.run(["bash", "-c", line], cwd=work, env=environment(), check=True, capture_output=True)
    outputs = next(paths.split(", ") for _, paths in jobs if line.split()[-1] in paths.split(", "))
    check_only_these_were_written(work, before, outputs)
