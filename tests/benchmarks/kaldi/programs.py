"""Find Kaldi's programs, and run them."""

import os
import shlex
import shutil
import subprocess
from pathlib import Path

INSTALL = "micromamba create -p FOLDER -c conda-forge 'kaldi=5.5.1172=cpu*'"


def programs_folder():
    found = shutil.which("gmm-decode-faster", path=os.environ.get("KALDI_BIN"))
    if not found:
        raise SystemExit(f"Kaldi's programs were not found. Run: {INSTALL}. Then set KALDI_BIN=FOLDER/bin.")
    return Path(found).parent


def command(folder, script):
    """What runs a shell `script` in the `folder`. The programs' messages go to its file `log`."""
    setup = f"cd {shlex.quote(str(folder))}; PATH={shlex.quote(str(programs_folder()))}:$PATH; exec 2>>log"
    return ["bash", "-e", "-o", "pipefail", "-c", f"export OPENBLAS_NUM_THREADS=1 LC_ALL=C; {setup}; {script}"]


def run(folder, *scripts):
    """Returns what they print."""
    done = subprocess.run(command(folder, "\n".join(scripts)), stdout=subprocess.PIPE, check=False)
    if done.returncode:
        raise SystemExit(f"Kaldi failed. See {folder / 'log'}.")
    return done.stdout.decode()
