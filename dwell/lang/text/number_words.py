"""A number in the words of a language, by num2words."""

import functools
import re
import sys
from typing import Any

# For some numbers in some languages num2words never returns. No other needs a tenth of this many lines of Python.
MOST_STEPS = 50_000
SURELY_SAFE = 100


def _with_step_limit(number: float, language: str, form: str) -> str:
    from num2words import num2words

    steps = 0

    def count(frame: Any, event: str, argument: Any) -> Any:
        nonlocal steps
        steps += 1
        if steps > MOST_STEPS:
            raise TimeoutError
        return count

    if number <= SURELY_SAFE:
        return str(num2words(number, lang=language, to=form))
    tracer = sys.gettrace()
    sys.settrace(count)
    try:
        return str(num2words(number, lang=language, to=form))
    finally:
        sys.settrace(tracer)


@functools.lru_cache(maxsize=1 << 14)
def number_words(number: float, language: str, form: str = "cardinal") -> tuple[str, ...]:
    """`form` may also be `ordinal` or `year`. Where num2words fails, the one word is the numeral itself."""
    try:
        return tuple(re.findall(r"[^\s,-]+", _with_step_limit(number, language, form))) or (str(number),)
    except Exception:  # Each language's module has errors of its own.
        return (str(number),)


def languages() -> list[str]:
    from num2words import CONVERTER_CLASSES

    return list(dict.fromkeys(["en", *CONVERTER_CLASSES]))
