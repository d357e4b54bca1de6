"""One run's plan: its sets, models and systems, and what the rules ask about them."""

import functools
import itertools
import os
import shlex
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from dwell.corpus.reading import is_data_dir
from dwell.duration.catalogue import RULES
from dwell.errors import DwellError, InputError
from dwell.features.encoders.fetching import NO_ENCODER
from dwell.features.encoders.letter_scores import LetterScores
from dwell.plugins import load_plugins
from dwell.resources import PACKAGE, ROOT
from dwell.search.options import SearchOptions
from dwell.training.trainers import LabelKind
from dwell.workflow.code_digests import code_digest
from dwell.workflow.commands import pattern, row_arguments, script
from dwell.workflow.given import GivenFiles
from dwell.workflow.inputs import DataSet, InputPath, Inputs
from dwell.workflow.models import Models
from dwell.workflow.records import command_for
from dwell.workflow.remembering import RunSettings
from dwell.workflow.requests import Requests
from dwell.workflow.settings import Settings, flags, unknown
from dwell.workflow.sizes import corpus_hours, has_chinese_text, may_be_long
from dwell.workflow.stage_files import StageFiles
from dwell.workflow.systems import read_systems
from dwell.workflow.trained_models import ORIGIN, add_given_models, continue_from, system_to_continue, with_teachers

DEMO_SYSTEMS = "mono,tri,dsdd-avg,fast,best"
CUTTING_VARIABLE = "DWELL_CUTS_RECORDINGS"
MINUTES_VARIABLE = "DWELL_HAS_ONLY_MINUTES"
LETTERS_VARIABLE = "DWELL_HAS_LETTERS_AS_PHONES"
AVERAGING_VARIABLE = "DWELL_AVERAGES_NETWORKS"
AVERAGED_FROM_HOURS = 50  # With less, each shard would take too few steps, and one job takes only hours.
MOST_MINUTES = 20  # For the models `from_minutes` of conf/models.yaml.
NETWORK_RULES = ("train_convolution", "train_convolution_shard", "train_network")
SEGMENT_FINDER = (PACKAGE / "alignment/finders.py", "segment_finder")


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
        self.shards = [str(number) for number in range(1, self.settings["shards"] + 1)]
        self.shard_threads = 4 if len(self.shards) == 1 else 1

        load_plugins()
        self._catalogue = Models(self.settings)
        self.systems = self._read_systems(self.settings["systems"])
        folders = [system.get("folder") for system in self.systems.values()]
        self.inputs = Inputs(self.settings, run.typed_in, only_model=folders[0] if folders and all(folders) else None)
        self.sets = self.inputs.sets
        self.scored = [key for key in self.sets if key != "train"]
        from_minutes = self._decided(MINUTES_VARIABLE, self._has_only_minutes)
        self._catalogue = Models(self.settings, from_minutes)
        self.front_ends = self._catalogue.front_ends
        self.models = self._catalogue.entries
        self.systems = self._read_systems(self.settings["systems"]) or self._read_systems(self._default_systems())
        self._choose_pretrained(from_minutes)
        self._add_trained_models()
        self.files = StageFiles(self.models, self.systems, self.shards)
        self.given = GivenFiles(self.inputs, is_job)
        self.need = Requests(self.inputs, self.front_ends, len(self.shards), is_job)
        self._fit_systems_to_stored_features()
        if self.inputs.untranscribed:
            self._add_teachers(self.inputs.untranscribed)
        for system in self.systems.values():
            if system.get("dwell_rule", "none") not in RULES:
                raise unknown("dwell_rule", system["dwell_rule"], RULES)
            if self.inputs.rescore_lm:
                system["lattices"] = True

    def _read_systems(self, names: str) -> dict[str, Settings]:
        return read_systems(names, self.settings, self._catalogue, self.run.typed_in["systems"])

    def _needs_letters(self) -> bool:
        corpus = None if self.inputs.lexicon or self.settings.get("language") else self._users_corpus
        return bool(corpus and not has_chinese_text(corpus.path, corpus.typed_in, self.settings))

    @functools.cached_property
    def _has_letters_as_phones(self) -> bool:
        return self._decided(LETTERS_VARIABLE, self._needs_letters)

    def _choose_pretrained(self, from_minutes: bool) -> None:
        """Over letters CTC makes the fewest errors, given more than minutes. A model goes on as its own kind."""
        if "pretrained" not in self.systems or self.systems["pretrained"]["file"].parent != ROOT / "conf/systems":
            return
        if origin := self.inputs.from_model:
            is_by_ctc = system_to_continue(origin.path) == "ctc"
        else:
            is_by_ctc = not from_minutes and not self.inputs.alignments and self._has_letters_as_phones
        if is_by_ctc:
            self.systems["pretrained"] = self._read_systems("ctc")["ctc"]

    def _add_trained_models(self) -> None:
        add_given_models(self.systems, self._catalogue)
        origin = self.inputs.from_model
        if origin:
            (usual,) = self._read_systems(system_to_continue(origin.path)).values()
            continue_from(origin.path, self.systems, self._catalogue, usual, self.settings)
        given = [system["folder"] for system in self.systems.values() if "folder" in system]
        made = {(self.work / "exp" / name / "model").resolve() for name in self.systems}
        for folder in (*given, origin.path) if origin else given:
            if folder.resolve() in made | {(self.work / ORIGIN).resolve()}:
                raise InputError(folder, None, "would be replaced by this run", "Name another --directory")

    def _add_teachers(self, untranscribed: InputPath) -> None:
        for name, system in self.systems.items():
            trainer = self.files.trainer(system["model"])
            if trainer.labels is LabelKind.PARTITION or self.models[system["model"]]["trainer"] == "ssm":
                raise DwellError(f"{name} cannot learn from untranscribed speech. Use tri, fast, best or pretrained.")
        taught = with_teachers(self.systems, self._catalogue)
        self.systems.clear()  # The stages' files share this table.
        self.systems.update(taught)
        for name in self.teachers:
            self.sets[name] = DataSet(name, untranscribed)

    @property
    def teachers(self) -> dict[str, str]:
        """For each model-labelled set, the system that labels it."""
        return {model["labelled_set"]: model["teacher"] for model in self.models.values() if "teacher" in model}

    def _default_systems(self) -> str:
        if self.inputs.from_model:
            return system_to_continue(self.inputs.from_model.path)
        if self.settings.get("encoder") not in (None, "", NO_ENCODER):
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
        return pattern(model for model in self.models if self.files.trainer(model).stage == stage)

    def systems_that(self, are_given: bool) -> str:
        """A pattern for those that are model folders, or for the others."""
        return pattern(name for name, system in self.systems.items() if ("folder" in system) == are_given)

    def front_ends_that(self, are_encoded: bool) -> str:
        """A pattern for them."""
        return "|".join(
            name for name, entry in self.front_ends.items() if entry.get("is_encoded", False) == are_encoded
        )

    def _decided(self, variable: str, decide: Callable[[], bool]) -> bool:
        """A cluster's job has the run's answer in its environment, and so need not look at the corpus."""
        if not self.is_job:
            os.environ[variable] = "yes" * decide()
        return bool(os.environ.get(variable))

    @property
    def _users_corpus(self) -> InputPath | None:
        """That which is trained on, unless it is a known one."""
        if not self.inputs.trains or self.inputs.corpus not in ("", "folder"):
            return None
        return self.inputs.source or self.sets["train"].source

    def _has_only_minutes(self) -> bool:
        corpus = self._users_corpus
        return bool(corpus and 60 * corpus_hours(corpus.path, corpus.typed_in.absolute()) < MOST_MINUTES)

    def _needs_averaging(self) -> bool:
        least = self.settings.get("averaged_from_hours", AVERAGED_FROM_HOURS)
        return len(self.shards) > 1 and self.inputs.trains and self.need.whole_hours("train") >= least

    @functools.cached_property
    def averages_networks(self) -> bool:
        return self._decided(AVERAGING_VARIABLE, self._needs_averaging)

    def _needs_cutting(self) -> bool:
        wish = self.settings.get("cut_recordings", "auto")
        corpus = None if self.inputs.alignments else self._users_corpus
        return wish == "true" or bool(wish == "auto" and corpus and may_be_long(corpus.path, corpus.typed_in))

    @functools.cached_property
    def _cuts_recordings(self) -> bool:
        return self._decided(CUTTING_VARIABLE, self._needs_cutting)

    def sentences(self, data: str) -> list[str]:
        """The folders that hold those of a set's long recordings, if it is the training corpus or a part of it."""
        is_cut = "train" in self.sets and self.sets[data].source == self.sets["train"].source and self._cuts_recordings
        return [f"exp/cutting/{shard}" for shard in self.shards] if is_cut else []

    def cutting_encoder(self) -> list[str]:
        return (
            [] if self.inputs.from_model else sorted({each for name in self.systems for each in self.encoder_of(name)})
        )

    @property
    def learns_a_new_language(self) -> bool:
        """Whether a recogniser is trained for a language with no lexicon, which an encoder is unlikely to know."""
        trainers = (self.models[system["model"]]["trainer"] for system in self.systems.values())
        return any(trainer != "aligner" for trainer in trainers) and self._has_letters_as_phones

    def encoder_of(self, system: str) -> list[str]:
        """The stage's folder that holds it, if the system may have one."""
        if self.inputs.from_model:
            return [ORIGIN]
        return ["exp/encoder"] if self._catalogue.has_encoder(self.systems[system]["model"]) else []

    def lm_to_take(self, system: str) -> InputPath | None:
        """A pretrained CTC model has none of its own."""
        return self.inputs.lm if (self.systems[system]["folder"] / LetterScores.name).is_dir() else None

    def record_arguments(self, system: str) -> str:
        """For `tune_system`: how the system is made."""
        model = self.models[self.systems[system]["model"]]
        words = [f"--name={system}", f"--command={command_for(self.systems[system], self.run, self.typed_in)}"]
        words.append("--train=exp/data/train")
        if "labelled_set" in model:
            words.append(f"--model-labelled=exp/data/{model['labelled_set']}")
        return shlex.join(words)

    def search_changes(self, system: str) -> list[str]:
        """For `take_model`: the search settings that the run gives to a model folder."""
        settings = {key: value for key, value in self.systems[system].items() if key in SearchOptions().flat()}
        return self.flags("tune_system", settings)

    def code(self, name: str) -> str:
        """A cluster job needs it too. Else it would take an earlier job of its own rule to be out of date."""
        return code_digest(script(name))

    def training_code(self, name: str, model: str) -> str:
        """For a stage that aligns. Only a segment model is aligned by a search, so no other depends on that code."""
        is_segmental = self.models[model]["trainer"] == "ssm"
        return code_digest(script(name), but=() if is_segmental else (SEGMENT_FINDER,))

    def flags(self, name: str, settings: Settings | None = None) -> list[str]:
        return flags(name, self.settings if settings is None else settings)

    def alignment_flags(self, model: str) -> list[str]:
        """A model that was trained on a partition is searched with no transition costs."""
        if self.models[model]["trainer"] == "aligner":  # It is used on the speech that it learned from, however hard.
            return ["--patient=true"]
        return ["--transitions=false"] if self.files.searched_labels(model) else []

    def graph(self, system: str) -> str:
        """Models with one tying share a graph, unless a system's own file changes how it is built."""
        settings = self.systems[system]
        model = settings["model"]
        while self.files.trainer(model).keeps_tying:
            model = self.models[model]["source"]
        options = self.flags("make_graph", settings)
        if options == self.flags("make_graph"):
            return f"exp/graphs/{model}"
        first = next(name for name, other in self.systems.items() if self.flags("make_graph", other) == options)
        return f"exp/graphs/{model}.{first}"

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
        notes = self.inputs.made(self.sets[self.inputs.first_set].source)
        notes += [f"exp/data/{data}" for data in (self.sets if self.inputs.trains else self.scored)]
        notes += ["exp/lang", "exp/lm"] if self.inputs.trains else ["exp/lang"]
        if self.inputs.rescore_lm:
            notes.append("exp/lm.rescoring")
        for system in self.systems.values():
            is_trained = "folder" not in system
            notes += self.files.features_trained_on(system["model"]) if is_trained else []
            for data in self.scored:
                notes += self.files.features(self.models[system["model"]]["front_end"], data)
            notes += self.files.dwell_labels(system["model"]) if is_trained else []
        return list(dict.fromkeys(notes))
