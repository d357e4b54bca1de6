"""The manual's front end and scorer, in one file outside the package, from training to decoding."""

import json
import re

import pytest

from dwell.scoring.breakdown import error_rate
from support.files import ROOT, dwell, environment, python, table, write

STAGES = """
prepare_lang {corpus}/lexicon.txt lang
validate_data lang {corpus}/train train
compute_features --front-end linear lang train features
compute_cmvn features features.cmvn.ark
train_model --trainer centres --training-effort 0.4 lang features acoustic
align_data lang acoustic features alignments
estimate_durations acoustic alignments durations
prepare_lm --kind text lang {corpus}/lm_text.txt lm
make_graph lang lm acoustic graph
tune_system --tune false --lm-weight 8 lang acoustic durations graph features model
"""


def with_plugin(folder):
    return environment(DWELL_PLUGINS=str(folder / "toy.py"))


@pytest.fixture(scope="module")
def folder(tiny_corpus, tmp_path_factory):
    folder = tmp_path_factory.mktemp("plugin")
    manual = (ROOT / "docs/architecture.md").read_text("utf-8")
    write(folder / "toy.py", "\n".join(re.findall(r"```python\n(.*?)```", manual, re.S)))
    for stage, *arguments in map(str.split, STAGES.strip().splitlines()):
        arguments = [argument.format(corpus=tiny_corpus) for argument in arguments]
        python(ROOT / f"steps/{stage}.py", *arguments, cwd=folder, env=with_plugin(folder))
    return folder


def test_the_model_is_saved_with_the_plugins_own_settings_and_arrays(folder):
    saved = json.loads((folder / "model/acoustic/acoustic.json").read_bytes())
    (stream,) = saved["streams"]
    (scorer,) = saved["scorers"]
    assert stream["front_end"]["name"] == "linear"
    assert stream["front_end"]["clock"]["frame_shift_ms"] == 20
    assert scorer["kind"] == "centres"
    assert scorer["stream"] == "linear"
    assert "scorer0.centres" in saved["arrays"]


def test_it_recognises_new_speakers(folder, tiny_corpus):
    dwell("transcribe", "model", tiny_corpus / "test", "--output=text", cwd=folder, env=with_plugin(folder))
    references, hypotheses = (
        {key: text.split() for key, text in table(place / "text").items()} for place in (tiny_corpus / "test", folder)
    )
    assert error_rate(references, hypotheses).rate < 40


def test_its_times_are_in_true_seconds(folder, tiny_corpus):
    dwell("align", "model", tiny_corpus / "test", "aligned", cwd=folder, env=with_plugin(folder))
    found, truth = (
        [float(line.split()[2]) for line in (place / "syllables.ctm").read_text("utf-8").splitlines()]
        for place in (folder / "aligned", tiny_corpus / "test")
    )
    errors = sorted(abs(start - true_start) for start, true_start in zip(found, truth, strict=True))
    assert errors[len(errors) // 2] < 0.03


def test_without_the_plugin_the_model_is_refused_with_the_remedy(folder, tiny_corpus):
    message = dwell("transcribe", "model", tiny_corpus / "test", cwd=folder, check=False).stderr
    assert "acoustic.json: there is no front end 'linear'" in message
    assert "DWELL_PLUGINS" in message


def test_a_plugin_that_is_not_there_is_named(folder, tiny_corpus):
    env = environment(DWELL_PLUGINS="gone.py")
    message = dwell("transcribe", "model", tiny_corpus / "test", cwd=folder, env=env, check=False).stderr
    assert "gone.py: is named in DWELL_PLUGINS, but is no Python file" in message
