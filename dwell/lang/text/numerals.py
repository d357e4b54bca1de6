"""Read numerals out, in whichever language a lexicon is for."""

import functools
import itertools
import re
import unicodedata
from collections.abc import Callable, Iterator
from typing import NamedTuple

from dwell.lang.text.number_words import languages, number_words

Find = Callable[[str], str | None]
Words = tuple[str, ...]

LONGEST_NUMERAL = 4  # tokens
_LONGEST_AMOUNT = 15  # digits
_NUMERAL = re.compile(
    r"""
    (?P<currency>[$£€]?) (?P<minus>-?) (?P<digits> \d+ (?: [.,'’] \d+ | [ ] \d{3}(?!\d) )* )
    (?: (?P<ending> st|nd|rd|th|'?s ) | [ ]? (?P<unit> [%$£€] ) | [ ]? (?P<scale> [a-z]+ ) )?
    """,
    re.VERBOSE,
)
_SCALES = {word: word for word in ("thousand", "million", "billion", "trillion")}
_SCALES |= {"k": "thousand", "m": "million", "bn": "billion", "b": "billion"}
# The first that the lexicon has is used. Each unit is for one, then for any other number.
_UNITS = {
    "$": (("dollar", "dollars"), ("dólar", "dólares"), ("dollaro", "dollari")),
    "£": (("pound", "pounds"), ("livre", "livres"), ("libra", "libras"), ("pfund", "pfund")),
    "€": (("euro", "euros"), ("евро", "евро")),
}
_PERCENT = ("percent", "per cent", "prozent", "procent", "prosent", "pour cent", "por ciento", "por cento", "per cento")
# These write a decimal point, and commas between thousands. The others write a decimal comma.
_DECIMAL_POINT = ("en", "am", "ar", "bn", "cy", "fa", "he", "hi", "ja", "kn", "ko", "te", "th", "zh")


class _Number(NamedTuple):
    whole: str
    fraction: str = ""
    groups: Words = ()  # If spaces parted its digits. They may also be several numbers.


def _is_grouped(parts: list[str]) -> bool:
    """As in 1,234,567, or in India 12,34,567."""
    first, *middle, last = parts
    return (
        not first.startswith("0") and len(first) <= 3 and len(last) == 3 and all(len(part) in (2, 3) for part in middle)
    )


def _parse(digits: str, decimal_mark: str) -> _Number | None:
    """None for what is no one number, such as a date."""
    marks = re.findall(r"\D", digits)
    parts = re.split(r"\D", digits)
    if not marks:
        return _Number(digits)
    if " " in marks and decimal_mark == ".":
        return None
    if len(set(marks)) == 1 and marks != [decimal_mark] and _is_grouped(parts):
        return _Number("".join(parts), groups=tuple(parts) if marks[0] == " " else ())
    *grouping, last_mark = marks
    is_whole_sound = not grouping or (len(set(grouping)) == 1 and last_mark not in grouping and _is_grouped(parts[:-1]))
    return _Number("".join(parts[:-1]), parts[-1]) if last_mark in ".," and is_whole_sound else None


class NumberReader:
    MOST_READINGS = 12

    def __init__(self, find: Find, stated: str = "") -> None:
        """`find` gives the lexicon's spelling of a word, if it has the word. The language may be `stated`."""
        self._find = find
        self._stated = stated

    @functools.cached_property
    def _language(self) -> str:
        """Empty if num2words lacks the one that is stated."""
        if self._stated:
            base, _, region = self._stated.partition("-")
            return next(filter(languages().__contains__, (f"{base}_{region.upper()}", base)), "")

        def known(language: str) -> int:
            numbers = (*range(21), *range(30, 100, 10))
            return sum(all(map(self._find, number_words(number, language))) for number in numbers)

        return max(languages(), key=known)

    def _say(self, digits: str, form: str = "cardinal") -> Words:
        return number_words(int(digits), self._language, form) if len(digits) <= _LONGEST_AMOUNT else (digits,)

    def _by_digit(self, digits: str) -> Iterator[Words]:
        said = tuple(word for digit in digits for word in self._say(digit))
        yield said
        if self._language == "en" and len(digits) > 1:
            yield tuple("oh" if word == "zero" else word for word in said)

    def _in_pairs(self, digits: str) -> Words:
        """As in `fifteen twenty`, `one oh five` and `twelve hundred`."""
        odd = len(digits) % 2
        words = self._say(digits[0]) if odd else ()
        for pair in re.findall("..", digits[odd:]):
            if pair == "00" and self._language == "en":
                words += ("hundred",)
            elif pair.startswith("0"):
                words += list(self._by_digit(pair))[-1]
            else:
                words += self._say(pair)
        return words

    def _amounts(self, digits: str) -> Iterator[Words]:
        said = self._say(digits)
        yield said
        if self._language == "en":
            yield tuple(word for word in said if word != "and")
            if said[0] == "one" and len(said) > 1:
                yield ("a", *said[1:])

    def _whole_numbers(self, digits: str, may_be_a_code: bool) -> Iterator[Words]:
        """Ways to say it, the likeliest first. A code, such as a year or a telephone number, has more."""
        if may_be_a_code and len(digits) == 4 and 1100 <= int(digits) < 2100 and self._language == "en":
            yield self._say(digits, "year")
        if not re.match(r"0\d", digits):
            yield from self._amounts(digits)
        yield from self._by_digit(digits)
        if may_be_a_code and 2 < len(digits) <= _LONGEST_AMOUNT:
            yield self._in_pairs(digits)
            yield self._say(digits, "year")

    def _numbers(self, number: _Number, may_be_a_code: bool) -> Iterator[Words]:
        wholes = self._whole_numbers(number.whole, may_be_a_code)
        if not number.fraction:
            yield from wholes
            if number.groups:
                yield tuple(word for group in number.groups for word in self._say(group))
            return
        point = number_words(1.5, self._language)[1:2]
        fractions = list(self._by_digit(number.fraction))
        if not number.fraction.startswith("0"):
            fractions.append(self._say(number.fraction))
        yield from (whole + point + fraction for whole, fraction in itertools.product(wholes, fractions))

    def _money(self, number: _Number, sign: str, scale: Words) -> Iterator[Words]:
        has_cents = len(number.fraction) == 2 and not scale
        is_one = number.whole == "1" and not scale and (has_cents or not number.fraction)
        singulars, plurals = zip(*_UNITS[sign], strict=True)
        names = singulars if is_one else plurals + singulars
        unit = (next(filter(self._find, names), sign),)
        if not has_cents:
            yield from (amount + scale + unit for amount in self._numbers(number, may_be_a_code=False))
            return
        cents = self._say(number.fraction)
        small_unit = "pence" if sign == "£" else "cents"
        for amount in self._amounts(number.whole):
            if int(number.fraction):
                yield (*amount, *unit, *cents)
                yield (*amount, *unit, *cents, small_unit)
                yield (*amount, *unit, "and", *cents, small_unit)
                yield (*amount, *cents)
            else:
                yield (*amount, *unit)
                yield amount

    def _all_readings(self, found: re.Match[str]) -> Iterator[Words]:
        decimal_mark = "." if self._language.partition("_")[0] in _DECIMAL_POINT else ","
        if not (number := _parse(found["digits"], decimal_mark)):
            return
        ending = found["ending"] or ""
        sign = found["currency"] or found["unit"]
        if found["scale"] and not (found["currency"] and found["scale"] in _SCALES):
            return
        if sign in _UNITS:
            yield from self._money(number, sign, (_SCALES[found["scale"]],) if found["scale"] else ())
        elif sign == "%":
            for amount, percent in itertools.product(self._numbers(number, may_be_a_code=False), _PERCENT):
                yield amount + tuple(percent.split())
        elif ending.endswith("s"):  # The 1980s.
            for words in self._numbers(number, may_be_a_code=True):
                yield (*words[:-1], re.sub("y$", "ie", words[-1]) + "s")
        elif ending:
            yield self._say(number.whole, "ordinal")
        else:
            yield from self._numbers(number, may_be_a_code=found["digits"].isdecimal())

    def readings(self, numeral: str) -> list[Words]:
        """Those whose words the lexicon all has, in its spelling. The likeliest comes first."""
        found = _NUMERAL.fullmatch(unicodedata.normalize("NFKC", numeral).lower())
        if not found or not self._language:
            return []
        usable = []
        for words in self._all_readings(found):
            if found["minus"]:
                words = ("minus", *words)
            spelt = tuple(filter(None, map(self._find, words)))
            if len(spelt) == len(words):
                usable.append(spelt)
        return list(dict.fromkeys(usable))[: self.MOST_READINGS]
