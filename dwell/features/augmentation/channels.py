"""What microphones, telephone lines and codecs do to sound."""

import functools
import io
from typing import NamedTuple

import numpy as np
import soundfile

from dwell.arrays import Array, floats
from dwell.features.augmentation.signals import Random, amplitude_of, filtered, log_uniform, random_colour
from dwell.io.audio.resampling import resample

TELEPHONE_SHARE = 0.45
CODING_PEAK = 0.7  # Of full scale, which leaves room for what resampling adds.


class BandLimit:
    def __init__(self, random: Random) -> None:
        if random.random() < TELEPHONE_SHARE:
            self._lowest = random.uniform(120, 450)
            self._highest = random.uniform(3000, 4000)
        else:
            self._lowest = log_uniform(30, 600, random)
            self._highest = log_uniform(2200, 8000, random)
        self._steepness = log_uniform(3, 100, random)  # In units of 6 dB an octave.
        self._leak = amplitude_of(-random.uniform(25, 110))
        self._colour = random_colour(random.uniform(0, 5), random)

    def _gains(self, hertz: Array) -> Array:
        hertz = np.maximum(hertz, 1)
        outside = np.maximum(np.maximum(self._lowest / hertz, hertz / self._highest), 1)
        return np.asarray(
            self._colour(hertz) * (np.exp(np.maximum(-self._steepness * np.log(outside), -30)) + self._leak)
        )

    def applied(self, samples: Array, rate: int) -> Array:
        return filtered(samples, rate, self._gains)


class Codec(NamedTuple):
    container: str
    name: str
    rate: int
    compression: float | None = None  # From 0 to 1, if it has a choice.

    def applied(self, samples: Array, rate: int) -> Array:
        gain = CODING_PEAK / (np.abs(samples).max() + 1e-9)
        coded = io.BytesIO()
        given = resample(samples * gain, rate, self.rate).clip(-1, 1)
        with soundfile.SoundFile(
            coded,
            "w",
            self.rate,
            channels=1,
            subtype=self.name,
            format=self.container,
            compression_level=self.compression,
        ) as file:
            for first in range(0, len(given), self.rate):  # libsndfile overruns its stack on a long block of Vorbis.
                file.write(given[first : first + self.rate])
        with soundfile.SoundFile(io.BytesIO(coded.getvalue())) as file:
            decoded = resample(file.read(len(given), dtype="float32"), self.rate, rate)[: len(samples)]
        return floats(np.pad(decoded, (0, len(samples) - len(decoded))) / gain)


CODECS = (
    Codec("WAV", "ALAW", 8000),
    Codec("WAV", "GSM610", 8000),
    Codec("WAV", "IMA_ADPCM", 8000),
    Codec("WAV", "PCM_U8", 11025),
    Codec("OGG", "OPUS", 16000, compression=0.99),
    Codec("OGG", "VORBIS", 16000, compression=1.0),
)


@functools.cache
def available_codecs() -> list[Codec]:
    """A system's own libsndfile may lack some."""
    return [codec for codec in CODECS if codec.name in soundfile.available_subtypes(codec.container)]
