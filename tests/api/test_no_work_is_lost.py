"""An alignment keeps the user's corrections, tiers and their order, and says when it has failed."""

import json
import logging
from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile

from dwell.api.aligning import AlignRequest, align_corpus
from dwell.corpus.utterances import InputOptions
from dwell.errors import DwellError
from support.elan import eaf, referring, tier, timed
from support.files import RATE, read_textgrid, rows, textgrid, write
from support.released import LAST_RELEASE

SPEECH = soundfile.read(LAST_RELEASE / "speech.flac")[0]
ENGLISH_DIGITS = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
SECONDS = len(SPEECH) / RATE
TEXT = json.loads((LAST_RELEASE / "expected.json").read_bytes())["text"]


@pytest.fixture
def align(stored, tmp_path, caplog):
    def run(output, **more):
        request = AlignRequest(
            model=stored / "best",
            corpus=tmp_path / "in",
            output=tmp_path / output,
            reading=InputOptions(),
            by_recording=True,
            **more,
        )
        align_corpus(request)
        return tmp_path / output

    caplog.set_level(logging.WARNING)
    (tmp_path / "in").mkdir()
    soundfile.write(tmp_path / "in/a.wav", SPEECH, RATE)
    return run


@pytest.mark.parametrize("text", ["拨打 eight-zero-seven-eight", "拨打 8078"])
@pytest.mark.parametrize("change", ["rename", "join", "rename and move"])
def test_phones_stay_as_corrected_in_a_word_that_is_read_as_several(align, stored, tmp_path, text, change, caplog):
    write(tmp_path / "in/a.txt", text)
    known = dict(line.split("\t")[::2] for line in (stored / "best/lang/lexiconp.txt").read_text("utf-8").splitlines())
    digits = zip(ENGLISH_DIGITS, "零一二三四五六七八九", strict=True)
    more = (f"{word} {known['九']}\n" for word in ("ten", "eleven", "twelve", "twenty", "thirty"))
    lexicon = write(tmp_path / "lexicon", "".join([*(f"{word} {known[digit]}\n" for word, digit in digits), *more]))
    tiers = read_textgrid(align("first", lexicon=lexicon) / "a.TextGrid")
    words, phones = tiers["words"], tiers["phones"]
    assert words[-1][0] < phones[-4][0]
    phones[-4:-2] = [(phones[-4][0], phones[-3][1], "ʘ")] if change == "join" else [(*phones[-4][:2], "ʘ"), phones[-3]]
    if change == "rename and move":
        words[-1] = (words[-1][0], round(words[-1][1] + 0.02, 4), words[-1][2])
    textgrid(tmp_path / "in/a.TextGrid", SECONDS, {"words": words, "phones": phones})
    again = read_textgrid(align("again", lexicon=lexicon) / "a.TextGrid")
    assert (again["words"], again["phones"][:-1]) == (words, phones[:-1])
    assert "not kept" not in caplog.text


@pytest.mark.parametrize("with_sentences", [False, True])
def test_a_word_that_is_respelt_in_its_tier_alone_is_named(align, tmp_path, caplog, with_sentences):
    write(tmp_path / "in/a.txt", TEXT)
    tiers = read_textgrid(align("first") / "a.TextGrid")
    tiers["words"][1] = (*tiers["words"][1][:2], "九")
    if with_sentences:
        (tmp_path / "in/a.txt").unlink()
    textgrid(tmp_path / "in/a.TextGrid", SECONDS, tiers)
    align("again")
    assert f"1 of your corrected words and phones were not kept: 九 at {tiers['words'][1][0]:.2f} s in a" in caplog.text


@pytest.mark.parametrize("with_text_file", [False, True])
def test_the_users_tiers_keep_their_names_and_places(align, tmp_path, with_text_file):
    write(tmp_path / "in/a.txt", TEXT)
    first = read_textgrid(align("first") / "a.TextGrid")
    own = {"unsure": [(0.1, 0.2, "is it?")], "doubts": [(0.1, 0.3, "ask her")]}
    tiers = {
        "phone": first["phones"],
        "notes": [(0, 1, "loud")],
        "word": first["words"],
        "transcript": first["transcript"],
    } | own
    if not with_text_file:
        (tmp_path / "in/a.txt").unlink()
    textgrid(tmp_path / "in/a.TextGrid", SECONDS, tiers)
    assert list(read_textgrid(align("again") / "a.TextGrid").items())[:6] == list(tiers.items())
    document = ElementTree.parse(align("for-elan", format="eaf") / "a.eaf")
    assert [each.get("TIER_ID") for each in document.iter("TIER")][:6] == list(tiers)


def test_an_elan_tier_of_words_with_no_times_stays(align, tmp_path):
    words = [referring(f"w{n}", "a", word, after=f"w{n - 1}" if n else None) for n, word in enumerate(["拨打", "八"])]
    eaf(
        tmp_path / "in/a.eaf", tier("Ana", timed("a", 0, 1, TEXT)), tier("words", *words, parent="Ana"), slots=(0, 1300)
    )
    document = ElementTree.parse(align("out", format="eaf") / "a.eaf")
    assert [each.get("TIER_ID") for each in document.iter("TIER")][:4] == [
        "Ana",
        "words",
        "Ana - words",
        "Ana - phones",
    ]


@pytest.mark.parametrize("file_format", ["mfa", "textgrid"])
def test_speakers_come_in_the_order_of_their_tiers(align, tmp_path, file_format):
    soundfile.write(tmp_path / "in/a.wav", np.tile(SPEECH, 2), RATE)
    textgrid(
        tmp_path / "in/a.TextGrid", 2 * SECONDS, {"Zoe": [(1.31, 2.6, TEXT)], "Ana": [(0, 1.3, f"{TEXT} 一 二 三")]}
    )
    names = list(read_textgrid(align("out", format=file_format) / "a.TextGrid"))
    assert [name for name in names if name.endswith("words")] == ["Zoe - words", "Ana - words"]
    assert [name for name in names if "doubts" in name] == ["Ana - doubts"] * (file_format == "textgrid")


def test_a_failed_alignment_is_named_written_and_scored_below_a_sound_one(align, tmp_path):
    noise = np.random.default_rng(0).normal(0, 0.002, 30 * len(SPEECH))
    for name, samples in (("a", np.tile(SPEECH, 30)), ("b", np.tile(SPEECH[::-1], 30))):
        soundfile.write(tmp_path / f"in/{name}.wav", samples + noise, RATE)
        write(tmp_path / f"in/{name}.txt", " ".join([TEXT] * 30 if name == "a" else ["一 二 三 四 五 六 九"] * 8))
    with pytest.raises(DwellError, match=r"(?s)1 of 2 utterances.*max_skipped=0.5.*b: the alignment has failed"):
        align("out")
    failed, sound = rows(tmp_path / "out/summary.tsv")
    assert (failed["recording"], failed["status"], sound["status"]) == ("b", "failed", "aligned")
    assert float(failed["score"]) < float(sound["score"])
    assert (tmp_path / "out/b.TextGrid").exists()
