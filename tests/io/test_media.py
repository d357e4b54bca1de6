"""What phones, browsers, cameras and other toolkits record, read to its true end."""

import io
import struct
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import av
import kaldiio
import numpy as np
import pytest
import soundfile

from dwell.corpus.utterances import InputOptions
from dwell.corpus.validation import read_checked
from dwell.errors import UtteranceError
from dwell.io.audio.reading import AudioSource, probe_audio, read_audio
from support.files import RATE, voice, write
from support.media import samples_from_array


class Pipe(io.BytesIO):
    """A muxer that cannot go back leaves the length unstated."""

    def seekable(self):
        return False


def encoded(samples, kind, codec, rate=RATE, streamed=False, video=False):
    out = Pipe() if streamed else io.BytesIO()
    with av.open(out, "w", kind) as container:
        pictures = container.add_stream("mpeg4", 5, width=32, height=32) if video else None
        stream = container.add_stream(codec, rate, layout="mono", bit_rate=64000)
        if pictures:
            container.mux([*pictures.encode(av.VideoFrame(32, 32, "yuv420p")), *pictures.encode()])
        frame = av.AudioFrame.from_ndarray(samples[None].astype(np.float32), "flt", "mono")
        frame.sample_rate = RATE
        frame.pts = 0
        container.mux([*stream.encode(frame), *stream.encode()])
    return out.getvalue()


def saved(samples, kind, rate=RATE):
    soundfile.write(out := io.BytesIO(), samples, rate, format=kind)
    return out.getvalue()


def length_and_pitch(path, content):
    """Seconds, and the pitch of the last half second but one tenth."""
    path.write_bytes(content)
    samples = read_audio(source := AudioSource(str(path)), RATE)
    assert probe_audio(source)[0] == pytest.approx(len(samples) / RATE, abs=1e-3)
    return len(samples) / RATE, 2 * np.abs(np.fft.rfft(samples[-9600:-1600])).argmax()


@pytest.mark.parametrize(
    ("kind", "codec", "options"),
    [
        ("ipod", "aac", {}),
        ("ipod", "alac", {}),
        ("adts", "aac", {}),
        ("mp4", "aac", {"video": True}),
        ("webm", "libopus", {"rate": 48000, "streamed": True}),
        ("ogg", "libopus", {"rate": 48000}),
        ("asf", "wmav2", {"rate": 44100}),
        ("caf", "pcm_s16be", {}),
        ("wav", "pcm_u8", {"streamed": True}),
        ("aiff", "pcm_s16be", {"streamed": True}),
        ("flac", "flac", {"streamed": True}),
        ("mp3", "libmp3lame", {"streamed": True, "rate": 44100}),
    ],
)
def test_formats_are_read_whole(tmp_path, kind, codec, options):
    seconds, pitch = length_and_pitch(tmp_path / "a", encoded(voice(3), kind, codec, **options))
    assert seconds == pytest.approx(3, abs=0.15)
    assert pitch == 150


@pytest.mark.parametrize("kind", ["WAV", "FLAC", "OGG", "MP3", "AIFF"])
@pytest.mark.parametrize("second_rate", [RATE, 22050])
def test_joined_files_are_read_to_the_end(tmp_path, kind, second_rate):
    content = saved(voice(2), kind) + saved(voice(3, 200, second_rate), kind, second_rate)
    seconds, pitch = length_and_pitch(tmp_path / "a", content)
    assert seconds == pytest.approx(5, abs=0.25)
    assert pitch == 200


def test_files_of_several_kinds_joined(tmp_path):
    content = saved(voice(1), "WAV") + encoded(voice(1), "ipod", "alac") + encoded(voice(2, 200), "ipod", "alac")
    assert length_and_pitch(tmp_path / "a", content) == (4, 200)


def test_a_header_that_says_too_little_is_not_believed(tmp_path):
    wav = bytearray(saved(voice(3), "WAV"))
    flac = bytearray(saved(voice(3), "FLAC"))
    wav[40:44] = struct.pack("<I", RATE)
    flac[22:26] = struct.pack(">I", RATE)
    assert length_and_pitch(tmp_path / "a.wav", wav) == length_and_pitch(tmp_path / "a.flac", flac) == (3, 150)


def test_a_telephone_system_s_bare_samples(tmp_path):
    assert length_and_pitch(tmp_path / "a.ulaw", encoded(voice(3), "mulaw", "pcm_mulaw", 8000)) == (3, 150)


def test_a_cut_video_and_a_playlist_are_refused(tmp_path):
    webm = encoded(voice(3), "webm", "libopus", 48000)
    for content in (
        encoded(voice(3), "mp4", "aac")[:2000],
        webm[: len(webm) // 2],
        b"ffconcat version 1.0\nfile a.wav\n",
    ):
        soundfile.write(tmp_path / "a.wav", voice(), RATE)
        with pytest.raises(UtteranceError, match="truncated"):
            length_and_pitch(tmp_path / "b", content)


def test_shorten_that_cannot_be_read_is_named(tmp_path):
    header = b"NIST_1A\n   1024\nsample_coding -s27 ulaw,embedded-shorten-v2.00\nend_head\n".ljust(1024)
    with pytest.raises(UtteranceError, match="install sph2pipe"):
        length_and_pitch(tmp_path / "a.sph", header + b"ajkg")


def test_a_wav_does_not_load_pyav(tmp_path):
    soundfile.write(tmp_path / "a.wav", voice(), RATE)
    code = (
        "import sys\n"
        "from dwell.io.audio.reading import AudioSource, read_audio\n"
        "read_audio(AudioSource('a.wav'), 16000)\n"
        "sys.exit('av' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path).returncode == 0


def test_archives_relative_pipes_and_missing_programs(tmp_path, pipes_allowed):
    (tmp_path / "audio").mkdir()
    soundfile.write(tmp_path / "audio/a b.wav", samples := (voice() * 32767).astype(np.int16), RATE)
    scp = write(tmp_path / "data/test/wav.scp", "")
    kaldiio.save_ark(str(tmp_path / "wav.ark"), {"ark1": (RATE, samples[:99]), "ark2": (RATE, samples)}, scp=str(scp))
    flac = {"flac": (samples, RATE)}
    kaldiio.save_ark(
        str(tmp_path / "f.ark"),
        flac,
        scp=str(scp),
        append=True,
        write_function="soundfile",
        write_kwargs={"format": "flac"},
    )
    write(scp, scp.read_text() + "piped cat 'audio/a b.wav' |\ntool no-such-program -f wav a.sph | cat |\n")
    data = read_checked(scp.parent, InputOptions(max_skipped=0.5))
    found = {utterance.key: read_audio(utterance.audio, RATE) for utterance in data.utterances}
    assert all(np.array_equal(found[key], samples) for key in ("ark2", "flac", "piped"))
    assert len(found["ark1"]) == 99
    assert "install no-such-program" in data.skipped["tool"]


def test_each_recording_s_command_runs_once_on_any_number_of_threads(tmp_path, pipes_allowed):
    soundfile.write(tmp_path / "a.wav", voice(2), RATE)
    pipes = [f"echo {name} >>{tmp_path}/runs; cat {tmp_path}/a.wav |" for name in "abcd"]
    sources = [AudioSource(pipe, start / 4, start / 4 + 0.25) for start in range(8) for pipe in pipes]
    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(lambda source: (probe_audio(source)[0], len(read_audio(source, RATE))), sources)) == {
            (0.25, 4000)
        }
    assert sorted((tmp_path / "runs").read_text().split()) == list("abcd")


def test_arrays_of_any_layout():
    tone = voice()
    for array in (tone[None], np.stack([0 * tone, tone]), tone[None, None], tone.tolist(), tone.astype(">f8")):
        assert samples_from_array(array, RATE, RATE) == pytest.approx(tone * 32768, abs=0.1)
    assert samples_from_array((tone * 128 + 128).astype(np.uint8), RATE, RATE) == pytest.approx(tone * 32768, abs=257)
    for array, rate in ((np.zeros((2, 2, 9)), RATE), ([], RATE), (["a"], RATE), (tone, np.nan), (tone, "16000")):
        with pytest.raises(UtteranceError):
            samples_from_array(array, rate, RATE)
