"""Mandarin pronunciations from pypinyin, for corpora that come without a lexicon."""

import functools
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from dwell.lang.lexicon.entries import Lexicon, Pronunciation
from dwell.lang.lexicon.phones import Syllable, split_tone
from dwell.lang.text.han import HAN_RUN, common_characters, simplified

# The `i` of `shi` and of `si` are other vowels than that of `xi`.
_APICAL = dict.fromkeys(("zh", "ch", "sh", "r"), "ix") | dict.fromkeys(("z", "c", "s"), "iy")
OTHER_READING = 0.2  # The probability of each departure from the usual reading.
MOST_READINGS = 8
LONGEST_WORD = 4  # A longer run of characters is taken for a clause, unless the text is cut into words.
# A reading is common if the phrase dictionary has it this often, and in this share of a character's phrases.
LEAST_PHRASES = 3
LEAST_SHARE = 0.05
# Readings of words that stand alone, which phrases hardly show.
_ALONE = {
    "得": "de5 dei3",
    "地": "de5",
    "的": "de5",
    "着": "zhe5",
    "了": "le5",
    "谁": "shei2",
    "过": "guo5",
    "儿": "er5",
}
_ERHUA = "er5"


def readings(word: str) -> list[str]:
    """Toned pinyin for each character, such as `zhong1`."""
    from pypinyin import Style, lazy_pinyin

    return list(lazy_pinyin(simplified(word), style=Style.TONE3, neutral_tone_with_five=True))


def initial_and_final(reading: str) -> Syllable:
    from pypinyin.contrib.tone_convert import to_finals, to_initials

    plain, tone = split_tone(reading)
    initial = to_initials(plain, strict=True)
    final = to_finals(plain, strict=True) or "en"
    final = _APICAL.get(initial, final) if final == "i" else final
    return (initial, final + tone) if initial else (final + tone,)


@functools.cache
def _common_readings() -> dict[str, list[str]]:
    from pypinyin.constants import PHRASES_DICT
    from pypinyin.contrib.tone_convert import to_tone3

    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for phrase, marked in PHRASES_DICT.items():
        for character, (reading, *_) in zip(phrase, marked, strict=False):
            counts[character][reading] += 1
    common = defaultdict(list, {character: listed.split() for character, listed in _ALONE.items()})
    for character, seen in counts.items():
        often = [
            reading for reading, count in seen.most_common() if count >= max(LEAST_PHRASES, LEAST_SHARE * seen.total())
        ]
        common[character] += [to_tone3(reading, neutral_tone_with_five=True) for reading in often]
    return dict(common)


def _phrases(plain: str) -> list[str]:
    from pypinyin.seg.simpleseg import seg

    return list(seg(plain))


def _choices(word: str, first_readings: list[str]) -> list[list[tuple[Syllable, bool]]]:
    """Each character's sounds, the usual one first, and whether the sound joins the syllable before it."""
    plain = simplified(word)
    settled = [len(phrase) > 1 for phrase in _phrases(plain) for _ in phrase]
    choices = []
    for index, (character, first_reading) in enumerate(zip(plain, first_readings, strict=True)):
        others = [] if settled[index] else _common_readings().get(character, [])
        choices.append([(sound, False) for sound in dict.fromkeys(map(initial_and_final, [first_reading, *others]))])
        if character == "儿" and index:
            choices[-1].insert(1, ((_ERHUA,), True))
    return choices


def pronounce(word: str) -> list[Pronunciation]:
    """The usual reading, then common other readings of the characters that no phrase settles, and erhua."""
    if not HAN_RUN.fullmatch(word):
        return []
    first_readings = readings(word)
    if len(first_readings) != len(word) or not all(reading.isascii() for reading in first_readings):
        return []
    ways: list[tuple[int, tuple[Syllable, ...]]] = [(0, ())]  # Departures from the usual reading, and syllables.
    for sounds in _choices(word, first_readings):
        longer = []
        for departures, before in ways:
            for rank, (sound, joins) in enumerate(sounds):
                syllables = (*before[:-1], before[-1] + sound) if joins else (*before, sound)
                longer.append((departures + min(rank, 1), syllables))
        ways = sorted(longer, key=lambda way: way[0])[:MOST_READINGS]
    return [Pronunciation(syllables, OTHER_READING**departures) for departures, syllables in ways]


def _cut(run: str) -> list[str]:
    """A clause's phrases, which settle most characters that have several readings. A lone 儿 joins the one before."""
    words = list[str]()
    start = 0
    for phrase in _phrases(simplified(run)):
        if phrase == "儿" and words:
            words[-1] += run[start]
        else:
            words.append(run[start : start + len(phrase)])
        start += len(phrase)
    return words


def chinese_words(tokens: Sequence[str]) -> list[str]:
    """The words of a transcript that deserve an entry."""
    runs = HAN_RUN.findall(" ".join(tokens))
    segmented = len(tokens) > 1 and all(len(run) <= 6 for run in runs)
    return [word for run in runs for word in ([run] if segmented or len(run) <= LONGEST_WORD else _cut(run))]


def add_chinese_words(lexicon: Lexicon, words: Iterable[str]) -> None:
    """Extend an automatic lexicon. One that the user gave is left as it is."""
    if not lexicon.automatic:
        return
    for word in words:
        if word not in lexicon and (pronunciations := pronounce(word)):
            lexicon.entries[word] = pronunciations


def chinese_lexicon(transcripts: Iterable[list[str]]) -> Lexicon:
    """The transcripts' words, and every common character so that any later text can be spelt."""
    lexicon = Lexicon({}, frozenset(), automatic=True)
    for tokens in transcripts:
        add_chinese_words(lexicon, chinese_words(tokens))
    seen = "".join(lexicon.entries)
    are_traditional = sum(map(str.__ne__, seen, simplified(seen))) > len(seen) / 20
    add_chinese_words(lexicon, [*common_characters(are_traditional), *seen])
    lexicon.nuclei = frozenset(phone for phone in lexicon.phones if split_tone(phone)[1])
    return lexicon
