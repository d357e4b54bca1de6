"""Compare aligned boundaries with reference times."""

from collections.abc import Sequence

from dwell.io.annotations.timed import Interval


def boundary_errors(found: Sequence[Interval], reference: Sequence[Interval]) -> list[float]:
    """The distance in seconds of every start and end from its partner in the reference."""
    errors = []
    for interval, partner in zip(found, reference, strict=True):
        errors += [abs(interval.start - partner.start), abs(interval.end - partner.end)]
    return errors
