"""Generated sounds to go behind speech. Each is a few seconds long, and is played in a loop."""

import numpy as np

from dwell.arrays import Array, floats
from dwell.features.augmentation.signals import (
    Random,
    filtered,
    log_uniform,
    looped,
    random_colour,
    white_noise,
)

LOOP_SECONDS = 5
CROWD_VOICES = (2, 10)
WAVE_POINTS = 512  # In one period of an instrument's tone.
MAJOR_SCALE = (0, 2, 4, 5, 7, 9, 11)  # In semitones.


def _swell(length: int, rate: int, random: Random) -> Array:
    """Gains that wander, as those of wind or of traffic do."""
    points = 2 + int(length / rate * log_uniform(0.3, 8, random))
    gains = np.exp(random.normal(0, random.uniform(0, 0.7), points))
    return floats(np.interp(np.arange(length), np.linspace(0, length, points), gains))


def hiss_or_rumble(rate: int, random: Random) -> Array:
    slope = random.uniform(-0.1, 1.1)  # 0 is white noise, and 1 is brown.
    colour = random_colour(5, random)
    noise = white_noise(LOOP_SECONDS * rate, random)
    coloured = filtered(noise, rate, lambda hertz: colour(hertz) * np.maximum(hertz, 100) ** -slope)
    return coloured * _swell(len(noise), rate, random)


def timbre(pitch: float, rate: int, random: Random) -> Array:
    """One period, with no harmonic above half the rate."""
    harmonics = np.arange(1, int(np.clip(rate / 2 / pitch, 2, WAVE_POINTS // 8)))
    strengths = np.exp(random.normal(0, 0.7, len(harmonics))) * harmonics ** -random.uniform(0.5, 2)
    spectrum = strengths * np.exp(2j * np.pi * random.random(len(harmonics)))
    wave = np.fft.irfft(np.append(0, spectrum), WAVE_POINTS)
    return floats(wave / wave.std())


def played(wave: Array, pitches: Array, rate: int) -> Array:
    """`pitches` has a frequency for each sample."""
    return np.asarray(wave[np.cumsum(pitches * (WAVE_POINTS / rate)).astype(np.int64) % WAVE_POINTS])


def hum(rate: int, random: Random) -> Array:
    """Of the mains, or of a motor."""
    pitch = random.choice([50.0, 60.0, log_uniform(30, 400, random)])
    tone = played(timbre(pitch, rate, random), np.full(LOOP_SECONDS * rate, pitch), rate)
    return tone + white_noise(len(tone), random) * np.float32(log_uniform(0.003, 0.1, random))


def _fading(length: int, seconds: float, rate: int) -> Array:
    return np.exp(np.arange(length, dtype=np.float32) * np.float32(-1 / (seconds * rate)))


def _instrument(keynote: float, note_samples: int, rate: int, random: Random) -> Array:
    length = LOOP_SECONDS * rate
    lowest = keynote * 2.0 ** random.integers(4)
    notes = lowest * 2 ** (random.choice(MAJOR_SCALE, length // note_samples + 1) / 12)
    phases = np.arange(length, dtype=np.float32) * np.float32(2 * np.pi * random.uniform(4, 7) / rate)
    vibrato = 1 + np.float32(random.choice([0, 0.01])) * np.sin(phases)
    tones = played(timbre(2 * lowest, rate, random), notes.repeat(note_samples)[:length] * vibrato, rate)
    attack = 1 - _fading(note_samples, log_uniform(0.002, 0.05, random), rate)
    return tones * np.resize(attack * _fading(note_samples, log_uniform(0.1, 3, random), rate), length)


def music(rate: int, random: Random) -> Array:
    """A few instruments in one key, and sometimes a drum."""
    beat = int(random.uniform(0.12, 0.35) * rate)
    keynote = log_uniform(60, 130, random)
    parts = [_instrument(keynote, beat << int(random.integers(3)), rate, random) for _ in range(random.integers(2, 6))]
    if random.random() < 0.5:
        parts.append(np.resize(knock(2 * beat, rate, random), LOOP_SECONDS * rate))
    return floats(sum(part * np.float32(random.uniform(0.3, 1)) for part in parts))


def knock(length: int, rate: int, random: Random) -> Array:
    """A short sound that dies away, and may ring."""
    noise = filtered(white_noise(length, random), rate, random_colour(10, random))
    ring = np.sin(np.arange(length) * (2 * np.pi * log_uniform(100, 0.4 * rate, random) / rate))
    sound = noise / noise.std() + random.choice([0, 3]) * ring
    return floats(sound * _fading(length, log_uniform(0.005, 0.12, random), rate))


def clatter(rate: int, random: Random) -> Array:
    sound = white_noise(LOOP_SECONDS * rate, random) * np.float32(0.01)
    length = rate // 4
    for start in random.integers(len(sound) - length, size=random.integers(4, 20)):
        sound[start : start + length] += knock(length, rate, random) * np.float32(log_uniform(0.1, 1, random))
    return sound


def crowd(speech: Array, rate: int, random: Random) -> Array:
    """Several places of `speech` at once."""
    voices = (looped(speech, 2 * LOOP_SECONDS * rate, random) for _ in range(random.integers(*CROWD_VOICES)))
    return floats(sum(voice * np.float32(random.uniform(0.6, 1)) for voice in voices))
