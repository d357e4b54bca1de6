"""A dry run for 1,000 hours."""

import re

from benchmarks.scale import copies, run

HOURS = 1000
SHARDS = 200


def measure(bench):
    train, hours = copies(bench, round(HOURS / copies(bench, 1)[1]))
    cost = run(bench, train, bench.work / "scale" / "plan", "-n", "--config", f"shards={SHARDS}")
    jobs = int(re.findall(r"total\s+(\d+)", cost.output)[0])
    planned = f"{hours:,.0f} hours in {SHARDS} shards plans {jobs:,} jobs in {cost.wall:.0f} s"
    return {"dry-run": f"A dry run of `best` for {planned}."}
