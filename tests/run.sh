#!/usr/bin/env bash
# Set up .venv on first use, then run the tests. Arguments go on to pytest.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
python=$(utils/make_venv.sh test)
OPENBLAS_NUM_THREADS=1 exec "$python" -m pytest -n 2 --dist loadfile --no-loadscope-reorder "$@"
