"""Every layout of a corpus, and what is held out of one."""

import pytest
import soundfile

from dwell.corpus.splitting import keep_part
from dwell.corpus.utterances import InputOptions
from dwell.corpus.validation import read_checked
from dwell.features.groups import at_speed
from dwell.scoring.exposure import is_in_text, shares_speech
from support.files import ROOT, data_dir, python, table, voice, write


def record(path, kind=None, hz=150):
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, voice(hz=hz), 16000, format=kind)


def read(path, known=()):
    return read_checked(path, InputOptions(max_skipped=1), known)


def listed(data):
    return {u.key: (u.speaker, " ".join(u.words)) for u in data.utterances}


def test_librispeech(tmp_path):
    for name in ("19/198/19-198-0", "19/198/19-198-1", "26/495/26-495-0"):
        record(tmp_path / f"LibriSpeech/train-clean-5/{name}.flac")
    write(tmp_path / "LibriSpeech/train-clean-5/19/198/19-198.trans.txt", "19-198-0 A B\n19-198-2 GONE\n")
    write(tmp_path / "LibriSpeech/train-clean-5/26/495/26-495.trans.txt", "26-495-0 C\n")
    data = read(tmp_path)
    assert listed(data) == {"19-198-0": ("19", "A B"), "26-495-0": ("26", "C")}
    assert data.skipped.keys() == {"19-198-1", "19-198-2"}


def test_common_voice_whole_and_by_table(tmp_path):
    for name in "abc":
        record(tmp_path / f"cy/clips/{name}.mp3")
    header = "client_id\tpath\tsentence_id\tsentence\tup_votes\n"
    write(tmp_path / "cy/validated.tsv", header + 'ann\ta.mp3\t1\t"Hi, she said\t2\nbo\tb.mp3\t2\tYes\t2\n')
    write(tmp_path / "cy/test.tsv", 'Client ID;Path;Sentence;Votes\nbo;b.mp3;"Yes\n";2\n')
    write(tmp_path / "cy/invalidated.tsv", header + "bo\tc.mp3\t3\tNo\t0\n")
    data = read(tmp_path)
    assert listed(data) == {"a": ("ann", '"Hi, she said'), "b": ("bo", "Yes")}
    assert not data.skipped
    assert list(data.unused) == [str(tmp_path / "cy/clips/c.mp3")]
    assert "c.mp3" in data.warnings[0]
    assert listed(read(tmp_path / "cy/test.tsv")) == {"b": ("bo", "Yes")}


def test_nothing_that_looks_like_media_is_passed_over(tmp_path):
    record(tmp_path / "blob", "OGG")
    record(tmp_path / "a.OGA", "OGG")
    record(tmp_path / "untranscribed.wav")
    write(tmp_path / "broken.m4a", "not sound")
    (tmp_path / "loop").symlink_to(tmp_path)
    for name in ("blob.txt", "a.OGA.txt", "broken.TXT", "alone.txt"):
        write(tmp_path / name, "hello")
    data = read(tmp_path)
    assert listed(data).keys() == {"blob", "a"}
    assert data.skipped.keys() == {"untranscribed", "broken"}
    assert list(data.unused) == [str(tmp_path / "alone.txt")]


def test_short_transcripts_are_read_in_the_encoding_that_is_named(tmp_path):
    lines = ["你好", "今天天气很好", "请打开客厅的电灯", "我们明天去北京", "谢谢", "再见"]
    for number, line in enumerate(lines):
        record(write(tmp_path / f"{number}.txt", line, "gbk").with_suffix(".wav"))
    assert [u.words[0] for u in read_checked(tmp_path, InputOptions("gbk")).utterances] == lines


@pytest.mark.parametrize("with_table", [True, False])
def test_copies_are_held_out_together_and_not_perturbed_again(tmp_path, with_table):
    prefixes = ("", "slow", "fast") if with_table else ("", "sp0.9-", "sp1.1-")
    origins = {f"{prefix}s{n % 4}-{n}": f"s{n % 4}-{n}" for prefix in prefixes for n in range(12)}
    data_dir(tmp_path, dict.fromkeys(origins, "x"))
    if with_table:
        write(tmp_path / "utt2uniq", "".join(f"{key} {origin}\n" for key, origin in origins.items()))
    kept = read(tmp_path)
    held = read(tmp_path)
    keep_part(kept, "kept")
    keep_part(held, "held-out")
    assert held.references
    assert held.references.keys() <= set(origins.values())
    assert kept.references.keys() == {key for key, origin in origins.items() if origin not in held.references}
    assert at_speed(kept.utterances, 0.9) == []
    assert "copies" in kept.warnings[0]


def test_shared_speech_is_found_under_other_names_and_only_then(tmp_path):
    train, copied = (read(data_dir(tmp_path / name, {f"{name}-1": "a b c d e"})).utterances for name in "ab")
    data_dir(tmp_path / "c", {"a-1": "a b c d e"})
    record(tmp_path / "c/a-1.wav", hz=170)
    assert shares_speech(copied, train)
    assert not shares_speech(read(tmp_path / "c").utterances, train)
    assert is_in_text(train, ["x", "A b, c d e."])
    assert not is_in_text(train, ["a b c d"])


def test_fixing_writes_the_true_end(tmp_path):
    data = data_dir(tmp_path / "d", {"a-1": "x"})
    write(data / "segments", "a-1 a-1 0.1 -1\n")
    python(ROOT / "utils/fix_data_dir.py", data)
    assert table(data / "segments") == {"a-1": "a-1 0.1 0.5"}
