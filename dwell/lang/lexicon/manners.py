"""A phone's manner of articulation, as far as its name tells: in IPA, in ARPAbet, or in most spellings."""

from collections.abc import Collection
from enum import IntEnum, auto

from dwell.lang.lexicon.phones import PAUSE, base_letters, phone_class

_PINYIN_AFFRICATES = ("j", "zh", "ch", "z")


class Manner(IntEnum):
    PAUSE = 0
    UNKNOWN = auto()
    VOWEL = auto()
    APPROXIMANT = auto()  # Also a tap or a trill.
    NASAL = auto()
    ASPIRATE = auto()
    FRICATIVE = auto()
    VOICED_STOP = auto()  # An affricate counts as a stop.
    VOICELESS_STOP = auto()


_CLASSES = {
    "approximants": Manner.APPROXIMANT,
    "nasals": Manner.NASAL,
    "aspirates": Manner.ASPIRATE,
    "fricatives": Manner.FRICATIVE,
    "voiced_stops": Manner.VOICED_STOP,
    "voiceless_stops": Manner.VOICELESS_STOP,
}


def _manner(phone: str, nuclei: Collection[str], is_pinyin: bool) -> Manner:
    if phone == PAUSE:
        return Manner.PAUSE
    if phone in nuclei:
        return Manner.VOWEL
    letters = base_letters(phone)
    if is_pinyin and letters in _PINYIN_AFFRICATES:
        return Manner.VOICELESS_STOP
    for name in (letters, letters[0]):
        for listed, manner in _CLASSES.items():
            if name in phone_class(listed):
                return manner
    return Manner.UNKNOWN


def manners_of(phones: Collection[str], nuclei: Collection[str]) -> dict[str, Manner]:
    is_pinyin = {"zh", "ch", "sh"} <= set(phones) and not {"ʃ", "v"} & (set(phones) - set(nuclei))
    return {phone: _manner(phone, nuclei, is_pinyin) for phone in phones}
