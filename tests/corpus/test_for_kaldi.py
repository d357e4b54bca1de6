"""Data directories that Dwell writes keep the rules of Kaldi's validate_data_dir.sh, and Kaldi can read their audio."""

import os
import shutil

import numpy as np
import pytest
import soundfile

from dwell.corpus.kaldi_writing import write_data_dir
from dwell.corpus.utterances import InputOptions
from dwell.corpus.validation import read_checked, too_many_skipped
from dwell.io.audio.reading import read_audio
from support.files import RATE, ROOT, data_dir, python, table, textgrid, voice, write
from support.released import samples

NO_COMMANDS = InputOptions()


def check_kaldis_rules(folder):
    speakers = list(table(folder / "utt2spk").items())
    assert speakers == sorted(speakers) == sorted(speakers, key=lambda pair: pair[::-1])
    assert list(table(folder / "text")) == [key for key, _ in speakers]
    assert not {"<s>", "</s>", "#0"} & set((folder / "text").read_text("utf-8").split())
    recordings = [key for key, _ in speakers]
    if (folder / "segments").exists():
        segments = [row.split() for row in table(folder / "segments").values()]
        assert all(len(row) == 3 and float(row[2]) > float(row[1]) for row in segments)
        recordings = sorted({row[0] for row in segments})
    assert [line.split()[0] for line in (folder / "wav.scp").read_text("utf-8").splitlines()] == recordings


@pytest.fixture
def mixed(tmp_path):
    """FLAC, 24 bits, a whole recording beside cut ones, and a speaker in each channel."""
    speech = samples()
    soundfile.write(write(tmp_path / "in/it's.txt", "<s> one </s>").with_suffix(".flac"), speech, RATE)
    soundfile.write(write(tmp_path / "in/deep.txt", "two").with_suffix(".wav"), speech, RATE, "PCM_24")
    soundfile.write(tmp_path / "in/talk.wav", np.column_stack([speech, speech[::-1]]), RATE)
    textgrid(tmp_path / "in/talk.TextGrid", 2, {"her": [(0.1, 1.5, "three")], "him": [(0.2, 1.6, "four")]})
    python(ROOT / "local/prepare_folder.py", "--source", tmp_path / "in", tmp_path / "out", cwd=ROOT)
    return tmp_path / "out/train"


def test_what_dwell_writes_is_valid_and_reads_back_without_a_command(mixed):
    check_kaldis_rules(mixed)
    channels = {u.key: u.audio.channel for u in read_checked(mixed, NO_COMMANDS).utterances}
    assert channels == {"deep": None, "it's": None, "talk-her-0001": 0, "talk-him-0001": 1}


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="FFmpeg is not installed")
def test_kaldis_own_reader_gets_the_same_samples(mixed):
    kaldi = pytest.importorskip("kaldi_native_io")
    with kaldi.SequentialWaveReader(f"scp:{mixed}/wav.scp") as reader:
        theirs = {key: np.array(wave.data.numpy())[0] for key, wave in reader}
    recordings = {key: row.split()[0] for key, row in table(mixed / "segments").items()}
    for utterance in read_checked(mixed, NO_COMMANDS).utterances:
        ours = read_audio(utterance.audio._replace(start=0, end=-1), RATE)
        assert theirs[recordings[utterance.key]] == pytest.approx(ours, abs=1.01)


@pytest.mark.parametrize(
    "name", ["a\nb touch ran |\n.wav", "a\rb.wav", "touch ran |", "a.wav ", "a\u200bb.wav", os.fsdecode(b"caf\xe9.wav")]
)
def test_a_name_never_becomes_a_row_or_a_command(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "in" / f"{name}.txt", "word")
    soundfile.write(os.fsencode(tmp_path / "in" / name), voice(), RATE, format="WAV")
    write_data_dir(tmp_path / "out", read_checked(tmp_path / "in", InputOptions()).utterances)
    check_kaldis_rules(tmp_path / "out")
    assert not (tmp_path / "out/wav.scp").read_text("utf-8").rstrip().endswith("|")
    assert [u.seconds for u in read_checked(tmp_path / "out", InputOptions()).utterances] == [0.5]
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("speakers", [("z", "y"), ("a", "a-b")])
@pytest.mark.parametrize("tool", [["fix_data_dir.py", "d"], ["subset_data_dir.py", "--count=4", "d", "d2"]])
def test_speakers_stay_whole_and_other_tables_are_kept(tmp_path, speakers, tool):
    owners = dict(zip(("u1", "u2", "u3", "u4"), speakers * 2, strict=True))
    folder = data_dir(tmp_path / "d", {key: key for key in owners})
    write(folder / "utt2spk", "".join(f"{key} {speaker}\n" for key, speaker in owners.items()))
    write(folder / "spk2gender", f"{speakers[0]} f\n{speakers[1]} m\n")
    for name in ("utt2warp", "reco2dur"):
        write(folder / name, "".join(f"{key} 0.{key[1]}\n" for key in owners))
    python(ROOT / "utils" / tool[0], *tool[1:], cwd=tmp_path)
    check_kaldis_rules(folder := tmp_path / tool[-1])
    old_ids = table(folder / "utt2old_id")
    assert old_ids == table(folder / "text")
    assert {old_ids[key]: speaker for key, speaker in table(folder / "utt2spk").items()} == owners
    assert table(folder / "spk2gender") == dict(zip(speakers, "fm", strict=True))
    for name in ("utt2warp", "reco2dur"):
        assert table(folder / name) == {key: f"0.{old[1]}" for key, old in old_ids.items()}


@pytest.mark.parametrize(
    ("bad", "total", "share", "stops"),
    [(2, 26, 0.05, False), (1, 8, 0.05, False), (2, 10, 0.05, True), (6, 100, 0.05, True), (1, 26, 0.0, True)],
)
def test_a_few_bad_files_do_not_stop_a_small_corpus(bad, total, share, stops):
    assert bool(too_many_skipped("corpus", dict.fromkeys(map(str, range(bad)), "empty"), total, share)) == stops


@pytest.mark.parametrize(("command", "typed"), [("run", "max_skipped=0.2"), ("train", "--max-skipped 0.2")])
def test_the_remedy_is_in_the_words_of_the_command(monkeypatch, command, typed):
    monkeypatch.setenv("DWELL_COMMAND", command)
    assert typed in str(too_many_skipped("corpus", {"a": "empty", "b": "empty"}, 10, 0.05)[0])
