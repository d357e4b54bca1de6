"""Letters as phones, for a language with no lexicon."""

import functools
import itertools
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path

from dwell import limits
from dwell.errors import DwellError, InputError, excerpt, first_few, raise_all
from dwell.io.files.text import read_lines, tokens
from dwell.lang.lexicon.entries import TAG, Lexicon, Pronunciation
from dwell.lang.lexicon.phones import TONE_LETTERS, guess_nuclei, is_vowel, onset, syllabify
from dwell.lang.text.case import caseless, has_turkic_case
from dwell.lang.text.punctuation import APOSTROPHES, JOINING, core_of, split_at_punctuation, without_invisible
from dwell.lang.text.unspaced import UNSPACED
from dwell.messages import setting

Digraphs = Mapping[str, Sequence[str]]
SILENT = "-"
_TONE_MARK = re.compile(f"[{TONE_LETTERS}0-9]+")
_TO_SUPERSCRIPT = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
# Marks that are sounds of their own, and marks that are none, by their Unicode names.
_SOUNDING_MARK = re.compile("VOWEL|ANUSVARA|VISARGA|SUBJOINED|THAI CHARACTER (SARA|MAI HAN)|ARABIC (FATH|DAMM|KASR)")
_SOUNDLESS = re.compile("VIRAMA|SUKUN|TATWEEL|PRIMARY STRESS|VERTICAL LINE$|JOINER|SOFT HYPHEN")
_TIES = "\u0361\u035c"
_AT_HOME_IN_WORDS = JOINING + APOSTROPHES + "."
_GLOTTAL = "\u02bb\u02bc\u02be\u02bf\u02c0"  # Modifier letters that most spellings use as consonants.
# At a word's edge these are seldom punctuation. Spellings use them for clicks, length, tone or a vowel.
_ODD_BEFORE = re.compile(r"[!?@&#%=+^~|\\]")
_ODD_AFTER = re.compile(r"[:@&#=+^~|\\]")
LONGEST_MEAN_WORD = 6  # Characters, on average, in a script that need not have spaces.


LETTERS_AS_PHONES = (
    "with no lexicon, the phones are letters, silent ones too. For true phones give the language, such as "
    "`--language en-us`, or a lexicon, such as CMUdict or one of the Montreal Forced Aligner's"
)


def fold(word: str, keep_case: bool = False) -> str:
    word = without_invisible(word).replace("\u2019", "'")
    return unicodedata.normalize("NFC", word if keep_case else word.replace("İ", "i").lower())


def read_digraphs(path: Path, encoding: str = "", keep_case: bool = False) -> dict[str, list[str]]:
    r"""On each line some letters, then the phones that they stand for: none for one phone of that name.

    `#` starts a comment. As a letter or a phone it is written `\#`.
    """
    table = dict[str, list[str]]()
    problems = list[DwellError]()
    for number, line in read_lines(path, encoding):
        line = re.sub(r"(^|[\s,;])#.*", "", line).replace("\\#", "#")
        if not (fields := tokens(re.sub(r"^([^\s,;]+)[,;]", r"\1 ", line))):
            continue
        letters = fold(fields[0], keep_case)
        phones = [] if fields[1:] == [SILENT] else fields[1:] or [letters]
        if not letters or "." in phones or table.setdefault(letters, phones) != phones:
            cause = f"{excerpt(fields[0])} is listed twice, or has a dot for a phone"
            remedy = f"Give it one reading, such as `sh ʃ`. To tell capitals apart, give {setting('keep_case', 'true')}"
            problems.append(InputError(path, number, cause, remedy))
    raise_all(problems)
    return table


def _joins_the_letter_before(character: str) -> bool:
    kind = unicodedata.category(character)
    is_mark = kind[0] == "M" and not _SOUNDING_MARK.search(unicodedata.name(character, ""))
    return is_mark or (kind == "Lm" and character not in _GLOTTAL) or character in "ъьゃゅょャュョ"


def _add_tone(phones: list[str], mark: str) -> None:
    """A tone that is written after a syllable belongs to its vowel."""
    place = next((n for n in reversed(range(len(phones))) if is_vowel(phones[n])), len(phones) - 1)
    if not _TONE_MARK.search(phones[place]):
        phones[place] += mark.translate(_TO_SUPERSCRIPT)


def _add_letter(phones: list[str], letter: str) -> None:
    if _SOUNDLESS.search(unicodedata.name(letter, "")):
        return
    if phones and (_joins_the_letter_before(letter) or phones[-1][-1] in _TIES):
        phones[-1] += letter
    elif unicodedata.category(letter)[0] in "LM":
        phones.append(letter)


def letter_phones(word: str, digraphs: Digraphs, keep_case: bool = False) -> list[str]:
    """Nothing for a number. The longest digraph wins, and a mark after it stays with it."""
    table, longest = _decomposed(tuple((letters, tuple(phones)) for letters, phones in digraphs.items()))
    rest = unicodedata.normalize("NFD", fold(word, keep_case))
    phones = list[str]()
    while rest:
        digraph = next((rest[:size] for size in range(longest, 0, -1) if rest[:size] in table), "")
        if digraph:
            phones += table[digraph]
            rest = rest[len(digraph) :]
        elif tone := _TONE_MARK.match(rest):
            if not phones:
                return []
            _add_tone(phones, tone[0])
            rest = rest[tone.end() :]
        else:
            _add_letter(phones, rest[0])
            rest = rest[1:]
    return [unicodedata.normalize("NFC", phone) for phone in phones]


@functools.cache
def _decomposed(digraphs: tuple[tuple[str, tuple[str, ...]], ...]) -> tuple[dict[str, tuple[str, ...]], int]:
    table = {unicodedata.normalize("NFD", letters): phones for letters, phones in digraphs}
    return table, max(map(len, table), default=0)


def listed_letters(digraphs: Digraphs) -> str:
    """What the table lists is a letter, even if it looks like punctuation."""
    return "".join(digraphs).replace("'", APOSTROPHES) + TONE_LETTERS


def _parts(transcripts: Iterable[Sequence[str]], letters: str) -> Iterable[tuple[str, str, str]]:
    """Each word, with the marks before it and those after it."""
    for words in transcripts:
        for token in TAG.sub(" ", " ".join(words)).split():
            for part in split_at_punctuation(token, letters):
                start, end = core_of(part, "PS", letters)
                if start < end:
                    yield part[:start], without_invisible(part[start:end]), part[end:]


def _dropped_symbols(parts: Iterable[tuple[str, str, str]], letters: str) -> dict[str, str]:
    """Each symbol that might be a letter and is taken for punctuation, with a word that has it."""
    dropped: dict[str, str] = {}
    for before, word, after in parts:
        inside = [mark for mark in word if unicodedata.category(mark)[0] in "PS" and mark not in _AT_HOME_IN_WORDS]
        for symbol in (*inside, *_ODD_BEFORE.findall(before), *_ODD_AFTER.findall(after)):
            if symbol not in letters:
                dropped.setdefault(symbol, before + word + after)
    return dropped


def _has_inner_capital(word: str) -> bool:
    return any(before.islower() and letter.isupper() for before, letter in itertools.pairwise(word))


def spelling_warnings(transcripts: Sequence[Sequence[str]], digraphs: Digraphs, keep_case: bool) -> list[str]:
    """What may be lost when letters serve as phones, and how to keep it."""
    letters = listed_letters(digraphs)
    parts = list(_parts(transcripts, letters))
    words = [word for _, word, _ in parts]
    warnings = []

    dropped = _dropped_symbols(parts, letters)
    if dropped:
        examples = first_few(f"{symbol} in {word}" for symbol, word in dropped.items())
        remedy = f"If they are letters, list each on a line of a file, and give {setting('digraphs', 'FILE')}"
        warnings.append(f"these symbols are dropped, as punctuation is: {examples}. {remedy}")

    with_capitals = list(filter(_has_inner_capital, words))
    if (dropped or with_capitals) and not keep_case:
        examples = f", also in {first_few(with_capitals, 3)}" if with_capitals else ""
        remedy = f"{setting('keep_case', 'true')} keeps them apart"
        warnings.append(f"capitals are read as small letters{examples}. {remedy}")

    unspaced = list(filter(UNSPACED.search, words))
    is_running_text = len(words) < 2 * len(transcripts) or sum(map(len, unspaced)) > LONGEST_MEAN_WORD * len(unspaced)
    if 2 * len(unspaced) > len(words) and is_running_text:
        cause = f"this script has no spaces, so words cannot be told apart: {first_few(unspaced, 1)} each count as one"
        warnings.append(f"{cause}. Put spaces between the words, or give {setting('lexicon', 'FILE')}")
    return warnings


def usual_forms(transcripts: Iterable[Sequence[str]], letters: str = "", keep_case: bool = False) -> list[str]:
    """Each word, in its most frequent letter case."""
    cases: dict[str, Counter[str]] = defaultdict(Counter)
    words = [word for _, word, _ in _parts(transcripts, letters)]
    if not keep_case and has_turkic_case(set(words)):
        words = [caseless(word, is_turkic=True) if "I" in word else word for word in words]
    for word in words:
        cases[fold(word, keep_case)][word] += 1
    return [max(seen, key=seen.__getitem__) for seen in cases.values()]


def letter_lexicon(
    transcripts: Iterable[Sequence[str]], digraphs: Digraphs, nuclei: Collection[str] = (), keep_case: bool = False
) -> Lexicon:
    words = usual_forms(transcripts, listed_letters(digraphs), keep_case)
    spelt = {word: letter_phones(word, digraphs, keep_case) for word in words}
    spelt = {word: phones for word, phones in spelt.items() if 0 < len(phones) <= limits.PHONES_PER_WORD}
    alphabet = {phone for phones in spelt.values() for phone in phones}
    if not 0 < len(alphabet) <= limits.PHONES:
        cause = f"the transcripts have {len(alphabet)} different letters; 1 to {limits.PHONES} can serve as phones"
        raise DwellError(f"{cause}. Give a lexicon.")
    nuclei = frozenset(nuclei or guess_nuclei(alphabet, list(spelt.values()), letters=True))
    onsets = {onset(phones, nuclei) for phones in spelt.values()}
    entries = {word: [Pronunciation(tuple(syllabify(phones, nuclei, onsets)))] for word, phones in spelt.items()}
    table = {letters: list(phones) for letters, phones in digraphs.items()}
    return Lexicon(entries, nuclei, digraphs=table, keeps_case=keep_case)


def _base_letter(phone: str) -> str:
    return unicodedata.normalize("NFD", phone)[0]


def nearest_phones(phones: Iterable[str], known: Collection[str]) -> list[str]:
    """A letter with a mark that training never saw takes the place of one with the same base. Others are left out."""
    plainest_last = sorted(known, key=lambda phone: (-len(phone.encode()), phone))
    by_base = {_base_letter(phone): phone for phone in plainest_last}
    nearest = (phone if phone in known else by_base.get(_base_letter(phone)) for phone in phones)
    return list(filter(None, nearest))
