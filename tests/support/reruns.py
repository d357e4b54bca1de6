"""Rerun one stage, by hand or through Snakemake, and check that it writes the same and nothing else."""

import base64
import hashlib
import json
import re
import subprocess

from support.files import dwell, environment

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


def last_job(work, stage):
    """Its command and its outputs, as Snakemake has recorded them."""
    jobs = {}
    for file in sorted((work / ".snakemake/metadata").iterdir(), key=lambda file: file.stat().st_mtime):
        command = (json.loads(file.read_bytes()).get("shellcmd") or "").partition(" >exp/log")[0]
        if f"/steps/{stage}.py " in command:
            jobs.setdefault(command, []).append(base64.urlsafe_b64decode(file.name).decode())
    return jobs.popitem()


def rerun_by_hand(work, stage):
    before = snapshot(work)
    command, outputs = last_job(work, stage)
    subprocess.run(["bash", "-c", command], cwd=work, env=environment(), check=True, capture_output=True)
    check_only_these_were_written(work, before, outputs)


def rerun_by_snakemake(work, stage, *more):
    """Gives the rules that ran."""
    before = snapshot(work)
    command = ["run", *more, "-p", "--directory", work.name, "--forcerun", stage, "--until", stage]
    jobs = re.findall(r"rule (\w+):\n(?:    input: .*\n)?    output: (.*)\n", dwell(*command, cwd=work.parent).stderr)
    check_only_these_were_written(work, before, [path for _, paths in jobs for path in paths.split(", ")])
    return {rule for rule, _ in jobs}
