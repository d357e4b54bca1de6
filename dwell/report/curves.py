"""How each model's training went, from what it left in the work directory."""

import re
from pathlib import Path

import numpy as np

from dwell.arrays import Array
from dwell.io.files.tables import read_json

_LIKELIHOOD = re.compile(r"^log-likelihood (\S+) per frame", re.M)


def network_curves(exp: Path) -> dict[str, Array]:
    curves = {path.parent.name: read_json(path)["curve"] for path in sorted(exp.glob("models/[!.]*/training.json"))}
    return {name: np.array(points) for name, points in curves.items() if points}


def gaussian_curves(exp: Path) -> dict[str, Array]:
    """From the logs of one job or, with shards, of one for each round. A resumed job's log starts late."""
    curves = {}
    for name in sorted(path.name for path in exp.glob("models/[!.]*")):
        rounds = sorted(exp.glob(f"log/update_model/{name}.*.log"), key=lambda log: (len(log.name), log.name))
        logs = [*exp.glob(f"log/train_model/{name}.log")] or rounds
        values = np.array(
            [float(value) for log in logs for value in _LIKELIHOOD.findall(log.read_text("utf-8", "replace"))]
        )
        if len(values) > 2:  # The first round may start from nothing, and would dwarf the rest.
            curves[name] = np.column_stack([np.arange(2, len(values) + 1), values[1:] - values[1]])
    return curves
