"""The work of `dwell train`: from a corpus to a model folder, and then perhaps to TextGrids, by way of the recipe."""

import dataclasses
import logging
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from dwell.api.aligning import AlignRequest, align_corpus, check_alignment_outputs, read_transcribed
from dwell.api.corpus_work import report_skipped
from dwell.corpus.sentences import is_long
from dwell.corpus.utterances import Corpus, InputOptions, seconds_of
from dwell.corpus.validation import measure
from dwell.errors import DwellError, InputError, raise_all
from dwell.features.encoders.fetching import DEFAULT_ENCODER, NO_ENCODER, HubError, find_model
from dwell.io.files.opening import is_read_once, kept_copy
from dwell.io.files.ownership import FOLDER_MARK, is_overwriting
from dwell.io.files.text import read_text
from dwell.lang.lexicon.espeak import checked_language
from dwell.lang.lexicon.guessing import GUESSED
from dwell.lang.lexicon.reading import read_lexicon
from dwell.messages import from_work_directory, setting
from dwell.plugins import load_plugins
from dwell.report.notes import read_notes
from dwell.report.recordings import Layout
from dwell.store.installing import check_place_for_model, install_model
from dwell.workflow.child_run import run_as_child
from dwell.workflow.models import Models
from dwell.workflow.remembering import FILE_KEYS
from dwell.workflow.settings import Settings
from dwell.workflow.systems import read_systems
from dwell.workflow.trained_models import system_to_continue

ALIGNING_SYSTEM = "aligner"
ENCODED_ALIGNING_SYSTEM = "pretrained-aligner"
LEAST_MINUTES = 5.0
log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class TrainRequest:
    corpus: Path
    model: Path
    settings: Settings  # Of the recipe. Those that say how to read a corpus hold for the alignment too.
    system: str | None = None
    aligned: Path | None = None
    format: str = "textgrid"  # Of the alignment.
    threads: int | None = None  # By default the recipe takes every core, and the rest one.
    is_verbose: bool = False

    @property
    def reading(self) -> InputOptions:
        names = {option.name for option in dataclasses.fields(InputOptions)}
        return InputOptions(**{key: value for key, value in self.settings.items() if key in names})

    @property
    def lexicon(self) -> Path | None:
        return Path(self.settings["lexicon"]) if self.settings.get("lexicon") else None

    @property
    def encoder(self) -> str | None:
        """The one that the user has named."""
        return None if self.settings.get("encoder") == NO_ENCODER else self.settings.get("encoder")

    @property
    def origin(self) -> Path | None:
        """The model to go on from."""
        return Path(self.settings["from_model"]) if self.settings.get("from_model") else None

    @property
    def core_flags(self) -> list[str]:
        return ["--cores", str(self.threads)] if self.threads else []


def _work_folder(model: Path) -> Path:
    model = Path(os.path.abspath(model))
    return model.with_name(f"{model.name}.work")


def _open_work_folder(model: Path) -> Path:
    work = _work_folder(model)
    if work.exists() and not (work / FOLDER_MARK).exists():
        raise InputError(work, None, "exists and was not made by Dwell", "Move it, or give the model another name")
    work.mkdir(parents=True, exist_ok=True)
    (work / FOLDER_MARK).touch()
    return work


def _can_use_default_encoder(data: Corpus) -> bool:
    """It is fetched here, so that training can do without it if that fails."""
    if not all(utterance.audio for utterance in data.utterances):
        return False
    log.info("building on the encoder %s; %s does without", DEFAULT_ENCODER, setting("encoder", NO_ENCODER))
    try:
        find_model(DEFAULT_ENCODER)
    except HubError as error:
        log.warning("warning: training with no encoder, which needs much more speech to do as well: %s", error)
        return False
    return True


def _default_system(request: TrainRequest, data: Corpus) -> str:
    if request.origin:
        return system_to_continue(request.origin)
    has_encoder = bool(request.encoder) or (not request.settings.get("encoder") and _can_use_default_encoder(data))
    if request.aligned:
        return ENCODED_ALIGNING_SYSTEM if has_encoder else ALIGNING_SYSTEM
    return "pretrained" if has_encoder else "best"


def _system_name(name_or_file: str, encoder: str | None) -> str:
    load_plugins()
    models = Models({})
    systems = read_systems(name_or_file, {}, models, Path.cwd())
    if len(systems) != 1:
        raise DwellError("--system takes one name or file. To train several systems, use `dwell run`.")
    ((name, system),) = systems.items()
    if "folder" in system:
        raise DwellError(f"--system {name_or_file} is a trained model. To go on from it, give --from.")
    if encoder and not models.has_encoder(system["model"]):
        raise DwellError(f"the system {name} has no encoder. Leave out --encoder, or give --system pretrained.")
    return name


def _read_checked_corpus(request: TrainRequest) -> Corpus:
    """Whatever is wrong with the corpus or the outputs is said before any training."""
    known = read_lexicon(request.lexicon, request.reading.encoding) if request.lexicon else ()
    data = read_transcribed(request.corpus, request.reading, known)
    if request.aligned:
        check_alignment_outputs(
            Layout(data, by_recording=True, file_format=request.format), request.aligned, request.lexicon
        )
    measure(data)
    raise_all(data.problems)
    report_skipped(data, done=len(data.utterances), allowed_share=request.reading.max_skipped)
    if request.settings.get("alignments") and any(map(is_long, data.utterances)):
        remedy = "Put TextGrids with word tiers beside the recordings, or cut them with a `segments` file"
        raise InputError(data.path, None, "has recordings of minutes, for which alignments= will not do", remedy)
    if (minutes := seconds_of(data.utterances) / 60) < LEAST_MINUTES and not request.origin:
        cause = f"{minutes:.1f} minutes are too little speech to learn from, so expect many errors"
        remedy = f"Add recordings of the language, to ten minutes or more, or give {setting('from_model', 'MODEL')}"
        data.warnings.append(f"{cause}. {remedy}")
    for warning in data.warnings:
        log.warning("warning: %s", warning)
    return data


def _with_pipes_kept(settings: Settings, work: Path) -> Settings:
    """A pipe can be read only once, so the recipe gets a copy."""
    given = {key: Path(settings[key]) for key in FILE_KEYS if settings.get(key)}
    return settings | {
        key: kept_copy(path, work / "exp/given" / key) for key, path in given.items() if is_read_once(path)
    }


def _show_closing_words(work: Path, lines: Iterable[str], said_before: Sequence[str]) -> None:
    """The recipe knows the corpus's files by other paths, so its warnings are told by how they start."""
    said = tuple(f"warning: {warning[:40]}" for warning in said_before)
    shown = (line for line in lines if not line.startswith(said))
    log.info("%s", from_work_directory("\n".join(shown), work))


def _check_origin(request: TrainRequest, origin: Path) -> None:
    if request.encoder:
        raise DwellError("a model that is gone on from keeps its own encoder. Leave out --encoder.")
    if any(origin.resolve().is_relative_to(place) for place in (request.model.resolve(), _work_folder(request.model))):
        raise InputError(origin, None, "would be replaced by the new model", "Give the new model another name")
    if request.model.resolve().is_relative_to(origin.resolve()):
        raise InputError(request.model, None, "lies inside the old model", "Name a folder beside it")


def train_from_corpus(request: TrainRequest) -> None:
    if request.origin:
        _check_origin(request, request.origin)
    if request.system:  # A misspelt one is named before the corpus is read.
        _system_name(request.system, request.encoder)
    if language := request.settings.get("language"):
        checked_language(language)
    check_place_for_model(request.model, beside=filter(None, [request.aligned, request.corpus]))
    data = _read_checked_corpus(request)
    system = request.system or _default_system(request, data)
    trained = f"exp/{_system_name(system, request.encoder)}"
    work = _open_work_folder(request.model)
    shown_work = work if request.model.is_absolute() else Path(os.path.relpath(work))
    settings: Settings = {"cut_recordings": str(any(map(is_long, data.utterances))).lower()}
    settings |= _with_pipes_kept(request.settings, work)
    settings |= {"train": data.path, "systems": system, "overwrite": is_overwriting()}
    flags = [*request.core_flags, "--verbose"] if request.is_verbose else request.core_flags
    shards = range(1, int(settings.get("shards", 1)) + 1) if request.aligned else ()
    aligning = [f"{trained}/aligning/{shard}" for shard in shards]
    if request.aligned and not request.system and system in (ALIGNING_SYSTEM, ENCODED_ALIGNING_SYSTEM):
        # An aligner has no weights to tune, so nothing is held out.
        run_as_child(work, [*aligning, *flags], {"dev": data.path, "tune": False} | settings)
        notes = read_notes([work / "exp/data/train", work / "exp/lang"])
        # The alignment lists its own guesses and unknown words.
        warnings = (f"warning: {line}" for line in notes.warnings if GUESSED not in line and "oov.txt" not in line)
        _show_closing_words(shown_work, [*notes.settled, *warnings], data.warnings)
    else:
        run_as_child(work, ["exp/results.tsv", *aligning, *flags], settings)
        _show_closing_words(shown_work, read_text(work / "exp/summary.txt").splitlines(), data.warnings)
    install_model(work / trained / "model", request.model)
    log.info("the model is in %s; %s is no longer needed", request.model, shown_work)
    if request.aligned:
        writing = AlignRequest(
            model=request.model,
            corpus=request.corpus,
            output=request.aligned,
            reading=request.reading,
            guesses_words=request.settings.get("guess_words", True),
            by_recording=True,
            format=request.format,
        )
        align_corpus(writing, [work / shard for shard in aligning])
        log.info(
            "the %s are in %s", {"eaf": "ELAN files", "rttm": "turns"}.get(request.format, "TextGrids"), request.aligned
        )
