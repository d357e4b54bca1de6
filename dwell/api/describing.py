"""The work of `dwell info`: what a model folder is, and how it was made."""

import math
from collections.abc import Iterator
from pathlib import Path

from dwell.api.system import System
from dwell.errors import fit_to_print
from dwell.features.encoders.front_end import Encoded
from dwell.features.encoders.letter_scores import LetterScores
from dwell.io.files.tables import read_json
from dwell.lang.lexicon.units import FIRST_SPEECH_LABEL
from dwell.lang.ngrams.files import read_language_model
from dwell.messages import counted
from dwell.models.acoustic import AcousticModel
from dwell.models.kinds import nearest_system
from dwell.models.mixtures import Mixtures
from dwell.models.scorer import Scorer
from dwell.recognition.live.scoring import can_run_live
from dwell.search.options import SearchOptions
from dwell.store.hub_models import model_folder_for
from dwell.store.model_folder import read_manifest
from dwell.store.record import DevError, Record, Speech, read_record

UNKNOWN = "not recorded"
_ALWAYS_SHOWN = ("lm_weight", "insertion_penalty", "beam", "max_active")
_SCORERS = {"convolution": "a convolutional network", "feed-forward": "a feed-forward network"}
Row = tuple[str, str]


def _scorer_words(scorer: Scorer) -> str:
    if isinstance(scorer, Mixtures):
        what = f"{len(scorer.weights):,} Gaussians"
    else:
        numbers = sum(math.prod(values.shape) for values in scorer.arrays().values())
        what = f"{_SCORERS.get(scorer.kind, f'a {scorer.kind} scorer')} of {numbers:,} weights"
    return f"{what} on the stream {scorer.stream}" + ", adapted to each speaker" * scorer.takes_speaker_transform


def _acoustic_rows(model: AcousticModel, folder: Path) -> Iterator[Row]:
    clock = model.clock
    yield "Audio", f"{clock.sample_rate} Hz, a frame every {clock.frame_shift_ms:g} ms"
    yield "Scorers", "; ".join(map(_scorer_words, model.scorers))
    if (folder / Encoded.name).is_dir():
        encoder = read_json(folder / Encoded.name / "encoder.json")
        yield "Encoder", f"{encoder['design']['layers']} layers of {encoder['source']}"
    names = model.units.names[FIRST_SPEECH_LABEL:]
    yield (
        "Units",
        f"{counted(len(names), 'syllable' if model.units.whole_syllables else 'phone')}, {model.states} states",
    )
    yield "Runs live", "yes" if can_run_live(model) else "no"


def _speech_words(speech: Speech | None) -> str:
    if not speech:
        return UNKNOWN
    utterances = counted(speech.utterances, "utterance")
    return f"{speech.minutes:g} minutes: {utterances} by {counted(speech.speakers, 'speaker')}"


def _dev_error(record: Record, folder: Path) -> DevError | None:
    """In a work directory, the recipe's own score lies beside the model."""
    scores = folder.parent / "score/dev/scores.json"
    if folder.name != "model" or not scores.is_file():
        return record.dev_error
    saved = read_json(scores)
    return DevError(saved[saved["unit"]]["rate"], saved["unit"], saved[saved["unit"]]["tokens"])


def _training_rows(record: Record, folder: Path) -> Iterator[Row]:
    hours = folder / "acoustic/training.json"
    if not record.transcribed and hours.is_file():
        yield "Trained on", f"{60 * read_json(hours).get('hours', 0):.0f} minutes"
    else:
        yield "Trained on", _speech_words(record.transcribed)
    if record.model_labelled:
        yield "Model-labelled", _speech_words(record.model_labelled)
    for speech in reversed(record.earlier):
        yield "Goes on from", f"a model trained on {_speech_words(speech)}" if speech else "an older model"
    error = _dev_error(record, folder)
    yield "Dev error", f"{error.rate:.2f}% of {counted(error.tokens, error.unit)}" if error else UNKNOWN


def _settings(options: SearchOptions) -> str:
    """Beside the main ones, those that differ from the defaults."""
    defaults = SearchOptions().flat()
    shown = {key: value for key, value in options.flat().items() if key in _ALWAYS_SHOWN or value != defaults[key]}
    return " ".join(f"{key}={str(value).lower()}" for key, value in shown.items())


def _pretrained_rows(system: System) -> list[Row]:
    network = read_json(system.folder / LetterScores.name / "encoder.json")
    return [
        ("System", f"a pretrained CTC model, of {network['design']['layers']} layers"),
        ("Source", network["source"]),
        ("Letters", " ".join(system.lexicon.entries)),
        ("Converted to", str(system.folder)),
    ]


def describe_model(folder: Path) -> list[Row]:
    """The folder is checked on the way."""
    folder = model_folder_for(folder)
    system = System(folder, recognises=False, aligns=False)
    if system.model.is_pretrained:
        return [(name, fit_to_print(value)) for name, value in _pretrained_rows(system)]
    manifest = read_json(folder / "model.json")
    record = read_record(folder)
    kind = nearest_system(system.model)
    ngrams, _ = read_language_model(folder / "graph")
    lexicon = system.lexicon
    by_letter = ", spelt in letters" if lexicon.digraphs is not None else ""
    by_letter += f", and others as eSpeak NG says them in {lexicon.language}" if lexicon.language else ""
    megabytes = sum(file.stat().st_size for file in folder.rglob("*") if file.is_file()) / 1e6
    rows = [
        ("System", kind if record.system in (None, kind) else f"{record.system}, with a model like that of {kind}"),
        *_acoustic_rows(system.model, folder),
        ("Lexicon", counted(len(lexicon.entries), "word") + by_letter),
        ("Language model", f"order {ngrams.order}, {len(ngrams.vocabulary):,} words, {sum(ngrams.counts):,} n-grams"),
        *_training_rows(record, folder),
        ("Settings", _settings(system.search.options) + (" (tuned on dev)" if manifest.get("tuned", True) else "")),
        ("Confidences", "calibrated on dev" if read_manifest(folder).calibration.confidence else "not calibrated"),
        ("Size", f"{megabytes:.1f} MB, format {manifest['format_version']}"),
        ("Made by", record.command or f"{UNKNOWN}; for one of its kind, dwell train CORPUS MODEL --system {kind}"),
    ]
    return [(name, fit_to_print(value)) for name, value in rows]
