"""One run's plan: the files, flags and resources that the rules ask for."""

import functools
import os
import shlex
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dwell.corpus.reading import is_data_dir
from dwell.errors import InputError
from dwell.lang.lexicon_files import lexicon_files
from dwell.resources import ROOT
from dwell.workflow import fingerprints
from dwell.workflow.inputs import InputPath, Inputs
from dwell.workflow.remembering import RunSettings
from dwell.workflow.requests import Requests
from dwell.workflow.settings import LIMITS, Settings, flags, unknown
from dwell.workflow.systems import read_models, read_systems

DEMO_SYSTEMS = "mono,tri,dsdd-avg,fast,best"
CONVOLUTIONS = ("bands", "adapted")  # trainers
ON_ANOTHERS_STATES = ("network", "combination", *CONVOLUTIONS)
ON_A_PARTITION = ("mgcpm", "cdcpm")
AVERAGING_ROUNDS = 12
TAIL_VARIABLE = "DWELL_LOG_LINES"  # How much of a failed job's log is echoed.


def script(name: str) -> Path:
    return next(path for folder in ("steps", "local") if (path := ROOT / folder / f"{name}.py").exists())


def stage(name: str, arguments: str, folder: str = "steps") -> str:
    """A rule's shell command. The paths stay placeholders, so that moving the checkout changes no rule."""
    command = f"{{plan.python:q}} {{plan.root:q}}/{folder}/{name}.py {arguments}"
    return f"{command} >{{log}} 2>&1 || (tail -n ${{{{{TAIL_VARIABLE}:-60}}}} {{log}} >&2; exit 1)"


def each(flag: str, paths: Any) -> list[str]:
    return [f"--{flag}={path}" for path in ([paths] if isinstance(paths, str) else paths)]


def row_arguments(folder: str, data: str, shown_as: str) -> list[str]:
    """One row of the results, as `collect_results` takes it. `folder` is SYSTEM or SYSTEM/rescored."""
    system = folder.partition("/")[0]
    return [folder.replace("/", "+"), f" {shown_as}", f"exp/{folder}/score/{data}", f"exp/{system}/model"]


class Plan:
    def __init__(self, run: RunSettings, typed_in: Path, is_job: bool = False) -> None:
        """A cluster job plans the run again, but only to find its own command."""
        self.python = sys.executable
        self.root = str(ROOT)
        self.typed_in = typed_in
        self.work = Path.cwd()
        self.run = run
        self.is_job = is_job
        self.settings = settings = run.values
        self.inputs = Inputs(settings, run.typed_in)
        self.front_ends, self.models = read_models(settings)
        names = settings["systems"] or (DEMO_SYSTEMS if self.inputs.corpus == "demo" else "best")
        self.systems = read_systems(names, settings, self.models, run.typed_in["systems"])
        self.sets = self.inputs.sets
        for system in self.systems.values() if self.inputs.rescore_lm else ():
            system["lattices"] = True
        self._fit_systems_to_stored_features()
        self.scored = [key for key in self.sets if key != "train"]
        self.shards = [str(number) for number in range(1, settings["shards"] + 1)]
        self.need = Requests(self.inputs, self.front_ends, len(self.shards), is_job)
        self.shard_threads = 4 if len(self.shards) == 1 else 1
        for rule in {system.get("dwell_rule", "none") for system in self.systems.values()} - {"none"}:
            from dwell.duration.catalogue import RULES

            if rule not in RULES:
                raise unknown("dwell_rule", rule, RULES)

    def _fit_systems_to_stored_features(self) -> None:
        """Bands are made from audio."""
        paths = (data.source.path for data in self.sets.values() if not data.source.made)
        if not (silent := [path for path in paths if is_data_dir(path) and not (path / "wav.scp").exists()]):
            return
        for name, system in self.systems.items():
            if "listener" in (model := self.models[system["model"]]):
                system["model"] = model["source"]
            elif model["trainer"] == "bands":
                raise InputError(silent[0], None, f"has no audio, which {name} needs", "Give a wav.scp, or use best")

    def as_typed(self, path: Path | str) -> Path:
        """A path under the work directory, as the user would give it."""
        whole = self.work / path
        return whole.relative_to(self.typed_in) if whole.is_relative_to(self.typed_in) else whole

    def trained_by(self, *trainers: str, others: bool = False) -> str:
        """A pattern for the models of these trainers, or of all others."""
        return "|".join(name for name, model in self.models.items() if (model["trainer"] in trainers) != others)

    def code(self, name: str) -> str:
        return fingerprints.code_digest(script(name))

    def flags(self, name: str, settings: Settings | None = None) -> list[str]:
        return flags(name, self.settings if settings is None else settings)

    def limits(self) -> list[str]:
        """Rules take these through a function of their output, which Snakemake does not track."""
        return [f"--{key.replace('_', '-')}={self.settings[key]}" for key in LIMITS if key in self.settings]

    def digest(self, source: InputPath | None) -> str:
        """Of a file that the user gave. Only the run itself compares digests, so a job spares itself the reading."""
        return "" if source is None or source.made or self.is_job else fingerprints.file_digest(source.path)

    def corpus_digest(self, source: InputPath | None) -> str:
        """Of a corpus that the user gave."""
        if source is None or source.made or self.is_job:
            return ""
        return fingerprints.corpus_digest(source.path, source.typed_in, self.settings.get("encoding", ""))

    def path(self, source: InputPath) -> str:
        """For a shell. Rules take it through a function of their output, which Snakemake does not track."""
        return shlex.quote(os.fspath(source.path))

    def data_arguments(self, data: str) -> str:
        source = self.sets[data].source
        return self.path(source) + ("" if source.made else f" --base={shlex.quote(str(source.typed_in))}")

    def lexicon_digest(self) -> str:
        """The lexicon is made from the training transcripts, or gets guesses for their other words."""
        if self.is_job:
            return ""
        lexicon = self.inputs.lexicon
        train = self.sets["train"]
        files = lexicon_files(lexicon.path) if lexicon and not lexicon.made else []
        digests = [*map(fingerprints.file_digest, files), self.digest(self.inputs.digraphs)]
        if (lexicon or train.part == "all") and is_data_dir(train.source.path) and not train.source.made:
            return " ".join([*digests, fingerprints.file_digest(train.source.path / "text")])
        return " ".join([*digests, self.corpus_digest(train.source)])

    def lexicon_arguments(self) -> str:
        if self.inputs.lexicon:
            return f"{self.path(self.inputs.lexicon)} --transcripts={self.data_arguments('train')}"
        return self.data_arguments("train") + (
            f" --digraphs={self.path(self.inputs.digraphs)}" if self.inputs.digraphs else ""
        )

    def corpus_arguments(self) -> str:
        source = self.inputs.source
        lexicon = self.inputs.lexicon
        words = [f"--source={source.path}"] if source else []
        words += ["--mini"] * self.inputs.corpus.startswith("mini-")
        if self.inputs.corpus == "folder" and source:
            words += [f"--base={source.typed_in}", *([f"--lexicon={lexicon.path}"] if lexicon else []), *self.limits()]
        return shlex.join(words)

    def seen_by_training(self) -> str:
        """What `collect_results` compares each scored set with."""
        text = self.inputs.lm_text
        return "--train=exp/data/train --tuning=exp/data/dev" + (
            f" --lm-text={self.path(text)}" if text and not self.inputs.lm else ""
        )

    def features(self, front_end: str, data: str, shard: str | None = None) -> list[str]:
        return [f"exp/features/{front_end}/{data}/{number}" for number in ([shard] if shard else self.shards)]

    def _with_cmvn(self, front_end: str, data: str, shard: str | None) -> dict[str, list[str]]:
        features = self.features(front_end, data, shard)
        return {"features": features, "cmvn": [f"{folder}.cmvn.ark" for folder in features]}

    def alignments(self, model: str, front_end: str, shard: str | None = None) -> list[str]:
        return [f"exp/alignments/{model}/{front_end}/{number}" for number in ([shard] if shard else self.shards)]

    def labels(self, name: str, shard: str | None = None) -> list[str]:
        """What a model's training starts from."""
        model = self.models[name]
        if "partition" in model:
            return [f"exp/partitions/{name}/{number}" for number in ([shard] if shard else self.shards)]
        if model["trainer"] == "combination":
            return self.labels(model["source"], shard)
        if model["trainer"] == "bands":  # Its frames are its source's, with other features.
            return self.alignments(model["source"], self.models[model["source"]]["front_end"], shard)
        return self.alignments(model["source"], model["train_front_end"], shard) if model["source"] else []

    def training_inputs(self, name: str, shard: str | None = None) -> dict[str, Any]:
        model = self.models[name]
        source = [f"exp/models/{model['source']}"] if model["source"] else []
        return {
            "source": source,
            "labels": self.labels(name, shard),
            **self._with_cmvn(model["train_front_end"], "train", shard),
        }

    def partition_inputs(self, name: str, shard: str) -> dict[str, Any]:
        model = self.models[name]
        alignment = self.alignments(model["source"], self.models[model["source"]]["front_end"], shard)
        return {
            "source": f"exp/models/{model['source']}",
            "alignment": alignment,
            "features": self.features(model["front_end"], "train", shard),
        }

    def dwell_labels(self, name: str) -> list[str]:
        """Where a model's dwells are counted: its own alignments, unless it never aligns by states."""
        model = self.models[name]
        return (
            self.labels(name)
            if model["trainer"] in (*ON_A_PARTITION, "ssm", *ON_ANOTHERS_STATES)
            else self.alignments(name, model["front_end"])
        )

    def searched_labels(self, name: str) -> list[str]:
        """A search's dwells are not those of the partition that its model was trained on."""
        model = self.models[name]
        return self.alignments(name, model["front_end"]) if model["trainer"] in ON_A_PARTITION else []

    @functools.cache  # noqa: B019 (a plan lives as long as its process)
    def block_count(self, name: str) -> int:
        from dwell.training.rounds import TrainOptions
        from dwell.training.trainers import blocks

        model = self.models[name]
        return len(blocks(TrainOptions(model["trainer"], training_effort=model.get("training_effort", 1.0))))

    def block_inputs(self, name: str, block: int, shard: str) -> dict[str, Any]:
        labels = [f"exp/rounds/{name}/{block - 1}-stats/{shard}"] if block else self.labels(name, shard)
        return {
            "model": f"exp/rounds/{name}/{block}",
            "labels": labels,
            **self._with_cmvn(self.models[name]["train_front_end"], "train", shard),
        }

    def update_inputs(self, name: str, block: int) -> dict[str, Any]:
        stats = [f"exp/rounds/{name}/{block}-stats/{shard}" for shard in self.shards]
        return {
            "model": f"exp/rounds/{name}/{block}",
            "stats": stats,
            **self._with_cmvn(self.models[name]["train_front_end"], "train", None),
        }

    def averaging_rounds(self, name: str) -> int:
        return max(2, round(AVERAGING_ROUNDS * self.models[name].get("training_effort", 1.0)))

    def graph(self, system: str) -> str:
        """Systems share a graph unless a system's own file changes how it is built."""
        own = self.systems[system]
        name = self.systems[system]["model"]
        while self.models[name]["trainer"] in ON_ANOTHERS_STATES:
            name = self.models[name]["source"]
        return (
            f"exp/graphs/{name}"
            if self.flags("make_graph", own) == self.flags("make_graph")
            else f"exp/graphs/{name}.{system}"
        )

    def decoding_inputs(self, system: str, data: str, shard: str | None = None) -> dict[str, Any]:
        own = self.systems[system]
        shards = [shard] if shard else self.shards
        segments = [f"exp/syllables/{data}/{number}" for number in shards if own.get("definite_segments")]
        return {"segments": segments, **self._with_cmvn(self.models[own["model"]]["front_end"], data, shard)}

    def scorings(self) -> Iterator[tuple[str, str, str]]:
        """Each row of the results: its system, its set, and the folder that holds its score/."""
        for system in self.systems:
            for folder in [system, f"{system}/rescored"] if self.inputs.rescore_lm else [system]:
                yield from ((system, data, folder) for data in self.scored)

    def scores(self) -> list[str]:
        return [f"exp/{folder}/score/{data}" for _, data, folder in self.scorings()]

    def result_rows(self) -> list[str]:
        rows = (["--row", *row_arguments(folder, data, self.sets[data].name)] for _, data, folder in self.scorings())
        return [word for row in rows for word in row] + ["--synthetic"] * (self.inputs.corpus == "demo")

    def notes(self) -> list[str]:
        """Folders that may list skipped utterances or warnings."""
        notes = [
            *self.inputs.made(self.sets["train"].source),
            *(f"exp/data/{data}" for data in self.sets),
            "exp/lang",
            "exp/lm",
            *["exp/lm.rescoring"] * bool(self.inputs.rescore_lm),
        ]
        for name in (system["model"] for system in self.systems.values()):
            notes += [folder for data in self.sets for folder in self.features(self.models[name]["front_end"], data)]
            notes += self.dwell_labels(name)
        return list(dict.fromkeys(notes))
