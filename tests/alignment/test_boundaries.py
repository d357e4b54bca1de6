"""On sounds whose edges are known to the sample."""

import numpy as np
import pytest

from dwell.alignment.edges.crossings import short_clock, short_spectra
from dwell.alignment.edges.landmarks import to_landmarks
from dwell.alignment.edges.refining import TimedUnits, refine
from dwell.lang.lexicon.manners import Manner, manners_of
from dwell.lang.lexicon.phones import PAUSE
from support.files import RATE, voice
from support.sounds import BANDS, VOWELS, band_of_noise, sound


def test_boundaries_that_are_off_move_to_the_true_ones_even_around_a_short_phone():
    manners = dict.fromkeys([*BANDS, PAUSE], Manner.UNKNOWN)
    random = np.random.default_rng(0)
    names = [PAUSE, *(p for _ in range(40) for p in (random.choice(list("sfm")), random.choice(list("aiu")))), PAUSE]
    lengths = random.integers(1200, 2400, len(names))
    lengths[11] = 320
    true = np.append(0, np.cumsum(lengths)) / RATE
    rough = true + np.pad(random.uniform(-0.02, 0.02, len(names) - 1), 1)
    rough[11:13] = true[11] - 0.015, true[12] + 0.015
    (found,) = refine([short_spectra(sound(random, names, lengths), RATE)], [TimedUnits(names, rough)], RATE, manners)
    assert np.abs(rough - true).mean() > 0.009
    assert np.abs(found - true).mean() < 0.003
    assert (np.diff(found) > 0).all()
    assert found[12] - found[11] < 0.03


def test_a_vowel_starts_and_ends_with_its_voice_and_a_stop_just_before_its_burst():
    """Silence, 60 ms of aspiration from 0.3 s, a vowel of 200 ms, 100 ms of breath, and silence."""
    random = np.random.default_rng(0)
    parts = [np.zeros(4800), 2000 * band_of_noise(random, (1500, 7000), 960), 30000 * voice(0.2)]
    parts += [800 * band_of_noise(random, (1000, 4000), 1600), np.zeros(3200)]
    samples = np.concatenate(parts)
    spectra = short_spectra((samples + random.normal(0, 10, len(samples))).astype(np.float32), RATE)
    clock = short_clock(RATE)
    rough = np.array([0, *clock.boundary_frames(np.array([0.1, 0.305, 0.65])), len(spectra)])
    manners = [Manner.PAUSE, Manner.PAUSE, Manner.VOICELESS_STOP, Manner.VOWEL, Manner.PAUSE, Manner.PAUSE]
    found = [clock.boundary_seconds(frame) for frame in to_landmarks(spectra, manners, rough, RATE)[1:-1]]
    assert found == pytest.approx([0.27, 0.36, 0.56], abs=0.015)


def test_manners_in_ipa_arpabet_and_pinyin():
    ipa = manners_of(["t̪ʰ", "dʒ", "ŋ", "j", "a", "ǃ"], VOWELS)
    assert [manner.name for manner in ipa.values()] == [
        "VOICELESS_STOP",
        "VOICED_STOP",
        "NASAL",
        "APPROXIMANT",
        "VOWEL",
        "UNKNOWN",
    ]
    assert list(manners_of(["TH", "T", "HH"], ()).values()) == [
        Manner.FRICATIVE,
        Manner.VOICELESS_STOP,
        Manner.ASPIRATE,
    ]
    assert manners_of(["j", "zh", "ch", "sh"], ())["j"] is Manner.VOICELESS_STOP
