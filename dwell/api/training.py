"""The work of `dwell train`: from a corpus to a model folder, and then perhaps to TextGrids, by way of the recipe."""

import dataclasses
import functools
import logging
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from dwell.api.aligning import AlignRequest, align_corpus, check_alignment_outputs, read_transcribed
from dwell.api.corpus_work import report_skipped, work_through
from dwell.api.cutting import cut_as_aligned, cut_with_no_model, is_long
from dwell.api.system import System
from dwell.corpus.kaldi_writing import write_data_dir
from dwell.corpus.utterances import Corpus, InputOptions, Utterance
from dwell.corpus.validation import measure
from dwell.errors import DwellError, InputError, raise_all
from dwell.io.files.atomic import atomic_folder
from dwell.io.files.opening import is_read_once, kept_copy
from dwell.io.files.ownership import FOLDER_MARK, is_overwriting
from dwell.io.files.text import read_lines, read_text
from dwell.lang.lexicon.entries import read_lang
from dwell.lang.lexicon.guessing import GUESSED
from dwell.lang.lexicon.reading import read_lexicon
from dwell.report.recordings import Layout
from dwell.store.installing import check_place_for_model, install_model
from dwell.workflow.child_run import run_as_child
from dwell.workflow.remembering import FILE_KEYS
from dwell.workflow.settings import Settings
from dwell.workflow.systems import read_models, read_systems

ALIGNING_SYSTEM = "mono"  # With no context to lean on, its phones keep to their own sounds.
CUTTING_ROUNDS = 2
log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class TrainRequest:
    corpus: Path
    model: Path
    settings: Settings  # Of the recipe. Those that say how to read a corpus hold for the alignment too.
    system: str | None = None
    aligned: Path | None = None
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
    def core_flags(self) -> list[str]:
        return ["--cores", str(self.threads)] if self.threads else []


def _write_passages(folder: Path, data: Corpus, passages: Sequence[Utterance]) -> Path:
    """Unchanged passages give the same files, so a second run repeats none of the training."""
    if not passages:
        cause = "no model could be learned from these long recordings"
        raise InputError(data.path, None, cause, "Mark the sentences of a few minutes in a TextGrid or in ELAN")
    with atomic_folder(folder) as partial:
        write_data_dir(partial, passages)
    return folder


def _passages_found_by(model: Path, data: Corpus, threads: int) -> list[Utterance]:
    system = System(model, recognises=False)
    aligner = system.robust_aligner()
    aligner.forced.guesser.add_spoken(data.references.values())
    copy = Corpus(data.path, list(data.utterances))  # What this model skips, the next may not.
    found = work_through(copy, functools.partial(system.align_group, aligner), threads)
    return list(cut_as_aligned(data.utterances, found))


def _cut_into_passages(request: TrainRequest, data: Corpus, work: Path, settings: Settings) -> Path:
    """A corpus of short passages that match their text. Each round's model learns from the last one's passages."""
    minutes = sum(utterance.seconds for utterance in data.utterances) / 60
    log.info("finding the sentences in %.0f minutes of recordings", minutes)
    settings = settings | {"systems": ALIGNING_SYSTEM, "tune": False, "lm": None, "test": None, "rescore_lm": None}
    round_work = work / "cutting-0"
    run_as_child(round_work, ["exp/lang", *request.core_flags], settings | {"train": data.path, "dev": data.path})
    passages = list(cut_with_no_model(data.utterances, read_lang(round_work / "exp/lang")))
    corpus = _write_passages(round_work / "passages", data, passages)
    model = f"exp/{ALIGNING_SYSTEM}/model"
    for number in range(1, CUTTING_ROUNDS + 1):
        round_work = work / f"cutting-{number}"
        round_settings = settings | {"train": corpus, "dev": corpus, "max_skipped": 1}
        run_as_child(round_work, [model, *request.core_flags], round_settings)
        passages = _passages_found_by(round_work / model, data, request.threads or 1)
        corpus = _write_passages(round_work / "passages", data, passages)
    words_found = sum(len(passage.words or ()) for passage in passages)
    words_given = sum(map(len, data.references.values()))
    log.info("%d of %d words were found, and only those are trained on", words_found, words_given)
    return corpus


def _open_work_folder(model: Path) -> Path:
    model = Path(os.path.abspath(model))
    work = model.with_name(f"{model.name}.work")
    if work.exists() and not (work / FOLDER_MARK).exists():
        raise InputError(work, None, "exists and was not made by Dwell", "Move it, or give the model another name")
    work.mkdir(parents=True, exist_ok=True)
    (work / FOLDER_MARK).touch()
    return work


def _default_system(request: TrainRequest) -> str:
    if request.settings.get("encoder"):
        return "pretrained"
    return ALIGNING_SYSTEM if request.aligned else "best"


def _system_name(name_or_file: str, encoder: str | None) -> str:
    front_ends, models = read_models({})
    systems = read_systems(name_or_file, {}, models, Path.cwd())
    if len(systems) != 1:
        raise DwellError("--system takes one name or file. To train several systems, use `dwell run`.")
    ((name, system),) = systems.items()
    if encoder and not front_ends[models[system["model"]]["front_end"]].get("is_encoded"):
        raise DwellError(f"the system {name} has no encoder. Leave out --encoder, or give --system pretrained.")
    return name


def _read_checked_corpus(request: TrainRequest) -> Corpus:
    """Whatever is wrong with the corpus or the outputs is said before any training."""
    known = read_lexicon(request.lexicon, request.reading.encoding) if request.lexicon else ()
    data = read_transcribed(request.corpus, request.reading, known)
    if request.aligned:
        check_alignment_outputs(Layout(data, by_recording=True), request.aligned, request.lexicon)
    measure(data)
    raise_all(data.problems)
    report_skipped(data, done=len(data.utterances), allowed_share=request.reading.max_skipped)
    return data


def _with_pipes_kept(settings: Settings, work: Path) -> Settings:
    """A pipe can be read only once, so the recipe gets a copy."""
    given = {key: Path(settings[key]) for key in FILE_KEYS if settings.get(key)}
    return settings | {
        key: kept_copy(path, work / "exp/given" / key) for key, path in given.items() if is_read_once(path)
    }


def _describe_lexicon(lang: Path) -> None:
    log.info("%s", "\n".join(read_lang(lang).describe()))
    for _, warning in read_lines(lang / "warnings.txt"):
        if GUESSED not in warning:  # The alignment lists those itself.
            log.warning("warning: %s", warning)


def train_from_corpus(request: TrainRequest) -> None:
    system = request.system or _default_system(request)
    trained = f"exp/{_system_name(system, request.settings.get('encoder'))}/model"
    check_place_for_model(request.model, beside=filter(None, [request.aligned, request.corpus]))
    data = _read_checked_corpus(request)
    work = _open_work_folder(request.model)
    settings = _with_pipes_kept(request.settings, work) | {"overwrite": is_overwriting()}
    corpus = _cut_into_passages(request, data, work, settings) if any(map(is_long, data.utterances)) else data.path

    settings |= {"train": corpus, "systems": system}
    flags = [*request.core_flags, "--verbose"] if request.is_verbose else request.core_flags
    if request.aligned and not request.system:  # An aligner has no weights to tune, so nothing is held out.
        run_as_child(work, [trained, *flags], {"dev": corpus, "tune": False} | settings, is_shown=True)
        _describe_lexicon(work / "exp/lang")
    else:
        run_as_child(work, ["exp/results.tsv", *flags], settings, is_shown=True)
        log.info("%s", read_text(work / "exp/summary.txt").rstrip())
    install_model(work / trained, request.model)
    shown_work = work if request.model.is_absolute() else os.path.relpath(work)
    log.info("the model is in %s; %s is no longer needed", request.model, shown_work)

    if request.aligned:
        aligning = AlignRequest(
            model=request.model,
            corpus=request.corpus,
            output=request.aligned,
            reading=request.reading,
            guesses_words=request.settings.get("guess_words", True),
            by_recording=True,
            threads=request.threads or 1,
        )
        align_corpus(aligning)
        log.info("the TextGrids are in %s", request.aligned)
