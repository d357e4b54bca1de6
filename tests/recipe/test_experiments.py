"""The manual's experiment as it is typed, and the rest of that page, on a tiny corpus."""

import hashlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support.files import ROOT, dwell, environment, python, results, rows, table, write
from support.marks import slow
from support.reruns import rerun_by_hand

pytestmark = slow
BEAMS = [f"narrow-beam-{beam}" for beam in (6, 8, 10, 12, 14)]


def digests(folder):
    return {path: hashlib.sha256(path.read_bytes()).digest() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def place(tiny_corpus, tmp_path_factory):
    folder = tmp_path_factory.mktemp("experiment")
    (folder / "data").symlink_to(tiny_corpus)
    shutil.copy(tiny_corpus / "lexicon.txt", folder)
    page = (ROOT / "docs/experiments.md").read_text("utf-8")
    commands = "".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL))
    env = environment(PATH=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    done = subprocess.run(["bash", "-ec", commands], cwd=folder, env=env, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr[-3000:]
    write(folder / "printed", done.stdout)
    return folder


def test_the_page_ends_with_a_row_for_each_system(place):
    printed = (place / "printed").read_text("utf-8")
    assert set(re.findall(r"^(\S+) & [\d.]+ & ", printed, re.MULTILINE)) == {"tri", "small", *BEAMS}
    assert len(re.findall(r"than work/exp/tri/model, .* \(p [=<]", printed)) == 2


def test_a_sweep_shares_its_model_and_graph_and_is_plotted(place):
    exp = place / "work/exp"
    assert {path.name for path in (exp / "models").iterdir() if path.is_dir()} == {"mono", "tri", "small"}
    assert {path.name for path in (exp / "graphs").iterdir() if path.is_dir()} == {"tri", "small"}
    searched = [int(results(place / "work")[name, "test"]["searched"]) for name in BEAMS]
    assert searched[0] < searched[-1]
    assert "narrow" in (exp / "report.html").read_text("utf-8")


def test_the_recipe_and_the_command_write_the_same_tables(place):
    for name in ("utterances.tsv", "speakers.tsv", "confusions.tsv"):
        by_command, by_recipe = (
            [row | {"system": ""} for row in rows(place / folder / name)]
            for folder in ("scores", "work/exp/tri/score/test")
        )
        assert by_command == by_recipe


def test_a_model_folder_among_the_systems_gives_the_words_that_it_gives_alone(place):
    assert results(place / "work")["adapted", "test"]["status"] == "trained elsewhere"
    alone = dwell("transcribe", "adapted", "data/test", cwd=place).stdout
    assert (place / "work/exp/adapted/score/test/text").read_text("utf-8") == alone


def test_such_a_model_is_still_marked_in_a_later_run_and_is_not_advised(place, tmp_path):
    work = shutil.copytree(place / "work", tmp_path / "work")
    said = dwell("run", "--directory", work, "--config", "systems=tri", cwd=place)
    assert results(work)["adapted", "dev"]["status"] == "trained elsewhere"
    assert "adapted did best" not in said.stdout + said.stderr


def test_info_says_where_a_model_came_from(place):
    told = dwell("info", "adapted", cwd=place).stdout
    utterances = len(table(place / "data/train/text"))
    assert re.search(rf"Goes on from: +a model trained on .* {utterances} utterances", told)
    assert re.search(r"Made by: +dwell train data/dev adapted --from work/exp/tri/model", told)


@pytest.fixture(scope="module")
def gone_on(place):
    """With the training speech as untranscribed, so that the right labels are known."""
    before = digests(place / "work/exp/tri/model")
    (place / "recordings").mkdir()
    for path in table(place / "data/train/wav.scp").values():
        shutil.copy(Path("/") / path, place / "recordings")
    settings = ["train=data/dev", "dev=data/test", "from_model=work/exp/tri/model", "untranscribed=recordings"]
    dwell("run", "exp/results.tsv", "--directory", "more", "--config", *settings, cwd=place)
    assert digests(place / "work/exp/tri/model") == before
    return place / "more"


def test_untranscribed_speech_is_labelled_and_called_so(place, gone_on):
    (labelled,) = (gone_on / "exp/data").glob("model-labelled-*")
    said = table(place / "data/train/text")
    labels = table(labelled / "text")
    right = [text == said[key.removeprefix("model-labelled-").rpartition("-")[0]] for key, text in labels.items()]
    assert sum(right) > 0.8 * len(said)
    assert {system for system, _ in results(gone_on)} == {"tri", "tri-teacher"}
    assert (
        f" {len(labels)} utterances"
        in re.search("Model-labelled:.*", dwell("info", gone_on / "exp/tri/model").stdout)[0]
    )


@pytest.mark.parametrize("stage", ["label_data", "continue_training"])
def test_a_stage_of_going_on_is_rerun_alone(gone_on, stage):
    rerun_by_hand(gone_on, stage)


def test_taking_a_model_is_rerun_alone(place):
    rerun_by_hand(place / "work", "take_model")


def test_training_keeps_to_given_times(place):
    """They are moved from where any aligner would put them."""
    dwell("align", "work/exp/tri/model", "data/train", "aligned", cwd=place)
    given = [line.split()[:5] for line in (place / "aligned/words.ctm").read_text("utf-8").splitlines()]
    given = [(key, round(float(start) + 0.08, 2), length, word) for key, _, start, length, word in given]
    write(place / "late.ctm", "".join(f"{key} 1 {start} {length} {word}\n" for key, start, length, word in given))
    settings = ["train=data/train", "dev=data/dev", "lexicon=lexicon.txt", "systems=mono", "alignments=late.ctm"]
    dwell("run", "exp/alignments/mono/standard/1", "--directory", "kept", "--config", *settings, cwd=place)
    arguments = ["--format=ctm", "exp/models/mono", "exp/alignments/mono/standard/1/ali.ark"]
    phones = python(ROOT / "utils/ali_to_phones.py", *arguments, cwd=place / "kept").stdout.splitlines()
    starts = [(key, float(start)) for key, _, start, *_ in map(str.split, phones)]
    offsets = [min(abs(found - start) for name, found in starts if name == key) for key, start, *_ in given]
    assert sum(offset < 0.011 for offset in offsets) > 0.95 * len(given)
