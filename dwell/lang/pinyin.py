"""Mandarin pronunciations from pypinyin, for corpora that come without a lexicon."""

import re
from collections.abc import Iterable

from dwell.lang.lexicon import Lexicon, Pronunciation
from dwell.lang.phones import Syllable, split_tone

HAN = "\u3007\u3400-\u4dbf\u4e00-\u9fff\uf900-\ufaff\U00020000-\U0002fa1f"
HAN_RUN = re.compile(f"[{HAN}]+")
# The `i` of `shi` and of `si` are other vowels than that of `xi`.
_APICAL = dict.fromkeys(("zh", "ch", "sh", "r"), "ix") | dict.fromkeys(("z", "c", "s"), "iy")


def readings(word: str) -> list[str]:
    """Toned pinyin for each character, such as `zhong1`."""
    from pypinyin import Style, lazy_pinyin

    return list(lazy_pinyin(word, style=Style.TONE3, neutral_tone_with_five=True))


def initial_and_final(reading: str) -> Syllable:
    from pypinyin.contrib.tone_convert import to_finals, to_initials

    plain, tone = split_tone(reading)
    initial, final = to_initials(plain, strict=True), to_finals(plain, strict=True) or "en"
    final = _APICAL.get(initial, final) if final == "i" else final
    return (initial, final + tone) if initial else (final + tone,)


def pronounce(word: str) -> Pronunciation | None:
    if not HAN_RUN.fullmatch(word) or not all(r.isascii() for r in readings(word)):
        return None
    return Pronunciation(tuple(map(initial_and_final, readings(word))))


def add_chinese_words(lexicon: Lexicon, words: Iterable[str]) -> None:
    """Extend an automatic lexicon. One that the user gave is left as it is."""
    for word in words if lexicon.automatic else ():
        if word not in lexicon and (pronunciation := pronounce(word)):
            lexicon.entries[word] = [pronunciation]


def chinese_lexicon(transcripts: Iterable[list[str]]) -> Lexicon:
    """The transcripts' words, and every common character so that any later text can be spelt."""
    from pypinyin.seg.simpleseg import seg

    lexicon = Lexicon({}, frozenset(), automatic=True)
    for words in transcripts:
        runs = HAN_RUN.findall(" ".join(words))
        # In unsegmented text a run is a whole clause. pypinyin's phrases then settle the polyphones.
        segmented = len(words) > 1 and all(len(run) <= 6 for run in runs)
        for run in runs:
            add_chinese_words(lexicon, [run] if segmented or len(run) <= 4 else seg(run))
    gb2312 = (bytes([row, cell]).decode("gb2312", "ignore") for row in range(176, 248) for cell in range(161, 255))
    add_chinese_words(lexicon, [*gb2312, *"".join(lexicon.entries)])
    lexicon.nuclei = frozenset(syllable[-1] for syllable in lexicon.syllables)
    return lexicon
