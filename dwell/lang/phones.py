"""What can be told from a phone's name: tone, and whether it is a syllable's nucleus."""

import functools
import re
import unicodedata
from collections.abc import Collection, Sequence

from dwell.io.tables import read_table
from dwell.resources import ROOT

PAUSE, NOISE = "<sil>", "<spn>"
Syllable = tuple[str, ...]
_TONED = re.compile(r"(\D+?)_?(\d)")


@functools.cache
def phone_class(name: str) -> frozenset[str]:
    return frozenset(read_table(ROOT / "data" / "phone_classes.txt")[name].split())


@functools.cache
def split_tone(phone: str) -> tuple[str, str]:
    """`ang4` is (`ang`, `4`). A stress digit counts as a tone."""
    found = _TONED.fullmatch(phone)
    return (found[1], found[2]) if found else (phone, "")


def _is_arpabet(phones: Collection[str]) -> bool:
    bases = {split_tone(phone)[0].upper() for phone in phones}
    return bool(bases & {"AH", "EH", "IH", "UW", "EY", "AY", "OW", "AE"}) and not bases & {"A", "E", "I", "U"}


def is_tonal(phones: Collection[str]) -> bool:
    return len({split_tone(phone)[1] for phone in phones} - {""}) > 1 and not _is_arpabet(phones)


def guess_nuclei(phones: Collection[str]) -> set[str]:
    if _is_arpabet(phones):
        return {phone for phone in phones if split_tone(phone)[0].upper() in phone_class("arpabet_vowels")}
    if is_tonal(phones):
        return {phone for phone in phones if split_tone(phone)[1]}
    finals = phone_class("pinyin_finals")
    if set(phones) <= finals | phone_class("pinyin_initials"):
        return set(phones) & finals
    return {phone for phone in phones if unicodedata.normalize("NFD", phone)[0] in phone_class("vowel_letters")}


def onset(phones: Sequence[str], nuclei: Collection[str]) -> Syllable:
    """The phones before the first nucleus; none if there is no nucleus."""
    return tuple(phones[: next((i for i, phone in enumerate(phones) if phone in nuclei), 0)])


def syllabify(phones: Sequence[str], nuclei: Collection[str], onsets: Collection[Syllable]) -> list[Syllable]:
    """Give each nucleus the longest onset that starts some word; one consonant always may."""
    peaks = [index for index, phone in enumerate(phones) if phone in nuclei]
    cuts = [0]
    for before, peak in zip(peaks, peaks[1:], strict=False):
        cuts.append(next(i for i in range(before + 1, peak + 1) if peak - i <= 1 or tuple(phones[i:peak]) in onsets))
    return [tuple(phones[start:end]) for start, end in zip(cuts, [*cuts[1:], len(phones)], strict=True)]
