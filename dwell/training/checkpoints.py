"""Keep a training job's progress beside its output, so that a killed job resumes."""

import hashlib
import os
import shutil
from collections.abc import Iterable
from pathlib import Path

from dwell.resources import PACKAGE


class Checkpoints:
    """Progress counts only if it came from the same settings, inputs and code."""

    def __init__(self, output: Path, settings: object, inputs: Iterable[Path]) -> None:
        digest = hashlib.sha256(repr(settings).encode())
        for folder in inputs:
            for entry in sorted(os.scandir(folder), key=lambda entry: entry.name):
                if not entry.name.startswith("."):
                    digest.update(f"{entry.name} {entry.stat().st_size} {entry.stat().st_mtime_ns}".encode())
        for source in sorted(PACKAGE.rglob("*.py")):
            digest.update(source.read_bytes())
        self.root = output.with_name(f".{output.name}.progress")
        self.folder = self.root / digest.hexdigest()[:16]
        if not self.folder.exists():
            self.discard()

    def at(self, done: int) -> Path:
        return self.folder / str(done)

    def latest(self) -> int:
        """The number of steps finished; 0 if there is no checkpoint."""
        return max((int(path.name) for path in self.folder.glob("[0-9]*")), default=0)

    def drop_before(self, done: int) -> None:
        for earlier in range(done):
            shutil.rmtree(self.at(earlier), ignore_errors=True)

    def discard(self) -> None:
        shutil.rmtree(self.root, ignore_errors=True)
