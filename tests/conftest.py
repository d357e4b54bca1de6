import fcntl
import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from dwell.io.audio.pipes import allow_pipes
from support.files import ROOT, dwell, python
from support.released import LAST_RELEASE, unpack_models

settings.register_profile(
    "quick", derandomize=True, deadline=None, max_examples=150, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")

DEMO_SYSTEMS = "mono,tri,fast,best,dsdd-avg,efvs,sdp,ssm-cf2"
SLOW_FILES = (
    "test_real_speech.py",
    "test_use.py",
    "test_reruns.py",
    "test_workflow.py",
    "test_experiments.py",
    "test_long_recordings.py",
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
    """A work directory in which the demo has run, with one system of each kind."""

    def make(work):
        # CI has just run the demo in the checkout, and only the other systems are left to train.
        for name in ("data/demo", "exp", ".snakemake") if os.environ.get("DWELL_TEST_CI") else ():
            shutil.copytree(ROOT / name, work / name)
        dwell("run", "--directory", work, "--cores", 2, "--config", f"systems={DEMO_SYSTEMS}")

    return once("demo", make)


@pytest.fixture(scope="session")
def stored(once):
    """The folder of the last release's tiny `fast` and `best`."""
    return once("stored", lambda folder: unpack_models(folder, LAST_RELEASE))


@pytest.fixture(scope="session")
def tiny_corpus(once):
    return once("tiny", lambda folder: python(ROOT / "local/prepare_demo.py", "--phrases", 3, folder, cwd="/"))
