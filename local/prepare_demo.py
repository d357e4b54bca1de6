"""Make the demo corpus: synthetic Mandarin phrases from eSpeak NG, in many voices and speaking rates.

Reads   data/demo_phrases.txt
Writes  OUTPUT/{train,dev,test} (no voice is in two of them), each with the true times in syllables.ctm and
        phones.ctm; OUTPUT/wav; OUTPUT/lexicon.txt; OUTPUT/lm_text.txt

Example: python local/prepare_demo.py data/demo
"""

import ctypes
import itertools
from pathlib import Path
from typing import Any

import numpy as np

from dwell.arrays import Array
from dwell.cli.arguments import positive, stage_parser
from dwell.cli.process import run_stage
from dwell.corpus.kaldi_writing import write_data_dir
from dwell.corpus.utterances import Utterance
from dwell.errors import DwellError
from dwell.io.annotations.timed import Interval, ctm_lines
from dwell.io.audio.reading import AudioSource, write_wav
from dwell.io.audio.resampling import resample
from dwell.io.files.atomic import atomic_folder, write_lines
from dwell.io.files.locations import portable
from dwell.io.files.tables import read_table
from dwell.lang.lexicon.espeak import RATE_PARAMETER, UTF8, espeak
from dwell.lang.lexicon.pinyin import initial_and_final, readings
from dwell.resources import ROOT

RATE = 16000
VOICES = {
    "train": "m1 m2 m3 m4 m5 m7 f1 f2 f3 f5 Andy Annie Denis Gene Lee Michael linda paul steph victor",
    "dev": "m8 Andrea Hugo belinda",
    "test": "m6 f4 Mario quincy",
}
WORDS_PER_MINUTE = (125, 205)
NOISE_UNDER_SPEECH_DB = (22, 35)
# From eSpeak NG's speak_lib.h.
WORD_EVENT = 1
PHONEME_EVENT = 7


class Event(ctypes.Structure):
    _fields_ = [
        *((name, ctypes.c_int) for name in ("kind", "message", "position", "length", "ms", "sample")),
        ("user", ctypes.c_void_p),
        ("phoneme", ctypes.c_char * 8),
    ]


class Synthesiser:
    def __init__(self) -> None:
        self.library, self.rate, _ = espeak()
        self.library.espeak_ng_SetRandSeed(ctypes.c_long(0))  # Breathy voices draw noise.
        signature = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.POINTER(ctypes.c_short), ctypes.c_int, ctypes.POINTER(Event))
        self.callback = signature(self._receive)
        self.library.espeak_SetSynthCallback(self.callback)
        self.blocks: list[Array] = []
        self.syllables: list[list[tuple[bytes, float]]] = []

    def _receive(self, samples: Any, count: int, events: Any) -> int:
        if count:
            self.blocks.append(np.ctypeslib.as_array(samples, (count,)).astype(np.float32))
        index = 0
        while (event := events[index]).kind:
            if event.kind == WORD_EVENT:
                self.syllables.append([(b"", event.ms / 1000)])
            elif event.kind == PHONEME_EVENT and self.syllables:
                self.syllables[-1].append((event.phoneme, event.ms / 1000))
            index += 1
        return 0

    def speak(self, pinyin: list[str], voice: str, speed: int) -> tuple[Array, list[tuple[float, float, float]]]:
        """Samples, and for each syllable its start, the start of its second phoneme, and its end."""
        self.blocks = []
        self.syllables = []
        text = " ".join(pinyin).encode()
        self.library.espeak_SetVoiceByName(f"cmn-latn-pinyin+{voice}".encode())
        self.library.espeak_SetParameter(RATE_PARAMETER, speed, 0)
        self.library.espeak_Synth(text, ctypes.c_size_t(len(text) + 1), 0, 1, 0, UTF8, None, None)
        if len(self.syllables) != len(pinyin):
            raise DwellError(f"eSpeak NG did not speak {text!r} syllable by syllable. Reinstall espeakng-loader.")
        # Phonemes that start with an underscore are pauses; the first of them ends the syllable.
        times = [
            (marks[0][1], marks[2][1], next(t for name, t in marks if name[:1] == b"_")) for marks in self.syllables
        ]
        return resample(np.concatenate(self.blocks), self.rate, RATE), times


def _phrase(table: dict[str, list[str]], random: np.random.Generator) -> list[str]:
    pattern = random.choice([name for name in table if name.startswith("pattern")])
    return [str(random.choice(table[slot])) for slot in table[pattern]]


def _record(
    synthesiser: Synthesiser, words: list[str], voice: str, random: np.random.Generator
) -> tuple[Array, list[Interval], list[Interval]]:
    pinyin = [reading for word in words for reading in readings(word)]
    speech, times = synthesiser.speak(pinyin, voice, int(random.integers(*WORDS_PER_MINUTE)))
    before, after = random.integers(RATE // 8, RATE // 3, 2)
    samples = np.pad(speech, (before, after)) * 0.7
    samples += random.normal(0, speech.std() * 10 ** (-random.uniform(*NOISE_UNDER_SPEECH_DB) / 20), len(samples))
    syllables = []
    phones = list[Interval]()
    for reading, (start, middle, end) in zip(pinyin, np.array(times) + before / RATE, strict=True):
        names = initial_and_final(reading)
        syllables.append(Interval("_".join(names), start, end))
        edges = [start, middle, end] if len(names) == 2 else [start, end]
        phones += map(Interval, names, edges, edges[1:])
    return samples, syllables, phones


def _lexicon_line(word: str) -> str:
    phones = [phone for reading in readings(word) for phone in initial_and_final(reading)]
    return " ".join([word, *phones])


def prepare_demo(output: Path, phrases: int) -> None:
    table = {name: row.split() for name, row in read_table(ROOT / "data" / "demo_phrases.txt").items()}
    random = np.random.default_rng(0)
    synthesiser = Synthesiser()
    with atomic_folder(output) as folder:
        (folder / "wav").mkdir()
        for part, voices in VOICES.items():
            utterances = []
            syllable_lines = list[str]()
            phone_lines = list[str]()
            for voice, number in itertools.product(sorted(voices.split()), range(phrases)):
                key = f"{voice}-{number:03d}"
                words = _phrase(table, random)
                samples, syllables, phones = _record(synthesiser, words, voice, random)
                write_wav(folder / "wav" / f"{key}.wav", samples, RATE)
                utterances.append(Utterance(key, voice, words, AudioSource(portable(output / "wav" / f"{key}.wav"))))
                syllable_lines += ctm_lines(key, syllables)
                phone_lines += ctm_lines(key, phones)
            write_data_dir(folder / part, utterances)
            write_lines(folder / part / "syllables.ctm", syllable_lines)
            write_lines(folder / part / "phones.ctm", phone_lines)
        words = sorted({word for name, row in table.items() if not name.startswith("pattern") for word in row})
        write_lines(folder / "lexicon.txt", map(_lexicon_line, words))
        write_lines(folder / "lm_text.txt", (" ".join(_phrase(table, random)) for _ in range(500)))


def main() -> None:
    parser = stage_parser(__doc__, "output")
    parser.add_argument("--phrases", type=positive, default=18, help="for each voice")
    args = parser.parse_args()
    prepare_demo(args.output, args.phrases)


if __name__ == "__main__":
    run_stage(main)
