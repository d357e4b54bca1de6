"""Each trainer runs once, on a tiny corpus. Then every stage of the manual's table is rerun alone."""

import json
import re

import numpy as np
import pytest
import soundfile

from dwell.io.audio.reading import AudioSource, read_audio
from dwell.scoring.breakdown import error_rate
from support.encoders import SMALL_ENCODERS
from support.files import RATE, ROOT, dwell, table, write
from support.marks import slow
from support.reruns import rerun_by_hand, rerun_by_snakemake
from support.systems import open_system

pytestmark = slow
OF_GOING_ON = ["continue_training", "label_data", "take_model"]  # test_experiments.py reruns these.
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
    "train_aligner",
    "encode_audio",
    "prepare_encoder",
]
IN_SHARDS = [
    "average_networks",
    "update_model",
    "accumulate_stats",
    "init_model",
    "cut_recordings",
    "train_cutter",
    "align_recordings",
    "write_alignments",
]


@pytest.fixture(scope="module")
def one_job(tiny_corpus, tmp_path_factory):
    """`dwell train` begins it, with no system named. The other systems share its Gaussians."""
    folder = tmp_path_factory.mktemp("one-job")
    settings = ["--encoder=none", "--config", "training_effort=0.2", "model_size=0.3", "sequence_share=0"]
    settings += ["rough_copies=2", "tune=false"]
    dwell("train", tiny_corpus / "train", "model", "--lexicon", tiny_corpus / "lexicon.txt", *settings, cwd=folder)
    targets = ["all", "exp/best/sequential/dev", "exp/models/aligner", "exp/features/rough-encoded/dev/1"]
    settings = ["systems=hybrid,best,sdd", "rescore_lm=model/graph/lm.arpa.gz", f"encoder={SMALL_ENCODERS / 'whisper'}"]
    dwell("run", *targets, "--directory=model.work", "--config", *settings, cwd=folder)
    return folder / "model.work"


@pytest.fixture(scope="module")
def sharded(tiny_corpus, tmp_path_factory):
    """From two long recordings."""
    folder = tmp_path_factory.mktemp("sharded")
    texts = list(table(tiny_corpus / "train/text").items())
    for number in range(2):
        keys, lines = zip(*texts[number::2], strict=True)
        samples = np.concatenate([soundfile.read(tiny_corpus / f"wav/{key}.wav")[0] for key in keys])
        soundfile.write(write(folder / f"in/{number}.txt", " ".join(lines)).with_suffix(".wav"), samples, RATE)
    settings = ["train=in", f"dev={tiny_corpus / 'dev'}", f"lexicon={tiny_corpus / 'lexicon.txt'}", "shards=2"]
    settings += ["systems=aligner,fast", "model_size=0.05", "training_effort=0.05", "rough_copies=1", "tune=false"]
    settings += ["averaged_from_hours=0"]
    targets = ["exp/rounds/fast/1", "exp/aligner/aligned"]
    dwell("run", *targets, "--notemp", "--directory=work", "--config", *settings, cwd=folder)
    return folder / "work"


def test_these_are_all_the_stages_of_the_manual():
    opening, *_ = (ROOT / "docs/stages.md").read_text("utf-8").split("\n## ")
    first_cells = re.findall(r"^\| (`.*?) \| ", opening, re.MULTILINE)
    assert sorted(re.findall(r"`(\w+)`", " ".join(first_cells))) == sorted(IN_ONE_JOB + IN_SHARDS + OF_GOING_ON)


def scorer_kinds(model):
    return [scorer["kind"] for scorer in json.loads((model / "acoustic/acoustic.json").read_bytes())["scorers"]]


def character_errors(model, data, **changes):
    system = open_system(model, **changes)
    references = {key: text.split() for key, text in table(data / "text").items()}
    hypotheses = {key: recognised_words(system, data.parent / f"wav/{key}.wav") for key in references}
    return error_rate(references, hypotheses, lambda words: list("".join(words))).rate


def recognised_words(system, wav):
    pipeline = system.pipeline()
    (found,) = pipeline.transcribe([pipeline.block_of(read_audio(AudioSource(str(wav)), 16000))])
    return found.result.text.split()


def test_with_no_encoder_train_gives_best_and_it_recognises_new_speakers(one_job, tiny_corpus):
    assert scorer_kinds(one_job.parent / "model") == ["gaussian", "convolution", "convolution"]
    assert character_errors(one_job.parent / "model", tiny_corpus / "test") < 30


def test_so_does_hybrid_and_its_network_alone(one_job, tiny_corpus):
    hybrid = one_job / "exp/hybrid/model"
    assert scorer_kinds(hybrid) == ["gaussian", "convolution"]
    assert character_errors(hybrid, tiny_corpus / "test") < 30
    assert character_errors(hybrid, tiny_corpus / "test", network_weight=1.0) < 50


def test_the_shards_of_an_alignment_give_the_files_of_dwell_align(sharded):
    dwell("align", "--by-recording", "work/exp/aligner/model", "in", "alone", cwd=sharded.parent, check=False)
    for name in ("0.TextGrid", "1.TextGrid", "phones.ctm", "durations.tsv", "doubts.tsv", "summary.tsv"):
        assert (sharded / "exp/aligner/aligned" / name).read_bytes() == (sharded.parent / "alone" / name).read_bytes()


def test_snakemake_reruns_a_stage_alone(one_job):
    assert rerun_by_snakemake(one_job, "score_hypotheses") == {"score_hypotheses"}


def test_where_one_job_of_a_stage_builds_on_another_those_between_them_run_too(sharded):
    assert rerun_by_snakemake(sharded, "update_model", "exp/models/mono", "--notemp") == {
        "update_model",
        "accumulate_stats",
    }


@pytest.mark.parametrize("stage", IN_ONE_JOB)
def test_a_stage_is_rerun_alone(one_job, stage):
    rerun_by_hand(one_job, stage)


@pytest.mark.parametrize("stage", IN_SHARDS)
def test_a_stage_in_shards_is_rerun_alone(sharded, stage):
    rerun_by_hand(sharded, stage)
