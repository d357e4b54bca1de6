import itertools

import numpy as np
import pytest

from dwell.io.annotations.reading import read_annotations
from dwell.io.annotations.subtitle_writing import Cue, cues_of, srt_lines, vtt_lines
from dwell.io.annotations.timed import Interval
from dwell.report.drafts import utterance_spans, utterances_of
from support.files import write


def random_words(seed):
    random = np.random.default_rng(seed)
    lengths = random.uniform(0.1, 0.7, 300)
    starts = np.cumsum(np.roll(lengths, 1) + random.choice([0, 0.1, 0.6], 300, p=[0.8, 0.15, 0.05]))
    return [
        Interval("w" * random.integers(1, 14), round(start, 3), round(start + length - 0.002, 3))
        for start, length in zip(starts, lengths, strict=True)
    ]


@pytest.mark.parametrize("seed", range(5))
def test_cues_hold_every_word_within_the_usual_limits(seed):
    words = random_words(seed)
    cues = list(cues_of(utterances_of(words), "", words[-1].end))
    lines = [line for cue in cues for line in cue.lines]
    assert " ".join(lines).split() == [word.label for word in words]
    assert max(map(len, lines)) <= 42
    assert max(len(cue.lines) for cue in cues) == 2
    assert max(cue.end - cue.start for cue in cues) <= 7
    assert all(before.end <= after.start for before, after in itertools.pairwise(cues))


@pytest.mark.parametrize("seed", range(5))
def test_utterances_are_short_and_cover_their_words(seed):
    words = random_words(seed)
    spans = list(utterance_spans(words, words[-1].end))
    for start, end, text in spans:
        assert text.split() == [word.label for word in words if start <= word.start and word.end <= end]
        assert end - start <= 10.3
    assert sum(len(text.split()) for *_, text in spans) == len(words)


def test_the_two_formats_by_hand():
    cues = [Cue(3661.5, 3663.25, "ana", ["a < b", "R&D"])]
    assert list(srt_lines(2 * cues))[:5] == ["1", "01:01:01,500 --> 01:01:03,250", "Ana: a < b", "R&D", ""]
    assert list(vtt_lines(cues)) == ["WEBVTT", "", "01:01:01.500 --> 01:01:03.250", "<v ana>a &lt; b", "R&amp;D", ""]


@pytest.mark.parametrize(("suffix", "lines"), [(".srt", srt_lines), (".vtt", vtt_lines)])
def test_subtitles_read_back(tmp_path, suffix, lines):
    cues = [Cue(0.5, 2.0, "", ["one two", "R&D"]), Cue(2.5, 4.0, "", ["北京"])]
    path = write(tmp_path / f"talk{suffix}", "\n".join(lines(cues)))
    (tier,) = read_annotations(path).tiers
    assert [(start, end, text.split()) for start, end, text in tier.spans] == [
        (0.5, 2.0, ["one", "two", "R&D"]),
        (2.5, 4.0, ["北京"]),
    ]


@pytest.mark.parametrize(("suffix", "lines"), [(".srt", srt_lines), (".vtt", vtt_lines)])
@pytest.mark.parametrize(
    "speaker", ["", "Ana", "Ana\nMaria", "a --> b", "<Dr> &amp; Co: the very long name of a voice"]
)
def test_any_name_and_any_word_read_back(tmp_path, suffix, lines, speaker):
    texts = ["<b> x </b>", "(aside) &amp; {\\an8}", "Note: 1 --> 2", "- yes ♪ #", ">> 12", "WOMAN: &gt;&gt;", "12"]
    cues = [Cue(start, start + 0.5, speaker, [text]) for start, text in enumerate(texts)]
    (tier,) = read_annotations(write(tmp_path / f"talk{suffix}", "\n".join(lines(cues)))).tiers
    assert (tier.speaker, [text for *_, text in tier.spans]) == (" ".join(speaker.split()), texts)
