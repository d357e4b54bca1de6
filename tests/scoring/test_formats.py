"""Every format that is scored gives the right counts, and what fits none is refused."""

import json
import re
import shutil
import subprocess

import jiwer
import numpy as np
import pytest

from dwell.errors import DwellError
from dwell.io.annotations.elan_writing import ElanDocument
from dwell.io.annotations.tiers import Tier
from support.files import textgrid, write
from support.scoring import errors_and_tokens, score_lines

NEMO = '{"audio_filepath": "a.wav", "text": "the boat left at noon today", "pred_text": "a goat"}'
STRETCHES = """{"audio_filepath": "a.wav", "offset": 0, "duration": 2, "text": "the boat left"}
{"audio_filepath": "a.wav", "offset": 2, "duration": 2, "text": "at noon today"}"""
COLUMNS = "path,sentence,prediction\na.wav,the boat left early,the goat left late"
UNKNOWN_COLUMN = "id\ttext\twhisper\nu1\tthe boat left\tthe goat left"
CUE = "1\n00:00:00,000 --> 00:00:02,000\n"
WORDS = "talk 1 0.1 0.3 the\ntalk 1 0.5 0.3 boat\ntalk 1 2.9 0.3 left"


def files(folder, reference, hypotheses):
    """Each is a name, a line break and the content."""
    return [write(folder / name, text) for name, text in (each.split("\n", 1) for each in (reference, hypotheses))]


@pytest.mark.parametrize(
    ("reference", "hypotheses", "expected"),
    [
        (f"ref.json\n{NEMO}", f"hyp.json\n{NEMO}", (6, 6)),
        (
            'ref.json\n[{"id": 1, "sentence": "a b", "asr_output": "a"}]',
            'h\n{"id": 1, "sentence": "a b", "asr_output": "a"}',
            (1, 2),
        ),
        (f"ref.csv\n{COLUMNS}", f"hyp.csv\n{COLUMNS}", (2, 4)),
        ("r.csv\nID;Reference;Hypothesis\nu;a b;a c", "h.csv\nID;Reference;Hypothesis\nu;a b;a c", (1, 2)),
        (f"ref.json\n{STRETCHES}", f"hyp.json\n{STRETCHES}", (0, 6)),
        (f"ref.json\n{STRETCHES}", "hyp.csv\nfile,start,end,text\na.wav,2,4,at noon\na.wav,0,2,the boat left", (1, 6)),
        ("ref.txt\nu1 the boat left", "hyp.csv\nRun of Monday,\nid,text\nu1,the boat left\n,", (0, 3)),
        ("ref.txt\nu1 the boat left", 'hyp.csv\nsep=;\n\ntext;id\n"the boat\nleft";u1\ntext;id', (0, 3)),
        ("ref.txt\nu1 the boat left", "hyp.tsv\nu1\tthe goat left", (1, 3)),
        (
            "r.ctm\nc A 0.1 0.3 yes\nc B 0.2 0.3 no\nc A 0.6 0.3 right",
            "h.ctm\nc B 0.1 0.3 yes\nc A 0.2 0.3 no\nc B 0.6 0.3 right",
            (4, 3),
        ),
        ("r.stm\nc A ana 0 1 yes\nc B bo 0 1 no", "h.ctm\nc 2 0.1 0.3 no\nc 1 0.2 0.3 yes", (0, 2)),
        ("r.stm\nc 1 ana 0 2 a b\nc 1 bo 0.5 1 c", "h.ctm\nc ana 0.1 0.3 a\nc bo 0.6 0.2 c\nc ana 1.5 0.3 b", (0, 3)),
        ("ref.trn\nthe { boat / ship } { um / @ } left (ana-1)", "hyp.trn\nthe ship left (ana-1)", (0, 3)),
        ("ref.stm\ntalk 1 ana 0 4 <o,f0,male> {a/the {boat/ship}} left", f"hyp.ctm\n{WORDS}", (0, 3)),
        ("ref.stm\ntalk 1 ana 0.0 4.0 the boat left", f"hyp.ctm\n{WORDS}", (0, 3)),
        ("ref\ntalk 1 ana 0.0 2.0 the boat\ntalk 1 x 2.0 4.0 IGNORE_TIME_SEGMENT_IN_SCORING", f"hyp\n{WORDS}", (0, 2)),
        (f"ref.srt\n{CUE}the boat left at noon", f"hyp.srt\n{CUE}the goat left at noon", (1, 5)),
        (f"ref.srt\n{CUE}<i>the boat</i>\n\n2\n00:00:04,000 --> 00:00:05,000\nleft", f"hyp.ctm\n{WORDS}", (0, 3)),
        (f"talk.en.srt\n{CUE}the boat left", "hyp.txt\ntalk the goat left", (1, 3)),
        (f"a.srt\n{CUE}the boat left", 'a.json\n{\n "text": " the goat left",\n "segments": []\n}', (1, 3)),
        ("ref.txt\nu1 今天的天气很好", "hyp.txt\nu1 今天 的 天气 很 好", (0, 7)),
        ("ref.txt\nu1 ສະບາຍດີທຸກຄົນ", "hyp.txt\nu1 ສະບາຍດີ ທຸກຄົນ", (0, 13)),
        ("text\nyes one two\nno three", "hyp\n<s> one two </s> (yes -5012)\nthree (no)", (0, 3)),
        (
            "ref\n\ufeffa-1\tone two\r\n\r\nb-1\tthree\r\n",
            "hyp\n;; a remark\na-1 1 0.5 0.2 two 0.9\na-1 1 0.1 0.3 one\nb-1 A 0 1 three",
            (0, 3),
        ),
    ],
)
def test_a_hand_worked_case(tmp_path, reference, hypotheses, expected):
    assert errors_and_tokens(*files(tmp_path, reference, hypotheses)) == expected


@pytest.mark.parametrize(
    ("reference", "hypotheses", "message"),
    [
        ("ref.txt\nthe boat left early\nwe went home", "hyp.txt\nthe goat left early\nwe went home", "--ids false"),
        ("ref.txt\nAna: the boat left", "hyp.txt\nAna: the goat left", "fits no format"),
        ("ref.txt\n0.5 2.0 the boat left", "hyp.txt\n0.5 2.0 the goat left", "fits no format"),
        ("ref.txt\nLJ001|the boat", "hyp.txt\nLJ001|the goat", "fits no format"),
        (f"ref.srt\n{CUE}the boat left", "hyp.txt\nthe goat left", "fits no format"),
        (f"ref.txt\n{CUE}the boat", f"hyp.txt\n{CUE}the goat", "ref.txt:2: .*timed transcript"),
        ('ref.json\n{"id": "u1", "pred_text": "a goat"}', f"hyp.json\n{NEMO}", "no column of references"),
        (f"ref.tsv\n{UNKNOWN_COLUMN}", f"hyp.tsv\n{UNKNOWN_COLUMN}", "text, whisper .*--hypothesis-column"),
        ("ref.txt\nu1 well yes", "hyp.csv\nid,text\nu1,well, yes", "hyp.csv:2: .*quotes"),
        ("ref.txt\nu1 yes", "hyp.csv\nu1,no,yes", "hyp.csv:1: .*no header"),
        ("ref.txt\ntalk the boat", f"hyp\n{WORDS}\ntalk 1 x", "hyp:4: cannot read"),
        ("ref.txt\ntalk the boat", "hyp.ctm\ntalk 1 0.1 0.3 the boat", "hyp.ctm:1: cannot read"),
        ("text\nc yes no", "hyp.ctm\nc A 0.1 0.3 yes\nc B 0.1 0.3 no", "several channels"),
        ("ref.trn\n{ a / b c (u1)", "hyp.trn\na (u1)", "ref.trn:1: .*braces"),
        ("ref\nu1 one", "hyp\nu1 one\nu2 two\nu1 three", "hyp:3: .*second time"),
    ],
)
def test_what_is_not_clear_is_refused(tmp_path, reference, hypotheses, message):
    with pytest.raises(DwellError, match=message):
        score_lines(*files(tmp_path, reference, hypotheses))


def test_the_user_can_say_what_is_not_clear(tmp_path):
    plain = files(tmp_path, "ref.txt\nthe boat left early\nwe went home", "hyp.txt\nthe goat left early\nwe went home")
    assert errors_and_tokens(*plain, has_ids=False) == (1, 7)
    assert errors_and_tokens(*plain, has_ids=True) == (1, 5)
    subtitles = write(tmp_path / "ref.srt", f"{CUE}the boat left early we went home")
    assert errors_and_tokens(subtitles, plain[1], has_ids=False) == (1, 7)
    with pytest.raises(DwellError, match="has 1 line, and .* has 2"):
        score_lines(plain[0], write(tmp_path / "short.txt", "the boat\n"), has_ids=False)
    table = write(tmp_path / "both.tsv", UNKNOWN_COLUMN)
    assert errors_and_tokens(table, table, hypothesis_column="Whisper") == (1, 3)


def test_the_line_names_its_unit(tmp_path):
    assert score_lines(*files(tmp_path, "ref\nu1 今天的天气很好", "hyp\nu1 今天"))[0].startswith("%CER 71.43 [ 5 / 7,")


@pytest.mark.parametrize(
    ("said", "heard", "errors"),
    [("İki Işık", "iki ışık", 0), ("KIZ İŞİ", "kız işi", 0), ("sık ışık", "sik ışık", 1), ("I GO", "i go", 0)],
)
def test_turkish_has_its_own_capitals(tmp_path, said, heard, errors):
    assert errors_and_tokens(*files(tmp_path, f"ref\nu1 {said}", f"hyp\nu1 {heard}"), normalises=True) == (errors, 2)


def clock(seconds, mark="."):
    return f"00:{seconds // 60:02d}:{seconds % 60:02d}{mark}000"


def write_as(path, texts):
    """Each text has ten seconds of one recording."""
    spans = [(10 * n, 10 * n + 9, text) for n, text in enumerate(texts)]
    if path.suffix == ".TextGrid":
        return textgrid(path, 10 * len(texts), {"Ana": spans})
    if path.suffix == ".eaf":
        document = ElanDocument.empty()
        document.add(Tier("Ana", spans))
        document.write(path, None)
        return path
    if path.suffix == ".folder":
        return [write(path / f"s-{start}.txt", text) for start, _, text in spans][0].parent
    heading, line = {
        ".txt": ("", "s-{start} {text}"),
        ".trn": ("", "{text} (s-{start})"),
        ".csv": ("id,text\n", "s-{start},{text}"),
        ".json": ("", '{{"audio_filepath": "talk.wav", "offset": {start}, "duration": 9, "text": "{text}"}}'),
        ".stm": ("", "talk 1 ana {start} {end} {text}"),
        ".srt": ("", "1\n{first_comma} --> {last_comma}\n{text}\n"),
        ".vtt": ("WEBVTT\n\n", "{first} --> {last}\n{text}\n"),
        ".sbv": ("", "{first},{last}\n{text}\n"),
        ".ass": ("[Events]\n", "Dialogue: 0,{first},{last},Default,,0,0,0,,{text}"),
        ".cha": ("@Begin\n", "*ANA:\t{text} . \x15{start}000_{end}000\x15"),
    }[path.suffix]
    fields = (
        {"start": start, "end": end, "text": text, "first": clock(start), "last": clock(end)}
        | {"first_comma": clock(start, ","), "last_comma": clock(end, ",")}
        for start, end, text in spans
    )
    return write(path, heading + "".join(line.format(**each) + "\n" for each in fields))


def random_texts(seed, count=30):
    random = np.random.default_rng(seed)
    return [[" ".join(random.choice(list("abcde"), random.integers(1, 9))) for _ in range(count)] for _ in range(2)]


@pytest.mark.parametrize(
    "suffix", ["txt", "trn", "csv", "json", "stm", "srt", "vtt", "sbv", "ass", "cha", "TextGrid", "eaf", "folder"]
)
def test_random_files_have_jiwers_counts(tmp_path, suffix):
    for seed in range(3):
        said, heard = random_texts(seed)
        peer = jiwer.process_words(said, heard)
        expected = peer.substitutions + peer.insertions + peer.deletions, len(" ".join(said).split())
        paths = write_as(tmp_path / f"{seed}/ref.{suffix}", said), write_as(tmp_path / f"{seed}/hyp.{suffix}", heard)
        assert errors_and_tokens(*paths) == expected


def sclites_counts(reference, hypotheses, *flags):
    formats = [word for flag, path in (("-r", reference), ("-h", hypotheses)) for word in (flag, path, path.suffix[1:])]
    said = subprocess.run(["sctk", "sclite", *formats, *flags, "-o", "rsum", "stdout"], capture_output=True, text=True)
    _, tokens, _, _, _, _, errors, _ = re.findall(r"\d+", re.search(r"\| *Sum .*", said.stdout)[0])
    return int(errors), int(tokens)


def counts_by_sclites_costs(reference, hypotheses):
    lines = score_lines(reference, hypotheses)
    errors, tokens = map(int, re.search(r"\[ (\d+) / (\d+),", lines[0]).groups())
    return errors + sum(map(int, re.findall(r"counts (\d+) more", "".join(lines)))), tokens


def random_ctm(random, path):
    places = ((name, channel) for name in ("one", "two") for channel in "AB")
    times = np.arange(0.1, 40, 0.5)
    lines = (
        f"{name} {channel} {time:.2f} 0.3 {random.choice(list('abcde'))}\n"
        for name, channel in places
        for time in times[random.random(len(times)) < 0.6]
    )
    return write(path, "".join(lines))


def test_random_ctms_have_jiwers_counts_for_each_channel(tmp_path):
    paths = [random_ctm(np.random.default_rng(seed), tmp_path / f"{seed}.ctm") for seed in range(2)]
    sides = ["one A", "one B", "two A", "two B"]
    peer = jiwer.process_words(
        *([" ".join(re.findall(rf"{side} .* (\w)\n", path.read_text())) for side in sides] for path in paths)
    )
    tokens = len(paths[0].read_text().splitlines())
    assert errors_and_tokens(*paths) == (peer.substitutions + peer.insertions + peer.deletions, tokens)


@pytest.mark.skipif(not shutil.which("sctk"), reason="sclite (Debian's sctk) is not installed")
@pytest.mark.parametrize("seed", range(4))
def test_random_files_of_nists_have_sclites_counts(tmp_path, seed):
    random = np.random.default_rng(seed)
    hypotheses = random_ctm(random, tmp_path / "hyp.ctm")
    texts = iter(random_texts(seed, 40)[0])
    stm = "".join(
        f"{name} {channel} {name}{channel} {start} {start + 3} "
        f"{'IGNORE_TIME_SEGMENT_IN_SCORING' if start == 12 else next(texts)}\n"
        for name in ("one", "two")
        for channel in "AB"
        for start in range(0, 36, 4)
    )
    reference = write(tmp_path / "ref.stm", stm)
    assert counts_by_sclites_costs(reference, hypotheses) == sclites_counts(reference, hypotheses)

    said, heard = random_texts(seed, 100)
    choices = ["{ a / b }", "{ c / @ }", "{ d e / a }", "{ a / { b / c c } }"]
    with_choices = [" ".join(random.choice(choices) if word == "e" else word for word in text.split()) for text in said]
    paths = write_as(tmp_path / "ref.trn", with_choices), write_as(tmp_path / "hyp.trn", heard)
    assert counts_by_sclites_costs(*paths) == sclites_counts(*paths, "-i", "rm")


def test_a_data_directory_with_segments_is_scored_by_utterance_or_by_recording(tmp_path):
    write(tmp_path / "d/text", "u1 the boat\nu2 left\n")
    write(tmp_path / "d/segments", "u1 talk 0 2\nu2 talk 2 4\n")
    by_recording = write(tmp_path / "hyp.ctm", WORDS)
    by_utterance = write(tmp_path / "hyp.json", json.dumps([{"id": "u1", "text": "the"}, {"id": "u2", "text": "x"}]))
    whole = write(tmp_path / "hyp.txt", "talk the boat went\n")
    lines = score_lines(tmp_path / "d", by_recording, by_utterance, whole)
    assert re.findall(r"\[ (\d / \d)", "".join(lines)) == ["0 / 3", "2 / 3", "1 / 3"]
    assert re.findall(r"(\d) more error", "".join(lines)) == ["2", "1"]
