"""The memory and time that a job asks a scheduler for."""

import functools
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from dwell.corpus.splitting import HELD_OUT_SECONDS, HELD_OUT_SHARE
from dwell.features.augmentation.options import RoughOptions
from dwell.limits import GRAPH_NGRAMS
from dwell.workflow.inputs import Inputs
from dwell.workflow.settings import Settings
from dwell.workflow.sizes import corpus_hours, text_megabytes

ARPA_PER_TEXT = 2.5  # Megabytes of ARPA file for each of text, and for each order above the first.
TEXT_MEGABYTES_PER_HOUR = 0.06
PUBLISHED_HOURS: dict[str, dict[str, float]] = {
    "mini-librispeech": {"train": 5.3, "dev-clean-2": 2.0},
    "librispeech": {"train": 961, "dev-clean": 5.4, "test-clean": 5.4, "test-other": 5.1},
    "aishell": {"train": 151, "dev": 18, "test": 10},
    "thchs30": {"train": 26, "dev": 2.3, "test": 6.3},
}
PUBLISHED_LM_MEGABYTES = {"mini-librispeech": 2500, "librispeech": 4500}  # Rough.
ARPA_BYTES_PER_NGRAM = 30


class Requests:
    def __init__(self, inputs: Inputs, front_ends: Mapping[str, Settings], shards: int, is_job: bool) -> None:
        self._is_job = is_job
        self.inputs = inputs
        self.front_ends = front_ends
        self.shards = shards

    def whole_hours(self, data: str) -> float:
        """The hours of the corpus that a set is all or part of."""
        inputs = self.inputs
        source = self.inputs.sets[data].source
        if not source.made or (source.path / "wav.scp").exists():
            return corpus_hours(source.path, source.typed_in.absolute())
        if inputs.corpus in PUBLISHED_HOURS:
            return PUBLISHED_HOURS[inputs.corpus][source.path.name]
        return corpus_hours(inputs.source.path, inputs.source.typed_in) if inputs.source else 1.0

    def hours(self, data: str) -> float:
        whole = self.whole_hours(data)
        if self.inputs.sets[data].part == "held-out":
            whole = min(whole * HELD_OUT_SHARE, HELD_OUT_SECONDS / 3600)
        # Validation has measured what a pipe with no file behind it gives.
        measured = Path("exp/data", data).absolute()
        return max(whole, corpus_hours(measured, Path.cwd()) if (measured / "utt2dur").exists() else 0)

    def versions(self, front_end: Settings, data: str) -> int:
        """How many times a front end is computed for each utterance."""
        rough = RoughOptions(**{key: front_end[key] for key in ("scenes_for", "rough_copies") if key in front_end})
        return len(front_end.get("speeds", "1").split(",")) + rough.copies_of(self.hours(data))

    @functools.cached_property
    def lm_megabytes(self) -> float:
        """The language model's size as an ARPA file."""
        given = self.inputs.lm or self.inputs.lm_text
        if given and given.made and self.inputs.corpus in PUBLISHED_LM_MEGABYTES:
            return PUBLISHED_LM_MEGABYTES[self.inputs.corpus]
        if given and not given.made:
            size = text_megabytes(given.path)
        else:
            size = self.hours(self.inputs.first_set) * TEXT_MEGABYTES_PER_HOUR
        return size if self.inputs.lm else size * ARPA_PER_TEXT * max(self.inputs.settings.get("lm_order", 3) - 1, 0.5)

    def _for_ngrams(self, per_lm_megabyte: float, per_graph_megabyte: float, per_rescoring_megabyte: float) -> float:
        size = self.lm_megabytes if per_lm_megabyte or per_graph_megabyte else 0
        in_graph = min(size, self.inputs.settings.get("graph_ngrams", GRAPH_NGRAMS) * ARPA_BYTES_PER_NGRAM / 1e6)
        second = text_megabytes(self.inputs.rescore_lm.path) if self.inputs.rescore_lm else 0
        return per_lm_megabyte * size + per_graph_megabyte * in_graph + per_rescoring_megabyte * second

    def __call__(
        self,
        base: float,
        per_hour: float = 0,
        per_lm_megabyte: float = 0,
        per_graph_megabyte: float = 0,
        per_rescoring_megabyte: float = 0,
        whole: bool = False,
    ) -> Callable[..., int]:
        """Megabytes or minutes, from the audio and n-grams that a job reads. A retry gets half as much again."""

        def amount(wildcards: Any, attempt: int) -> int:
            if self._is_job:  # It has been given what it asked for, and measuring would touch the whole corpus.
                return round(base)
            data = wildcards.get("set", self.inputs.first_set)
            front_end = self.front_ends.get(wildcards.get("front_end"), {})
            hours = 0.0
            if per_hour:
                copies = self.versions(front_end, data)
                jobs = self.shards if wildcards.get("shard") else 1
                hours = (self.whole_hours(data) if whole else self.hours(data)) * copies / jobs
            ngrams = self._for_ngrams(per_lm_megabyte, per_graph_megabyte, per_rescoring_megabyte)
            return round((base + per_hour * hours + ngrams) * (1 + attempt) / 2)

        return amount
