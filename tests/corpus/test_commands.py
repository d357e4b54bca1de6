"""A wav.scp runs nothing unless that is allowed. Rows that only convert a file are read without their program."""

import shutil
import subprocess

import numpy as np
import pytest
import soundfile

from dwell.corpus.kaldi import read_prepared
from dwell.corpus.kaldi_writing import write_data_dir
from dwell.corpus.utterances import InputOptions
from dwell.corpus.validation import read_checked
from dwell.errors import DwellError
from dwell.io.audio.reading import read_audio
from support.files import voice, write

CONVERSIONS = [
    "flac -c -d -s mono.flac |",
    "/usr/bin/flac -cds 'mono.flac'|",
    "flac --decode --silent mono.flac --stdout |",
    "sox mono.flac -t wav - |",
    "sox -t wav stereo.wav -t wav -r 8k -b 16 -c 1 - |",
    "sox stereo.wav -t wav -e signed-integer - remix 2 rate 22050 |",
    "ffmpeg -v 8 -i mono.flac -f wav -acodec pcm_s16le -|",
    "ffmpeg -nostdin -i stereo.wav -ar 8000 -ac 1 -f wav pipe:1 2>/dev/null |",
    "flac -cds mono.flac | sox -t wav - -r 8000 -t wav - |",
]


@pytest.fixture
def corpus(tmp_path):
    """From its one row."""
    soundfile.write(tmp_path / "mono.flac", voice(), 16000)
    for name in ("stereo.wav", "stereo.sph"):
        channels = np.column_stack([voice(), voice(hz=1000) / 2])
        soundfile.write(tmp_path / name, channels, 16000, format="NIST" if name.endswith("sph") else "WAV")
    return lambda row: read_checked(write(tmp_path / "wav.scp", f"a {row}\n").parent, InputOptions())


@pytest.mark.parametrize("row", CONVERSIONS)
def test_a_conversion_gives_what_its_program_does(corpus, tmp_path, row):
    samples = read_audio(corpus(row).utterances[0].audio, 16000)
    if not all(shutil.which(part.split()[0]) for part in row.split("|")[:-1]):
        pytest.skip("the program is not installed")
    subprocess.run(f"{row} cat >out.wav", shell=True, cwd=tmp_path, check=True)
    expected = read_audio(corpus("out.wav").utterances[0].audio, 16000)
    assert len(samples) == pytest.approx(len(expected), abs=2)
    assert np.std(samples[100:7900] - expected[100:7900]) < 0.1 * np.std(expected)


def test_sph2pipe_takes_a_channel_and_need_not_be_installed(corpus, tmp_path):
    data = corpus("$KALDI_ROOT/tools/sph2pipe_v2.5/sph2pipe -f wav -p -c 2 stereo.sph |")
    write_data_dir(tmp_path / "copy", data.utterances)
    (utterance,) = read_checked(tmp_path / "copy", InputOptions()).utterances
    assert read_audio(utterance.audio, 16000) / 32768 == pytest.approx(voice(hz=1000) / 2, abs=1e-4)


@pytest.mark.parametrize(
    "row",
    [
        "touch ran; cat mono.flac |",
        "cat mono.flac |",
        "flac -cds mono.flac $(touch ran) |",
        'flac -cds "`touch ran`mono.flac" |',
        "flac -cds mono.flac | tee ran |",
        "flac -cds mono.flac || touch ran |",
        "flac -d mono.flac -o ran |",
        "flac -cds --skip=100 mono.flac |",
        "sox '|touch ran' -t wav - |",
        "sox mono.flac -t wav - speed 0.9 |",
        "sox -r 8000 mono.flac -t wav - |",
        "sox mono.flac mono.flac -t wav - |",
        "ffmpeg -i mono.flac -ss 0.2 -f wav - |",
        "ffmpeg -i mono.flac -f wav ran -f wav - |",
        "sph2pipe -f wav -t 0:0.2 stereo.sph |",
    ],
)
def test_any_other_command_is_refused_and_quoted(corpus, tmp_path, monkeypatch, row):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(DwellError, match="wav.scp:1: .*allow_pipes=true") as raised:
        corpus(row)
    assert repr(row) in str(raised.value)
    assert not (tmp_path / "ran").exists()


def test_a_command_runs_once_that_is_allowed(corpus, pipes_allowed):
    assert corpus("cat mono.flac |").utterances[0].seconds == 0.5


def test_a_prepared_directory_runs_nothing_either(tmp_path):
    for name, row in {"wav.scp": f"touch {tmp_path}/ran |", "utt2dur": "1", "utt2group": "a"}.items():
        write(tmp_path / name, f"a {row}\n")
    with pytest.raises(DwellError, match="allow_pipes=true"):
        read_audio(read_prepared(tmp_path).utterances[0].audio, 16000)
    assert not (tmp_path / "ran").exists()
