import numpy as np
import pytest
import soundfile
from scipy import signal

from dwell.corpus.utterances import Utterance
from dwell.errors import DwellError
from dwell.features.augmentation.channels import available_codecs
from dwell.features.augmentation.copies import RoughCopies
from dwell.features.augmentation.options import RoughOptions
from dwell.features.augmentation.rooms import DECAY_SECONDS, generated_room, in_room, measured_room
from dwell.features.augmentation.scenes import Scene, Sources
from dwell.features.augmentation.sources import SoundFolder
from dwell.features.spectral import Filterbank
from dwell.io.audio.reading import AudioSource
from support.files import RATE, voice, write


def sweep(rate=RATE, seconds=1.5):
    time = np.arange(int(seconds * rate)) / rate
    return (8000 * signal.chirp(time, 300, seconds, 1800)).astype(np.float32)


def delay(later, earlier):
    return np.abs(signal.correlate(later, earlier)).argmax() - (len(earlier) - 1)


def test_a_room_is_a_convolution():
    random = np.random.default_rng(0)
    response = generated_room(RATE, random)
    expected = np.convolve(sweep(), response / np.linalg.norm(response))[: len(sweep())]
    np.testing.assert_allclose(in_room(sweep(), response), expected, atol=0.1)


@pytest.mark.parametrize("seed", range(10))
def test_a_generated_room_decays_in_the_time_that_it_should(seed):
    """By Schroeder's backward integral, from 5 to 25 dB down."""
    echoes = generated_room(RATE, np.random.default_rng(seed))[1:]
    remaining = 10 * np.log10(np.cumsum(echoes[::-1] ** 2)[::-1] + 1e-30)
    start, end = np.searchsorted(remaining[0] - remaining, [5, 25])
    assert 0.35 * DECAY_SECONDS[0] < 3 * (end - start) / RATE < 1.15 * DECAY_SECONDS[1]


def test_a_measured_room_loses_the_time_before_its_direct_sound():
    recording = np.concatenate([np.full(700, 0.01), [1, 0, 0.6, 1.2]])
    assert measured_room(recording, RATE).tolist() == [1, 0, 0.6, 1.2]


@pytest.mark.parametrize("codec", available_codecs(), ids=lambda codec: codec.name)
def test_a_codec_changes_the_sound_and_not_its_time(codec):
    coded = codec.applied(sweep(), RATE)
    assert abs(delay(coded, sweep())) <= 16
    assert coded.std() == pytest.approx(sweep().std(), rel=0.4)
    assert np.abs(coded - sweep()).max() > 20


@pytest.mark.parametrize("rate", [8000, RATE, 44100])
def test_any_scene_gives_as_many_samples_that_16_bits_hold(rate):
    sources = Sources(rate, voices=sweep(rate))
    for seed in range(60):
        random = np.random.default_rng(seed)
        given = [sweep(rate, 0.5), sweep(rate, 0.025), np.zeros(rate // 10, np.float32)][seed % 3]
        rough = Scene(sources, random).recorded(given, random)
        assert rough.shape == given.shape
        assert np.abs(rough).max() < 32768
        assert not given.any() or not np.array_equal(rough, np.rint(given))


@pytest.fixture
def utterances(tmp_path):
    made = []
    for number in range(6):
        soundfile.write(tmp_path / f"{number}.wav", voice(0.4 + 0.0133 * number, hz=100 + 20 * number), RATE)
        audio = AudioSource(str(tmp_path / f"{number}.wav"))
        made.append(Utterance(f"u{number}", "speaker", audio=audio, seconds=0.4, group=f"g{number // 3}"))
    return made


def copies_of(groups, whole_set, is_end_to_end=False, **options):
    copies = RoughCopies(RoughOptions(scenes_for="utterances", **options), Filterbank(), whole_set)
    loaded = [version.loaded() for version in copies.versions(groups, is_end_to_end)]
    pairs = (pair for group in loaded for pair in zip(group.utterances, group.matrices, strict=True))
    return {utterance.key: frames for utterance, frames in pairs}


def test_copies_are_the_same_in_any_shard_and_end_to_end(utterances):
    together = copies_of([utterances[:3], utterances[3:]], utterances)
    apart = copies_of([utterances[3:]], utterances, is_end_to_end=True)
    assert len(together) == 2 * len(apart) == 36
    for key, frames in apart.items():
        np.testing.assert_array_equal(frames, together[key])
    assert not np.array_equal(together["rough1~u0"], together["rough2~u0"])


def test_the_users_noises_are_heard_in_the_copies(utterances, tmp_path):
    (tmp_path / "noises/deep").mkdir(parents=True)
    soundfile.write(
        tmp_path / "noises/deep/whistle.flac", np.sin(np.arange(44100) * 2 * np.pi * 2500 / 44100) / 2, 44100
    )
    write(tmp_path / "noises/README.txt", "No recording.")
    write(tmp_path / "noises/._whistle.wav", "A Mac's litter.")
    copies = copies_of([utterances], utterances, noises=str(tmp_path / "noises"))
    whistle = Filterbank().compute(np.sin(np.arange(800) * 2 * np.pi * 2500 / RATE) * 1000)[0].argmax()
    stands_out = [frames[:, whistle].mean() > frames[:, whistle + 3].mean() + 3 for frames in copies.values()]
    assert sum(stands_out) > len(copies) / 4


def test_a_folder_with_no_recording_or_a_broken_one_is_named(tmp_path):
    with pytest.raises(DwellError, match="no folder with recordings"):
        SoundFolder(tmp_path, RATE)
    write(tmp_path / "broken.wav", "not audio")
    with pytest.raises(DwellError, match="broken.wav: cannot be used"):
        SoundFolder(tmp_path, RATE).excerpt(np.random.default_rng(0))
