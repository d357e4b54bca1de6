"""System files that extend each other, define models and make sweeps."""

import pytest

from dwell.errors import DwellError
from dwell.workflow.models import Models
from dwell.workflow.systems import read_systems
from support.files import write


def read(folder, text, **overrides):
    write(folder / "mine.yaml", text)
    models = Models(overrides)
    return read_systems("mine.yaml", overrides, models, folder), models


def test_a_file_lays_its_settings_over_those_that_it_extends(tmp_path):
    write(tmp_path / "base/narrow.yaml", "extends: fast\nbeam: 6\nmax_active: 100")
    systems, models = read(tmp_path, "extends: base/narrow\nbeam: 7")
    fast = read_systems("fast", {}, models, tmp_path)["fast"]
    differences = {key: value for key, value in systems["mine"].items() if fast.get(key) != value}
    assert differences == {"beam": 7, "max_active": 100, "widen": False, "file": tmp_path / "mine.yaml"}


def test_lists_make_a_system_for_each_combination(tmp_path):
    systems, _ = read(tmp_path, "extends: tri\nbeam: [8, 9.5]\ninsertion_penalty: [-1, 0]")
    assert {name: (system["beam"], system["insertion_penalty"]) for name, system in systems.items()} == {
        "mine-beam-8-insertion_penalty-minus1": (8, -1),
        "mine-beam-8-insertion_penalty-0": (8, 0),
        "mine-beam-9p5-insertion_penalty-minus1": (9.5, -1),
        "mine-beam-9p5-insertion_penalty-0": (9.5, 0),
    }
    assert {system["model"] for system in systems.values()} == {"tri"}


def test_a_sweep_of_training_shares_the_models_that_it_learns_from(tmp_path):
    systems, models = read(tmp_path, "extends: tri\nmodel_size: [0.5, 2]")
    entries = [models.entries[system["model"]] for system in systems.values()]
    assert [entry["model_size"] for entry in entries] == [0.5, 2]
    assert {entry["source"] for entry in entries} == {models.entries["tri"]["source"]}


def test_a_file_defines_a_model_and_its_front_end(tmp_path):
    text = "front_ends:\n  slow: {frame_shift_ms: 20}\nmodel: {trainer: mono, front_end: slow}"
    systems, models = read(tmp_path, text)
    entry = models.entries[systems["mine"]["model"]]
    assert entry["trainer"] == "mono"
    assert models.front_ends[entry["front_end"]]["frame_shift_ms"] == 20


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("extends: mine", "extends itself"),
        ("extends: trie", "tri"),
        ("beam: 8", "names no model"),
        ("extends: tri\nbeam: []", "must make 1 to"),
        ("extends: tri\nbeam: [8, wide]", "beam"),
        ("extends: tri\nbeem: [8, 9]", "beam"),
        ("models:\n  tri: {trainer: mono}\nmodel: tri", "defined otherwise"),
        ("models:\n  ../up: {trainer: mono}\nmodel: ../up", "cannot be a folder"),
        ("model: {trainer: tri, source: nothing}", "source"),
    ],
)
def test_a_faulty_file_is_named_with_its_fault(tmp_path, text, complaint):
    with pytest.raises(DwellError, match=complaint) as raised:
        read(tmp_path, text)
    assert "mine.yaml" in str(raised.value)


def test_a_setting_of_the_run_cannot_be_swept_too(tmp_path):
    with pytest.raises(DwellError, match="sweeps beam"):
        read(tmp_path, "extends: tri\nbeam: [8, 9]", beam=10)
