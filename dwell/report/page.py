"""The HTML report: one file, with no outside resources."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jinja2

from dwell.scoring.edits import align_tokens
from dwell.scoring.errors import Tokeniser

SHOWN = 10


class Mistakes(NamedTuple):
    confusions: list[tuple[tuple[str, str], int]]
    worst: list[tuple[str, int, list[tuple[str, str]]]]  # utterance, errors, aligned pairs


def find_mistakes(references: Mapping[str, str], hypotheses: Mapping[str, str], split: Tokeniser) -> Mistakes:
    aligned = {
        key: align_tokens(split(text.split()), split(hypotheses.get(key, "").split()))
        for key, text in references.items()
    }
    confusions = Counter(pair for pairs in aligned.values() for pair in pairs if pair[0] != pair[1])
    rows = [(key, sum(said != heard for said, heard in pairs), pairs) for key, pairs in aligned.items()]
    return Mistakes(
        confusions.most_common(SHOWN), sorted((row for row in rows if row[1]), key=lambda row: -row[1])[:SHOWN]
    )


def render(rows: Sequence[Mapping[str, Any]], **parts: Any) -> str:
    """All text is escaped. Only figures, which matplotlib has escaped already, are marked safe."""
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    template = environment.from_string(Path(__file__).with_name("report.html").read_text(encoding="utf-8"))
    return template.render(rows=rows, **parts)
