"""What `dwell train` builds on unless it is told otherwise, and what it says before and after."""

import logging

import pytest

from dwell.api import training
from dwell.api.training import TrainRequest, train_from_corpus
from dwell.features.encoders.fetching import HubError
from dwell.io.files.atomic import write_lines
from dwell.lang.lexicon.entries import read_lang
from dwell.messages import from_work_directory
from dwell.report.notes import Notes
from dwell.report.results import summary
from dwell.workflow.terminal.logs import what_was_found
from support.files import data_dir, dwell, write


class StartedError(Exception):
    pass


@pytest.fixture
def system_trained(tmp_path, monkeypatch, caplog):
    def start(work, arguments, settings):
        raise StartedError(settings["systems"])

    def run(settings, is_reachable=True, **more):
        def find_model(name):
            assert name in caplog.text
            if not is_reachable:
                raise HubError("no network")

        monkeypatch.setattr(training, "find_model", find_model)
        with pytest.raises(StartedError) as started:
            train_from_corpus(TrainRequest(corpus=tmp_path / "d", model=tmp_path / "m", settings=settings, **more))
        return str(started.value)

    caplog.set_level(logging.INFO)
    monkeypatch.setattr(training, "run_as_child", start)
    data_dir(tmp_path / "d", {"a-1": "w", "a-2": "w"})
    return run


def test_the_encoder_is_used_unless_it_is_refused_or_out_of_reach(system_trained, tmp_path, caplog):
    assert system_trained({"encoder": "none"}) == "best"
    assert system_trained({"encoder": "none"}, aligned=tmp_path / "out") == "aligner"
    assert system_trained({}, system="fast") == "fast"
    assert "whisper" not in caplog.text
    assert system_trained({}) == "pretrained"
    assert system_trained({}, aligned=tmp_path / "out") == "pretrained-aligner"
    assert system_trained({}, is_reachable=False) == "best"
    assert "warning: training with no encoder" in caplog.text


def test_too_little_speech_and_unedited_drafts_are_named_before_training(system_trained, tmp_path, caplog):
    (tmp_path / "d/wav.scp").unlink()
    for key in ("a-1", "a-2"):
        write_lines(tmp_path / f"d/{key}.srt", ["1", "00:00:00,000 --> 00:00:00,400", "w"])
    system_trained({})
    assert "too little speech" in caplog.text
    assert "Dwell's own, unedited" in caplog.text


@pytest.mark.parametrize(("rate", "is_useless"), [(100.0, True), (81.0, True), (50.0, False)])
def test_a_useless_model_is_called_that(rate, is_useless):
    row = {
        "system": "fast",
        "set": "dev",
        "error_rate": rate,
        "ci_low": 0,
        "ci_high": 1,
        "oracle_error": "",
        "unit": "word",
    }
    row |= {
        "audio_seconds": 1,
        "cpu_seconds": 1,
        "status": "",
        "run": "last",
        "speech": "real",
        "hypotheses": "dev/text",
    }
    assert ("of no use for recognising speech. Try" in summary([row], Notes([], [], []))[-1]) == is_useless


def test_held_out_words_are_known_and_labelled_speakers_are_counted(tmp_path):
    words = [first + second for first in "bdgk" for second in "aeiou"]
    data_dir(tmp_path / "d", dict.fromkeys(words, ""))
    (tmp_path / "d/wav.scp").unlink()
    for word in words:
        write(tmp_path / f"d/{word}.txt", f"Ana: {word}\nBo: ma")
    dwell("run", "exp/lm", "exp/data/dev", "--config", "train=d", cwd=tmp_path)
    assert read_lang(tmp_path / "exp/lang").entries.keys() == {*words, "ma"}
    assert (tmp_path / "exp/lm/not_in_lm.txt").read_text() == ""
    assert "18 utterances, 2 speakers" in what_was_found("train", tmp_path / "exp/data/train")
    assert "the phones are letters" in (tmp_path / "exp/lang/warnings.txt").read_text()


def test_paths_are_shown_from_where_the_command_was_typed():
    assert from_work_directory("see exp/lang and /my/exp/a", "m.work") == "see m.work/exp/lang and /my/exp/a"


def test_a_model_folder_alone_is_decoded_and_scored(stored, tmp_path):
    data_dir(tmp_path / "d", {"a-1": "拨打 八", "a-2": "拨打 八"})
    dwell("run", "exp/results.tsv", "--config", f"systems={stored / 'fast'}", "source=d", cwd=tmp_path)
    assert "trained elsewhere" in (tmp_path / "exp/results.tsv").read_text("utf-8")
