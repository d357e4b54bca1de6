import fcntl
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from dwell.io.audio.pipes import allow_pipes
from support.files import ROOT, dwell, python, stage, write
from support.released import LAST_RELEASE, unpack_models
from support.tiny_run import arguments, copy_corpus

settings.register_profile(
    "quick", derandomize=True, deadline=None, max_examples=150, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")

SLOW_FILES = (
    "test_real_speech.py",
    "test_use.py",
    "test_reruns.py",
    "test_workflow.py",
    "test_experiments.py",
    "test_aligning.py",
    "test_stored_data.py",
    "test_train.py",
    "test_cluster.py",
    "test_rules.py",
)


def pytest_collection_modifyitems(items):
    """Slow files go first, so that neither process is left alone with one at the end."""
    items.sort(key=lambda item: (*SLOW_FILES, item.path.name).index(item.path.name))


@pytest.fixture
def pipes_allowed():
    allow_pipes(True)
    yield
    allow_pipes(False)


@pytest.fixture(scope="session")
def shared():
    if not os.environ.get("DWELL_TEST_DATA"):
        pytest.skip("DWELL_TEST_DATA does not name the folder of real corpora and Kaldi's files")
    return Path(os.environ["DWELL_TEST_DATA"])


@pytest.fixture(scope="session")
def once(tmp_path_factory):
    """Build a folder once, however many test processes there are."""
    base = tmp_path_factory.getbasetemp()
    base = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base

    def build(name, make):
        with open(base / f"{name}.lock", "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not (base / f"{name}.done").exists():
                make(base / name)
                (base / f"{name}.done").touch()
        return base / name

    return build


@pytest.fixture(scope="session")
def demo(once):
    """The demo's corpus in data/demo, and a stored model of each kind in exp/SYSTEM/model."""

    def make(work):
        unpack_models(work, ROOT / "tests/demo_models")
        python(ROOT / "local/prepare_demo.py", "data/demo", cwd=work)

    return once("demo", make)


@pytest.fixture(scope="session")
def demo_features(demo, once):
    """Those of the demo's test set: `standard` and `bands`."""

    def make(folder):
        stage("validate_data", "exp/mono/model/lang", "data/demo/test", folder / "data", cwd=demo)
        for name, flags in (("standard", []), ("bands", ["--bands=48", "--cepstra=false"])):
            stage("compute_features", *flags, "exp/mono/model/lang", folder / "data", folder / name, cwd=demo)
            stage("compute_cmvn", folder / name, folder / f"{name}.cmvn.ark", cwd=demo)

    return once("demo-features", make)


@pytest.fixture(scope="session")
def stored(once):
    """The folder of the last release's tiny `fast` and `best`."""
    return once("stored", lambda folder: unpack_models(folder, LAST_RELEASE))


@pytest.fixture(scope="session")
def tiny_corpus(once):
    return once("tiny", lambda folder: python(ROOT / "local/prepare_demo.py", "--phrases", 3, folder, cwd="/"))


@pytest.fixture(scope="session")
def tiny_run(once, tiny_corpus):
    """Its work directory. The file `shown` has what it printed."""

    def make(work):
        done = dwell(*arguments(), cwd=copy_corpus(tiny_corpus, work))
        write(work / "shown", done.stderr + done.stdout)

    return once("tiny-run", make)
