"""Speech whose answers are known: a sound for each letter, and the late spikes that a CTC model would write."""

import json
import shutil

import numpy as np
import soundfile

from dwell.features.encoders.letter_network import LetterNetwork
from dwell.features.encoders.windows import Window
from support.encoders import SMALL_CTC_MODELS
from support.files import RATE, voice, write

LETTERS = "abcdefghijklmnopqrstuvwxyz'"
LETTER_SECONDS = 0.1
LATE_SECONDS = 0.06


class Stage:
    """Vowels are a voice, and other letters a hiss. While the test runs, a CTC model hears what was said here."""

    def __init__(self, folder, monkeypatch, seconds):
        self.model = shutil.copytree(SMALL_CTC_MODELS / "hubert", folder / "model")
        tokens = ["<pad>", "|", *LETTERS]
        write(self.model / "vocab.json", json.dumps({token: number for number, token in enumerate(tokens)}))
        self.recording = folder / "talk.wav"
        self._random = np.random.default_rng(0)
        self._samples = self._random.normal(0, 3e-4, int(seconds * RATE))
        self._table = np.full((int(seconds * 50), len(tokens)), -12.0)
        self._table[:, 0] = 0
        self.times = []
        monkeypatch.setattr("dwell.store.hub_models.cache_home", lambda: folder / "cache")
        monkeypatch.setattr("dwell.features.encoders.letter_scores.windows_of", self._one_window)
        monkeypatch.setattr(LetterNetwork, "log_posteriors", lambda *_: self._table)

    @staticmethod
    def _one_window(samples):
        return [Window(0, samples, 0, samples)]

    def _spike(self, seconds, output, chance):
        row = self._table[int((seconds + LATE_SECONDS) * 50)]
        row[0] = np.log(max(1 - chance, 1e-5))
        row[output] = np.log(chance)

    def say(self, text, start, chance=1.0):
        """`chance` is that which the model gives each letter. Returns the end."""
        for word in text.split():
            self.times.append((word, start, start + LETTER_SECONDS * len(word)))
            for letter in word:
                count = int(LETTER_SECONDS * RATE)
                hiss = np.diff(self._random.normal(0, 0.02, count + 2), 2)
                self._samples[round(start * RATE) :][:count] += voice(LETTER_SECONDS) if letter in "aeiou" else hiss
                self._spike(start, 2 + LETTERS.index(letter), chance)
                start += LETTER_SECONDS
            self._spike(start - 0.04, 1, chance)
        soundfile.write(self.recording, self._samples, RATE)
        return start
