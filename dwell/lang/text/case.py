"""Letter case. In Turkish and its relatives the small letter of I is ı, and that of İ is i."""

import unicodedata
from collections.abc import Collection

LEAST_TURKIC_SHARE = 0.02  # Of a vocabulary's words. A few Turkish names do not make English Turkish.


def has_turkic_case(vocabulary: Collection[str]) -> bool:
    return sum("ı" in word or "İ" in word for word in vocabulary) > LEAST_TURKIC_SHARE * len(vocabulary)


def caseless(word: str, is_turkic: bool = False) -> str:
    word = unicodedata.normalize("NFC", word).replace("İ", "i")
    return unicodedata.normalize("NFC", (word.replace("I", "ı") if is_turkic else word).casefold())
