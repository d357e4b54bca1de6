"""What was released stays: programs written against it keep working."""

import re
from pathlib import Path

import pytest

from support.files import ROOT, python

HERE = Path(__file__).parent
COLUMNS = """system set error_rate unit ci_low ci_high tokens substitutions insertions deletions word_error
character_error syllable_error lm_weight insertion_penalty audio_seconds cpu_seconds real_time_factor searched
gaussians relaxed speech hypotheses model"""


@pytest.fixture(scope="module")
def today():
    return set(python(HERE / "surface.py", ROOT).stdout.splitlines())


@pytest.mark.parametrize(("release", "facts"), [("55db1e8", 405), ("dd5cb04", 604)])
def test_the_released_surface_is_still_there_and_nothing_new_is_required(today, release, facts):
    lines = (HERE / f"released-{release}.txt").read_text("utf-8").splitlines()
    assert len(lines) == facts
    released = set(lines)
    corrected = {fact for fact in released if "heads/master" in fact}  # An address that never worked.
    assert sorted(released - today - corrected) == []

    def owner(fact):
        return re.split(r" (?:--|\d|keyword|argument)", fact)[0]

    old_owners = set(map(owner, released))
    assert [fact for fact in today - released if fact.endswith("required") and owner(fact) in old_owners] == []


def test_the_results_table_starts_with_the_released_columns(demo):
    header = (demo / "exp/results.tsv").read_text("utf-8").splitlines()[0].split("\t")
    assert header[: len(COLUMNS.split())] == COLUMNS.split()


def test_the_manual_lists_every_public_name():
    import dwell

    manual = (ROOT / "docs/api.md").read_text("utf-8")
    assert [name for name in dwell.__all__ if f"`{name}" not in manual] == []
