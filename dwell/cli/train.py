"""`dwell train`: from a corpus to a model folder, and with --aligned to TextGrids, by way of the recipe."""

import argparse
import json
import logging
import os
import shutil
import subprocess
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path

from dwell.api.cutting import cut_as_aligned, cut_with_no_model, is_long
from dwell.api.system import System
from dwell.cli.align import align, align_corpus, check_alignment_outputs, read_transcribed
from dwell.cli.corpus_work import report_skipped
from dwell.corpus.kaldi import write_data_dir
from dwell.corpus.utterances import Corpus, Utterance
from dwell.corpus.validation import measure
from dwell.errors import InputError, raise_all
from dwell.io.atomic import atomic_folder, link_or_copy
from dwell.io.ownership import FOLDER_MARK, check_replaceable, is_overwriting
from dwell.io.text import read_text
from dwell.lang.lexicon import read_lang
from dwell.lang.lexicon_files import read_lexicon
from dwell.report.recordings import Layout

ALIGNING_SYSTEM = "mono"  # With no context to lean on, its phones keep to their own sounds.
CUTTING_ROUNDS = 2
log = logging.getLogger(__name__)


def _run_recipe(work: Path, arguments: list[str], settings: Mapping[str, object], shown: bool = False) -> None:
    pairs = [
        f"{key}={json.dumps(str(value), ensure_ascii=False)}"
        for key, value in settings.items()
        if value not in (None, "")
    ]
    command = [sys.executable, "-m", "dwell", "run", *arguments, "--directory", str(work), "--config", *pairs]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=None if shown else subprocess.PIPE) as run:
        try:
            said = run.communicate()[1] or b""
        except KeyboardInterrupt:
            run.wait()  # It has the signal too, and the last word.
            raise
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


def _cut(work: Path, data: Corpus, settings: Mapping[str, object], threads: int) -> Path:
    """A corpus of short passages that match their text. Each round's model learns from the last one's passages."""
    log.info("finding the sentences in %.0f minutes of recordings", sum(u.seconds for u in data.utterances) / 60)
    plain = {**settings, "systems": ALIGNING_SYSTEM, "tune": False, "lm": None}
    _run_recipe(own := work / "cutting-0", ["exp/lang"], plain | {"train": data.path, "dev": data.path})
    corpus = _stored(own / "passages", data, cut_with_no_model(data.utterances, read_lang(own / "exp/lang")))
    for number in range(1, CUTTING_ROUNDS + 1):
        folder, own = f"exp/{ALIGNING_SYSTEM}/model", work / f"cutting-{number}"
        _run_recipe(own, [folder], plain | {"train": corpus, "dev": corpus, "max_skipped": 1})
        system = System(own / folder, recognises=False)
        aligner, copy = system.checked_aligner(), Corpus(data.path, list(data.utterances))
        aligner.forced.guesser.add_spoken(data.references.values())
        passages = list(cut_as_aligned(data.utterances, align_corpus(system, aligner, copy, threads)))
        corpus = _stored(own / "passages", data, passages)
    kept, given = sum(len(u.words or ()) for u in passages), sum(map(len, data.references.values()))
    log.info("%d of %d words were found, and only those are trained on", kept, given)
    return corpus


def _open_work_folder(work: Path) -> None:
    if work.exists() and not (work / FOLDER_MARK).exists():
        raise InputError(work, None, "exists and was not made by Dwell", "Move it, or give the model another name")
    work.mkdir(parents=True, exist_ok=True)
    (work / FOLDER_MARK).touch()


def train(arguments: argparse.Namespace) -> None:
    model, out = Path(os.path.abspath(arguments.model)), arguments.aligned
    if model.is_file() or (out and Path(os.path.abspath(out)).is_relative_to(model)):
        raise InputError(arguments.model, None, "is a file, or holds --aligned", "Name a folder for the model alone")
    check_replaceable([model])
    data = read_transcribed(arguments, read_lexicon(arguments.lexicon, arguments.encoding) if arguments.lexicon else ())
    if out:
        check_alignment_outputs(Layout(data, by_recording=True), out, arguments.lexicon)
    measure(data)
    raise_all(data.problems)
    report_skipped(data, len(data.utterances), arguments.max_skipped)
    _open_work_folder(work := model.with_name(f"{model.name}.work"))
    keys = ("lexicon", "lm", "digraphs", "encoding", "tiers", "skip_tiers", "allow_pipes", "max_skipped", "guess_words")
    settings = {key: getattr(arguments, key) for key in keys} | {"overwrite": is_overwriting()}
    corpus = _cut(work, data, settings, arguments.threads) if any(map(is_long, data.utterances)) else data.path
    system = arguments.system or (ALIGNING_SYSTEM if out else "best")
    folder, settings = f"exp/{Path(system).stem}/model", settings | {"train": corpus, "systems": system}
    verbose = ["--verbose"] * arguments.verbose
    if out and not arguments.system:  # An aligner has no weights to tune, so nothing is held out.
        _run_recipe(work, [folder, *verbose], settings | {"dev": corpus, "tune": False}, shown=True)
        log.info("%s", "\n".join(System(work / folder, recognises=False).lexicon.describe()))
    else:
        _run_recipe(work, ["exp/results.tsv", *verbose], settings, shown=True)
        log.info("%s", read_text(work / "exp/summary.txt").rstrip())
    with atomic_folder(model) as partial:
        shutil.copytree(
            work / folder, partial, copy_function=link_or_copy, dirs_exist_ok=True, ignore=shutil.ignore_patterns(".*")
        )
    as_typed = work if os.path.isabs(arguments.model) else os.path.relpath(work)
    log.info("the model is in %s; %s is no longer needed", arguments.model, as_typed)
    if out:
        chosen = {"output": out, "by_recording": True, "lexicon": None, "method": "viterbi", "delay": 2, "refine": None}
        align(argparse.Namespace(**vars(arguments) | chosen))
        log.info("the TextGrids are in %s", out)
