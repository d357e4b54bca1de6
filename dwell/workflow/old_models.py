"""A run that trains a system anew keeps its old model folder beside the new one."""

import shutil
from pathlib import Path
from typing import Any

from dwell.io.files.atomic import atomic_folder, link_tree, name_for_old
from dwell.io.files.ownership import users_files


def _training(model: Path) -> bytes:
    """The acoustic model's manifest, which has the checksum of every array."""
    manifest = model / "acoustic" / "acoustic.json"
    return manifest.read_bytes() if manifest.is_file() else b""


def keep_old_models(dag: Any) -> dict[Path, Path]:
    """Snakemake deletes a job's output before it starts. Gives each model folder at stake, and its copy."""
    kept = {}
    for job in (job for job in dag.needrun_jobs() if job.rule.name == "tune_system"):
        model = Path(job.output[0])
        acoustic = Path(job.input.acoustic)
        is_retrained = any(dag.needrun(other) and str(acoustic) in other.output for other in dag.dependencies[job])
        if not _training(model) or (not is_retrained and _training(model) == (acoustic / "acoustic.json").read_bytes()):
            continue
        copies = (copy for copy in sorted(model.parent.glob("model.old-*")) if _training(copy) == _training(model))
        copy = next(copies, None)
        if copy is None:  # Else a run that was killed has made it.
            copy = name_for_old(model)
            with atomic_folder(copy) as partial:
                link_tree(model, partial)
        kept[model] = copy
    return kept


def drop_needless_copies(kept: dict[Path, Path]) -> list[Path]:
    """Those of models that came out the same, or were not reached. Gives the others."""
    for model, copy in kept.items():
        if _training(model) == _training(copy) and not users_files(copy):
            shutil.rmtree(copy)
    return [copy for copy in kept.values() if copy.exists()]
