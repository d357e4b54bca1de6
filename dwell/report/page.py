"""The HTML report: one file, with no outside resources."""

import base64
import io
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import soundfile

from dwell.arrays import Array
from dwell.scoring.edits import align_tokens
from dwell.scoring.units import Tokeniser

SHOWN = 10
PLAYED_SECONDS = 30
PLAYED_RATE = 16000


class Speaker(NamedTuple):
    name: str
    utterances: int
    tokens: int
    errors: int

    @property
    def rate(self) -> float:
        return 100 * self.errors / max(self.tokens, 1)


class Mistakes(NamedTuple):
    confusions: list[tuple[tuple[str, str], int]]
    worst: list[tuple[str, int, list[tuple[str, str]]]]  # utterance, errors, aligned pairs
    speakers: list[Speaker]  # Worst first.


def find_mistakes(
    references: Mapping[str, str], hypotheses: Mapping[str, str], split: Tokeniser, speakers: Mapping[str, str]
) -> Mistakes:
    aligned = {
        key: align_tokens(split(text.split()), split(hypotheses.get(key, "").split()))
        for key, text in references.items()
    }
    confusions = Counter(pair for pairs in aligned.values() for pair in pairs if pair[0] != pair[1])
    errors = {key: sum(said != found for said, found in pairs) for key, pairs in aligned.items()}
    keys_by_speaker = defaultdict(list)
    for key in aligned:
        keys_by_speaker[speakers.get(key, "(skipped)")].append(key)
    by_speaker = [
        Speaker(
            name,
            utterances=len(keys),
            tokens=sum(1 for key in keys for said, _ in aligned[key] if said),
            errors=sum(errors[key] for key in keys),
        )
        for name, keys in keys_by_speaker.items()
    ]
    wrong = sorted(filter(errors.get, aligned), key=lambda key: -errors[key])
    return Mistakes(
        confusions=confusions.most_common(SHOWN),
        worst=[(key, errors[key], aligned[key]) for key in wrong[:SHOWN]],
        speakers=sorted(by_speaker, key=lambda speaker: -speaker.rate),
    )


def playable(samples: Array) -> str:
    """The first half minute, as the address of an MP3 that is held in the address itself."""
    sound = io.BytesIO()
    part = samples[: PLAYED_SECONDS * PLAYED_RATE]
    soundfile.write(sound, part * (0.8 / max(float(abs(part).max()), 1.0)), PLAYED_RATE, format="MP3")
    return f"data:audio/mpeg;base64,{base64.b64encode(sound.getvalue()).decode()}"


def render(rows: Sequence[Mapping[str, Any]], **parts: Any) -> str:
    """All text is escaped. Only figures, which matplotlib has escaped already, are marked safe."""
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    template = environment.from_string(Path(__file__).with_name("report.html").read_text(encoding="utf-8"))
    return template.render(rows=rows, **parts)
