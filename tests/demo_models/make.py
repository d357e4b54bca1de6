"""Train the demo, mostly at half its size, and store its models for the tests.

Run it when a test needs what the stored ones lack: python tests/demo_models/make.py WORK
"""

import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np

from dwell.io.files.array_folders import read_arrays, write_arrays
from dwell.io.files.ownership import allow_overwriting
from dwell.io.files.tables import read_json, write_json
from dwell.store.folder_check import checksums

SYSTEMS_BY_SIZE = {1: ["mono"], 0.5: ["tri", "fast", "best", "dsdd-avg", "efvs", "sdp", "ssm-cf2"]}


def round_weights(model):
    """To 16 bits, which halves the archive."""
    settings, arrays = read_arrays(model / "acoustic/acoustic.json")
    for name, values in arrays.items():
        if name.startswith("scorer") and values.dtype == np.float32:
            arrays[name] = ((values.view(np.uint32) + 0x8000) & 0xFFFF0000).view(np.float32)
    write_arrays(model / "acoustic/acoustic.json", settings, arrays)
    manifest = read_json(model / "model.json")
    write_json(model / "model.json", manifest | {"checksums": checksums(model, manifest["files"])})


def trained(work, size, systems):
    settings = [f"systems={','.join(systems)}", f"model_size={size}"]
    subprocess.run([sys.executable, "-m", "dwell", "run", "--directory", work, "--config", *settings], check=True)
    return {f"exp/{system}/model": work / f"exp/{system}/model" for system in systems}


def main(work):
    models = {}
    for size, systems in SYSTEMS_BY_SIZE.items():
        models |= trained(work / str(size), size, systems)
    allow_overwriting()
    with (
        tempfile.TemporaryDirectory() as scratch,
        tarfile.open(Path(__file__).with_name("models.tar.xz"), "w:xz", preset=9) as archive,
    ):
        for name, model in models.items():
            copy = shutil.copytree(model, Path(scratch, name), ignore=shutil.ignore_patterns(".*"))
            round_weights(copy)
            archive.add(copy, name, filter=lambda entry: None if "/." in entry.name else entry)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
