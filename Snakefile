# The Dwell recipe. Every rule runs one script of steps/ or local/; docs/stages.md lists their files.

import json
import os
import shlex
import sys
from pathlib import Path

# numpy would start a thread for each core of a node. A stage gets the threads of its rule.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

# In a checkout the library lies beside this file, whether or not it is installed.
if Path(workflow.basedir, "dwell").is_dir():
    sys.path.insert(0, str(workflow.basedir))

from dwell.workflow.earlier_results import EarlierResults
from dwell.workflow.commands import each, pattern, stage
from dwell.workflow.records import sweeps_among
from dwell.workflow.running import end_run, plan_run, start_run

plan = plan_run(workflow, config)  # The defaults are in conf/config.yaml.


wildcard_constraints:
    system="|".join(plan.systems),
    model="|".join(plan.models),
    front_end="|".join(plan.front_ends),
    set="|".join(plan.sets),
    shard=r"\d+",
    block=r"\d+",


rule all:
    default_target: True
    input:
        "exp/results.tsv",
        "exp/report.html",


include: "steps/rules/data.smk"
include: "steps/rules/features.smk"
include: "steps/rules/training.smk"
include: "steps/rules/networks.smk"
include: "steps/rules/continuing.smk"
include: "steps/rules/decoding.smk"
include: "steps/rules/aligning.smk"
include: "steps/rules/results.smk"


onstart:
    start_run(workflow, plan)


onsuccess:
    end_run(workflow, plan, failed=False)


onerror:
    end_run(workflow, plan, failed=True)
