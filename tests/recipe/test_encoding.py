"""The encoder's stages, with a small encoder that has random weights."""

import kaldi_native_io
import numpy as np
import pytest
import soundfile

from dwell.features.clock import FrameClock
from dwell.features.encoders.front_end import Encoded
from dwell.io.audio.reading import AudioSource, read_audio
from dwell.io.kaldi.archives import read_ark, write_ark
from support.encoders import SMALL_ENCODERS
from support.files import RATE, data_dir, dwell, environment, voice, write

FEATURES = "exp/features/rough-encoded/train/1"


@pytest.mark.parametrize(("cell_bytes", "step"), [(1, 1), (2, 1 / 256)])
def test_kaldi_reads_our_compressed_matrices(tmp_path, cell_bytes, step):
    matrix = np.rint(np.random.default_rng(0).uniform(-128, 127, (30, 9)) / step).astype(np.float32) * step
    write_ark(tmp_path / "a.ark", [("key", matrix)], cell_bytes)
    with kaldi_native_io.SequentialFloatMatrixReader(f"ark:{tmp_path / 'a.ark'}") as reader:
        ((_, read_by_kaldi),) = [(key, values.copy()) for key, values in reader]
    np.testing.assert_allclose(read_by_kaldi, matrix, atol=1e-4)
    np.testing.assert_allclose(dict(read_ark(tmp_path / "a.ark"))["key"], matrix, atol=1e-4)


def test_only_new_audio_is_encoded_and_a_file_gets_the_frames_that_it_would_alone(tmp_path):
    def encode(count, word):
        corpus = data_dir(tmp_path / "d", {f"a-{number}": word for number in range(count)})
        for number in range(count):
            soundfile.write(corpus / f"a-{number}.wav", voice(hz=100 + 10 * number), RATE)
        settings = ["train=d", "dev=d", f"encoder={SMALL_ENCODERS / 'whisper'}", "rough_copies=2"]
        dwell("run", FEATURES, "--config", *settings, cwd=tmp_path)
        return dict(read_ark(tmp_path / FEATURES / "feats.ark"))

    first = encode(3, "one")
    second = encode(4, "two")
    assert "9 of 12 matrices" in (tmp_path / "exp/log/encode_audio/rough-encoded.train.1.log").read_text("utf-8")
    for key, frames in first.items():
        np.testing.assert_array_equal(second[key], frames)
    assert len(list((tmp_path / "exp/encoded").glob("*.ark"))) == 1
    samples = read_audio(AudioSource(str(tmp_path / "d/a-3.wav")), RATE)
    alone = Encoded.of(tmp_path / "exp/encoder", FrameClock(), thinned=True).compute(samples)
    np.testing.assert_array_equal(np.rint(second["a-3"]), alone)


def test_with_no_network_a_run_stops_before_any_work(tmp_path):
    data_dir(tmp_path / "d", {f"a-{number}": "w" for number in range(4)})
    write(tmp_path / "lexicon", "w a\n")
    offline = environment(HF_HUB_OFFLINE="1", HF_HOME=str(tmp_path), HF_HUB_CACHE=str(tmp_path))
    done = dwell(
        "train", "d", "model", "--lexicon", "lexicon", "--system", "pretrained", cwd=tmp_path, env=offline, check=False
    )
    assert done.returncode == 1
    assert done.stderr.count("error:") == 1
    assert "--encoder FOLDER" in done.stderr
    assert not list(tmp_path.glob("**/exp/lang"))
