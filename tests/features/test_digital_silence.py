import numpy as np
import pytest
import soundfile

from dwell.features.digital_silence import Gap, without_silence
from dwell.features.time_map import TimeMap
from dwell.io.annotations.timed import Interval, Result
from dwell.io.kaldi.archives import read_ark
from support.files import RATE, ROOT, python, voice, write

SOUND = (voice(0.5) * 32768).astype(np.float32)


@pytest.mark.parametrize("level", [0, 8])
def test_only_long_stretches_of_one_value_are_cut_out(level):
    def silence(seconds):
        return np.full(round(seconds * RATE), level, np.float32)

    kept, gaps = without_silence(np.concatenate([silence(2), SOUND, silence(0.1), SOUND, silence(0.5)]), RATE)
    assert np.array_equal(kept, np.concatenate([SOUND, silence(0.1), SOUND]))
    assert gaps == [Gap(0, 2), Gap(1.1, 0.5)]


@pytest.mark.parametrize("samples", [np.zeros(RATE), np.append(SOUND, SOUND / 10) / 10_000])
def test_silence_alone_and_very_quiet_sound_stay(samples):
    assert without_silence(samples, RATE)[1] == []


def test_no_word_is_stretched_over_a_gap_that_it_barely_crosses():
    words = [Interval("a", 0.2, 1.04), Interval("b", 1.04, 1.5), Interval("c", 1.98, 3.0)]
    phones = [Interval("a1", 0.2, 1.01), Interval("a2", 1.01, 1.04)]
    found = TimeMap(gaps=[Gap(1.0, 10), Gap(2.0, 20), Gap(2.5, 0.3)]).placed(Result(3.0, words, phones=phones))
    assert [(word.start, word.end) for word in found.words] == [(0.2, 1.0), (11.0, 11.5), (32.0, 33.3)]
    assert [(phone.start, phone.end) for phone in found.phones] == [(0.2, 0.985), (0.985, 1.0)]


def test_training_leaves_digital_silence_out_of_its_means(tmp_path):
    for name, samples in (("plain", voice(1)), ("padded", np.append(np.zeros(9 * RATE), voice(1)))):
        soundfile.write(write(tmp_path / f"in/{name}.txt", "w").with_suffix(".wav"), samples, RATE)
    write(tmp_path / "lexicon", "w a\n")
    for stage, *paths in (
        ("prepare_lang", "lexicon", "lang"),
        ("validate_data", "lang", "in", "data"),
        ("compute_features", "lang", "data", "features"),
        ("compute_cmvn", "features", "features.cmvn.ark"),
    ):
        python(ROOT / f"steps/{stage}.py", *paths, cwd=tmp_path)
    padded, plain = (stats[0] for _, stats in read_ark(tmp_path / "features.cmvn.ark"))
    assert padded[-1] == plain[-1]
    assert padded[0] == pytest.approx(plain[0], rel=0.01)
