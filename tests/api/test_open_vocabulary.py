"""The demo's `fast`, with an Ethiopic letter for each toneless phone of its words, some of which are never seen."""

import gzip
import json
from collections import Counter

import pytest
import soundfile

import dwell as api
from dwell.io.annotations.textgrid import read_textgrid
from support.arpa import parse
from support.files import dwell, stage, table, write

UNSEEN_WORDS = 12
LETTERS = [letter for letter in map(chr, range(0x1200, 0x1358)) if letter.isalpha()]


@pytest.fixture(scope="module")
def work(demo, demo_features, once):
    def make(folder):
        entries = [line.split() for line in (demo / "data/demo/lexicon.txt").read_text("utf-8").splitlines()]
        toneless = {word: [phone.rstrip("12345") for phone in phones] for word, *phones in entries}
        letters = dict(zip(sorted(set().union(*toneless.values())), LETTERS, strict=False))
        written = {word: "".join(map(letters.get, phones)) for word, phones in toneless.items()}
        said = {
            key: [written[word] for word in text.split()] for key, text in table(demo / "data/demo/test/text").items()
        }
        counts = Counter(word for words in said.values() for word in words if len(word) > 2)
        unseen = sorted(counts, key=lambda word: (counts[word], word))[:UNSEEN_WORDS]
        lines = (f"{written[word]} {' '.join(phones)}\n" for word, *phones in entries if written[word] not in unseen)
        write(folder / "lexicon.txt", "".join(lines))
        write(folder / "dev/text", "".join(f"{key} {' '.join(words)}\n" for key, words in said.items()))
        text = (demo / "data/demo/lm_text.txt").read_text("utf-8").splitlines()
        sentences = ([written[word] for word in line.split()] for line in text)
        write(folder / "text.txt", "\n".join(" ".join(words) for words in sentences if not set(words) & set(unseen)))
        write(folder / "unseen.txt", " ".join(unseen))

        old = demo / "exp/fast/model"
        stage("prepare_lang", "lexicon.txt", "lang", cwd=folder)
        stage("prepare_lm", "--kind=text", "--dev=dev", "lang", "text.txt", "lm", cwd=folder)
        stage("make_graph", "lang", "lm", old / "acoustic", "graph", cwd=folder)
        parts = ("lang", old / "acoustic", old / "durations", "graph", demo_features / "bands")
        stage("tune_system", "--tune=false", "--lm-weight=5", *parts, "model", cwd=folder)

    return once("open-vocabulary", make)


@pytest.fixture(scope="module")
def unseen(work):
    return set((work / "unseen.txt").read_text().split())


@pytest.fixture(scope="module")
def clips(demo, work, unseen):
    """Those that have an unseen word, with their words."""
    said = {demo / f"data/demo/wav/{key}.wav": text.split() for key, text in table(work / "dev/text").items()}
    return {path: words for path, words in said.items() if unseen & set(words)}


@pytest.fixture(scope="module")
def example(work, clips, unseen):
    """A clip that is recognised right, and its unseen words."""
    model = api.load_model(work / "model")
    path = next(path for path, words in clips.items() if model.transcribe(path).text.split() == words)
    return path, [word for word in clips[path] if word in unseen]


def test_unseen_words_are_spelt_and_no_known_word_is_marked(work, clips, unseen):
    model = api.load_model(work / "model")
    found = [word for path in clips for word in model.transcribe(path).words]
    known = set(table(work / "lexicon.txt"))
    assert len(unseen & {word.label for word in found}) >= 3
    assert [word.spelt for word in found] == [word.label not in known for word in found]


def test_json_and_a_draft_mark_them(work, example, tmp_path):
    path, spelt = example
    words = json.loads(dwell("transcribe", "--format=json", work / "model", path, cwd=tmp_path).stdout)["words"]
    assert [word["label"] for word in words if "spelt" in word] == spelt
    api.load_model(work / "model").draft(path, tmp_path / "draft.TextGrid")
    (unsure,) = (tier for tier in read_textgrid(tmp_path / "draft.TextGrid", "").tiers if tier.name == "unsure")
    assert set(spelt) <= {label for _, _, label in unsure.spans}


def test_they_are_spelt_live_and_in_drafts_of_a_line(work, clips, example):
    path, spelt = example
    stream = api.load_model(work / "model").listen()
    samples = soundfile.read(path)[0]
    lines = [line for start in range(0, len(samples), 1600) for line in stream.push(samples[start : start + 1600])]
    lines += stream.close()
    assert " ".join(line.text for line in lines if line.final).split() == clips[path]
    assert any(spelt[0] in line.text.split() for line in lines if not line.final)


def test_a_word_that_is_added_is_known_and_others_are_still_spelt(work, clips, example):
    path, spelt = example
    added = api.load_model(work / "model", add_words=spelt).transcribe(path)
    assert (added.text.split(), any(word.spelt for word in added.words)) == (clips[path], False)
    assert api.load_model(work / "model", add_words=[spelt[0] * 3]).transcribe(path).text.split() == clips[path]


@pytest.mark.parametrize("has_unknown", [False, True])
def test_another_language_model_is_open_only_if_it_has_unk(work, example, tmp_path, has_unknown):
    words = ["</s>", *table(work / "lexicon.txt"), *["<unk>"] * has_unknown]
    lines = [
        "\\data\\",
        f"ngram 1={len(words) + 1}",
        "\\1-grams:",
        "-99 <s>",
        *(f"-2 {word}" for word in words),
        "\\end\\",
    ]
    model = api.load_model(work / "model", lm=write(tmp_path / "lm.arpa", "\n".join(lines)))
    assert any(word.spelt for word in model.transcribe(example[0]).words) == has_unknown


def test_lattices_and_nbest_lists_have_them_and_another_model_can_rescore_them(work, demo_features, unseen, tmp_path):
    stage("decode_data", "--lattices=true", work / "model", demo_features / "bands", "decoded", cwd=tmp_path)
    stage("rescore_lattices", work / "model", work / "lm", "decoded", "rescored", cwd=tmp_path)
    texts = table(tmp_path / "decoded/text")
    assert table(tmp_path / "rescored/text") == texts
    assert unseen & {word for text in texts.values() for word in text.split()}
    for line in (tmp_path / "decoded/nbest.jsonl").read_text("utf-8").splitlines():
        strings = [" ".join(entry["words"]) for entry in json.loads(line)["nbest"]]
        assert len(set(strings)) == len(strings)


def test_extra_text_and_held_out_words_where_letters_are_phones(tmp_path):
    words = [first + second for first in ("ba", "ko", "mi", "tu", "re") for second in ("ba", "ko", "mi", "tu", "re")]
    write(tmp_path / "train/text", "".join(f"u{n} {word} {words[0]}\n" for n, word in enumerate(words[:-1])))
    write(tmp_path / "dev/text", f"v {words[-1]} {words[0]} babako\n")
    write(tmp_path / "all/text", (tmp_path / "train/text").read_text() + f"v {words[-1]}\n")
    write(tmp_path / "all/wav.scp", "")
    write(tmp_path / "extra.txt", "mimimi\nkokoko tututu\n")
    stage("prepare_lang", "--from-transcripts", "all", "lang", cwd=tmp_path)
    common = ("--kind=data", "--dev=dev", "--extra-text=extra.txt", "lang", "train")
    stage("prepare_lm", *common, "lm", cwd=tmp_path)
    unigrams, bigrams, _ = parse(gzip.decompress((tmp_path / "lm/lm.arpa.gz").read_bytes()).decode())
    assert {("mimimi",), ("<spelt>",), ("kokoko", "tututu")} <= {*unigrams, *bigrams}
    assert ("<s>", "mimimi") not in bigrams
    assert (tmp_path / "lm/held_out.txt").read_text().split() == [words[-1]]
    stage("prepare_lm", "--vocabulary=closed", *common, "closed", cwd=tmp_path)
    assert not (tmp_path / "closed/sounds.json").exists()
    write(tmp_path / "extra.txt", "\n")
    assert "extra.txt: has no words" in stage("prepare_lm", *common, "none", cwd=tmp_path, check=False).stderr
