"""The times that a user has given to some of an utterance's words and phones."""

import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from dwell.errors import InputError, excerpt
from dwell.io.annotations.tiers import Span
from dwell.io.files.tables import Row

TABLE = "utt2corrections"  # In a data directory.


class Corrections(NamedTuple):
    """In order, and in seconds from the utterance's start."""

    words: Sequence[Span] = ()
    phones: Sequence[Span] = ()

    def between(self, start: float, end: float) -> "Corrections":
        """Those whose middles lie there, on a clock that starts there."""

        def moved(spans: Sequence[Span]) -> list[Span]:
            inside = (span for span in spans if start <= (span[0] + span[1]) / 2 < end)
            return [(round(first - start, 9), round(last - start, 9), label) for first, last, label in inside]

        return Corrections(moved(self.words), moved(self.phones))

    def as_row(self) -> str:
        return json.dumps(self._asdict())

    @classmethod
    def of_row(cls, row: Row, table: Path) -> "Corrections":
        try:
            tiers = json.loads(row.value)
            return cls(**{name: sorted(map(_span, spans)) for name, spans in tiers.items()})
        except (ValueError, TypeError, AttributeError, RecursionError):
            remedy = 'Write `utterance {"words": [[start, end, "word"]], "phones": []}`'
            raise InputError(table, row.line, f"cannot read {excerpt(row.value)}", remedy) from None


NO_CORRECTIONS = Corrections()


def _span(fields: Sequence[float | str]) -> Span:
    start, end, label = fields
    if not -math.inf < float(start) < float(end) < math.inf:
        raise ValueError
    return float(start), float(end), str(label)
