"""What a work directory remembers, and what a settings or system file may hold."""

import os
from pathlib import Path

import pytest

from dwell.errors import DwellError
from dwell.workflow.models import Models
from dwell.workflow.remembering import refuse_demo_over_results, remember, settle
from dwell.workflow.settings import parse_pairs, read_yaml
from dwell.workflow.systems import read_systems
from support.files import ROOT, write

DEFAULTS = read_yaml(ROOT / "conf/config.yaml")
FIRST = {"train": "corpus", "lm": "lm.arpa", "beam": "9", "overwrite": "true"}


@pytest.fixture
def project(tmp_path, monkeypatch):
    """With a work directory that has had one run, typed in the project's folder."""
    for name in ("corpus", "work"):
        (tmp_path / "project" / name).mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "project/work")
    remember(settle(DEFAULTS, FIRST, tmp_path / "project"))
    return tmp_path / "project"


def test_a_run_with_no_corpus_lays_its_settings_over_the_last_ones(project):
    run = settle(DEFAULTS, {"test": "more", "lm_text": "text"}, Path("/elsewhere"))
    assert run.are_remembered
    assert [run.values.get(key) for key in ("train", "beam", "test", "lm", "overwrite")] == [
        "corpus",
        9,
        "more",
        "",
        None,
    ]
    assert (run.typed_in["train"], run.typed_in["test"]) == (project, Path("/elsewhere"))
    assert "beam" not in settle(DEFAULTS, {"beam": None}, project).values


def test_a_run_that_names_a_corpus_is_complete(project):
    run = settle(DEFAULTS, {"source": "other"}, project)
    assert (run.are_remembered, run.values["train"], run.values.get("beam")) == (False, "", None)


def test_the_demos_settings_are_not_carried_over(project):
    remember(settle(DEFAULTS | {"beam": 9}, {"corpus": "demo"}, project)._replace(values=DEFAULTS | {"beam": 9}))
    assert "beam" not in settle(DEFAULTS, {}, project).values


@pytest.mark.parametrize(("moved", "corpus_is_in"), [("project", "new"), ("project/work", "project")])
def test_paths_follow_a_move(project, tmp_path, moved, corpus_is_in):
    (tmp_path / moved).rename(tmp_path / "new")
    assert settle(DEFAULTS, {}, tmp_path).typed_in["train"] == tmp_path / corpus_is_in


def test_the_demo_is_never_made_over_other_results(project):
    refuse_demo_over_results()
    write(Path("exp/data/train/wav.scp"), "a data/demo/wav/a.wav\n")
    refuse_demo_over_results()
    write(Path("exp/data/train/wav.scp"), "a /corpus/a.wav\n")
    with pytest.raises(DwellError, match="another corpus's results"):
        refuse_demo_over_results()


@pytest.mark.parametrize("name", ["rec {old}", "{a}", 'say "hi"', "back\\slash", "007", "a: b #c", '"quoted"', "[1]"])
def test_a_value_that_names_a_file_stands_as_typed(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    os.mkdir(name)
    assert parse_pairs([f"train={name}", "test=[a, b]", "lm='c d'"]) == {"train": name, "test": ["a", "b"], "lm": "c d"}


@pytest.mark.parametrize(
    "text",
    [
        "a: &a [x, x]\n" + "".join(f"a{n}: &a [*a, *a]\n" for n in range(40)),
        "a: &a {b: 1}\nc: {<<: *a}",
        "a: " + "[" * 50 + "]" * 50,
    ],
    ids=["lists", "tables", "deep"],
)
def test_yaml_that_would_swell_is_refused(tmp_path, text):
    with pytest.raises(DwellError, match="alias, or nests"):
        read_yaml(write(tmp_path / "s.yaml", text))


def system(folder, text, **overrides):
    write(folder / "mine.yaml", f"model: mono\n{text}")
    return read_systems("mine.yaml", overrides, Models(overrides), folder)["mine"]


@pytest.mark.parametrize(
    ("text", "overrides", "is_tuned"),
    [
        ("lm_weight: 7", {}, False),
        ("insertion_penalty: 1", {}, False),
        ("lm_weight: 7\ntune: true", {}, True),
        ("lm_weight: 7\ntune: true", {"lm_weight": 9}, False),
        ("beam: 7", {}, True),
    ],
)
def test_a_weight_in_a_system_file_holds(tmp_path, text, overrides, is_tuned):
    assert system(tmp_path, text, **overrides).get("tune", True) == is_tuned


@pytest.mark.parametrize(
    ("text", "overrides", "may_widen"),
    [("", {}, True), ("beam: 7", {}, False), ("beam: 7\nwiden: true", {}, True), ("", {"max_active": 90}, False)],
)
def test_so_does_the_width_of_the_search(tmp_path, text, overrides, may_widen):
    assert system(tmp_path, f"extends: fast\n{text}", **overrides)["widen"] == may_widen


def test_every_shipped_system_is_tuned(tmp_path):
    assert all(system.get("tune", True) for system in read_systems("all", {}, Models({}), tmp_path).values())


@pytest.mark.parametrize("pair", ["sample_rate=8000", "shards=2", "lexicon=x", "lm_order=2"])
def test_a_key_that_is_no_systems_own_is_refused_with_its_place(tmp_path, pair):
    with pytest.raises(DwellError, match=f"mine.yaml: .*give --config {pair}"):
        system(tmp_path, pair.replace("=", ": "))
