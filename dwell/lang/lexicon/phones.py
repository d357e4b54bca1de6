"""What can be told from a phone's name: tone, and whether it is a syllable's nucleus."""

import functools
import itertools
import re
import unicodedata
from collections.abc import Collection, Sequence

from dwell.io.files.tables import read_table
from dwell.resources import ROOT

PAUSE = "<sil>"
NOISE = "<spn>"
Syllable = tuple[str, ...]
_NUMBERED = re.compile(r"(\D+?)_?(\d{1,3})")
TONE_LETTERS = "˥˦˧˨˩꜒꜓꜔꜕꜖⁰¹²³⁴⁵⁶⁷⁸⁹"
_LETTERED = re.compile(f"([^{TONE_LETTERS}]+)([{TONE_LETTERS}][{TONE_LETTERS}ˀ⁻-]*)")
_TONE_ACCENT = re.compile("[\u0300\u0301\u0302\u0304\u030b\u030c\u030f\u1dc4-\u1dc9]")
_SYLLABIC = re.compile("[\u0329\u030d]|.=$")  # IPA's two marks, and X-SAMPA's.
_NON_SYLLABIC = re.compile(r"^.[\u032f\u0311]|_\^$")
_SYLLABARIES = re.compile("SYLLABLE|SYLLABICS|HIRAGANA|KATAKANA|CJK UNIFIED|CHEROKEE")
_EITHER = "yY"  # A vowel in IPA, and a consonant in most spellings.


@functools.cache
def phone_class(name: str) -> frozenset[str]:
    return frozenset(read_table(ROOT / "data" / "phone_classes.txt")[name].split())


def _is_vowel_letter(letter: str) -> bool:
    plain = unicodedata.normalize("NFD", letter)[0] if letter != "й" else letter
    return plain in phone_class("vowel_letters") or bool(re.search("VOWEL|JUNGSEONG", unicodedata.name(plain, "")))


def is_vowel(phone: str) -> bool:
    """Or a syllabic consonant."""
    phone = phone.lstrip("ˈˌ'\"%") or phone
    marked = unicodedata.normalize("NFD", phone)
    if _NON_SYLLABIC.search(marked):
        return len(marked) > 2 and _is_vowel_letter(marked[2])
    is_glide_and_vowel = phone[0] in "jwɥ" and any(map(_is_vowel_letter, phone[1:]))
    return bool(_SYLLABIC.search(marked)) or _is_vowel_letter(phone[0]) or is_glide_and_vowel


@functools.cache
def split_tone(phone: str) -> tuple[str, str]:
    """`ang4` is (`ang`, `4`); so too for `a˥˩`, `a⁵¹` and `á`. A stress digit counts as a tone."""
    if found := _LETTERED.fullmatch(phone) or _NUMBERED.fullmatch(phone):
        return found[1], found[2]
    marked = unicodedata.normalize("NFD", phone)
    if (accents := _TONE_ACCENT.findall(marked)) and is_vowel(phone):  # On a consonant, as in č, it is no tone.
        return unicodedata.normalize("NFC", _TONE_ACCENT.sub("", marked)), "".join(accents)
    return phone, ""


def base_letters(phone: str) -> str:
    """`t̪ʰ` is a kind of `t`, and `AH1` of `AH`."""
    marked = unicodedata.normalize("NFD", split_tone(phone)[0])
    return "".join(letter for letter in marked if unicodedata.category(letter) not in ("Mn", "Lm")) or phone


def tones_of(phones: Collection[str]) -> set[str]:
    return {split_tone(phone)[1] for phone in phones} - {""}


def _is_arpabet(phones: Collection[str]) -> bool:
    bases = {split_tone(phone)[0].upper() for phone in phones}
    return bool(bases & {"AH", "EH", "IH", "UW", "EY", "AY", "OW", "AE"}) and not bases & {"A", "E", "I", "U"}


def is_tonal(phones: Collection[str]) -> bool:
    """One digit is only part of a name, but one accent stands against its absence."""
    tones = tones_of(phones)
    return (len(tones) > 1 or not all(map(str.isascii, tones))) and not _is_arpabet(phones)


def _is_glide(phone: str, vowels: Collection[str], pronunciations: Sequence[Sequence[str]]) -> bool:
    """Whether it mostly stands before a vowel, or hardly ever without one beside it."""
    places = [(word, index) for word in pronunciations for index, name in enumerate(word) if name == phone]
    before = sum(any(name in vowels for name in word[i + 1 : i + 2]) for word, i in places)
    beside = sum(any(name in vowels for name in word[max(i - 1, 0) : i + 2]) for word, i in places)
    return before > len(places) / 2 or beside > 0.9 * len(places)


def guess_nuclei(
    phones: Collection[str], pronunciations: Sequence[Sequence[str]] = (), letters: bool = False
) -> set[str]:
    """`letters` of the Latin alphabet would all pass for pinyin's initials and finals."""
    if _is_arpabet(phones):
        return {phone for phone in phones if split_tone(phone)[0].upper() in phone_class("arpabet_vowels")}
    toned = {phone for phone in phones if split_tone(phone)[1]}
    if is_tonal(phones) and all(map(str.isascii, tones_of(phones))):
        return toned
    finals = phone_class("pinyin_finals")
    if not letters and set(phones) <= finals | phone_class("pinyin_initials"):
        return set(phones) & finals
    syllables = {phone for phone in phones if _SYLLABARIES.search(unicodedata.name(phone[0], ""))}
    open_syllables = {phone for phone in phones if not is_vowel(phone) and any(map(_is_vowel_letter, phone))}
    vowels = {phone for phone in phones if is_vowel(phone)} | (toned if is_tonal(phones) else set())
    if len(open_syllables) > len(phones) / 3:  # Syllables in Latin letters, such as `ka`.
        return set(phones)
    sure = {phone for phone in vowels if phone[0] not in _EITHER or phone in toned or phone[1:] not in ("", "ʲ")}
    return sure | syllables | {phone for phone in vowels - sure if not _is_glide(phone, sure, pronunciations)}


def onset(phones: Sequence[str], nuclei: Collection[str]) -> Syllable:
    """The phones before the first nucleus; none if there is no nucleus."""
    return tuple(phones[: next((i for i, phone in enumerate(phones) if phone in nuclei), 0)])


def _peaks(phones: Sequence[str], nuclei: Collection[str]) -> list[tuple[int, int]]:
    """Each nucleus's first and last phone. Tone letters stand once in a syllable, so vowels beside them join it."""
    peaks: list[tuple[int, int]] = []
    for is_nucleus, group in itertools.groupby(range(len(phones)), lambda index: phones[index] in nuclei):
        if not is_nucleus:
            continue
        run = list(group)
        lettered = [index for index in run if _LETTERED.fullmatch(phones[index])]
        lasts = [*lettered[:-1], run[-1]] if lettered else run
        first = run[0]
        for last in lasts:
            peaks.append((first, last))
            first = last + 1
    return peaks


def syllabify(phones: Sequence[str], nuclei: Collection[str], onsets: Collection[Syllable]) -> list[Syllable]:
    """Give each nucleus the longest onset that starts some word; one consonant always may."""
    cuts = [0]
    for (_, end_of_last), (nucleus, _) in itertools.pairwise(_peaks(phones, nuclei)):
        cut = end_of_last + 1
        while nucleus - cut > 1 and tuple(phones[cut:nucleus]) not in onsets:
            cut += 1
        cuts.append(cut)
    return [tuple(phones[start:end]) for start, end in itertools.pairwise([*cuts, len(phones)])]
