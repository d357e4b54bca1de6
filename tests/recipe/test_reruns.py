"""Every stage of the manual's table is rerun alone, through Snakemake and by hand, on real speech."""

import hashlib
import os
import re
import shutil
import subprocess

import pytest

from support.encoders import SMALL_ENCODERS
from support.files import ROOT, dwell, environment, python, table, write

pytestmark = pytest.mark.skipif(
    not os.environ.get("DWELL_TEST_CI"), reason="takes minutes; DWELL_TEST_CI=1 turns it on"
)
IN_SHARDS = ["average_networks", "update_model", "accumulate_stats", "init_model"]
OF_AN_ENCODER = ["encode_audio", "prepare_encoder"]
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
# These hold CPU times, or the digest of a file that does.
TIMED = ("cost.json", "scores.json", "results.tsv", "summary.txt", "report.html", "comparison.tsv", ".dwell-written")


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


def snapshot(work):
    files = (path for path in (work / "exp").rglob("*") if path.is_file() and path.name != ".snakemake_timestamp")
    kept = (path for path in files if path.relative_to(work).parts[1] not in ("log", "settings.yaml", "encoded"))
    return {
        str(path.relative_to(work)): (
            path.stat().st_mtime_ns,
            path.name in TIMED or hashlib.sha256(path.read_bytes()).digest(),
        )
        for path in kept
    }


def check_only_these_were_written(work, before, outputs):
    after = snapshot(work)
    assert {name: content for name, (_, content) in after.items()} == {
        name: content for name, (_, content) in before.items()
    }
    written = [name for name in after if after[name] != before[name] and not name.endswith(".dwell-written")]
    assert [name for name in written if not any(f"{name}/".startswith(f"{output}/") for output in outputs)] == []
    assert [output for output in outputs if not any(name.startswith(output) for name in written)] == []
    return after


def rerun(work, stage, *more):
    before = snapshot(work)
    command = ["run", *more, "-p", "--directory", work.name, "--forcerun", stage, "--until", stage]
    said = dwell(*command, cwd=work.parent).stderr
    jobs = re.findall(r"rule (\w+):\n(?:    input: .*\n)?    output: (.*)\n", said)
    # Where one job of a stage builds on another, those between them run too.
    between = {"train_model", "align_data", "partition_syllables", "update_model", "accumulate_stats", *IN_SHARDS}
    assert stage in dict(jobs)
    assert {rule for rule, _ in jobs} <= (between if stage in between else {stage})
    before = check_only_these_were_written(work, before, [path for _, paths in jobs for path in paths.split(", ")])

    line = re.findall(rf"^(?:Shell command: )?(\S+ \S+/steps/{stage}\.py .*?) >exp/log", said, re.MULTILINE)[-1]
    subprocess.run(["bash", "-c", line], cwd=work, env=environment(), check=True, capture_output=True)
    outputs = next(paths.split(", ") for _, paths in jobs if line.split()[-1] in paths.split(", "))
    check_only_these_were_written(work, before, outputs)


def test_these_are_all_the_stages_of_the_manual():
    opening, *_ = (ROOT / "docs/stages.md").read_text("utf-8").split("\n## ")
    first_cells = re.findall(r"^\| (`.*?) \| `", opening, re.MULTILINE)
    assert sorted(re.findall(r"`(\w+)`", " ".join(first_cells))) == sorted(IN_ONE_JOB + IN_SHARDS + OF_AN_ENCODER)


@pytest.mark.parametrize("stage", IN_ONE_JOB)
def test_a_stage_is_rerun_alone(one_job, stage):
    rerun(one_job, stage)


@pytest.mark.parametrize("stage", IN_SHARDS)
def test_a_stage_of_training_in_shards_is_rerun_alone(sharded, stage):
    rerun(sharded, stage, "exp/rounds/fast/1" if stage == "average_networks" else "exp/models/mono", "--notemp")


@pytest.fixture(scope="module")
def encoded(place):
    dwell("run", ENCODED, "--directory", "three", "--config", *SMALL, cwd=place)
    return place / "three"


@pytest.mark.parametrize("stage", OF_AN_ENCODER)
def test_a_stage_of_encoding_is_rerun_alone(encoded, stage):
    rerun(encoded, stage, ENCODED)
