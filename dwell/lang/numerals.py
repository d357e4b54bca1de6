"""Read numerals out, in whichever language a lexicon has the number words of."""

import functools
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterator

_NUMBER = re.compile(r"([$£€]?)(-?)(\d{1,3}(?:,\d{3})+|\d+)(?:[.,](\d+))?(%|st|nd|rd|th|'?s)?", re.IGNORECASE)
_CURRENCIES = {"$": "dollar", "£": "pound", "€": "euro"}
_MEASURE_WORDS = "个個只隻位次天本张張条條件种種点點岁歲块塊名家台辆輛遍倍份杯年周小分"
_LONGEST_AMOUNT = 15  # digits
Find = Callable[[str], str | None]


def in_chinese(text: str) -> str:
    """Numerals as characters. Years and telephone numbers are read digit by digit."""
    import cn2an

    def digits(found: re.Match[str]) -> str:
        return "".join("零一二三四五六七八九"[int(digit)] for digit in found[0])

    text = re.sub(r"[０-９％]+(．[０-９]+％?)?", lambda found: unicodedata.normalize("NFKC", found[0]), text)
    text = re.sub(r"(?<=\d),(?=\d{3}(?!\d))", "", text)
    text = re.sub(r"(?<![\d.])(0\d+|\d{4}(?=年)|1\d{10}(?!\d)|\d{16,})", digits, text)
    text = re.sub(f"(?<![\\d.第])2(?=[{_MEASURE_WORDS}])", "两", text)
    with warnings.catch_warnings(action="ignore"):
        return str(cn2an.transform(text, "an2cn"))


def _say(number: float, language: str, form: str = "cardinal") -> list[str]:
    from num2words import num2words

    try:
        return re.findall(r"[^\s,-]+", num2words(number, lang=language, to=form))
    except (NotImplementedError, OverflowError, KeyError, IndexError, TypeError, ValueError):
        return [str(number)]


class NumberReader:
    def __init__(self, find: Find) -> None:
        """`find` gives the lexicon's spelling of a word, if it has the word."""
        self._find = find

    @functools.cached_property
    def _language(self) -> str:
        from num2words import CONVERTER_CLASSES

        def known(language: str) -> int:
            return sum(all(map(self._find, _say(number, language))) for number in (*range(21), *range(30, 100, 10)))

        return max(["en", *CONVERTER_CLASSES], key=known)

    def _whole_numbers(self, written: str, ending: str) -> Iterator[list[str]]:
        """Ways to say it, the likeliest first."""
        digits, language = written.replace(",", ""), self._language
        if ending in ("st", "nd", "rd", "th"):
            yield _say(int(digits[:_LONGEST_AMOUNT]), language, "ordinal")
            return
        if len(digits) <= _LONGEST_AMOUNT and not re.match(r"0\d", digits):
            if len(written) == 4 and 1100 <= int(digits) < 2100 and language == "en" and ending != "amount":
                yield _say(int(digits), language, "year")
            yield _say(int(digits), language)
            yield [word for word in _say(int(digits), language) if word != "and"]
        yield [word for digit in digits for word in _say(int(digit), language)]

    def _readings(self, currency: str, minus: str, whole: str, fraction: str, ending: str) -> Iterator[list[str]]:
        after = [word for digit in fraction for word in _say(int(digit), self._language)]
        if currency:
            unit = [_CURRENCIES[currency] + "s" * (whole != "1")]
            after = unit + (_say(int(fraction), self._language) if len(fraction) == 2 and int(fraction) else [])
        elif fraction:
            after = _say(1.5, self._language)[1:2] + after  # The word for the point.
        for words in self._whole_numbers(whole, "amount" if currency or fraction else ending):
            if ending.endswith("s"):  # The 1980s.
                words = [*words[:-1], re.sub("y$", "ie", words[-1]) + "s"]
            yield ["minus"] * bool(minus) + words + after + ["percent"] * (ending == "%")

    def read(self, token: str) -> list[str] | None:
        """The first reading whose words the lexicon all has."""
        if not (found := _NUMBER.fullmatch(unicodedata.normalize("NFKC", token))):
            return None
        for words in self._readings(*(part.lower() for part in found.groups(""))):
            if len(spelt := [word for word in map(self._find, words) if word]) == len(words):
                return spelt
        return None
