"""Five long recordings, each with its text: the recipe cuts them, whoever starts it and in however many shards."""

import numpy as np
import pytest
import soundfile

from support.files import RATE, dwell, results, table, write
from support.marks import slow
from support.reruns import rerun

pytestmark = slow
SETTINGS = ["training_effort=0.3", "model_size=0.5"]


@pytest.fixture(scope="module")
def place(demo, tmp_path_factory):
    folder = tmp_path_factory.mktemp("long")
    texts = list(table(demo / "data/demo/train/text").items())
    for number in range(5):
        keys, lines = zip(*texts[25 * number :][:25], strict=True)
        samples = np.concatenate([soundfile.read(demo / f"data/demo/wav/{key}.wav")[0] for key in keys])
        assert len(samples) > 40 * RATE
        soundfile.write(write(folder / f"in/{number}.txt", " ".join(lines)).with_suffix(".wav"), samples, RATE)
    lexicon = demo / "data/demo/lexicon.txt"
    dwell("train", "in", "model", "--system=mono", "--lexicon", lexicon, "--config", *SETTINGS, cwd=folder)
    settings = ["source=in", f"lexicon={lexicon}", "systems=mono", "shards=2", *SETTINGS]
    dwell("run", "exp/results.tsv", "--directory=work", "--config", *settings, cwd=folder)
    return folder


def test_the_recipe_in_shards_gives_the_model_of_dwell_train(place):
    models = place / "model", place / "work/exp/mono/model"
    assert len({(model / "acoustic/acoustic.json").read_bytes() for model in models}) == 1
    assert len(table(place / "work/exp/data/train/text")) > 30
    assert float(results(place / "work")["mono", "heldout"]["error_rate"]) < 40


@pytest.mark.parametrize("stage", ["cut_recordings", "train_cutter"])
def test_a_stage_of_cutting_is_rerun_alone(place, stage):
    rerun(place / "work", stage)
