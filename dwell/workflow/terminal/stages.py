"""Each job in the user's words, and a guess at its time."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from dwell.workflow.plan import Plan

_TRAINING = "training {model}"
_WORDS = {
    "prepare_corpus": "preparing the corpus",
    "prepare_lang": "reading the lexicon",
    "validate_data": "checking the {set} set",
    "split_data": "dividing the {set} set among the jobs",
    "prepare_lm": "preparing the language model",
    "prepare_rescoring_lm": "preparing the second language model",
    "compute_features": "computing the {front_end} of the {set} set",
    "compute_cmvn": "averaging the {front_end} of the {set} set",
    "detect_syllables": "detecting syllables in the {set} set (MBSDA)",
    "align_data": "aligning the training speech with {model}",
    "partition_syllables": "cutting syllables into states for {model}",
    "estimate_durations": "counting the durations of {model}",
    "combine_models": "combining the networks",
    "make_graph": "building the search graph for {model}",
    "tune_system": "tuning {system}",
    "decode_data": "recognising the {set} set with {system}",
    "rescore_lattices": "rescoring the {set} set of {system}",
    "decode_sequential": "aligning the {set} set sequentially with {system}",
    "score_hypotheses": "scoring {system} on the {set} set",
    "collect_results": "collecting the results",
    "make_report": "writing the report",
}
_FRONT_ENDS = {
    "standard": "cepstra",
    "perturbed": "cepstra at three speeds",
    "bands": "log-mel bands",
    "both": "cepstra and bands",
    "easytalk": "long-frame cepstra",
    "easytalk-pitch": "long-frame cepstra and pitch",
}
# What each trainer makes, and its CPU seconds for an hour of speech.
_TRAINERS = {
    "mono": ("single phones", 50),
    "tri": ("phones in context", 22),
    "sat": ("speaker-adapted phones", 30),
    "network": ("the hybrid network", 200),
    "bands": ("the network", 400),
    "adapted": ("the speaker-adapted network", 200),
    "combination": ("the combined networks", 0),
    "ssm": ("the segment model", 75),
    "mgcpm": ("MGCPM syllables", 8),
    "cdcpm": ("CDCPM syllables", 8),
    "fvq": ("fuzzy-VQ syllables", 40),
}
_SECONDS_AN_HOUR = {"compute_features": 4, "align_data": 5, "detect_syllables": 5, "partition_syllables": 2}
_SEARCHES = ("tune_system", "decode_data")
_HEAVY_TRAINING = ("train_model", "train_convolution", "train_network", "accumulate_stats", "train_convolution_shard")
START_UP_SECONDS = 1.0
NETWORK_START_UP_SECONDS = 25.0
REPORT_SECONDS = 6.0


class Job(NamedTuple):
    rule: str
    wildcards: Mapping[str, str]
    log: Path
    needs: list[int]

    @classmethod
    def of(cls, job: Any, dag: Any) -> "Job":
        needs = [dag.jobid(other) for other in dag.dependencies[job] if dag.needrun(other)]
        return cls(job.rule.name, dict(job.wildcards_dict), Path(job.log[0]).absolute(), needs)


def _trainer(plan: Plan, model: str) -> tuple[str, int]:
    return _TRAINERS.get(plan.models[model]["trainer"], (model, 50))


def describe(plan: Plan, job: Job) -> str:
    """The jobs of one stage, such as its shards and rounds, get the same words."""
    names = dict(job.wildcards)
    names["front_end"] = _FRONT_ENDS.get(front_end := names.get("front_end", ""), f"{front_end} features")
    if model := names.get("model"):
        names["model"] = f"{_trainer(plan, model)[0]} ({model})"
    return _WORDS.get(job.rule, _TRAINING if model else job.rule.replace("_", " ")).format_map(names)


def _seconds_an_hour(plan: Plan, job: Job) -> float:
    if job.rule in _HEAVY_TRAINING:
        model = plan.models[job.wildcards["model"]]
        return float(_trainer(plan, job.wildcards["model"])[1] * model.get("training_effort", 1.0))
    if job.rule in _SEARCHES:
        trainer = plan.models[plan.systems[job.wildcards["system"]]["model"]]["trainer"]
        return (25 + 25 * min(plan.need.lm_megabytes / 10, 1)) * (2.5 if trainer in ("combination", "ssm") else 1)
    return _SECONDS_AN_HOUR.get(job.rule, 0)


def guess_seconds(plan: Plan, jobs: Mapping[int, Job], stages: Mapping[int, str]) -> dict[int, float]:
    """On one core of a recent machine. A stage's work is shared among its jobs."""
    hours = {data: plan.need.hours(data) for data in plan.sets}
    rates = {number: _seconds_an_hour(plan, job) for number, job in jobs.items()}
    sharers = Counter(stages[number] for number in jobs if rates[number])
    seconds = {}
    for number, job in jobs.items():
        heard = min(hours["dev"], 1.0) if job.rule == "tune_system" else hours[job.wildcards.get("set", "train")]
        seconds[number] = START_UP_SECONDS + rates[number] * heard / max(sharers[stages[number]], 1)
        if job.rule in ("prepare_lm", "make_graph"):
            seconds[number] += min(plan.need.lm_megabytes, 20) + plan.need.lm_megabytes / 10
        seconds[number] += NETWORK_START_UP_SECONDS * job.rule.startswith("train_convolution")
        seconds[number] += REPORT_SECONDS * (job.rule == "make_report")
    return seconds
