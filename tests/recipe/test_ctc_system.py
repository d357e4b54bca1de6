"""When `pretrained` is a CTC head, and going on from one."""

import os

import numpy as np
import pytest
import soundfile

from dwell.store.acoustic import read_acoustic
from dwell.training.continuing.new_phones import with_new_phones
from dwell.workflow.plan import Plan
from dwell.workflow.remembering import settle
from dwell.workflow.settings import read_yaml
from support.files import ROOT, dwell, write
from support.marks import slow
from support.released import unpack_models

STORED = ROOT / "tests/promises/version-7"


@pytest.mark.parametrize(
    ("minutes", "text", "settings", "model"),
    [
        (21, "a b", {}, "ctc"),
        (19, "a b", {}, "pretrained"),
        (21, "你好", {}, "pretrained"),
        (21, "a", {"language": "en"}, "pretrained"),
    ],
)
def test_pretrained_is_a_ctc_head_only_over_letters_and_with_enough_speech(
    tmp_path, monkeypatch, minutes, text, settings, model
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "environ", dict(os.environ))  # A plan leaves its decisions there.
    write(tmp_path / "in/a.txt", text)
    soundfile.write(tmp_path / "in/a.flac", np.zeros(minutes * 60 * 8000, np.int16), 8000)
    given = {"train": "in", "systems": "pretrained", **settings}
    plan = Plan(settle(read_yaml(ROOT / "conf/config.yaml"), given, tmp_path), tmp_path)
    assert plan.systems["pretrained"]["model"] == model


def test_a_new_letter_starts_with_the_scores_of_its_like(tmp_path):
    old = read_acoustic(unpack_models(tmp_path, STORED) / "ctc/acoustic")
    like = old.units.names[3]
    new = with_new_phones(old, {"new": like})
    frames = np.random.default_rng(0).normal(0, 20, (30, old.streams[0].pipeline.width)).astype(np.float32)
    before, after = (model.scorers[0].log_likelihoods(frames) for model in (old, new))
    states = [~new.tree.roots[new.units.labels[name], 0] for name in (like, "new")]
    np.testing.assert_allclose(after[:, states[0]], after[:, states[1]], atol=0.01)
    np.testing.assert_allclose(np.diff(after[:, :-1]), np.diff(before), atol=0.05)


@slow
def test_one_is_gone_on_from_with_a_new_phone(tmp_path):
    unpack_models(tmp_path, STORED)
    samples, rate = soundfile.read(STORED / "speech.flac")
    for number in range(3):
        soundfile.write(write(tmp_path / f"in/{number}.txt", "boda ba ling qi new").with_suffix(".wav"), samples, rate)
    lexicon = write(tmp_path / "lexicon.txt", "new p a1 X\n")
    settings = ["--lexicon", lexicon, "--threads=1", "--config", "dev=in", "rough_copies=1", "training_effort=0.05"]
    dwell("train", "in", "model", "--from=ctc", "--system=pretrained", *settings, cwd=tmp_path)
    old, new = (read_acoustic(tmp_path / name / "acoustic") for name in ("ctc", "model"))
    assert new.is_ctc
    assert "X" in set(new.units.names) - set(old.units.names)
    assert not np.allclose(new.scorers[0].weights["stem"], old.scorers[0].weights["stem"])
