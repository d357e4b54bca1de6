"""What the papers' ideas give the times of words, on timit, with librispeech's systems that search in steps."""

import time
from unittest import mock

import numpy as np

from benchmarks.bench import markdown
from benchmarks.drafts import SYSTEMS, model_folder
from dwell import load_model
from dwell.io.files.tables import read_table
from support.files import read_ctm
from support.matching import matched


def on_steps(model, audio, text):
    with mock.patch("dwell.recognition.recogniser.with_exact_starts", lambda path, *_: path):
        return model.transcribe(audio)


WAYS = {
    "Recognised, on the edges of steps": on_steps,
    "Recognised, and moved to frames": lambda model, audio, text: model.transcribe(audio),
    "Aligned by Viterbi": lambda model, audio, text: model.align(audio, text),
    "Aligned by Li's guarded test": lambda model, audio, text: model.align(audio, text, method="sequential"),
}


def milliseconds_off(true, found):
    """Both edges of each word that is right."""
    for wanted, word in matched(true, found, label=lambda word: word.label.lower()):
        yield from (1000 * abs(wanted.start - word.start), 1000 * abs(wanted.end - word.end))


def cells(bench, model, way):
    audio, texts = (read_table(bench.corpora / "timit/test" / name) for name in ("wav.scp", "text"))
    true = read_ctm(bench.corpora / "timit/test.words.ctm")
    way(model, *next(zip(audio.values(), texts.values(), strict=True)))  # Loads the kernels.
    began = time.process_time()
    found = {key: way(model, audio[key], text).words for key, text in texts.items()}
    seconds = time.process_time() - began
    offsets = [offset for key, words in found.items() for offset in milliseconds_off(true[key], words)]
    return [np.mean(offsets), f"{seconds:.2f}"]


def measure(bench):
    models = [load_model(model_folder(bench, "librispeech", system)) for system in SYSTEMS]
    rows = [[name, *(cell for model in models for cell in cells(bench, model, way))] for name, way in WAYS.items()]
    header = [title for system in SYSTEMS for title in (f"`{system}`: mean error, ms", "CPU s")]
    return {"word-times": markdown(["timit's words", *header], rows)}
