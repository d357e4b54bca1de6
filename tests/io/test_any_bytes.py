"""Every parser gives a result or our own error, whatever it is fed, and refuses what is over a limit."""

import contextlib
import gzip
import io
import resource
import struct

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from dwell.corpus.listings import common_voice_rows, librispeech_rows
from dwell.corpus.utterances import InputOptions
from dwell.corpus.validation import read_checked
from dwell.errors import DwellError
from dwell.io.audio.reading import AudioSource, read_audio
from dwell.io.files.array_folders import read_arrays
from dwell.io.files.text import read_lines
from dwell.io.kaldi.archives import read_ark, read_scp, write_ark
from dwell.io.kaldi.arpa import read_arpa
from dwell.lang.lexicon.entries import Lexicon
from dwell.lang.lexicon.reading import read_lexicon
from dwell.lang.lexicon.transcripts import Speller
from dwell.workflow.settings import read_yaml
from support.files import data_dir, python, voice, write


def wav_bytes():
    soundfile.write(file := io.BytesIO(), voice(0.002), 16000, format="WAV")
    return file.getvalue()


def check_directory(path):
    return read_checked(path.parent, InputOptions())


def sound_bytes(kind):
    soundfile.write(file := io.BytesIO(), voice(0.02), 16000, format=kind)
    return file.getvalue()


def read_sound(path):
    return read_audio(AudioSource(str(path)), 16000)


def spell(path):
    words = ["one", "two", "twenty", "点", "一", "二", "十", "年"]
    text = path.read_bytes().decode("utf-8", "replace").split()
    return [Speller(Lexicon(dict.fromkeys(part, []), frozenset())).spell(text) for part in (words[:3], words[3:])]


PARSERS = {
    **{f"a.{kind}": (read_sound, sound_bytes(kind)) for kind in ("flac", "ogg", "mp3", "caf")},
    "joined.wav": (read_sound, wav_bytes() * 2),
    "wav.ark": (lambda path: read_sound(f"{path}:2"), b"a " + wav_bytes()),
    "words.csv": (read_lexicon, 'word;prob;IPA\n"a b";0,5;/mə˥˩ y/\n[x];1;LAU\n'.encode()),
    "legacy.txt": (lambda path: list(read_lines(path, "cp1251")), "да d a\nмама m a m a\n".encode("cp1251")),
    "validated.tsv": (lambda path: list(common_voice_rows(path, "")), b"client_id\tpath\tsentence\na\tb.mp3\tc\n"),
    "a.trans.txt": (lambda path: list(librispeech_rows([path], "")), b"1-2-3 A B\n"),
    "a.yaml": (read_yaml, b"# note\nsystems: [a, b]\nbeam: 3\n"),
    "numerals.txt": (spell, "$21.50 1,002nd 2021年1.2% [a b]".encode()),
    "lexicon.txt": (read_lexicon, b";;; x\nA(2) 0.5 AH0 . B\n<UNK> SPN\n"),
    "lm.arpa": (
        read_arpa,
        b"\\data\\\nngram 1=2\nngram 2=1\n\\1-grams:\n-1 a -1\n-1 </s>\n\\2-grams:\n-1 a a\n\\end\\\n",
    ),
    "binary.ark": (lambda path: list(read_ark(path)), b"a \0BFM \4\1\0\0\0\4\1\0\0\0abcdb \0B\4\1\0\0\0\4\1\0\0\0"),
    "packed.ark": (
        lambda path: list(read_ark(path)),
        b"a \0BCM " + struct.pack("<ffii", 0, 1, 2, 1) + bytes(range(10)),
    ),
    "text.ark": (lambda path: list(read_ark(path)), b"a [\n 1 2\n 3 4 ]\nb 1 2\n"),
    "a.scp": (lambda path: list(read_scp(path)), b"a good.ark:2[0:1,0:1]\n"),
    "a.wav": (lambda path: read_audio(AudioSource(str(path)), 16000), wav_bytes()),
    "a.json": (read_arrays, b'{"format_version": 1, "arrays": {"a": 1}}'),
    "text": (check_directory, "a-1 你 好\n".encode()),
    "wav.scp": (check_directory, b"a-1 a-1.wav\n"),
    "segments": (check_directory, b"a-1 a-1 0.1 0.25 0\n"),
    "utt2spk": (check_directory, b"a-1 a\n"),
}
PIECES = st.binary(max_size=4) | st.sampled_from(
    [b"\n", b" ", b"-", b"9" * 30, b"nan", b"\xff\xfe", b"\x1f\x8b", b"1e999", b"[", b"~", b"."]
)


@pytest.mark.parametrize("name", PARSERS)
def test_any_bytes(tmp_path, name):
    parse, valid = PARSERS[name]
    data_dir(tmp_path, {"a-1": "x"})
    write_ark(tmp_path / "good.ark", [("a", np.ones((2, 2)))])

    @given(
        st.lists(st.tuples(st.integers(0, len(valid)), st.integers(0, 8), PIECES), max_size=4), st.none() | st.binary()
    )
    def check(edits, instead):
        content = valid
        for place, removed, added in edits:
            content = content[:place] + added + content[place + removed :]
        (tmp_path / name).write_bytes(content if instead is None else instead)
        with contextlib.suppress(DwellError):
            assert parse(tmp_path / name) is not None

    check()


def refusal(code):
    """The message that `code` ends with, in a process that has 1 GB of address space."""
    program = f"from pathlib import Path\nfrom dwell.cli.process import guarded\ndef main():\n    {code}\nguarded(main)"
    return python(
        "-c", program, check=False, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
    ).stderr


def test_limits_hold_under_a_memory_cap(tmp_path):
    (tmp_path / "line").write_bytes(gzip.compress(b"a" * 2**24) * 128)
    assert "limit of 2,000,000 characters" in refusal(
        f"from dwell.io.files.tables import read_table; read_table(Path('{tmp_path}/line'))"
    )
    write(tmp_path / "lm", "\\data\\\nngram 1=9000000000\n")
    assert "Prune" in refusal(f"from dwell.io.kaldi.arpa import read_arpa; read_arpa(Path('{tmp_path}/lm'))")
    (tmp_path / "ark").write_bytes(b"a \0BFM " + struct.pack("<bibi", 4, 20000, 4, 20000))
    assert "cut short" in refusal(
        f"from dwell.io.kaldi.archives import read_ark; list(read_ark(Path('{tmp_path}/ark')))"
    )
    with open(tmp_path / "long.wav", "wb") as file:
        file.write(wav_bytes()[:40] + struct.pack("<I", 10**9))
        file.truncate(44 + 10**9)
    assert "limit of 4 hours" in refusal(
        "from dwell.io.audio.reading import AudioSource, read_audio; "
        f"read_audio(AudioSource('{tmp_path}/long.wav'), 16000)"
    )
    fan_out = "ranges(np.zeros(9, int), np.full(9, 10**8))"
    assert "limit of 100,000,000" in refusal(
        f"import numpy as np; from dwell.graph.search_graph import ranges; {fan_out}"
    )
