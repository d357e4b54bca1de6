#!/usr/bin/env bash
# Build the wheel, and run the demo from it in an empty folder. The package must not write to itself.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
python=$("$root/utils/make_venv.sh" test)
scratch=$(mktemp -d)
trap 'chmod -R u+w "$scratch"; rm -rf "$scratch"' EXIT

(cd "$root" && "$python" -m hatchling build --target wheel --directory "$scratch/dist")
"$python" -m pip install --quiet --no-deps --target "$scratch/site" "$scratch"/dist/*.whl
chmod -R a-w "$scratch/site"
listing() { find "$scratch/site" -type f -printf '%p %s %T@\n' | sort; }
before=$(listing)

mkdir "$scratch/empty" && cd "$scratch/empty"
export PYTHONPATH=$scratch/site
"$python" -c "from dwell.resources import ROOT; assert str(ROOT) == '$scratch/site/dwell/recipe', ROOT"
"$scratch/site/bin/dwell" run --config systems=best training_effort=0.5 2>"$scratch/log" || { tail -n 80 "$scratch/log" && exit 1; }
awk -F'\t' '$1 == "best" && $2 == "test" && $3 < 4 { good = 1 } END { exit !good }' exp/results.tsv
[ "$(listing)" = "$before" ] # Root ignores the permissions, so look for changes too.
echo "The wheel runs the demo."
