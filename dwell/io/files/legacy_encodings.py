"""Tell which legacy encoding some bytes are in, or which they might be in."""

import codecs
import functools
import re
import unicodedata
from collections.abc import Container

from dwell.resources import ROOT

# The first bytes of everyday text in each: the range of its symbols, and that of its letters.
_DOUBLE_BYTE = {
    "gb18030": (b"\xa1", b"\xa3", b"\xb0", b"\xd7"),
    "cp932": (b"\x81", b"\x83", b"\x88", b"\x98"),
    "big5": (b"\xa1", b"\xa3", b"\xa4", b"\xc6"),
    "cp949": (b"\xa1", b"\xa3", b"\xb0", b"\xc8"),
    "euc_jp": (b"\xa1", b"\xa5", b"\xb0", b"\xcf"),
}
_WINDOWS = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874")
_COMMON = (*_DOUBLE_BYTE, *_WINDOWS, "koi8_r", "iso8859_2")
_RARE = ("mac_roman", "cp850", "cp866", "iso8859_5", "iso8859_15", "koi8_u", "latin-1")
_SYMBOLS = "\u00a0\u3000’‘“”„«»–—…·°€£¿¡§©®™•×½№،؟"
_PUNCTUATION = _SYMBOLS + "，。、？！"
_FOREIGN_WORD = re.compile(r"[A-Za-z]*[^\0-\x7f](?:[A-Za-z]|[^\0-\x7f])*")
_LEAST_FIT = 0.9
_BYTES_TO_JUDGE_A_LANGUAGE = 40
_LETTERS_WITHOUT_KANA = 5  # Japanese seldom has more in a row.
_CLEAR_LEAD = 0.1


@functools.cache
def _alphabets() -> list[tuple[str, str]]:
    """Each language's letters beyond ASCII: its commonest, if it is not written in Latin letters, and all."""
    rows = [line.split() for line in (ROOT / "data" / "alphabets.txt").read_text("utf-8").splitlines()]
    return [(row[1] if len(row) > 2 else "", "".join(row[1:])) for row in rows]


def familiar_name(encoding: str, sample: bytes) -> str:
    """The name that people know, where it reads the sample alike."""
    name = {"cp932": "shift_jis", "cp949": "euc_kr", "cp1252": "latin-1"}.get(encoding, encoding)
    return name if sample.decode(name, "replace") == sample.decode(encoding, "replace") else encoding


def readings(sample: bytes) -> dict[str, str]:
    """The sample in each encoding that can read it. Of those that read it alike, the commonest stands for all."""
    found: dict[str, str] = {}
    for name in (*_COMMON, *_RARE):
        try:
            text = codecs.getincrementaldecoder(name)().decode(sample)
        except UnicodeDecodeError:
            continue
        if text not in found.values():
            found[name] = text
    return found


def _is_known(word: str, known: Container[str]) -> bool:
    return word in known or word.lower() in known or word.upper() in known


def _known_share(text: str, known: Container[str]) -> float:
    """Of the characters beyond ASCII, the share inside known words. Chinese may come without spaces."""
    inside_known = 0
    total = 0
    for token in unicodedata.normalize("NFC", text).split():
        foreign = {index for index, letter in enumerate(token) if not letter.isascii() and letter not in _PUNCTUATION}
        if not foreign:
            continue
        spans = [(0, len(token))]
        spans += [word.span() for word in re.finditer(r"\w+", token)]
        spans += [(index, index + size) for index in foreign if token[index] >= "\u3000" for size in range(1, 5)]
        covered = {index for start, end in spans if _is_known(token[start:end], known) for index in range(start, end)}
        inside_known += len(foreign & covered)
        total += len(foreign)
    return inside_known / max(total, 1)


def _is_word_like(word: str) -> bool:
    """In one script and one case. In Latin script, accented letters are the fewer."""
    scripts = {unicodedata.name(letter, "?").split()[0] for letter in word}
    cased = word.islower() or word.isupper() or word.istitle() or word.lower() == word.upper()
    crowded = scripts == {"LATIN"} and len(word) > 2 and not re.search("[A-Za-z]", word)
    return len(scripts) == 1 and cased and not crowded


def _double_byte_fit(name: str, text: str, letters: list[str]) -> float:
    """The share of everyday characters, less those that stand alone among Latin letters."""
    is_japanese = name in ("cp932", "euc_jp")
    if is_japanese and len(letters) > _LETTERS_WITHOUT_KANA and not re.search("[ぁ-ヿ]", text):
        return 0.0
    first_symbol, last_symbol, first_letter, last_letter = _DOUBLE_BYTE[name]
    everyday = 0
    for code in (letter.encode(name, "replace") for letter in letters):
        # An accent that swallowed the next letter has an ASCII second byte. Only two encodings use that themselves.
        is_pair = len(code) == 2 and (code[1] > 0xA0 or name in ("cp932", "big5"))
        if is_pair and (first_symbol <= code[:1] <= last_symbol or first_letter <= code[:1] <= last_letter):
            everyday += 1
    inside_words = len(re.findall(r"[a-z][^\0-\x7f](?![^\0-\x7f])|(?<![^\0-\x7f])[^\0-\x7f][a-z]", text))
    return (everyday - inside_words) / len(letters)


def _alphabet_fit(letters: list[str]) -> float:
    """The largest share of the letters that one language has."""
    small = [letter.lower()[0] for letter in letters]
    best = 0.0
    for commonest, alphabet in _alphabets():
        if not commonest or sum(letter in commonest for letter in small) >= 0.4 * len(small):
            best = max(best, sum(letter in alphabet for letter in small) / len(small))
    return best


def _fit(name: str, text: str) -> float:
    """How much of a reading is what someone might have written, from 0 to 1."""
    text = text.translate(dict.fromkeys(map(ord, _SYMBOLS), " "))
    words = _FOREIGN_WORD.findall(text)
    if not words:
        return 1.0
    letters = [letter for word in words for letter in word if not letter.isascii()]
    if name in _DOUBLE_BYTE:
        return _double_byte_fit(name, text, letters)
    return min(_alphabet_fit(letters), sum(map(_is_word_like, words)) / len(words))


def _ordinariness(text: str) -> float:
    """The share of a reading's letters that are among the commonest of one language."""
    from charset_normalizer.constant import COMMON_CJK_CHARACTERS

    letters = [letter for letter in text.lower() if letter.isalpha() and not letter.isascii()]
    sets = [COMMON_CJK_CHARACTERS, *(commonest for commonest, _ in _alphabets())]
    return max(sum(letter in common for letter in letters) for common in sets) / max(len(letters), 1)


def _by_language(sample: bytes, found: dict[str, str]) -> list[str]:
    """The one encoding that clearly gives a language, or else all of them."""
    from charset_normalizer import from_bytes

    # Phones and ids would drown the words.
    words = b" ".join(word for word in sample.split() if not word.isascii())
    if sum(byte > 127 for byte in words) < _BYTES_TO_JUDGE_A_LANGUAGE:
        return list(found)
    if "cp949" in found and len(set(re.findall("[가-힣]", found["cp949"]))) > _BYTES_TO_JUDGE_A_LANGUAGE / 3:
        return ["cp949"]  # Korean fits inside the Chinese codes, but so much Chinese would not fit inside Korean's.
    scores = {name: _ordinariness(text) for name, text in found.items()}
    for name in found:
        match = from_bytes(words, cp_isolation=[name], threshold=0.5, enable_fallback=False).best()
        scores[name] += match.coherence - match.chaos if match else -0.5
    ranked = sorted(found, key=lambda name: -scores[name])
    return ranked[:1] if scores[ranked[0]] > scores[ranked[1]] + _CLEAR_LEAD else ranked


def candidates(sample: bytes, known: Container[str] = ()) -> dict[str, str]:
    """The readings that the evidence leaves: one if it is clear, and none if nothing makes sense."""
    found = readings(sample)
    shares = {name: _known_share(text, known) if known else 0.0 for name, text in found.items()}
    fits = {name: _fit(name, text) for name, text in found.items()}
    # A Chinese lexicon knows so many characters that some turn up in any reading.
    names = [name for name in found if shares[name] >= max(0.5, *shares.values())]
    if len(names) != 1:
        likely = [name for name in names or found if fits[name] >= _LEAST_FIT]
        names = [name for name in likely if name in _COMMON] or likely or names
    if len(names) > 1:
        names = _by_language(sample, {name: found[name] for name in names})
    return {familiar_name(name, sample) if len(names) > 1 else name: found[name] for name in names}


def preview(text: str) -> str:
    return " ".join(_FOREIGN_WORD.findall(text)[:3])[:24]
