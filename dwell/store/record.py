"""How a model folder was made. Nothing needs this to use the model, and older folders lack it."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from dwell.corpus.utterances import Utterance, count_speakers, seconds_of
from dwell.io.files.array_folders import checking
from dwell.io.files.tables import read_json, write_json

RECORD = "record.json"


class Speech(NamedTuple):
    utterances: int
    speakers: int
    minutes: float

    @classmethod
    def of(cls, utterances: Sequence[Utterance]) -> "Speech":
        return cls(len(utterances), count_speakers(utterances), round(seconds_of(utterances) / 60, 1))


class DevError(NamedTuple):
    rate: float
    unit: str
    tokens: int


class Record(NamedTuple):
    system: str | None = None
    command: str | None = None
    version: str | None = None  # Of Dwell.
    transcribed: Speech | None = None
    model_labelled: Speech | None = None
    earlier: Sequence[Speech | None] = ()  # What the models that it goes on from were trained on, if that is known.
    dev_error: DevError | None = None

    @property
    def trained_minutes(self) -> float:
        """Infinite if that is not known."""
        return sum(float(speech.minutes) if speech else math.inf for speech in (self.transcribed, *self.earlier))


def write_record(folder: Path, record: Record) -> None:
    def plain(value: Any) -> Any:
        return value._asdict() if isinstance(value, Speech | DevError) else value

    fields = {name: plain(value) for name, value in record._asdict().items()}
    write_json(folder / RECORD, fields | {"earlier": list(map(plain, record.earlier))})


def read_record(folder: Path) -> Record:
    if not (folder / RECORD).exists():
        return Record()
    with checking(folder / RECORD):
        saved = read_json(folder / RECORD)
        return Record(
            system=saved["system"],
            command=saved["command"],
            version=saved["version"],
            transcribed=saved["transcribed"] and Speech(**saved["transcribed"]),
            model_labelled=saved["model_labelled"] and Speech(**saved["model_labelled"]),
            earlier=[speech and Speech(**speech) for speech in saved["earlier"]],
            dev_error=saved["dev_error"] and DevError(**saved["dev_error"]),
        )
