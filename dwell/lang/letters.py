"""Letters as phones, for a language with no lexicon."""

import functools
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path

from dwell import limits
from dwell.errors import DwellError, InputError, excerpt, raise_all
from dwell.io.text import read_lines, tokens
from dwell.lang.lexicon import TAG, Lexicon, Pronunciation
from dwell.lang.phones import TONE_LETTERS, guess_nuclei, is_vowel, onset, syllabify

Digraphs = Mapping[str, Sequence[str]]
SILENT = "-"
_TONE_MARK = re.compile(f"[{TONE_LETTERS}0-9]+")
_TO_SUPERSCRIPT = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
# Marks that are sounds of their own, and marks that are none, by their Unicode names.
_SOUNDING_MARK = re.compile("VOWEL|ANUSVARA|VISARGA|SUBJOINED|THAI CHARACTER (SARA|MAI HAN)|ARABIC (FATH|DAMM|KASR)")
_SOUNDLESS = re.compile("VIRAMA|SUKUN|TATWEEL|PRIMARY STRESS|VERTICAL LINE$|JOINER|SOFT HYPHEN")
_TIES = "\u0361\u035c"
_GLOTTAL = "\u02bb\u02bc\u02be\u02bf\u02c0"  # Modifier letters that most spellings use as consonants.


def fold(word: str) -> str:
    return unicodedata.normalize("NFC", word.replace("\u2019", "'").replace("İ", "i").lower())


def read_digraphs(path: Path, encoding: str = "") -> dict[str, list[str]]:
    """On each line some letters, then the phones that they stand for: none for one phone of that name."""
    table, problems = dict[str, list[str]](), list[DwellError]()
    for number, line in read_lines(path, encoding):
        letters, *phones = tokens(re.sub(r"^([^\s,;]+)[,;]", r"\1 ", line))
        phones = [] if phones == [SILENT] else phones or [fold(letters)]
        if "." in phones or table.setdefault(fold(letters), phones) != phones:
            cause = f"{excerpt(letters)} is listed twice, or has a dot for a phone"
            problems.append(InputError(path, number, cause, "Give it one reading, such as `sh ʃ`"))
    raise_all(problems)
    return table


def _joins_the_letter_before(character: str) -> bool:
    kind = unicodedata.category(character)
    is_mark = kind[0] == "M" and not _SOUNDING_MARK.search(unicodedata.name(character, ""))
    return is_mark or (kind == "Lm" and character not in _GLOTTAL) or character in "ъьゃゅょャュョ"


def _with_tone(phones: list[str], mark: str) -> None:
    """A tone that is written after a syllable belongs to its vowel."""
    place = next((n for n in reversed(range(len(phones))) if is_vowel(phones[n])), len(phones) - 1)
    if not _TONE_MARK.search(phones[place]):
        phones[place] += mark.translate(_TO_SUPERSCRIPT)


def letter_phones(word: str, digraphs: Digraphs) -> list[str]:
    """Nothing for a number. The longest digraph wins, and a mark after it stays with it."""
    table, longest = _decomposed(tuple((letters, tuple(phones)) for letters, phones in digraphs.items()))
    text, phones, place = unicodedata.normalize("NFD", fold(word)), list[str](), 0
    while place < len(text):
        taken = next((text[place:end] for end in range(place + longest, place, -1) if text[place:end] in table), "")
        if taken:
            phones += table[taken]
        elif tone := _TONE_MARK.match(text, place):
            if not phones:
                return []
            _with_tone(phones, taken := tone[0])
        elif not _SOUNDLESS.search(unicodedata.name(taken := text[place], "")):
            if phones and (_joins_the_letter_before(taken) or phones[-1][-1] in _TIES):
                phones[-1] += taken
            elif unicodedata.category(taken)[0] in "LM":
                phones.append(taken)
        place += len(taken)
    return [unicodedata.normalize("NFC", phone) for phone in phones]


@functools.cache
def _decomposed(digraphs: tuple[tuple[str, tuple[str, ...]], ...]) -> tuple[dict[str, tuple[str, ...]], int]:
    table = {unicodedata.normalize("NFD", letters): phones for letters, phones in digraphs}
    return table, max(map(len, table), default=0)


def bare_word(token: str, digraphs: Digraphs) -> str:
    """Without the punctuation around it. What the table lists is a letter."""
    kept = "".join(digraphs).replace("'", "'\u2019")
    return token.strip("".join(c for c in token if unicodedata.category(c)[0] in "PS" and c not in kept + TONE_LETTERS))


def _words(transcripts: Iterable[Sequence[str]], digraphs: Digraphs) -> Iterable[str]:
    for words in transcripts:
        yield from filter(None, (bare_word(token, digraphs) for token in TAG.sub(" ", " ".join(words)).split()))


def letter_lexicon(transcripts: Iterable[Sequence[str]], digraphs: Digraphs, nuclei: Collection[str] = ()) -> Lexicon:
    """Each word is listed in its most frequent letter case."""
    cases: dict[str, Counter[str]] = defaultdict(Counter)
    for word in _words(transcripts, digraphs):
        cases[fold(word)][word] += 1
    spelt = {seen.most_common(1)[0][0]: letter_phones(word, digraphs) for word, seen in cases.items()}
    spelt = {word: phones for word, phones in spelt.items() if 0 < len(phones) <= limits.PHONES_PER_WORD}
    phones = {phone for own in spelt.values() for phone in own}
    if not 0 < len(phones) <= limits.PHONES:
        cause = f"the transcripts have {len(phones)} different letters; 1 to {limits.PHONES} can serve as phones"
        raise DwellError(f"{cause}. Give a lexicon.")
    peaks = frozenset(nuclei or guess_nuclei(phones, list(spelt.values()), letters=True))
    onsets = {onset(own, peaks) for own in spelt.values()}
    entries = {word: [Pronunciation(tuple(syllabify(own, peaks, onsets)))] for word, own in spelt.items()}
    return Lexicon(entries, peaks, digraphs={letters: list(own) for letters, own in digraphs.items()})


def nearest_phones(phones: Iterable[str], known: Collection[str]) -> list[str]:
    """A letter with a mark that training never saw takes the place of one with the same base. Others are left out."""
    by_base = {
        unicodedata.normalize("NFD", name)[0]: name for name in sorted(known, key=lambda n: (-len(n.encode()), n))
    }
    found = (p if p in known else by_base.get(unicodedata.normalize("NFD", p)[0], "") for p in phones)
    return [phone for phone in found if phone]
