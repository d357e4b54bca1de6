import kaldi_native_fbank
import numpy as np
import pytest

from dwell.features.clock import FrameClock
from dwell.features.extraction import extract, is_silent
from dwell.features.filterbank import compute_filterbank
from dwell.features.mfcc import compute_mfcc
from dwell.features.pitch import track_pitch
from dwell.features.running_mean import RunningMean
from dwell.features.spectral import Cepstra
from dwell.features.splicing import Splicing, cmvn_stats, delta_matrix
from dwell.io.audio.reading import AudioSource, read_audio
from dwell.io.kaldi.archives import read_ark
from support.files import voice

TONE = (voice(1.0) * 32768).astype(np.float32)


@pytest.fixture
def kaldi(shared):
    return lambda name: next(read_ark(shared / "kaldi-files" / f"{name}.ark"))[1]


@pytest.fixture
def speech(shared):
    return read_audio(AudioSource(str(shared / "kaldi-files/speech.wav")), 16000)


def test_mfcc_is_kaldis(speech, kaldi):
    assert compute_mfcc(speech, FrameClock(), dither=0, use_energy=True) == pytest.approx(kaldi("mfcc"), abs=2e-3)
    clock = FrameClock(frame_length_ms=32, frame_shift_ms=16)
    assert compute_mfcc(speech, clock, dither=0) == pytest.approx(kaldi("mfcc-32-16-c0"), abs=2e-3)


def test_cmvn_and_deltas_are_kaldis(kaldi):
    stats = cmvn_stats([kaldi("mfcc")], 13)
    assert stats == pytest.approx(kaldi("cmvn"), rel=1e-5)
    mean = (stats[0, :-1] / stats[0, -1]).astype(np.float32)
    assert Splicing(mean, delta_matrix(13)).apply(kaldi("mfcc"), mean) == pytest.approx(kaldi("cmn-deltas"), abs=1e-4)


def test_pitch_follows_kaldis(speech, kaldi):
    ours = track_pitch(speech, FrameClock())
    theirs = kaldi("nccf-pitch")
    voiced = theirs[:, 0] > 0.7
    assert voiced.sum() > 80
    assert np.mean(np.abs(ours[voiced, 1] / theirs[voiced, 1] - 1) < 0.03) > 0.97
    assert np.corrcoef(ours[:, 0], theirs[:, 0])[0, 1] > 0.97


@pytest.mark.parametrize("rate", [8000, 16000])
def test_mfcc_is_a_peers(rate):
    samples = np.random.default_rng(0).normal(0, 1000, rate).astype(np.float32)
    options = kaldi_native_fbank.MfccOptions()
    options.frame_opts.dither = 0
    options.frame_opts.samp_freq = rate
    options.mel_opts.num_bins = 23
    peer = kaldi_native_fbank.OnlineMfcc(options)
    peer.accept_waveform(rate, samples.tolist())
    expected = np.array([peer.get_frame(t) for t in range(peer.num_frames_ready)])
    assert compute_mfcc(samples, FrameClock(rate), dither=0, use_energy=True) == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize("hz", [80, 133, 310])
def test_a_known_pitch_is_found(hz):
    track = track_pitch((voice(1.0, hz) * 32768).astype(np.float32), FrameClock())
    assert np.median(track[:, 1]) == pytest.approx(hz, rel=0.01)
    assert np.median(track[:, 0]) > 0.95


def test_dither_repeats():
    assert np.array_equal(compute_mfcc(TONE, FrameClock()), compute_mfcc(TONE.copy(), FrameClock()))
    assert not np.array_equal(compute_mfcc(TONE, FrameClock()), compute_mfcc(TONE, FrameClock(), dither=0))


@pytest.mark.parametrize("dither", [0, 1])
@pytest.mark.parametrize(
    "samples", [0 * TONE, 0 * TONE + 5000, np.clip(TONE * 50, -32768, 32767), TONE + 9000, TONE * 1e-3, TONE[:400]]
)
def test_odd_audio_gives_finite_features(samples, dither):
    assert np.isfinite(extract(samples, Cepstra(dither=dither, pitch=True))).all()


def test_only_silence_is_silent():
    assert [is_silent(extract(s, Cepstra())) for s in (0 * TONE, 0 * TONE + 9, TONE * 1e-3)] == [
        True,
        True,
        False,
    ]


def test_a_fractional_shift_does_not_drift():
    assert FrameClock(sample_rate=22050).frame_starts(22050 * 3601)[360_000] == 22050 * 3600


@pytest.mark.parametrize(("rate", "length_ms", "bands"), [(16000, 25, 48), (8000, 32, 24), (44100, 25, 48)])
def test_bands_are_kaldis_filter_bank(rate, length_ms, bands):
    samples = np.float32(np.random.default_rng(0).normal(0, 1000, rate // 3) + 300)
    options = kaldi_native_fbank.FbankOptions()
    options.frame_opts.dither = 0
    options.frame_opts.samp_freq = rate
    options.frame_opts.frame_length_ms = length_ms
    options.mel_opts.num_bins = bands
    (peer := kaldi_native_fbank.OnlineFbank(options)).accept_waveform(rate, samples)
    expected = np.logaddexp([peer.get_frame(t) for t in range(peer.num_frames_ready)], 0)
    assert compute_filterbank(samples, FrameClock(rate, length_ms), bands) == pytest.approx(expected, abs=2e-3)


def test_the_running_mean_takes_away_the_level_and_in_time_the_microphone():
    random = np.random.default_rng(0)
    pipeline = RunningMean(np.zeros(24, np.float32))
    bands = np.float32(random.normal(15, 1, (3000, 24)))
    tilt = np.linspace(-0.5, 0.5, 24, dtype=np.float32)
    assert pipeline.apply(bands + 5) == pytest.approx(pipeline.apply(bands), abs=1e-3)
    change = np.abs(pipeline.apply(bands + tilt) - pipeline.apply(bands))[:, :24]
    assert change[-100:].max() < 0.2 * change[0].max()
