"""Store a tiny work directory as a release leaves it. Run it once for each format version:

    PYTHONPATH=tests python tests/promises/make_work_directory.py CHECKOUT tests/promises/version-1

Snakemake records the paths of the checkout and of Python, so keep both somewhere that may be published.
"""

import sys
import tarfile
import tempfile
from pathlib import Path

from support.files import ROOT, dwell, environment, python
from support.small_corpus import SETTINGS, copy_small_corpus


def main(checkout, output):
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder, "work")
        python(ROOT / "local/prepare_demo.py", "--phrases", 3, Path(folder, "demo"))
        copy_small_corpus(Path(folder, "demo"), work)
        dwell("run", "--config", *SETTINGS, cwd=work, env=environment(checkout))
        with tarfile.open(output / "work.tar.xz", "w:xz") as archive:
            for name in ("exp", ".snakemake/metadata"):
                archive.add(work / name, name)


if __name__ == "__main__":
    main(*(Path(argument).resolve() for argument in sys.argv[1:]))
