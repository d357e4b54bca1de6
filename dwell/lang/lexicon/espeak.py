"""Pronounce words in IPA, or speak them, by eSpeak NG. The constants and signatures are those of its speak_lib.h."""

import ctypes
import functools
import itertools
import os
import re
import tempfile
import threading
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dwell.arrays import Array, floats
from dwell.errors import DwellError, excerpt
from dwell.lang.text.case import caseless
from dwell.lang.text.languages import shortest_code

SYNCHRONOUS = 2
PHONEME_EVENTS = 1
RATE_PARAMETER = 1
UTF8 = 1
IPA = 2
SEPARATOR = "|"
LONGEST_WEAK_WORD = 3  # Letters. Such a word may sound otherwise before another, as `a` does.
MOST_PHONES_FOR_A_LETTER = 5  # With more, it has said "Chinese letter" or the like, for a script that it cannot read.
_TURKIC = ("tr", "az")
_WITH_TONE_NUMBERS = ("cmn", "hak", "my", "shn", "th", "vi", "yue")
# Changes of language, stress, and marks of its own that are no IPA.
_NO_SOUND = re.compile(r"\([a-z-]+\)|[ˈˌ.^\"`_#-]")
_lock = threading.Lock()  # It has one voice at a time.


class Espeak(NamedTuple):
    library: ctypes.CDLL
    sample_rate: int
    links: tempfile.TemporaryDirectory[str]


class _Voice(ctypes.Structure):
    _fields_ = [("name", ctypes.c_char_p), ("languages", ctypes.c_void_p), ("identifier", ctypes.c_char_p)]


@functools.cache
def espeak() -> Espeak:
    import espeakng_loader

    library = ctypes.CDLL(espeakng_loader.get_library_path())
    library.espeak_ListVoices.restype = ctypes.POINTER(ctypes.POINTER(_Voice))
    library.espeak_TextToPhonemes.restype = ctypes.c_char_p
    # It has room for a path of some 160 bytes, so it gets a short link to its voices.
    links = tempfile.TemporaryDirectory(dir="/tmp" if len(tempfile.gettempdir()) > 60 else None)
    voices = Path(links.name, "espeak-ng-data")
    voices.symlink_to(espeakng_loader.get_data_path())
    return Espeak(library, library.espeak_Initialize(SYNCHRONOUS, 0, os.fsencode(voices), PHONEME_EVENTS), links)


def _languages_at(address: int) -> Iterator[tuple[int, str]]:
    """Each is a byte for its priority, and a code. Lower is better."""
    while entry := ctypes.string_at(address):
        yield entry[0], entry[1:].decode().lower()
        address += len(entry) + 1


@functools.cache
def _voices() -> dict[str, bytes]:
    """The best one for each code."""
    listed = espeak().library.espeak_ListVoices(None)
    voices = (pointer.contents for pointer in itertools.takewhile(bool, map(listed.__getitem__, itertools.count())))
    choices = sorted((*language, voice.identifier) for voice in voices for language in _languages_at(voice.languages))
    return {code: identifier for _, code, identifier in reversed(choices)}


def espeak_code(language: str) -> str | None:
    """It also knows a language by three letters, such as `fra`."""
    code = language.lower().replace("_", "-")
    with _lock:
        if code in _voices():
            return code
        is_of_three_letters = len(code.partition("-")[0]) == 3
        return shortest_code(code) if is_of_three_letters and shortest_code(code) in _voices() else None


def checked_language(language: str) -> str:
    if not (code := espeak_code(language)):
        codes = " ".join(sorted(_voices()))
        raise DwellError(f"eSpeak NG has no language {excerpt(language)}. Give a lexicon, or one of these: {codes}.")
    return code


def _phonemes(text: str, language: str) -> str:
    library = espeak().library
    encoded = ctypes.create_string_buffer(text.encode(errors="ignore"))
    rest = ctypes.c_void_p(ctypes.addressof(encoded))
    clauses = []
    with _lock:
        _choose_voice(language)
        while rest.value:
            clauses.append(library.espeak_TextToPhonemes(ctypes.byref(rest), UTF8, IPA | ord(SEPARATOR) << 8))
    return b" ".join(clauses).decode(errors="ignore")


@functools.lru_cache(maxsize=1)
def _choose_voice(language: str) -> None:
    espeak().library.espeak_SetVoiceByName(_voices()[language])


def _phones(phonemes: str, language: str) -> tuple[str, ...]:
    phones = _NO_SOUND.sub("", phonemes).replace(SEPARATOR, " ").split()
    if language.partition("-")[0] in _WITH_TONE_NUMBERS:  # It takes the tone 3 for the vowel that it writes so.
        phones = [re.sub("(?<=.)ɜ$", "3", phone) for phone in phones]
    return tuple(unicodedata.normalize("NFC", phone) for phone in phones)


def pronounce(word: str, language: str) -> list[tuple[str, ...]]:
    """Each way to say it, without stress. A word in capitals may be said as any other, or letter by letter."""
    language = checked_language(language)
    plain = caseless(word, is_turkic=True) if language in _TURKIC else word.lower()
    ways = [_phonemes(plain, language)]
    if word.isupper():
        ways.append(_phonemes(word, language))
    if len(word) <= LONGEST_WEAK_WORD and len(twice := _phonemes(f"{plain} {plain}", language).split()) == 2:
        ways.append(twice[0])
    is_exempt = word.isascii() or any(map(str.isdigit, word))
    most = MOST_PHONES_FOR_A_LETTER * len(unicodedata.normalize("NFD", word))
    found = dict.fromkeys(_phones(way, language) for way in ways)
    return [phones for phones in found if phones and (is_exempt or len(phones) <= most)]


def speak(text: str, language: str, words_a_minute: int = 175) -> Array:
    """Samples on the scale of 16 bits, at `espeak().sample_rate`."""
    library = espeak().library
    language = checked_language(language)
    blocks = []

    @ctypes.CFUNCTYPE(ctypes.c_int, ctypes.POINTER(ctypes.c_short), ctypes.c_int, ctypes.c_void_p)
    def receive(samples: Any, count: int, events: Any) -> int:
        blocks.append(floats(samples[:count]))
        return 0

    with _lock:
        _choose_voice(language)
        library.espeak_SetSynthCallback(receive)
        library.espeak_SetParameter(RATE_PARAMETER, words_a_minute, 0)
        library.espeak_Synth(text.encode(), ctypes.c_size_t(len(text.encode()) + 1), 0, 1, 0, UTF8, None, None)
    return np.concatenate(blocks)
