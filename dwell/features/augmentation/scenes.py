"""A scene is one way in which a recording may be rough: its room, its background and its channel."""

from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, floats
from dwell.features.augmentation import noises
from dwell.features.augmentation.channels import BandLimit, available_codecs
from dwell.features.augmentation.rooms import generated_room, in_room, measured_room
from dwell.features.augmentation.signals import Random, amplitude_of, log_uniform, looped, loudness, white_noise
from dwell.features.augmentation.sources import SoundFolder
from dwell.io.audio.reading import FULL_SCALE

# The share of scenes that have each.
ROOM_SHARE = 0.45
BACKGROUND_SHARE = 0.65
BAND_LIMIT_SHARE = 0.35
CODEC_SHARE = 0.18
CLIPPING_SHARE = 0.1
FAINT_SHARE = 0.15
# The share of utterances.
LEVEL_JUMP_SHARE = 0.1
BANG_SHARE = 0.05
USERS_SHARE = 0.7  # Of rooms or of backgrounds, if the user gives any.
# In dB.
SPEECH_OVER_CROWD = (6.0, 25.0)
SPEECH_OVER_NOISE = (0.0, 25.0)
USUAL_GAIN = (-8.0, 6.0)
FAINT_GAIN = (-30.0, -8.0)
LEVEL_JUMP = (6.0, 30.0)
BANG_OVER_SPEECH = (5.0, 25.0)

CROWD_SHARE = 0.4  # Of generated backgrounds. The others are these, each with its share.
_NOISES = {noises.hiss_or_rumble: 0.4, noises.music: 0.35, noises.clatter: 0.15, noises.hum: 0.1}
JUMP_SECONDS = 0.05
BANG_SECONDS = (0.02, 0.25)


class Sources(NamedTuple):
    rate: int
    voices: Array
    noises: SoundFolder | None = None
    rooms: SoundFolder | None = None


class Background(NamedTuple):
    sound: Array
    decibels_under_speech: float


def _room(sources: Sources, random: Random) -> Array:
    if sources.rooms and random.random() < USERS_SHARE:
        response = measured_room(sources.rooms.excerpt(random, from_the_start=True), sources.rate)
        if response.any():
            return response
    return generated_room(sources.rate, random)


def _background(sources: Sources, random: Random) -> Background:
    if sources.noises and random.random() < USERS_SHARE:
        excerpt = sources.noises.excerpt(random)
        return Background(excerpt - excerpt.mean(), random.uniform(*SPEECH_OVER_NOISE))
    if random.random() < CROWD_SHARE:
        return Background(noises.crowd(sources.voices, sources.rate, random), random.uniform(*SPEECH_OVER_CROWD))
    make = list(_NOISES)[random.choice(len(_NOISES), p=list(_NOISES.values()))]
    return Background(make(sources.rate, random), random.uniform(*SPEECH_OVER_NOISE))


def _with_level_jump(samples: Array, rate: int, random: Random) -> Array:
    """What comes before some moment, or else what comes after it, is quieter."""
    moment = int(random.integers(len(samples)))
    gains = random.permutation([1, amplitude_of(-random.uniform(*LEVEL_JUMP))])
    return samples * floats(np.interp(np.arange(len(samples)), [moment, moment + JUMP_SECONDS * rate], gains))


def _with_bang(samples: Array, level: float, rate: int, random: Random) -> Array:
    """Most come at the start, where they hide no speech."""
    length = min(int(log_uniform(*BANG_SECONDS, random) * rate), len(samples))
    start = 0 if random.random() < 0.6 else int(random.integers(len(samples) - length + 1))
    bang = noises.knock(length, rate, random) if random.random() < 0.5 else white_noise(length, random)
    gain = level * amplitude_of(random.uniform(*BANG_OVER_SPEECH))
    return samples + np.pad(bang * np.float32(gain), (start, len(samples) - length - start))


class Scene:
    def __init__(self, sources: Sources, random: Random) -> None:
        self._rate = sources.rate
        self._room = _room(sources, random) if random.random() < ROOM_SHARE else None
        self._band_limit = BandLimit(random) if random.random() < BAND_LIMIT_SHARE else None
        codecs = available_codecs()
        self._codec = codecs[random.integers(len(codecs))] if random.random() < CODEC_SHARE else None
        is_plain = self._room is None and not self._band_limit and not self._codec
        self._background = _background(sources, random) if is_plain or random.random() < BACKGROUND_SHARE else None
        self._clipped_at = log_uniform(0.08, 0.6, random) if random.random() < CLIPPING_SHARE else 1.0  # Of the peak.
        self._gain = amplitude_of(random.uniform(*(FAINT_GAIN if random.random() < FAINT_SHARE else USUAL_GAIN)))

    def _at_the_microphone(self, samples: Array, random: Random) -> Array:
        if self._room is not None:
            samples = in_room(samples, self._room)
        level = loudness(samples)
        if self._background:
            sound = looped(self._background.sound, len(samples), random)
            gain = level / loudness(self._background.sound) / amplitude_of(self._background.decibels_under_speech)
            samples = samples + sound * np.float32(gain)
        if random.random() < LEVEL_JUMP_SHARE:
            samples = _with_level_jump(samples, self._rate, random)
        if random.random() < BANG_SHARE:
            samples = _with_bang(samples, level, self._rate, random)
        return samples

    def recorded(self, samples: Array, random: Random) -> Array:
        """As many samples, on the same scale."""
        samples = self._at_the_microphone(samples - samples.mean(), random)
        limit = self._clipped_at * np.abs(samples).max()
        samples = samples.clip(-limit, limit)
        if self._band_limit:
            samples = self._band_limit.applied(samples, self._rate)
        if self._codec:
            samples = self._codec.applied(samples, self._rate)
        gain = min(self._gain, (FULL_SCALE - 1) / (np.abs(samples).max() + 1e-9))
        return floats(np.rint(samples * np.float32(gain)))
