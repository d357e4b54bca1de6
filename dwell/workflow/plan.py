"""One run's plan: its sets, models and systems, and what the rules ask about them."""

import itertools
import sys
from collections.abc import Iterator
from pathlib import Path

from dwell.corpus.reading import is_data_dir
from dwell.duration.catalogue import RULES
from dwell.errors import InputError
from dwell.plugins import load_plugins
from dwell.resources import ROOT
from dwell.workflow import fingerprints
from dwell.workflow.commands import row_arguments, script
from dwell.workflow.given import GivenFiles
from dwell.workflow.inputs import Inputs
from dwell.workflow.remembering import RunSettings
from dwell.workflow.requests import Requests
from dwell.workflow.settings import Settings, flags, unknown
from dwell.workflow.stage_files import StageFiles
from dwell.workflow.systems import read_models, read_systems

DEMO_SYSTEMS = "mono,tri,dsdd-avg,fast,best"
NETWORK_RULES = ("train_convolution", "train_convolution_shard", "train_network")


class Plan:
    def __init__(self, run: RunSettings, typed_in: Path, is_job: bool = False) -> None:
        """A cluster job plans the run again, but only to find its own command."""
        self.python = sys.executable
        self.root = str(ROOT)
        self.work = Path.cwd()
        self.typed_in = typed_in
        self.run = run
        self.is_job = is_job
        self.settings = run.values
        self.inputs = Inputs(self.settings, run.typed_in)
        self.sets = self.inputs.sets
        self.scored = [key for key in self.sets if key != "train"]
        self.shards = [str(number) for number in range(1, self.settings["shards"] + 1)]
        self.shard_threads = 4 if len(self.shards) == 1 else 1

        load_plugins()
        self.front_ends, self.models = read_models(self.settings)
        names = self.settings["systems"] or self._default_systems()
        self.systems = read_systems(names, self.settings, self.models, run.typed_in["systems"])
        self.files = StageFiles(self.models, self.systems, self.shards)
        self.given = GivenFiles(self.inputs, is_job)
        self.need = Requests(self.inputs, self.front_ends, len(self.shards), is_job)
        self._fit_systems_to_stored_features()
        for system in self.systems.values():
            if system.get("dwell_rule", "none") not in RULES:
                raise unknown("dwell_rule", system["dwell_rule"], RULES)
            if self.inputs.rescore_lm:
                system["lattices"] = True

    def _default_systems(self) -> str:
        if self.settings.get("encoder"):
            return "pretrained"
        return DEMO_SYSTEMS if self.inputs.corpus == "demo" else "best"

    def _fit_systems_to_stored_features(self) -> None:
        """Where a set has no audio, a combination does without its part that needs audio."""
        given_sets = (data.source.path for data in self.sets.values() if not data.source.made)
        without_audio = [path for path in given_sets if is_data_dir(path) and not (path / "wav.scp").exists()]
        if not without_audio:
            return
        for name, system in self.systems.items():
            model = self.models[system["model"]]
            if "second_source" in model and self.files.trainer(model["second_source"]).needs_audio:
                system["model"] = model["source"]
            if self.files.trainer(system["model"]).needs_audio:
                cause = f"has no audio, which {name} needs"
                raise InputError(without_audio[0], None, cause, "Give a wav.scp, or use best")

    def as_typed(self, path: Path | str) -> Path:
        """A path under the work directory, as the user would give it."""
        whole = self.work / path
        return whole.relative_to(self.typed_in) if whole.is_relative_to(self.typed_in) else whole

    def trained_in(self, stage: str) -> str:
        """A pattern for the models whose trainers run in this stage."""
        return "|".join(model for model in self.models if self.files.trainer(model).stage == stage)

    def front_ends_that(self, are_encoded: bool) -> str:
        """A pattern for them."""
        return "|".join(
            name for name, entry in self.front_ends.items() if entry.get("is_encoded", False) == are_encoded
        )

    def encoder_of(self, system: str) -> list[str]:
        """Its folder, if the system has one."""
        front_end = self.models[self.systems[system]["model"]]["front_end"]
        return ["exp/encoder"] if self.front_ends[front_end].get("is_encoded") else []

    def code(self, name: str) -> str:
        return fingerprints.code_digest(script(name))

    def flags(self, name: str, settings: Settings | None = None) -> list[str]:
        return flags(name, self.settings if settings is None else settings)

    def alignment_flags(self, model: str) -> list[str]:
        """A model that was trained on a partition is searched with no transition costs."""
        return ["--transitions=false"] if self.files.searched_labels(model) else []

    def graph(self, system: str) -> str:
        """Models with one tying share a graph, unless a system's own file changes how it is built."""
        settings = self.systems[system]
        model = settings["model"]
        while self.files.trainer(model).keeps_tying:
            model = self.models[model]["source"]
        has_common_options = self.flags("make_graph", settings) == self.flags("make_graph")
        return f"exp/graphs/{model}" if has_common_options else f"exp/graphs/{model}.{system}"

    def _scorings(self) -> Iterator[tuple[str, str]]:
        """For each row of the results: the folder that holds its score/, and its set."""
        for system in self.systems:
            folders = [system, f"{system}/rescored"] if self.inputs.rescore_lm else [system]
            yield from itertools.product(folders, self.scored)

    def scores(self) -> list[str]:
        return [f"exp/{folder}/score/{data}" for folder, data in self._scorings()]

    def result_rows(self) -> list[str]:
        words = []
        for folder, data in self._scorings():
            words += ["--row", *row_arguments(folder, data, self.sets[data].name)]
        return [*words, "--synthetic"] if self.inputs.corpus == "demo" else words

    def notes(self) -> list[str]:
        """Folders that may list skipped utterances or warnings."""
        notes = self.inputs.made(self.sets["train"].source)
        notes += [f"exp/data/{data}" for data in self.sets]
        notes += ["exp/lang", "exp/lm"]
        if self.inputs.rescore_lm:
            notes.append("exp/lm.rescoring")
        for system in self.systems.values():
            notes += self.files.features_trained_on(system["model"])
            for data in self.scored:
                notes += self.files.features(self.models[system["model"]]["front_end"], data)
            notes += self.files.dwell_labels(system["model"])
        return list(dict.fromkeys(notes))
