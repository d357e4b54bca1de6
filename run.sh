#!/usr/bin/env bash
# Set up .venv on first use, then run the recipe. `./run.sh --help` lists the arguments.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
export PYTHONSAFEPATH=1 # Python imports nothing from the working directory.

extras=""
case " $* " in *slurm* | *cluster*) extras=cluster ;; esac
python=$("$root/utils/make_venv.sh" $extras)
PYTHONPATH="$root${PYTHONPATH:+:$PYTHONPATH}" exec "$python" -m dwell run "$@"
