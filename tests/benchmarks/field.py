"""The aligner on field recordings, trained on themselves: as clips, and joined into one recording."""

from collections import defaultdict

import numpy as np
import soundfile

from benchmarks.alignment import RATE, against_people, montreal
from benchmarks.bench import markdown, timed
from dwell.features.encoders.fetching import DEFAULT_ENCODER
from dwell.io.files.tables import read_table
from dwell.lang.lexicon.letters import letter_phones
from support.files import rows as rows_of
from support.files import write
from support.matching import matched

CORPUS = "griko"
MISPLACED_SECONDS = 0.25
FAR_OFF_SECONDS = 0.5
WHOLE = "all"


def read_words(path):
    words = defaultdict(list)
    for key, _, start, length, label in map(str.split, path.read_text("utf-8").splitlines()):
        words[key].append((float(start), float(start) + float(length), label))
    return words


def join(data, true, folder):
    """Gives each word of the one transcript with its true times. A word that has none gets NaN."""
    texts = read_table(data / "text")
    clips = [soundfile.read(path, dtype="int16")[0] for path in map(read_table(data / "wav.scp").get, texts)]
    write(folder / f"{WHOLE}.txt", "\n".join(texts.values()))
    soundfile.write(folder / f"{WHOLE}.wav", np.concatenate(clips), RATE)
    words = []
    for (key, text), offset in zip(texts.items(), np.cumsum([0, *map(len, clips)]) / RATE, strict=False):
        timed_words = true.get(key) or [(np.nan, np.nan, word) for word in text.split()]
        words += [(start + offset, end + offset, word) for start, end, word in timed_words]
    return {WHOLE: words}


def pairs(true, found):
    """Each word that was found and has true times, with how far off its middle is."""
    for wanted, word in matched(true, found, label=lambda word: "".join(filter(str.isalpha, word[2].lower()))):
        if not np.isnan(wanted[0]):
            yield word, abs(sum(wanted[:2]) - sum(word[:2])) / 2


def judge(true, out):
    """In percent: the misplaced words, those far off that a doubt touches, and all those that one touches."""
    found = read_words(out / "words.ctm")
    doubts = defaultdict(list)
    for row in rows_of(out / "doubts.tsv"):
        doubts[row["recording"]].append((float(row["start"]), float(row["end"])))

    def is_doubted(key, word):
        return any(start < word[1] - 0.001 and word[0] + 0.001 < end for start, end in doubts[key])

    offsets = [(key, word, offset) for key in true for word, offset in pairs(true[key], found[key])]
    timed_words = sum(not np.isnan(start) for words in true.values() for start, _, _ in words)
    misplaced = 100 - 100 * sum(offset <= MISPLACED_SECONDS for *_, offset in offsets) / timed_words
    far_off = [is_doubted(key, word) for key, word, offset in offsets if offset > FAR_OFF_SECONDS]
    doubted = 100 * np.mean([is_doubted(key, word) for key, words in found.items() for word in words])
    return [misplaced, f"{sum(far_off)} of {len(far_off)}", doubted]


def with_words_apart(ctm, texts):
    """The Montreal Forced Aligner joins words at an apostrophe. Here they share that time by their letters."""
    lines = []
    for key, found in read_words(ctm).items():
        said = texts[key].split()
        for start, end, label in found:
            parts = []
            while said and len("".join(parts)) < len(label):
                parts.append(said.pop(0))
            edges = start + (end - start) * np.cumsum([0, *map(len, parts)]) / len("".join(parts))
            lines += [
                f"{key} 1 {a:.3f} {b - a:.3f} {part}\n" for part, a, b in zip(parts, edges, edges[1:], strict=False)
            ]
    return write(ctm.with_name("apart.ctm"), "".join(lines))


def measure(bench):
    data = bench.corpora / CORPUS / "train"
    truth = data.with_name("train.words.ctm")
    work = bench.work / "field"
    true = read_words(truth)
    forms = {"clips": (data, true), "one recording": (work / "joined", join(data, true, work / "joined"))}
    rows = []
    for form, (corpus, true_words) in forms.items():
        for name, flags in (("no download", ["--encoder", "none"]), ("whisper-base", ["--encoder", DEFAULT_ENCODER])):
            out = work / f"{form}, {name}"
            cost = timed(
                "-m", "dwell", "train", corpus, out / "model", "--aligned", out / "aligned", "--threads=1", *flags
            )
            misplaced, *doubts = judge(true_words, out / "aligned")
            if form == "clips":  # There one word that is left out counts for its whole clip.
                misplaced = against_people(bench, truth, out / "aligned/words.ctm")[-1]
            rows.append([form, name, misplaced, *doubts, round(cost.cpu)])

    words = sorted({word.lower() for text in read_table(data / "text").values() for word in text.split()})
    lexicon = write(work / "letters.txt", "".join(f"{word} {' '.join(letter_phones(word, {}))}\n" for word in words))
    found = with_words_apart(montreal(bench, data, lexicon) / "words.ctm", read_table(data / "text"))
    misplaced = against_people(bench, truth, found)[-1]
    rows.append(["clips", "Montreal Forced Aligner", misplaced, None, None, None])
    header = [
        "griko as",
        "Aligner",
        "Misplaced words %",
        "Words far off that are doubted",
        "All words doubted %",
        "CPU s",
    ]
    return {"field": markdown(header, rows)}
