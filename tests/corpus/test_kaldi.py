import unicodedata

import numpy as np
import pytest
import soundfile

from dwell.corpus.kaldi_writing import write_data_dir
from dwell.corpus.splitting import hold_out, split_shards
from dwell.corpus.utterances import InputOptions, Utterance
from dwell.corpus.validation import read_checked
from dwell.errors import DwellError
from dwell.io.kaldi.archives import write_indexed
from support.files import data_dir, table, voice, write

TRANSCRIPTS = {"a-1": "café 你好", "a-2": "", "b-1": "世界"}
WORDS = {"a-1": ["café", "你好"], "a-2": [], "b-1": ["世界"]}
LENIENT = InputOptions(max_skipped=1)


@pytest.fixture
def folder(tmp_path):
    return data_dir(tmp_path / "my data", TRANSCRIPTS)


def summary(path, options=LENIENT, **more):
    return [(u.key, u.speaker, u.words, u.seconds) for u in read_checked(path, options, **more).utterances]


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.encode("utf-16"),
        lambda text: f"\ufeff{text}".encode("utf-16-be"),
        lambda text: text.replace("\n", " \n\n \t\n").encode(),
        lambda text: text.replace("1 ", "1\t  ").rstrip().encode(),
        lambda text: text.replace("é ", "é\u3000").replace("1 ", "1\u00a0").encode(),
        lambda text: unicodedata.normalize("NFD", text).encode(),
        lambda text: "\n".join(reversed(text.splitlines())).encode(),
    ],
)
def test_tables_as_people_save_them(folder, save):
    clean = summary(folder)
    assert {key: words for key, _, words, _ in clean} == WORDS
    for name in ("text", "wav.scp", "utt2spk"):
        (folder / name).write_bytes(save((folder / name).read_text("utf-8")))
    assert summary(folder) == clean


@pytest.mark.parametrize(
    ("encoding", "text"), [("gb18030", "你好 世界"), ("shift_jis", "こんにちは 世界"), ("latin-1", "café déjà")]
)
def test_legacy_encodings(folder, encoding, text):
    write(folder / "text", f"a-2\na-1 {text}\n", encoding)
    assert summary(folder, InputOptions(encoding, max_skipped=1))[0][2] == text.split()
    with pytest.raises(DwellError, match="text:2: is not UTF-8 text.*encoding"):
        summary(folder, known=set(text.split()))


def test_a_stray_byte_is_not_taken_for_another_encoding(folder):
    (folder / "text").write_bytes("a-1 你好 世界 今天 天气 很好\na-2 再见".encode() + b"\xff\n")
    with pytest.raises(DwellError, match="text:2: is not UTF-8"):
        summary(folder)


def test_speakers_are_derived(folder):
    (folder / "utt2spk").unlink()
    assert [row[1] for row in summary(folder)] == list(TRANSCRIPTS)
    write(folder / "spk2utt", "x a-1 b-1\ny a-2\n")
    assert [row[1] for row in summary(folder)] == ["x", "y", "x"]


def test_all_problems_come_at_once(folder):
    write(folder / "text", "a-1 x\na-2 y\na-1 z\nb-1\n")
    write(folder / "utt2spk", "a-1 a\na-2\nb-1 b\n")
    (folder / "b-1.wav").unlink()
    with pytest.raises(DwellError) as raised:
        summary(folder, InputOptions())
    for expected in ("text:3: the key 'a-1' is also on line 1", "utt2spk:2:", "b-1.wav is missing"):
        assert expected in str(raised.value)


def test_an_utterance_in_only_some_files_is_skipped_but_keeps_its_reference(folder):
    write(folder / "wav.scp", "a-1 a-1.wav\na-2 a-2.wav\n")
    data = read_checked(folder, LENIENT)
    assert "wav.scp" in data.skipped["b-1"]
    assert data.references == WORDS
    with pytest.raises(DwellError, match="1 of 3 utterances"):
        read_checked(folder, InputOptions())


def test_relative_paths_try_the_command_folder_then_the_data_and_its_parents(folder, tmp_path):
    (tmp_path / "typed").mkdir()
    soundfile.write(tmp_path / "typed" / "a-1.wav", voice(1.0), 16000)
    write(folder / "wav.scp", "a-1 a-1.wav\na-2 a-2.wav\nb-1 my data/b-1.wav\n")
    assert [row[3] for row in summary(folder, base=tmp_path / "typed")] == [1.0, 0.5, 0.5]


def test_segments_survive_a_rewrite(folder, tmp_path):
    write(folder / "segments", "a-1 b-1 0.1 0.3 A\na-2 b-1 0.2 -1\nb-1 gone 0 1\n")
    data = read_checked(folder, LENIENT)
    assert [u.seconds for u in data.utterances] == [0.2, 0.3]
    assert "gone" in data.skipped["b-1"]
    write_data_dir(tmp_path / "copy", data.utterances)
    data.utterances[1].audio = data.utterances[1].audio._replace(end=0.5)  # Kaldi refuses -1.
    assert read_checked(tmp_path / "copy", LENIENT).utterances == data.utterances
    write(folder / "segments", "a-1 b-1 0,1 0,3\n")
    with pytest.raises(DwellError, match="segments:1: .*decimal point"):
        summary(folder)


def test_narrow_audio_is_a_warning(folder):
    soundfile.write(folder / "a-1.wav", voice(rate=8000), 8000)
    assert "less bandwidth" in read_checked(folder, LENIENT, rate=16000).warnings[0]


def test_features_of_another_width_are_an_error(folder):
    (folder / "wav.scp").unlink()
    entries = [(key, np.zeros((5, width), np.float32)) for key, width in zip(TRANSCRIPTS, (13, 13, 12), strict=True)]
    write_indexed(folder / "feats.ark", entries)
    with pytest.raises(DwellError, match="'b-1'.*13 columns"):
        summary(folder)


def test_written_directories_follow_kaldis_rules_when_ids_and_speakers_disagree(folder, tmp_path):
    write(folder / "utt2spk", "a-1 z\na-2 y\nb-1 z\n")
    write_data_dir(copy := tmp_path / "copy", read_checked(folder, LENIENT).utterances)
    pairs = list(table(copy / "utt2spk").items())
    assert pairs == sorted(pairs) == sorted(pairs, key=lambda pair: pair[::-1])
    assert pairs == [(key, speaker) for speaker, keys in table(copy / "spk2utt").items() for key in keys.split()]
    assert list(table(copy / "text")) == list(table(copy / "wav.scp")) == [key for key, _ in pairs]
    assert summary(copy) == summary(folder)


def corpus(speakers, each, seconds=4.0):
    return [Utterance(f"s{s}-{n:04d}", f"s{s}", seconds=seconds) for s in range(speakers) for n in range(each)]


@pytest.mark.parametrize(("speakers", "each"), [(12, 24), (1, 296)])
def test_shards_are_balanced(speakers, each):
    sizes = [len(shard) for shard in split_shards(corpus(speakers, each), 4)]
    assert sizes == [speakers * each // 4] * 4


@pytest.mark.parametrize(("speakers", "each"), [(2, 400), (2, 10), (60, 1)])
def test_groups_and_batches_do_not_depend_on_shards(speakers, each):
    one = corpus(speakers, each)
    many = corpus(speakers, each)
    split_shards(one, 1)
    split_shards(many, 50)
    assert one == many


def test_whole_speakers_are_held_out_when_there_are_enough():
    assert len({key.split("-")[0] for key in hold_out(corpus(20, 5))}) == 2
    assert len(hold_out(corpus(20, 5))) == len(hold_out(corpus(2, 50))) == 10
