"""Boundaries against those that people placed, imperfect transcripts, and training with less of a lexicon."""

import csv
import itertools
import json
import subprocess
import sys
import zlib

import numpy as np
import soundfile

from benchmarks.bench import markdown, timed
from dwell.io.files.tables import read_table
from dwell.lang.lexicon.guessing import Guesser
from dwell.lang.lexicon.reading import read_lexicon
from dwell.lang.lexicon.transcripts import Speller
from dwell.scoring.edits import count_errors
from support.matching import matched

CORPUS = "librispeech"
RATE = 16000
SYSTEMS = ("tri",)
UNTRANSCRIBED = 0.2
UNSPOKEN = 0.1
SLACK_SECONDS = 0.5  # A doubt may miss its stretch by this much.


def against_people(bench, truth, found):
    command = [sys.executable, bench.shared / "corpora/boundaries.py", truth, found]
    return [float(part.split(": ")[1]) for part in subprocess.check_output(command, text=True).split(", ")]


def montreal(bench, train, lexicon, other=None):
    """The folder of its CTMs. `mfa` must be on the path."""
    out = bench.work / "montreal" / (other or train).parent.name
    if not (out / "phones.ctm").exists():
        command = [sys.executable, bench.shared / "corpora/peer_mfa.py", train, lexicon, out, *filter(None, [other])]
        subprocess.run(command, check=True)
    return out


def one_hour(bench):
    """Of scattered utterances. The Montreal Forced Aligner would take hours over the whole set."""
    folder = bench.work / "montreal/hour"
    folder.mkdir(parents=True, exist_ok=True)
    for name in ("text", "wav.scp", "utt2spk"):
        lines = (bench.corpora / CORPUS / "train" / name).read_text().splitlines(keepends=True)
        (folder / name).write_text("".join(lines[::5]))
    return folder


def boundaries(bench):
    vox = bench.corpora / "voxangeles"
    timit = bench.corpora / "timit"
    out = bench.work / "boundaries"
    rows = []
    flags = ["--lexicon", vox / "lexicon.txt", "--aligned", out / "vox", "--encoder=none"]
    timed("-m", "dwell", "train", vox / "train", out / "model", *flags)
    timed("-m", "dwell", "align", "--refine=false", out / "model", vox / "train", out / "vox-plain")
    for name, folder in (("`dwell train --aligned --encoder none`", "vox"), ("with `--refine false`", "vox-plain")):
        rows.append(
            ["voxangeles, phones", name, *against_people(bench, vox / "train.phones.ctm", out / folder / "phones.ctm")]
        )
    for system, refine in itertools.product(SYSTEMS, (True, False)):
        timed(
            "-m",
            "dwell",
            "align",
            f"--refine={refine}",
            bench.exp(CORPUS) / system / "model",
            timit / "test",
            out / "timit",
        )
        name = f"librispeech's `{system}`" if refine else "with `--refine false`"
        rows.append(["timit, words", name, *against_people(bench, timit / "test.words.ctm", out / "timit/words.ctm")])
    (out / "peer.ctm").write_text(timed(bench.shared / "corpora/peer_align.py", timit / "test").output)
    rows.append(["timit, words", "PocketSphinx", *against_people(bench, timit / "test.words.ctm", out / "peer.ctm")])
    for name, tier, train, other in (
        ("voxangeles, phones", "phones", vox / "train", None),
        ("timit, words", "words", one_hour(bench), timit / "test"),
    ):
        lexicon = bench.corpora / CORPUS / "lexicon.txt" if other else vox / "lexicon.txt"
        found = montreal(bench, train, lexicon, other) / f"{tier}.ctm"
        rows.append([name, "Montreal Forced Aligner", *against_people(bench, f"{other or train}.{tier}.ctm", found)])
    rows.sort(key=lambda row: row[0], reverse=True)
    return markdown(
        ["Set", "Aligner", "Within 10 ms, %", "20 ms", "50 ms", "Mean error, ms"], [row[:6] for row in rows]
    )


def join(bench, folder, part, minutes, faulty, seed=0):
    """One recording of the set's utterances, repeated as needed. Gives each word's utterance, and the faults."""
    data = bench.corpora / CORPUS
    random = np.random.default_rng(seed)
    texts = read_table(data / part / "text")
    paths = read_table(data / part / "wav.scp")
    others = list(read_table(data / "train/text").values())
    words = []
    faults = []
    now = 0.0
    folder.mkdir(parents=True, exist_ok=True)
    with soundfile.SoundFile(folder / "long.wav", "w", RATE, 1) as out:
        for key in list(texts) * 20:
            if now >= minutes * 60:
                break
            while faulty and sum(span is None for _, span in words) < UNSPOKEN * len(words) and random.random() < 0.3:
                words += [(word, None) for word in others[random.integers(len(others))].split()]
                faults.append(("text with no speech", now, now))
            out.write(samples := soundfile.read(paths[key], dtype="int16")[0])
            span = (now, now + len(samples) / RATE)
            now = now + len(samples) / RATE
            if faulty and (not span[0] or random.random() < UNTRANSCRIBED):
                faults.append(("speech with no text", *span))
            else:
                words += [(word, span) for word in texts[key].split()]
    (folder / "long.txt").write_text(" ".join(word for word, _ in words))
    return words, faults


def judge(out, words, faults):
    aligned = json.loads((out / "alignments.jsonl").read_text())["words"]
    found = [(word["label"], (word["start"] + word["end"]) / 2) for word in aligned]
    spoken = [(word, span) for word, span in words if span]
    pairs = matched(spoken, found, label=lambda word: word[0])
    inside = sum(start <= middle <= end for (_, (start, end)), (_, middle) in pairs)
    with open(out / "doubts.tsv", newline="") as table:
        doubts = [(r["kind"], float(r["start"]), float(r["end"])) for r in csv.DictReader(table, delimiter="\t")]

    def meet(a, b):
        return a[0] == b[0] and a[1] - SLACK_SECONDS <= b[2] and b[1] - SLACK_SECONDS <= a[2]

    listed = sum(any(meet(fault, doubt) for doubt in doubts) for fault in faults)
    other = sum(not any(meet(fault, doubt) for fault in faults) for doubt in doubts)
    return [len(spoken), f"{100 * inside / len(spoken):.2f}", len(found) - inside, f"{listed} of {len(faults)}", other]


def imperfect(bench):
    rows = []
    cases = [("dev", 60, False), ("dev", 60, True), ("test", 40, True)]
    for system, (part, minutes, faulty) in itertools.product(SYSTEMS, cases):
        folder = bench.work / f"long/{part}-{faulty}"
        words, faults = join(bench, folder / "in", part, minutes, faulty)
        cost = timed("-m", "dwell", "align", bench.exp(CORPUS) / system / "model", folder / "in", folder / system)
        name = f"`{system}`, {minutes} min of `{part}`, {'imperfect' if faulty else 'clean'}"
        rows.append([name, *judge(folder / system, words, faults), f"{cost.cpu:.0f} s, {cost.megabytes:.0f} MB"])
    header = ["Spoken words", "In their utterance %", "Words placed wrongly", "Faults listed", "Other doubts", "Cost"]
    return markdown(["Recording", *header], rows)


def is_removed(word):
    return zlib.crc32(word.encode()) % 10 == 0


def letter_to_sound(bench):
    lexicon = read_lexicon(bench.corpora / CORPUS / "lexicon.txt")
    removed = {word: lexicon.entries.pop(word) for word in list(lexicon.entries) if is_removed(word)}
    Guesser(Speller(lexicon)).add(removed)
    cells = []
    for marks in ("", "012"):
        counts = []
        for word, ways in removed.items():
            guessed, *listed = (
                [phone.rstrip(marks) for way in apart for syllable in way.syllables for phone in syllable]
                for apart in (lexicon.entries.get(word, []), *([way] for way in ways))
            )
            counts.append(min((sum(count_errors(phones, guessed)[1:]), len(phones)) for phones in listed))
        errors, phones = np.array(counts).T
        cells += [100 * errors.sum() / phones.sum(), 100 * np.mean(errors > 0)]
    header = ["Words left out", "Phone error %", "Wrong words %", "Phone error %, without stress", "Wrong words %"]
    return markdown(header, [[len(removed), *cells]])


def lexicons(bench):
    lines = (bench.corpora / CORPUS / "lexicon.txt").read_text().splitlines(keepends=True)
    (smaller := bench.work / "nine-tenths.txt").write_text("".join(x for x in lines if not is_removed(x.split()[0])))
    rows = []
    for name, lexicon in (("whole", bench.corpora / CORPUS / "lexicon.txt"), ("nine tenths", smaller), ("none", "")):
        apart = (
            bench if name == "whole" else type(bench)(bench.shared, bench.corpora, bench.work / name.replace(" ", "-"))
        )
        if not (apart.exp(CORPUS) / "tri/score/test").exists():
            apart.run(CORPUS, "exp/tri/score/test", systems="tri", lexicon=lexicon)
        rows.append([name, apart.error_rate(CORPUS, "tri")])
    return markdown(["Lexicon", "`tri`, error % on `test`"], rows)


def measure(bench):
    if not all((bench.exp(CORPUS) / system / "model").exists() for system in SYSTEMS):
        bench.run(CORPUS, systems=",".join(SYSTEMS))
    parts = {"boundaries": boundaries, "imperfect": imperfect, "letter-to-sound": letter_to_sound, "lexicons": lexicons}
    return {name: part(bench) for name, part in parts.items()}
