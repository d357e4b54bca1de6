"""`dwell train`: from a corpus to a model folder, and with --aligned to TextGrids, by way of the recipe."""

import argparse
import contextlib
import functools
import json
import logging
import os
import subprocess
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from dwell.api.cutting import cut_as_aligned, cut_with_no_model, is_long
from dwell.api.system import System
from dwell.cli.align import align, check_alignment_outputs, read_transcribed
from dwell.cli.corpus_work import report_skipped, work_through
from dwell.cli.process import PARENT_VARIABLE, this_process
from dwell.corpus.kaldi import write_data_dir
from dwell.corpus.utterances import Corpus, Utterance
from dwell.corpus.validation import measure
from dwell.errors import DwellError, InputError, raise_all
from dwell.io.atomic import atomic_folder, link_tree, name_for_old
from dwell.io.opening import is_read_once, kept_copy
from dwell.io.ownership import FOLDER_MARK, check_replaceable, check_writable, is_overwriting, users_files
from dwell.io.text import read_lines, read_text
from dwell.lang.guessing import GUESSED
from dwell.lang.lexicon import read_lang
from dwell.lang.lexicon_files import read_lexicon
from dwell.messages import TRAIN_FLAGS
from dwell.report.recordings import Layout
from dwell.workflow.remembering import FILE_KEYS
from dwell.workflow.settings import Settings, checked, parse_pairs
from dwell.workflow.systems import read_models, read_systems

ALIGNING_SYSTEM = "mono"  # With no context to lean on, its phones keep to their own sounds.
CUTTING_ROUNDS = 2
SECONDS_TO_STOP = 5.0
# Settings that the command's own arguments make.
_OWN_KEYS = {
    "train": "CORPUS",
    "source": "CORPUS",
    "corpus": "CORPUS",
    "systems": "--system",
    "overwrite": "--overwrite",
}
log = logging.getLogger(__name__)


def _run_recipe(work: Path, arguments: Sequence[str], settings: Mapping[str, object], shown: bool = False) -> None:
    pairs = [f"{key}={json.dumps(str(value))}" for key, value in settings.items() if value not in (None, "")]
    command = [sys.executable, "-m", "dwell", "run", *arguments, "--directory", str(work), "--config", *pairs]
    with subprocess.Popen(
        command,
        stdout=subprocess.DEVNULL,
        stderr=None if shown else subprocess.PIPE,
        env={**os.environ, PARENT_VARIABLE: this_process()},
    ) as run:
        try:
            said = run.communicate()[1] or b""
        except KeyboardInterrupt:
            with contextlib.suppress(subprocess.TimeoutExpired):
                run.wait(SECONDS_TO_STOP)  # From a terminal it has the signal too, and the last word.
            raise
        finally:
            run.kill()
    if run.returncode:
        sys.stderr.buffer.write(said[max(said.find(b"error: "), 0) :])
        sys.exit(1)


def _stored(folder: Path, data: Corpus, passages: Iterable[Utterance]) -> Path:
    """Unchanged passages give the same files, so a second run repeats none of the training."""
    if not (passages := list(passages)):
        cause = "no model could be learned from these long recordings"
        raise InputError(data.path, None, cause, "Mark the sentences of a few minutes in a TextGrid or in ELAN")
    with atomic_folder(folder) as partial:
        write_data_dir(partial, passages)
    return folder


def _cut(work: Path, data: Corpus, settings: Mapping[str, object], cores: Sequence[str], threads: int) -> Path:
    """A corpus of short passages that match their text. Each round's model learns from the last one's passages."""
    log.info("finding the sentences in %.0f minutes of recordings", sum(u.seconds for u in data.utterances) / 60)
    plain = {**settings, "systems": ALIGNING_SYSTEM, "tune": False, "lm": None, "test": None, "rescore_lm": None}
    _run_recipe(own := work / "cutting-0", ["exp/lang", *cores], plain | {"train": data.path, "dev": data.path})
    corpus = _stored(own / "passages", data, cut_with_no_model(data.utterances, read_lang(own / "exp/lang")))
    for number in range(1, CUTTING_ROUNDS + 1):
        folder = f"exp/{ALIGNING_SYSTEM}/model"
        own = work / f"cutting-{number}"
        _run_recipe(own, [folder, *cores], plain | {"train": corpus, "dev": corpus, "max_skipped": 1})
        system = System(own / folder, recognises=False)
        aligner = system.checked_aligner()
        copy = Corpus(data.path, list(data.utterances))
        aligner.forced.guesser.add_spoken(data.references.values())
        found = work_through(copy, functools.partial(system.align_group, aligner), threads)
        passages = list(cut_as_aligned(data.utterances, found))
        corpus = _stored(own / "passages", data, passages)
    kept = sum(len(u.words or ()) for u in passages)
    given = sum(map(len, data.references.values()))
    log.info("%d of %d words were found, and only those are trained on", kept, given)
    return corpus


def _open_work_folder(work: Path) -> None:
    if work.exists() and not (work / FOLDER_MARK).exists():
        raise InputError(work, None, "exists and was not made by Dwell", "Move it, or give the model another name")
    work.mkdir(parents=True, exist_ok=True)
    (work / FOLDER_MARK).touch()


def _settings(arguments: argparse.Namespace) -> Settings:
    """Those of the flags, and of --config. One of the latter that has a flag holds for the alignment too."""
    more = checked({key: value for key, value in parse_pairs(arguments.config).items() if value is not None})
    for key in more.keys() & _OWN_KEYS.keys():
        raise DwellError(f"--config cannot set {key} here. Give {_OWN_KEYS[key]}.")
    for key in more.keys() & set(TRAIN_FLAGS):
        setattr(arguments, key, Path(more[key]) if key in FILE_KEYS else more[key])
    return {key: getattr(arguments, key) for key in TRAIN_FLAGS} | more | {"overwrite": is_overwriting()}


def _system_name(system: str) -> str:
    _, models = read_models({})
    name, *others = read_systems(system, {}, models, Path.cwd()) or [""]
    if others or not name:
        raise DwellError("--system takes one name or file. To train several systems, use `dwell run`.")
    return name


def _is_a_model(folder: Path) -> bool:
    return (folder / "model.json").is_file() and (folder / "acoustic").is_dir()


def _check_model_place(arguments: argparse.Namespace, model: Path) -> None:
    if not model.is_file() and (is_overwriting() or not _is_a_model(model)):
        check_replaceable([model])
    others = (Path(os.path.abspath(path)) for path in (arguments.aligned, arguments.data) if path)
    if model.is_file() or any(path.is_relative_to(model) for path in others):
        cause = "is a file, or holds the corpus or --aligned"
        raise InputError(arguments.model, None, cause, "Name a folder for the model alone")
    check_writable([model])


def _install(trained: Path, model: Path, as_typed: Path) -> None:
    """Another model that is there moves aside, unless it is to be overwritten."""
    old = None
    if _is_a_model(model) and not is_overwriting():
        is_same = (model / "model.json").read_bytes() == (trained / "model.json").read_bytes()
        if not is_same or not (model / FOLDER_MARK).exists() or users_files(model):
            old = name_for_old(model)
    with atomic_folder(model, old_goes_to=old) as partial:
        link_tree(trained, partial)
    if old:
        log.warning("the model that was in %s is now in %s", as_typed, as_typed.with_name(old.name))


def train(arguments: argparse.Namespace) -> None:
    model = Path(os.path.abspath(arguments.model))
    out = arguments.aligned
    settings = _settings(arguments)
    system = arguments.system or (ALIGNING_SYSTEM if out else "best")
    folder = f"exp/{_system_name(system)}/model"
    _check_model_place(arguments, model)
    data = read_transcribed(arguments, read_lexicon(arguments.lexicon, arguments.encoding) if arguments.lexicon else ())
    if out:
        check_alignment_outputs(Layout(data, by_recording=True), out, arguments.lexicon)
    measure(data)
    raise_all(data.problems)
    report_skipped(data, len(data.utterances), arguments.max_skipped)
    _open_work_folder(work := model.with_name(f"{model.name}.work"))
    for key in filter(settings.get, FILE_KEYS):
        if is_read_once(pipe := Path(settings[key])):
            settings[key] = kept_copy(pipe, work / "exp/given" / key)

    cores = ["--cores", str(arguments.threads)] if "threads" in arguments.given else []
    has_long_ones = any(map(is_long, data.utterances))
    corpus = _cut(work, data, settings, cores, arguments.threads) if has_long_ones else data.path
    settings |= {"train": corpus, "systems": system}
    options = [*cores, *["--verbose"] * arguments.verbose]
    if out and not arguments.system:  # An aligner has no weights to tune, so nothing is held out.
        _run_recipe(work, [folder, *options], {"dev": corpus, "tune": False} | settings, shown=True)
        log.info("%s", "\n".join(read_lang(work / "exp/lang").describe()))
        for _, warning in read_lines(work / "exp/lang/warnings.txt"):
            if GUESSED not in warning:  # The alignment lists those itself.
                log.warning("warning: %s", warning)
    else:
        _run_recipe(work, ["exp/results.tsv", *options], settings, shown=True)
        log.info("%s", read_text(work / "exp/summary.txt").rstrip())

    is_absolute = os.path.isabs(arguments.model)
    _install(work / folder, model, model if is_absolute else Path(os.path.relpath(model)))
    log.info(
        "the model is in %s; %s is no longer needed", arguments.model, work if is_absolute else os.path.relpath(work)
    )
    if out:
        chosen = {"output": out, "by_recording": True, "lexicon": None, "method": "viterbi", "delay": 2, "refine": None}
        align(argparse.Namespace(**vars(arguments) | chosen))
        log.info("the TextGrids are in %s", out)
