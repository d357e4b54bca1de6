"""Read numerals out in Chinese."""

import re
import unicodedata
import warnings

_DIGITS = "零一二三四五六七八九"
_MEASURE_WORDS = "个個只隻位次天本张張条條件种種点點岁歲块塊名家台辆輛遍倍份杯年周小分"
# These start like a measure word, but count nothing: the second grade, a half, a square.
_NO_MEASURES = "年级|年級|年[0-9一二三四五六七八九]+班|分之|次方|次元|次函|次曲|小队|小隊|小组|小組|分队|分隊"
# Two of something is 两. In a rank, a date or a fraction it is 二.
_TWO_OF_SOMETHING = re.compile(rf"(?<![\d.第初高周期拜之])2(?=[{_MEASURE_WORDS}])(?!{_NO_MEASURES})")
_READ_BY_DIGIT = re.compile(r"(?<![\d.])(0\d+|\d{4}(?=年)|1\d{10}(?!\d)|\d{16,})")  # Years and telephone numbers.
_WHOLE_NUMBER = re.compile(r"(?<![\d.])\d+(?![\d.%])")
_LONE_TWO = re.compile(r"(?<![\d.])2(?![\d.])")


def _by_digit(found: re.Match[str]) -> str:
    return "".join(_DIGITS[int(digit)] for digit in found[0])


def _as_amounts(text: str) -> str:
    import cn2an

    with warnings.catch_warnings(action="ignore"):
        return str(cn2an.transform(re.sub(r"\d{16,}", _by_digit, text), "an2cn"))


def chinese_readings(text: str) -> list[str]:
    """The text with its numerals as characters, in each usual way. The likeliest comes first."""
    text = re.sub(r"[０-９％]+(．[０-９]+％?)?", lambda found: unicodedata.normalize("NFKC", found[0]), text)
    text = re.sub(r"(?<=\d),(?=\d{3}(?!\d))", "", text)
    likeliest = _as_amounts(_TWO_OF_SOMETHING.sub("两", _READ_BY_DIGIT.sub(_by_digit, text)))
    ways = [
        likeliest,
        re.sub("(?<!十)二(?=[百千万])", "两", likeliest),
        _as_amounts(text),
        _as_amounts(_LONE_TWO.sub("两", text)),
        _as_amounts(_WHOLE_NUMBER.sub(_by_digit, text)),
        _as_amounts(re.sub(r"(?<![\d.])\d{3,}", lambda found: _by_digit(found).replace("一", "幺"), text)),
    ]
    return list(dict.fromkeys(ways))
