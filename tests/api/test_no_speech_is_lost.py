"""Every word is given once, and what is left out is named."""

import io
import subprocess
import sys

import av
import numpy as np
import pytest
import soundfile

import dwell as api
from dwell.errors import DwellError
from dwell.io.audio.wav_stream import WavStream
from dwell.syllables.pauses import outside_long_pauses
from support.elan import eaf, tier, timed
from support.files import RATE, dwell, environment, table, write

TEXT = "拨打 四 四 八 六"


@pytest.fixture
def fast(demo):
    return demo / "exp/fast/model"


@pytest.fixture
def speech(demo):
    assert table(demo / "data/demo/test/text")["Mario-005"] == TEXT
    return soundfile.read(demo / "data/demo/wav/Mario-005.wav")[0]


@pytest.mark.parametrize("decibels", [12, 20, 30])
def test_cross_talk_gives_each_word_once_on_its_speakers_channel(fast, speech, tmp_path, decibels):
    first, second = np.pad(speech, (0, len(speech) + RATE)), np.pad(speech, (len(speech) + RATE, 0))
    leak = 10 ** (-decibels / 20)
    channels = np.column_stack([first + leak * np.roll(second, 40), (second + leak * np.roll(first, 40)) / 3])
    soundfile.write(tmp_path / "a.wav", channels, RATE)
    assert api.load_model(fast).transcribe(channels, RATE).text == f"{TEXT} {TEXT}"
    lines = dwell("transcribe", fast, tmp_path / "a.wav").stdout.splitlines()
    assert lines == [f"a-channel-1 {TEXT}", f"a-channel-2 {TEXT}"]


@pytest.mark.parametrize("decibels", [30, 45])
def test_a_quiet_speaker_among_loud_ones_is_not_skipped_as_a_pause(decibels):
    sentence = np.repeat([55.0, 90, 55, 90, 55], [20, 30, 10, 30, 20])
    levels = np.concatenate([np.tile(sentence, 12), sentence - decibels, np.tile(sentence, 12)])
    quiet_words = np.flatnonzero(levels == 90 - decibels)
    assert set(quiet_words) <= set(outside_long_pauses(levels, 25))


def test_a_long_phrase_is_heard_with_a_pause_inside(fast, speech):
    model = api.load_model(fast)
    words = model.transcribe(speech, RATE).words
    cut = round(RATE * words[2].end)
    pause = np.resize(speech[: round(RATE * words[0].start) // 2], round(0.7 * RATE))
    listening = api.load_model(fast, phrases=[TEXT, "拨打 号码"])
    for samples in (speech, np.concatenate([speech[:cut], pause, speech[cut:]])):
        assert [word.label for word in listening.transcribe(samples, RATE).words] == [TEXT]


@pytest.mark.parametrize(
    ("lines", "label"),
    [([f'["{TEXT}", "拨打 号码", "[unk]"]'], TEXT), (["[", f'"{TEXT}"', "]"], TEXT), (["拨打 4486"], "拨打 4486")],
)
def test_phrases_as_json_or_with_a_numeral(fast, speech, lines, label):
    assert api.load_model(fast, phrases=lines).transcribe(speech, RATE).text == label


@pytest.mark.parametrize(
    ("lines", "message"),
    [(["<call> = 拨打 | 号码;"], "grammar"), (['["拨打", 1]'], "no JSON list"), (["拨打 " * 40_000], "over the limit")],
)
def test_a_list_that_cannot_be_read_is_refused(fast, lines, message):
    with pytest.raises(DwellError, match=message):
        api.load_model(fast, phrases=lines)


def test_what_lies_outside_a_partly_filled_elan_file_is_named(fast, speech, tmp_path):
    soundfile.write(tmp_path / "a.wav", np.tile(speech, 3), RATE)
    eaf(tmp_path / "a.eaf", tier("Ana", timed("a", 0, 1, "x")), slots=(0, 1300))
    assert f"left out: a 1.3 to {3 * len(speech) / RATE:.1f} s" in dwell("transcribe", fast, tmp_path).stderr


@pytest.mark.parametrize(
    ("kind", "codec", "skipped", "name"),
    [("mp3", "mp3", 0, "MP3"), ("mp3", "mp3", 999, "MP3"), ("adts", "aac", 0, "AAC"), ("ogg", "libopus", 0, "Ogg")],
)
def test_compressed_audio_is_not_taken_for_bare_samples(speech, kind, codec, skipped, name):
    content = io.BytesIO()
    with av.open(content, "w", format=kind) as container:
        stream = container.add_stream(codec, rate=RATE, layout="mono")
        frame = av.AudioFrame.from_ndarray(np.float32(np.tile(speech, 3))[None], "flt", "mono")
        frame.sample_rate = RATE
        container.mux(stream.encode(frame) + stream.encode())
    with pytest.raises(DwellError, match=name):
        list(WavStream(iter([content.getvalue()[skipped:]]), "input", RATE))


def test_any_recordings_name_gets_a_draft_whose_links_are_valid(fast, speech, tmp_path):
    names = ["talk.partial-1", "~$talk", "take [1]", "100%", "a#b#c"]
    for name in names:
        soundfile.write(tmp_path / f"{name}.wav", speech, RATE)
    dwell("transcribe", fast, *(f"{name}.wav" for name in names), "--format=eaf", "--output=out", cwd=tmp_path)
    assert {path.stem for path in (tmp_path / "out").glob("*.eaf")} == set(names)
    for name, link in (("take [1]", "take %5B1%5D"), ("100%", "100%25"), ("a#b#c", "a%23b%23c")):
        assert f'RELATIVE_MEDIA_URL="../{link}.wav"' in (tmp_path / f"out/{name}.eaf").read_text("utf-8")
    lines = dwell("score", tmp_path / "out/100%.eaf", fast, tmp_path / "out/100%.eaf").stdout
    assert lines.count("%CER 0.00 [ 0 / 6,") == 2


def test_two_commands_share_an_output_folder(tmp_path):
    program = """if True:
        import sys
        from pathlib import Path
        from dwell.io.files.atomic import atomic_files, write_lines
        with atomic_files(Path("out")) as folder:
            write_lines(folder / sys.argv[1], ["x"])
            print(flush=True)
            input()
    """
    options = {"cwd": tmp_path, "env": environment(), "stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    commands = []
    for name in "abc":
        commands.append(subprocess.Popen([sys.executable, "-c", program, name], **options))
        commands[-1].stdout.readline()
    for command in commands:
        command.stdin.write(b"\n")
        command.stdin.flush()
    assert [command.wait() for command in commands] == [0, 0, 0]
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == [".dwell-written", "a", "b", "c"]


@pytest.mark.parametrize("model", ["a.wav", "./no/such/folder"])
def test_what_is_no_model_is_told_what_one_is(tmp_path, model):
    write(tmp_path / "a.wav", "")
    assert "MODEL is a folder that" in dwell("align", model, "a.txt", "out", cwd=tmp_path, check=False).stderr
