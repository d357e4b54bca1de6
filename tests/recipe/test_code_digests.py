"""A stage's digest follows the code that it can run, and nothing else."""

import pytest

from dwell.resources import PACKAGE, ROOT
from dwell.workflow.code_digests import code_digest, reached_from
from dwell.workflow.plan import SEGMENT_FINDER, Plan
from dwell.workflow.remembering import settle
from dwell.workflow.settings import read_yaml
from support.files import write

SCRIPT = """\"\"\"Its manual.\"\"\"
from dwell.arrays import floats, integers
STEP = 1
def main(values):
    return floats(values) + STEP
main([1])
"""


@pytest.mark.parametrize(
    ("old", "new", "is_the_same"),
    [
        ("Its manual", "Its help", True),
        ("STEP = 1", "STEP = (\n    1  # A comment.\n)", True),
        ("(values):", "(values: list):", True),
        ("STEP = 1", "STEP = 2", False),
        ("floats, integers", "integers as floats, floats as integers", False),
    ],
)
def test_only_an_edit_that_can_change_a_result_changes_the_digest(tmp_path, old, new, is_the_same):
    before = code_digest(write(tmp_path / "a.py", SCRIPT))
    assert (code_digest(write(tmp_path / "b.py", SCRIPT.replace(old, new))) == before) == is_the_same


@pytest.mark.parametrize(
    ("stage", "uses", "does_without"),
    [
        ("train_convolution", "training/neural/loop.py", ["search", "scoring", "report"]),
        ("validate_data", "corpus/kaldi.py", ["search", "scoring", "training"]),
        ("decode_data", "search/frame_sync/tokens.py", ["training", "report"]),
    ],
)
def test_a_stage_reaches_only_its_own_packages(stage, uses, does_without):
    files = {file for file, _ in reached_from([ROOT / f"steps/{stage}.py"])}
    assert PACKAGE / uses in files
    assert not [file for file in files for package in does_without if file.is_relative_to(PACKAGE / package)]


def test_no_training_depends_on_a_search_but_that_of_a_segment_model(tmp_path):
    plan = Plan(settle(read_yaml(ROOT / "conf/config.yaml"), {"systems": "all"}, tmp_path), tmp_path)
    stages = ["prepare_lang", "train_cutter", "cut_recordings", "validate_data", "compute_features", "encode_audio"]
    stages += ["train_model", "align_data", "train_convolution", "train_network", "continue_training"]
    reached = reached_from([ROOT / f"steps/{stage}.py" for stage in stages], but=[SEGMENT_FINDER])
    assert not [file for file, _ in reached if file.is_relative_to(PACKAGE / "search")]
    assert plan.training_code("train_model", "sat") == code_digest(ROOT / "steps/train_model.py", (SEGMENT_FINDER,))
    assert plan.training_code("train_model", "ssm") == code_digest(ROOT / "steps/train_model.py")
