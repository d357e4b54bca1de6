#!/usr/bin/env bash
# Install the wheel as a user does: with no pins, on the newest Python that the README names, and here under a long
# path. Without JAX it transcribes and aligns an M4A, and does the README's first example.
# With it, it runs the demo in the folder that is given.
# The package must not write to itself.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
demo=$1
newest=3.13
scratch=$(mktemp -d)
trap 'chmod -R u+w "$scratch"; rm -rf "$scratch"' EXIT

find_newest_python() {
    for python in "python$newest" "${PYENV_ROOT:-$HOME/.pyenv}/versions/$newest".*/bin/python; do
        if "$python" -c '' 2>/dev/null; then
            echo "$python"
            return
        fi
    done
    if ! command -v micromamba >/dev/null; then
        echo "error: this test needs python$newest, or micromamba to fetch it." >&2
        exit 1
    fi
    micromamba create --quiet --yes --prefix "$scratch/python" --channel conda-forge "python=$newest" >&2
    echo "$scratch/python/bin/python"
}

venv=$scratch/$(printf 'a-long-name-%.0s' $(seq 15))/venv
python=$(find_newest_python)
"$python" -m venv "$venv"
install() { "$venv/bin/python" -m pip install --quiet --disable-pip-version-check "$@"; }
mkdir "$scratch/empty" && cd "$scratch/empty"
unset PYTHONPATH PYTHONDONTWRITEBYTECODE

"$venv/bin/python" -m pip wheel --quiet --disable-pip-version-check --no-deps --wheel-dir "$scratch/dist" "$root"
# Most of the dependencies' modules are never imported, and compiling them would take a minute.
install --no-compile --requirement "$root/conf/without-jax.txt"
install --compile --no-deps "$scratch"/dist/*.whl # Or Python would write to the package later.
package=$("$venv/bin/python" -c 'import dwell; print(*dwell.__path__)')
chmod -R a-w "$package"
listing() { find "$package" -type f -printf '%p %s %T@\n' | sort; }
before=$(listing)

dwell() { "$venv/bin/dwell" "$@" 2>"$scratch/log" || { tail -n 80 "$scratch/log" >&2 && exit 1; }; }
tar xf "$root/tests/demo_models/models.tar.xz" exp/mono/model
dwell run data/demo
"$venv/bin/python" - <<'END'
import av

with av.open("data/demo/wav/m6-000.wav") as source, av.open("m6-000.m4a", "w") as target:
    track = target.add_stream("aac", 44100, layout="stereo", bit_rate=192000)
    for frame in [*source.decode(audio=0), None]:
        target.mux(track.encode(frame))
END
heard=$(dwell transcribe exp/mono/model data/demo/wav/m6-000.wav)
[ "$(dwell transcribe exp/mono/model m6-000.m4a)" = "$heard" ]
echo "${heard#* }" >m6-000.txt
dwell align exp/mono/model m6-000.m4a aligned
[ "m6-000 $(cut -d ' ' -f 5 aligned/words.ctm | xargs)" = "$heard" ]
tar xf "$root/tests/promises/version-4-dd5cb04/models.tar.xz" best
dwell transcribe best "$root/tests/promises/version-4-dd5cb04/speech.flac" | grep -q '^speech .'
refusal=$("$venv/bin/dwell" run --directory refused --config systems=best 2>&1) && exit 1
[[ $refusal == *"pip install jax"* ]] || { echo "$refusal" && exit 1; }
echo "Without JAX, the wheel transcribes and aligns an M4A on Python $newest."

"$venv/bin/python" "$root/tests/recipe/first_example.py" speak
eval "$(grep -m 1 '^dwell ' "$root/README.md")"
"$venv/bin/python" "$root/tests/recipe/first_example.py" check
echo "It does the README's first example."

install --no-compile "$scratch"/dist/*.whl
dwell run --cores 1 --directory "$demo"
[ "$(listing)" = "$before" ] # Root ignores the permissions, so look for changes too.
echo "The wheel runs the demo."
