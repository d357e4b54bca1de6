"""Timed transcripts in every form that their programs save."""

import shutil
import struct
import subprocess

import pytest

from dwell.errors import InputError
from dwell.io.annotations.reading import read_annotations
from support.elan import eaf, referring, tier, timed
from support.files import textgrid, write

TIERS = {"Ána": [(0.5, 1.25, 'ŋa "no" 𝄞'), (1.25, 2.0, "two\nlines")], "tones": [(0.75, "H*")], "Bo": [(1.0, 3.0, "x")]}


def said(path):
    tiers = read_annotations(path).tiers
    return {tier.name: [span[tier.points :] for span in tier.spans if span[2]] for tier in tiers}


@pytest.mark.skipif(not shutil.which("praat_nogui"), reason="Praat is not installed")
@pytest.mark.parametrize("form", ["text", "short text", "chronological text", "binary"])
@pytest.mark.parametrize("before", ["", "Convert to backslash trigraphs"])
def test_every_form_that_praat_saves(tmp_path, form, before):
    textgrid(tmp_path / "a.TextGrid", 3, TIERS)
    script = write(tmp_path / "s.praat", f'Read from file: "a.TextGrid"\n{before}\nSave as {form} file: "b.TextGrid"')
    subprocess.run(["praat_nogui", "--run", script], check=True)
    assert said(tmp_path / "b.TextGrid") == TIERS


def test_a_binary_textgrid_that_is_cut_short_is_named(tmp_path):
    domain = struct.pack(">dd", 0, 2)
    whole = b"ooBinaryFile\x08TextGrid" + domain + b"\1\0\0\0\1\x0cIntervalTier\0\3her" + domain
    whole += b"\0\0\0\1" + domain + b"\0\2hi"
    (path := tmp_path / "a.TextGrid").write_bytes(whole)
    assert said(path) == {"her": [(0, 2, "hi")]}
    for length in range(12, len(whole)):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match="cut short"):
            said(path)


def test_trigraphs_become_letters_and_other_backslashes_stay(tmp_path):
    textgrid(tmp_path / "a.TextGrid", 1, {"A": [(0, 1, r"\sh\ic\ng a\:f caf\e' r\ a \bs")]})
    assert said(tmp_path / "a.TextGrid") == {"A": [(0, 1, "ʃɪŋ aː café r\\ a \\")]}


def test_elan_with_a_bare_licence_and_ids_of_any_kind(tmp_path):
    path = eaf(tmp_path / "a.eaf", tier("A", timed("first", 0, 1, "hi")), before_header="<LICENSE>Ask</LICENSE>")
    assert said(path) == {"A": [(0, 0.5, "hi")]}


def test_elan_parts_with_no_times_are_joined_in_their_own_order(tmp_path):
    subdivided = tier("timed", timed("b", 1, 2, "two"), timed("a", 0, 1, "one"), timed("c", 2, 3, "three"))
    symbolic = tier("parts", referring("y", "w", "two", after="x"), referring("x", "w", "one"), parent="whole")
    path = eaf(
        tmp_path / "a.eaf", subdivided, tier("whole", timed("w", 0, 3, "")), symbolic, slots=(100, None, None, 900)
    )
    assert said(path) == {"timed": [(0.1, 0.9, "one two three")], "whole": [], "parts": [(0.1, 0.9, "one two")]}


@pytest.mark.parametrize(
    "tiers",
    [
        [tier("A", referring("a", "a", "x"))],
        [tier("A", referring("a", "b", "x"), referring("b", "a", "y"))],
        [tier("A", parent="B"), tier("B", parent="A")],
    ],
)
def test_elan_that_refers_to_itself_is_refused(tmp_path, tiers):
    with pytest.raises(InputError, match="refers to itself"):
        said(eaf(tmp_path / "a.eaf", *tiers))


def test_a_deep_chain_in_elan_is_followed(tmp_path):
    chain = (tier(f"T{n}", referring(f"a{n}", f"a{n - 1}", "x"), parent=f"T{n - 1}") for n in range(1, 10_001))
    assert said(eaf(tmp_path / "a.eaf", tier("T0", timed("a0", 0, 1, "x")), *chain))["T10000"] == [(0, 0.5, "x")]


def test_xml_entities_are_refused(tmp_path):
    with pytest.raises(InputError, match="entities"):
        said(write(tmp_path / "a.eaf", '<!DOCTYPE a [<!ENTITY b "c">]><ANNOTATION_DOCUMENT/>'))


SUBTITLES = {
    "a.srt": "1\r\n00:00:01,000 --> 00:00:02,500 X1:40\r\nANA: <i>one</i>\r\ntwo\r\n\r\n"
    "2\r\n00:01:03,000 --> 01:00:04,250\r\n{\\an8}- BO: 42 (laughs)\r\n",
    "b.srt": "00:00:01.0-->00:00:02.5\nANA: one two\n2\n0:1:3,000 --> 1:0:4,25\nBO:\n42\n[laughs]",
    "a.vtt": "WEBVTT\nKind: captions\n\nNOTE from 1 --> 2\nis no cue\n\nSTYLE\n::cue {}\n\nopening\n"
    "00:01.000 --> 00:02.500 align:start\n<v.loud ANA>one <00:02.000><c>two</c></v>\n\n"
    "01:03.000 --> 01:00:04.250\n<v BO>&#52;2 ♪ [laughs]\n",
    "a.sbv": "0:00:01.000,0:00:02.500\n>> ANA: one\ntwo\n\n0:01:03.000,1:00:04.250\nBO: 42 [laughs]\n",
    "a.ass": "[Events]\nFormat: Layer, Start, End, Name, Text\nComment: 0,0:00:00.00,0:00:01.00,X,no\n"
    "Dialogue: 0,0:00:01.00,0:00:02.50,ANA,{\\i1}one\\Ntwo\nDialogue: 0,0:01:03.00,1:00:04.25,BO,42 (laughs)\n",
    "a.cha": "@Begin\n@Media:\ta, audio\n*ANA:\tone\n\ttwo . \x151000_2500\x15\n%mor:\tnum|one\n\tnum|two\n"
    "*BO:\t42 &=laughs ! \x1563000_3604250\x15\n@End\n",
}


@pytest.mark.parametrize("name", SUBTITLES)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_subtitles_and_chat_give_times_and_speakers(tmp_path, name, encoding):
    found = said(write(tmp_path / name, SUBTITLES[name], encoding))
    assert found == {"ANA": [(1, 2.5, "one two")], "BO": [(63, 3604.25, "42 [laughs]")]}


def test_a_clause_before_a_colon_is_speech_and_rolling_captions_count_once(tmp_path):
    cues = ["He said: one", "He said: one\ntwo", "two", "two\nthree"]
    text = "WEBVTT\n" + "".join(f"\n00:0{n}.000 --> 00:0{n + 1}.000\n{cue}\n" for n, cue in enumerate(cues))
    assert said(write(tmp_path / "a.vtt", text)) == {
        "subtitles": [(0, 1, "He said: one"), (1, 2, "two"), (3, 4, "three")]
    }


def test_bad_times_in_subtitles_name_their_line(tmp_path):
    with pytest.raises(InputError, match=r"a\.srt:6: cannot read the times"):
        said(write(tmp_path / "a.srt", "1\n00:00:01,000 --> 00:00:02,000\nx\n\n2\n00:00:0x,000 --> 00:00:04,000\ny\n"))


def test_chat_keeps_what_was_said_and_drops_its_codes(tmp_path):
    line = "+< <I wa:nt> [/] &-uh (.) I want 0to (be)cause gonna [: going to] ice+cream@c xxx [+ IMP] +..."
    text = f"*CHI:\t{line} \x150_900\x15\n*MOT:\tno bullet .\n*CHI:\tyes . \x152000_3000\x15\n"
    assert said(write(tmp_path / "a.cha", text)) == {
        "CHI": [(0, 0.9, "I want uh I want cause gonna ice cream [xxx]"), (2, 3, "yes")],
        "MOT": [(0.9, 2, "no bullet")],
    }
