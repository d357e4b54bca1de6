"""On sounds whose edges are known to the sample."""

import numpy as np

from dwell.alignment.boundaries import TimedUnits, refine, short_spectra
from dwell.features.clock import FrameClock
from dwell.features.mfcc import compute_mfcc
from dwell.lang.lexicon.phones import PAUSE
from dwell.training.long_start import first_passages
from support.files import RATE

BANDS = {"a": (600, 1400), "i": (1800, 2600), "u": (200, 700), "s": (4500, 7500), "f": (2500, 4500), "m": (100, 400)}


def sound(random, names, lengths):
    parts = []
    for name, length in zip(names, lengths, strict=True):
        low, high = BANDS.get(name, (0, 0))
        hertz = np.fft.rfftfreq(length, 1 / RATE)
        band = np.fft.irfft(np.fft.rfft(random.normal(size=length)) * ((hertz > low) & (hertz < high)), length)
        parts.append(band * (9000 if name in "aiu" else 1200) + random.normal(0, 20, length))
    return np.concatenate(parts).astype(np.float32)


def test_boundaries_that_are_off_move_to_the_true_ones_even_around_a_short_phone():
    random = np.random.default_rng(0)
    names = [PAUSE, *(p for _ in range(40) for p in (random.choice(list("sfm")), random.choice(list("aiu")))), PAUSE]
    lengths = random.integers(1200, 2400, len(names))
    lengths[11] = 320
    true = np.append(0, np.cumsum(lengths)) / RATE
    rough = true + np.pad(random.uniform(-0.02, 0.02, len(names) - 1), 1)
    rough[11:13] = true[11] - 0.015, true[12] + 0.015
    (found,) = refine([short_spectra(sound(random, names, lengths), RATE)], [TimedUnits(names, rough)], RATE)
    assert np.abs(rough - true).mean() > 0.009
    assert np.abs(found - true).mean() < 0.003
    assert (np.diff(found) > 0).all()
    assert found[12] - found[11] < 0.03


def test_a_long_recording_at_an_uneven_pace_is_cut_between_the_right_words():
    random = np.random.default_rng(0)
    names = []
    lengths = []
    starts = []
    words = [
        [p for _ in range(2) for p in (random.choice(list("sfm")), random.choice(list("aiu")))] for _ in range(150)
    ]
    for number, word in enumerate(words):
        names += [PAUSE] * (number % 9 == 0)
        lengths += [6000] * (number % 9 == 0)
        starts.append(sum(lengths) / RATE * 100)
        names += word
        lengths += (random.integers(1100, 1900, 4) + 8 * (75 - number) * (number > 40) // 2).tolist()
    cepstra = compute_mfcc(sound(random, names, lengths), FrameClock())
    (found,) = first_passages([cepstra], [words], frozenset("aiu"))
    assert len(found) >= 4
    assert np.concatenate([passage.words for passage in found]).tolist() == list(range(150))
    assert all(passage.first <= starts[word] < passage.last for passage in found for word in passage.words)
