"""Each job in the user's words, and a guess at its time."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from dwell.compiled.cache import cache_home
from dwell.workflow.plan import NETWORK_RULES, Plan

_TRAINING = "training {model}"
_WORDS = {
    "prepare_corpus": "preparing the corpus",
    "prepare_lang": "reading the lexicon",
    "train_cutter": "learning to find the sentences in long recordings",
    "cut_recordings": "cutting long recordings into sentences",
    "validate_data": "checking the {set} set",
    "split_data": "dividing the {set} set among the jobs",
    "prepare_lm": "preparing the language model",
    "prepare_rescoring_lm": "preparing the second language model",
    "compute_features": "computing the {front_end} of the {set} set",
    "prepare_encoder": "preparing the encoder",
    "encode_audio": "computing the {front_end} of the {set} set",
    "compute_cmvn": "averaging the {front_end} of the {set} set",
    "detect_syllables": "detecting syllables in the {set} set (MBSDA)",
    "align_data": "aligning the training speech with {model}",
    "partition_syllables": "cutting syllables into states for {model}",
    "estimate_durations": "counting the durations of {model}",
    "combine_models": "combining the networks",
    "make_graph": "building the search graph for {model}",
    "take_origin": "reading the model to go on from",
    "take_model": "reading the model folder of {system}",
    "label_data": "letting a model label the untranscribed speech",
    "tune_system": "tuning {system}",
    "decode_data": "recognising the {set} set with {system}",
    "align_recordings": "aligning the recordings with {system}",
    "write_alignments": "writing the TextGrids of {system}",
    "rescore_lattices": "rescoring the {set} set of {system}",
    "decode_sequential": "aligning the {set} set sequentially with {system}",
    "score_hypotheses": "scoring {system} on the {set} set",
    "collect_results": "collecting the results",
    "make_report": "writing the report",
}
_FRONT_ENDS = {
    "standard": "cepstra",
    "toneless": "cepstra",
    "perturbed": "cepstra at three speeds",
    "bands": "log-mel bands",
    "both": "cepstra and bands",
    "rough-cepstra": "cepstra of rough copies",
    "rough-bands": "bands of rough copies",
    "encoded": "encoder's frames",
    "rough-encoded": "encoder's frames of rough copies",
    "bands-and-encoded": "bands and encoder's frames",
    "encoded-and-bands": "encoder's frames and bands",
    "cepstra-and-encoded": "cepstra and encoder's frames",
    "easytalk": "long-frame cepstra",
    "easytalk-pitch": "long-frame cepstra and pitch",
}
_SECONDS_AN_HOUR = {
    "train_cutter": 200,
    "cut_recordings": 60,
    "align_data": 5,
    "align_recordings": 60,
    "label_data": 30,
    "detect_syllables": 5,
    "partition_syllables": 2,
}
_SECONDS_AN_HOUR_OF_EACH_VERSION = {"compute_features": 6, "encode_audio": 50}
_SEARCHES = ("tune_system", "decode_data")
_HEAVY_TRAINING = (
    "train_model",
    "train_aligner",
    "train_convolution",
    "train_network",
    "continue_training",
    "accumulate_stats",
    "train_convolution_shard",
)
START_UP_SECONDS = 1.0
NETWORK_START_UP_SECONDS = 25.0
_MORE_SECONDS = {"make_report": 6, "prepare_encoder": 4, "encode_audio": 2, "tune_system": 3}
COMPILING_SECONDS = 60.0  # In the first run on a machine.


class PlannedJob(NamedTuple):
    rule: str
    wildcards: Mapping[str, str]
    log: Path
    needs: list[int]

    @classmethod
    def of(cls, job: Any, dag: Any) -> "PlannedJob":
        needs = [dag.jobid(other) for other in dag.dependencies[job] if dag.needrun(other)]
        return cls(job.rule.name, dict(job.wildcards_dict), Path(job.log[0]).absolute(), needs)


def describe(plan: Plan, job: PlannedJob) -> str:
    """The jobs of one stage, such as its shards and rounds, get the same words."""
    names = dict(job.wildcards)
    if front_end := names.get("front_end"):
        names["front_end"] = _FRONT_ENDS.get(front_end, "features" if "like-" in front_end else f"{front_end} features")
    if model := names.get("model"):
        names["model"] = f"{plan.files.trainer(model).makes} ({model})"
    return _WORDS.get(job.rule, _TRAINING if model else job.rule.replace("_", " ")).format_map(names)


def _seconds_an_hour(plan: Plan, job: PlannedJob) -> float:
    if job.rule in _HEAVY_TRAINING:
        model = job.wildcards["model"]
        return float(plan.files.trainer(model).cpu_seconds_an_hour * plan.models[model].get("training_effort", 1.0))
    if job.rule in _SEARCHES:
        trainer = plan.files.trainer(plan.systems[job.wildcards["system"]]["model"])
        return (25 + 25 * min(plan.need.lm_megabytes / 10, 1)) * trainer.search_cost
    if job.rule in _SECONDS_AN_HOUR_OF_EACH_VERSION:
        versions = plan.need.versions(plan.front_ends[job.wildcards["front_end"]], job.wildcards["set"])
        return versions * _SECONDS_AN_HOUR_OF_EACH_VERSION[job.rule]
    return _SECONDS_AN_HOUR.get(job.rule, 0)


def _fixed_seconds(plan: Plan, job: PlannedJob) -> float:
    """What a job takes on any amount of speech."""
    if job.rule in ("prepare_lm", "make_graph"):
        return START_UP_SECONDS + min(plan.need.lm_megabytes, 20) + plan.need.lm_megabytes / 10
    if job.rule in NETWORK_RULES:
        return START_UP_SECONDS + NETWORK_START_UP_SECONDS
    return START_UP_SECONDS + _MORE_SECONDS.get(job.rule, 0)


def guess_seconds(plan: Plan, jobs: Mapping[int, PlannedJob], stages: Mapping[int, str]) -> dict[int, float]:
    """On one core of a recent machine. A stage's work is shared among its jobs."""
    hours = {data: plan.need.hours(data) for data in plan.sets}
    rates = {number: _seconds_an_hour(plan, job) for number, job in jobs.items()}
    jobs_in_stage = Counter(stages[number] for number in jobs if rates[number])
    seconds = {}
    for number, job in jobs.items():
        job_hours = hours[job.wildcards.get("set", plan.inputs.first_set)]
        if job.rule == "train_cutter":
            job_hours = min(job_hours, 1.0)
        elif job.rule == "tune_system":
            job_hours = min(hours["dev"], 1.0)
        elif job.rule == "continue_training":
            job_hours += hours.get(plan.models[job.wildcards["model"]].get("labelled_set", ""), 0.0)
        seconds[number] = _fixed_seconds(plan, job) + rates[number] * job_hours / max(jobs_in_stage[stages[number]], 1)
    if seconds and not any(cache_home().glob("*.o")):
        seconds[max(seconds, key=seconds.__getitem__)] += COMPILING_SECONDS
    return seconds
