"""Punctuation and characters that do not print: what they part, and what is left of a word without them."""

import re
import unicodedata

# Unicode's default-ignorable characters: joiners, soft hyphens, marks of direction, variation selectors and fillers.
_INVISIBLE = re.compile(
    "[\u00ad\u034f\u061c\u115f\u1160\u17b4\u17b5\u180b-\u180f\u200b-\u200f\u202a-\u202e\u2060-\u206f\u3164"
    "\ufe00-\ufe0f\ufeff\uffa0\U000e0000-\U000e0fff\x00-\x08\x0e-\x1f\x7f-\x9f]"
)
# Those, and signs that nobody reads out: tildes, arrows, shapes, notes of music and emoji.
_UNSPOKEN = re.compile(f"{_INVISIBLE.pattern}|[~～\u2190-\u21ff\u2500-\u27bf\U0001f300-\U0001faff]")
# What always parts two words. Other marks may be letters, as in `s!ks`, or join, as in `x-ray`.
_PARTING = re.compile(
    r"""
    [\u2012-\u2015\u2e3a\u2e3b\u200b…;/()“”„«»¿¡、。，；！？：「」『』（）《》〈〉،؛؟۔।॥።፣፤፡၊။។៕]
    | -{2,} | \.{2,}
    | (?<!\d), | ,(?!\d)
    """,
    re.VERBOSE,
)
_SENTENCE_END = re.compile(r"(?<=[^\W\d_]{2})[.?!]+(?=[^\W\d_]{2})")
JOINING = "-\u2010\u2011_"
APOSTROPHES = "'\u2019"


def is_punctuation(character: str) -> bool:
    return unicodedata.category(character)[0] == "P"


def without_invisible(text: str) -> str:
    return _INVISIBLE.sub("", text)


def core_of(token: str, kinds: str = "P", letters: str = "") -> tuple[int, int]:
    """Where a token starts and ends without the marks around it. `kinds` are Unicode's, and `letters` are no marks."""
    marks = "".join(
        character
        for character in set(token)
        if character not in letters and (unicodedata.category(character)[0] in kinds or _UNSPOKEN.match(character))
    )
    start = len(token) - len(token.lstrip(marks))
    return start, max(len(token.rstrip(marks)), start)


def split_at_punctuation(token: str, letters: str = "") -> list[str]:
    """The words of a token such as `five—three` or `so.Then`. `letters` part nothing."""
    cuts = [found.span() for found in _PARTING.finditer(token)]
    cuts += [found.span() for found in _SENTENCE_END.finditer(token) if token[found.end()].isupper()]
    parts = []
    start = 0
    for first, last in sorted(cuts):
        if token[first] not in letters:
            parts.append(token[start:first])
            start = max(start, last)
    return list(filter(None, [*parts, token[start:]]))
