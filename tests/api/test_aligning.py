"""`dwell align` and `dwell train` on corpora as a linguist has them, made from the demo's speech."""

import numpy as np
import pytest
import soundfile
from pypinyin import Style, lazy_pinyin

import dwell as api
from support.files import RATE, dwell, read_textgrid, rows, table, textgrid, write


@pytest.fixture(scope="module")
def speech(demo):
    texts = table(demo / "data/demo/test/text")
    return [(soundfile.read(demo / f"data/demo/wav/{key}.wav")[0], text) for key, text in texts.items()]


def record(path, *parts):
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, samples := np.concatenate(parts), RATE)
    return len(samples) / RATE


def test_an_interview_keeps_its_folders_tiers_and_spellings(demo, speech, tmp_path):
    one, asked = speech[0]
    two, told = speech[1]
    quiet = np.zeros(RATE)
    seconds = record(tmp_path / "in/day 1/talk.wav", quiet, one, two, quiet)
    turn = 1 + len(one) / RATE
    given = {"asker": [(1.0, turn + 0.05, asked.replace(" ", "") + "？")], "the teller": [(turn, seconds - 1, told)]}
    given["tones"] = [(1.5, "H")]
    textgrid(tmp_path / "in/day 1/talk.TextGrid", seconds, given)
    record(tmp_path / "in/day 2/talk.wav", one)
    write(tmp_path / "in/day 2/talk.txt", asked)
    model = demo / "exp/best/model"
    out = tmp_path / "out"
    dwell("align", model, tmp_path / "in", out)
    tiers = read_textgrid(out / "day 1/talk.TextGrid")
    plain = read_textgrid(out / "day 2/talk.TextGrid")
    assert list(tiers.items())[:3] == list(given.items())
    assert list(plain) == [
        "transcript",
        "words",
        "syllables",
        "phones",
    ]
    assert [label for *_, label in tiers["the teller - words"]] == told.split()
    assert "".join(label for *_, label in tiers["asker - words"]) == asked.replace(" ", "")
    assert np.allclose([i[0] - 1 for i in tiers["asker - syllables"]], [i[0] for i in plain["syllables"]], atol=0.04)
    names = [line.split()[0] for line in (out / "words.ctm").read_text("utf-8").splitlines()]
    assert set(names) == {row["recording"] for row in rows(out / "summary.tsv")}
    assert len(set(names)) == 2
    durations = [row for row in rows(out / "durations.tsv") if row["speaker"] == "the teller"]
    assert [(float(r["start"]), float(r["end"]), r["phone"]) for r in durations] == tiers["the teller - phones"]
    measured, predicted = (np.array([float(row[name]) for row in durations]) for name in ("duration", "predicted"))
    assert predicted.sum() == pytest.approx(measured.sum(), abs=0.01)
    assert np.corrcoef(measured, predicted)[0, 1] > 0.3
    syllables = sum(row["place"] == "nucleus" for row in durations)
    assert syllables == len(told.replace(" ", ""))
    assert rows(out / "doubts.tsv") == []
    assert float(durations[0]["rate"]) == pytest.approx(syllables / measured.sum(), rel=0.3)
    assert "would be replaced" in dwell("align", model, tmp_path / "in", tmp_path / "in", check=False).stderr
    recognised = dwell("transcribe", "--format", "ctm", "--tiers", "the teller", model, tmp_path / "in/day 1").stdout
    assert [line.split()[4] for line in recognised.splitlines()] == told.split()
    assert float(recognised.split()[2]) > turn


@pytest.mark.parametrize("system", ["mono", "best", "fast", "dsdd-avg"])
def test_an_imperfect_transcript(demo, speech, system):
    chatter = speech[30:36]
    story = speech[:18]
    unspoken = " ".join(text for _, text in speech[-3:])
    text = " ".join([*(text for _, text in story[:10]), unspoken, *(text for _, text in story[10:])])
    starts = np.cumsum([0, *(len(samples) for samples, _ in chatter + story)])[len(chatter) :] / RATE
    model = api.load_model(demo / "exp" / system / "model")
    result = model.align(np.concatenate([samples for samples, _ in chatter + story]), text, RATE)
    spans = [(starts[n], starts[n + 1]) for n, (_, said) in enumerate(story) for _ in said.split()]
    assert result.text == " ".join(said for _, said in story)
    assert all(
        a <= (w.start + w.end) / 2 <= b and 0 <= w.confidence <= 1
        for w, (a, b) in zip(result.words, spans, strict=True)
    )
    extra, missing = (doubt for doubt in result.doubts if doubt.kind not in ("poor match", "unsure place"))
    assert extra.kind == "speech with no text"
    assert extra.start < 1
    assert starts[0] - 1 < extra.end < starts[0] + 0.1
    assert (missing.kind, missing.words) == ("text with no speech", unspoken)
    assert missing.start < starts[10] < missing.end


def test_a_wrong_word_is_doubted_and_its_file_comes_first(demo, speech, tmp_path):
    samples, text = speech[0]
    other = next(w for _, t in speech for w in t.split() if w not in speech[0][1] and w[1:])
    for name, said in (("a", text), ("b", " ".join([*text.split()[:-1], other]))):
        record(tmp_path / f"in/{name}.wav", samples)
        write(tmp_path / f"in/{name}.txt", said)
    dwell("align", demo / "exp/best/model", tmp_path / "in", tmp_path / "out")
    doubts = rows(tmp_path / "out/doubts.tsv")
    summary = rows(tmp_path / "out/summary.tsv")
    assert {row["recording"] for row in doubts} == {"b"}
    assert other in " ".join(row["words"] for row in doubts)
    assert [row["recording"] for row in summary] == ["b", "a"]


def test_from_recordings_in_an_alphabet_to_textgrids_and_back_with_a_correction(speech, tmp_path):
    spelt = {}
    for number, (samples, text) in enumerate(speech[:30]):
        spelt[number] = ["".join(lazy_pinyin(word, Style.TONE)) for word in text.split()]
        record(tmp_path / f"in/ana/take {number}.wav", samples)
        write(tmp_path / f"in/ana/take {number}.txt", " ".join(spelt[number]).capitalize() + ".")
    write(tmp_path / "digraphs.txt", "zh\nch\nsh\nng\n")
    done = dwell(
        "train", "in", "model", "--aligned", "out", "--digraphs", "digraphs.txt", "--encoder=none", cwd=tmp_path
    )
    assert done.stderr.count("Found in ") == 1
    tiers = read_textgrid(tmp_path / "out/ana/take 3.TextGrid")
    assert [label for *_, label in tiers["words"]] == " ".join(spelt[3]).capitalize().split()
    assert "Tones: ◌" in done.stderr
    guessed = (tmp_path / "out/guessed.txt").read_text("utf-8")
    assert " ng" in guessed
    assert len(guessed.splitlines()) == len({word for words in spelt.values() for word in words})
    given = dict(line.split("\t") for line in guessed.lower().splitlines())[spelt[3][0]].split()
    phones = ["sh" if given[0] != "sh" else "ch", *given[1:]]
    write(tmp_path / "out/guessed.txt", corrected := f"{spelt[3][0]}\t{' '.join(phones)}\n")
    dwell("align", "--by-recording", "--lexicon", "out/guessed.txt", "model", "in", "out", cwd=tmp_path)
    assert [
        label for *_, label in read_textgrid(tmp_path / "out/ana/take 3.TextGrid")["phones"][: len(phones)]
    ] == phones
    assert (tmp_path / "out/guessed.txt").read_text("utf-8") == corrected
    recognised = dwell("transcribe", "model", "in/ana/take 3.wav", cwd=tmp_path).stdout.lower().split()[1:]
    assert [word for word in recognised if word in spelt[3]] == spelt[3]  # An aligner is not tuned, and may add a word.
    assert "not made by Dwell" in dwell("train", "in", "in/ana", cwd=tmp_path, check=False).stderr
