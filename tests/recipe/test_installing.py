"""What installing depends on. tests/recipe/wheel.sh does install, as a user does."""

import os
import re
import shutil
import subprocess
import sys
import tomllib

import pytest

from support.files import ROOT, data_dir, environment, python, write

USERS_SCRIPTS = ["run.sh", "utils/make_venv.sh", "tests/run.sh"]


def test_the_list_without_jax_is_the_dependencies_less_jax():
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    listed = [line for line in (ROOT / "conf/without-jax.txt").read_text("utf-8").splitlines() if line[0] != "#"]
    assert listed == [line for line in declared if not line.startswith(("jax", "optax"))]


@pytest.mark.parametrize(
    ("command", "remedy"),
    [
        (["run", "--config", "train=d", "lexicon=lexicon"], "systems=tri"),
        (["train", "d", "model", "--lexicon", "lexicon", "--system", "fast"], "--system tri"),
    ],
)
def test_without_jax_a_network_is_refused_before_any_work(tmp_path, command, remedy):
    data_dir(tmp_path / "d", {f"a-{number}": "w" for number in range(4)})
    write(tmp_path / "lexicon", "w a\n")
    write(tmp_path / "site/sitecustomize.py", "import sys\nsys.modules['jax'] = None\n")
    env = environment(PYTHONPATH=f"{tmp_path / 'site'}{os.pathsep}{ROOT}")
    done = python("-m", "dwell", *command, cwd=tmp_path, env=env, check=False)
    assert done.returncode == 1
    assert "pip install jax" in done.stderr
    assert remedy in done.stderr
    assert not list(tmp_path.glob("**/exp/features"))


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_a_checkout_on_windows_keeps_the_line_ends_of_scripts(tmp_path):
    def git(*words):
        subprocess.run(["git", "-c", "core.autocrlf=true", *words], cwd=tmp_path, check=True, capture_output=True)

    names = ["run.sh", ".ci/run", "conf/pins.txt", "steps/make_graph.py"]
    for name in (".gitattributes", *names):
        write(tmp_path / name, (ROOT / name).read_text("utf-8"))
    git("init")
    git("add", ".")
    git("checkout-index", "--all", "--prefix=windows/")
    assert [name for name in names if b"\r" in (tmp_path / "windows" / name).read_bytes()] == []


@pytest.mark.parametrize("name", USERS_SCRIPTS)
def test_a_users_script_has_nothing_that_macos_lacks(name):
    newer_bash = r"mapfile|readarray|declare -[Agn]|local -[An]|\$\{\w+(,,|\^\^|@\w)|&>>|\|&|;;&|\[ -v |\[@\]"
    gnu_tools = r"readlink -f|realpath|sed -i|sha\d+sum|md5sum|stat -c|-printf|nproc|timeout |flock|grep -P"
    assert not re.search(f"{newer_bash}|{gnu_tools}", (ROOT / name).read_text("utf-8"))


@pytest.mark.parametrize(("installed", "chosen"), [((14, 12), "python3.12"), ((14,), "python3"), ((13, 12), "python3")])
def test_the_environment_is_made_with_a_python_that_has_all_the_wheels(tmp_path, installed, chosen):
    """The first version is `python3`. Each mock answers the question for its version, or says that it was chosen."""
    for name, minor in zip(("python3", "python3.12"), installed, strict=False):
        real = f"import sys; sys.version_info = (3, {minor}); exec(sys.argv[1])"
        script = f'[ "$1" = -c ] && exec {sys.executable} -c "{real}" "$2"'
        write(tmp_path / "bin" / name, f"#!/bin/sh\n{script}\necho chosen {name}; exit 1\n").chmod(0o755)
    for tool in ("bash", "dirname", "cat", "cksum"):
        (tmp_path / "bin" / tool).symlink_to(shutil.which(tool))
    env = {"PATH": str(tmp_path / "bin"), "DWELL_VENV": str(tmp_path / "venv")}
    done = subprocess.run([ROOT / "utils/make_venv.sh"], env=env, capture_output=True, text=True)
    assert done.stderr == f"chosen {chosen}\n"


@pytest.mark.parametrize(("given", "expected"), [({}, "false"), ({"XLA_PYTHON_CLIENT_PREALLOCATE": "true"}, "true")])
def test_training_leaves_a_gpus_memory_to_others_unless_told(tmp_path, given, expected):
    code = "import atexit, os, runpy, sys; atexit.register(lambda: print(os.environ['XLA_PYTHON_CLIENT_PREALLOCATE']))"
    code += "; del sys.argv[0]; runpy.run_path(sys.argv[0], run_name='__main__')"
    stage = [ROOT / "steps/train_convolution.py", "--labels", "labels", "source", "features", "output"]
    assert python("-c", code, *stage, cwd=tmp_path, env=environment(**given), check=False).stdout == f"{expected}\n"
