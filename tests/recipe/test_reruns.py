"""Every stage of the manual's table is rerun alone, through Snakemake and by hand, on real speech."""

import re
import shutil

import pytest

from support.encoders import SMALL_ENCODERS
from support.files import ROOT, dwell, python, table, write
from support.marks import slow
from support.reruns import IN_SHARDS, rerun

pytestmark = slow
OF_AN_ENCODER = ["encode_audio", "prepare_encoder"]
OF_GOING_ON = ["continue_training", "label_data", "take_model"]  # test_experiments.py reruns these.
OF_CUTTING = ["cut_recordings", "train_cutter"]  # test_long_recordings.py reruns these.
ENCODED = "exp/features/rough-encoded/train/1"
# From the last stage to the first, so that a rerun leaves nothing out of date before the next one.
IN_ONE_JOB = [
    "make_report",
    "collect_results",
    "decode_sequential",
    "score_hypotheses",
    "rescore_lattices",
    "decode_data",
    "tune_system",
    "make_graph",
    "estimate_durations",
    "combine_models",
    "train_network",
    "train_convolution",
    "partition_syllables",
    "align_data",
    "train_model",
    "detect_syllables",
    "compute_cmvn",
    "compute_features",
    "prepare_lm",
    "split_data",
    "validate_data",
    "prepare_lang",
]
SMALL = ["train=c", "lexicon=an4/lexicon.txt", "lm=an4/lm.arpa", "model_size=0.05", "training_effort=0.05"]
SMALL += ["rough_copies=2", f"encoder={SMALL_ENCODERS / 'whisper'}"]


@pytest.fixture(scope="module")
def place(shared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("reruns")
    python(shared / "corpora/unpack.py", folder, "an4")
    for key, text in list(table(folder / "an4/train/text").items())[::16]:
        shutil.copy(folder / f"an4/wav/{key}.wav", write(folder / f"c/{key}.txt", text).parent)
    return folder


@pytest.fixture(scope="module")
def one_job(place):
    settings = [*SMALL, "rescore_lm=an4/lm.arpa", "systems=hybrid,best,sdd", "beam=6", "tune=false", "max_skipped=1"]
    dwell("run", "all", "sequential", "--directory", "one", "--config", *settings, cwd=place)
    return place / "one"


@pytest.fixture(scope="module")
def sharded(place):
    settings = [*SMALL, "systems=fast", "shards=2", "tune=false", "max_skipped=1"]
    dwell("run", "exp/rounds/fast/1", "--notemp", "--directory", "two", "--config", *settings, cwd=place)
    return place / "two"


def test_these_are_all_the_stages_of_the_manual():
    opening, *_ = (ROOT / "docs/stages.md").read_text("utf-8").split("\n## ")
    first_cells = re.findall(r"^\| (`.*?) \| `", opening, re.MULTILINE)
    assert sorted(re.findall(r"`(\w+)`", " ".join(first_cells))) == sorted(
        IN_ONE_JOB + IN_SHARDS + OF_AN_ENCODER + OF_GOING_ON + OF_CUTTING + ["train_aligner"]
    )


@pytest.mark.parametrize("stage", IN_ONE_JOB)
def test_a_stage_is_rerun_alone(one_job, stage):
    rerun(one_job, stage)


@pytest.mark.parametrize("stage", IN_SHARDS)
def test_a_stage_of_training_in_shards_is_rerun_alone(sharded, stage):
    rerun(sharded, stage, "exp/rounds/fast/1" if stage == "average_networks" else "exp/models/mono", "--notemp")


def test_training_an_aligner_is_rerun_alone(place):
    dwell("run", "exp/models/aligner", "--directory", "four", "--config", *SMALL, "systems=aligner", cwd=place)
    rerun(place / "four", "train_aligner", "exp/models/aligner")


@pytest.fixture(scope="module")
def encoded(place):
    dwell("run", ENCODED, "--directory", "three", "--config", *SMALL, cwd=place)
    return place / "three"


@pytest.mark.parametrize("stage", OF_AN_ENCODER)
def test_a_stage_of_encoding_is_rerun_alone(encoded, stage):
    rerun(encoded, stage, ENCODED)
