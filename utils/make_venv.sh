#!/usr/bin/env bash
# Make .venv with the pinned versions and any named extras (cluster, test, lint, benchmark), unless it is up
# to date. Prints the path of its Python. PYTHON picks the interpreter, and DWELL_VENV another folder.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
export PYTHONSAFEPATH=1 # Python imports nothing from the working directory.
venv=${DWELL_VENV:-$root/.venv}
pins=$(cat "$root/pyproject.toml" "$root/conf/pins.txt" | cksum)

has_version() { # An interpreter, and the newest minor version that will do.
    "$1" -c "import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, $2))" 2>/dev/null
}

find_python() {
    if [ -n "${PYTHON:-}" ] && has_version "$PYTHON" 99; then
        echo "$PYTHON"
        return
    fi
    # One after 3.13 is the last resort, since not every dependency has a wheel for it.
    for newest in 13 99; do
        for name in python3 python3.13 python3.12 python3.11 python; do
            if has_version "$name" "$newest"; then
                echo "$name"
                return
            fi
        done
    done
    echo "error: Python 3.11, 3.12 or 3.13 is needed. Install it, or name it with PYTHON=." >&2
    exit 1
}

# A venv's scripts, and its link to this checkout, hold absolute paths.
follow_move() {
    "$venv/bin/python" - "$venv/place" "$root" "$venv" <<'END'
import os, sys
from pathlib import Path

place, root, venv = map(Path, sys.argv[1:])
now = [os.fsencode(venv), os.fsencode(root)]
old_venv, old_root = place.read_bytes().splitlines() if place.exists() else now
scripts = [(path, old_venv, now[0]) for path in venv.glob("bin/*") if path.is_file() and not path.is_symlink()]
for path, old, new in scripts + [(path, old_root, now[1]) for path in venv.glob("lib/*/site-packages/*dwell*.pth")]:
    if old != new and old in (text := path.read_bytes()) and b"\0" not in text:
        path.write_bytes(text.replace(old, new))
place.write_bytes(b"\n".join(now) + b"\n")
END
}

if [ ! -e "$venv/place" ] || ! "$venv/bin/python" -c '' 2>/dev/null; then
    python=$(find_python)
    "$python" -m venv "$venv" >&2
    rm -f "$venv"/installed-*
fi
[ "$(cat "$venv/place" 2>/dev/null)" = "$venv"$'\n'"$root" ] || follow_move

constraints=conf/pins.txt
[ "$(uname -sm)" != "Darwin x86_64" ] || constraints=/dev/null # Some of the pinned versions have no wheel there.

is_stale=
[ "$(cat "$venv/installed-" 2>/dev/null)" = "$pins" ] || is_stale=yes
missing=
for extra in ${1+"$@"}; do # Under `set -u`, bash 3.2 takes an empty "$@" for an error.
    [ "$(cat "$venv/installed-$extra" 2>/dev/null)" = "$pins" ] || missing=${missing:+$missing,}$extra
done
if [ -n "$is_stale$missing" ]; then
    echo "Installing Dwell's dependencies${missing:+ ($missing)} into $venv ..." >&2
    (cd "$root" && "$venv/bin/python" -m pip install --quiet --constraint "$constraints" --editable ".${missing:+[$missing]}") >&2
    # As pip does for a wheel. Where Python may not write bytecode itself, every start would compile the package.
    "$venv/bin/python" -m compileall -q "$root/dwell" >&2 || true
    for extra in "" ${1+"$@"}; do
        echo "$pins" >"$venv/installed-$extra"
    done
fi
echo "$venv/bin/python"
