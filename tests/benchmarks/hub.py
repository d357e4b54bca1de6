"""A CTC model from the hub with no training, beside the same model as WhisperX and torchaudio use it.

PEER_PYTHON names a Python that has PyTorch and transformers.
"""

import json
import os
import re
import sys

import dwell
from benchmarks.alignment import against_people
from benchmarks.bench import chance, markdown, timed, timed_program
from dwell.io.annotations.timed import ctm_lines
from dwell.io.files.tables import read_table
from dwell.scoring.edits import count_errors
from support.encoders import HUB_MODEL
from support.files import read_ctm, write
from support.meetings import labelled_texts, share_outside

PEER = "As WhisperX"


def peer(bench, job, data):
    return timed_program(os.environ.get("PEER_PYTHON", sys.executable), bench.shared / "corpora/peer_ctc.py", job, data)


def ours(*arguments):
    return timed("-m", "dwell", *arguments, "--threads=1")


def boundaries(bench, work):
    """Each sentence is aligned alone."""
    data = bench.corpora / "timit/test"
    audio = read_table(data / "wav.scp")
    found = {PEER: write(work / "peer.ctm", peer(bench, "align", data).output)}
    for name, language in (("Dwell, with letters as phones", ""), ("Dwell, `--language en-us`", "en-us")):
        model = dwell.load_model(HUB_MODEL, language=language)
        words = {key: model.align(audio[key], text).words for key, text in read_table(data / "text").items()}
        found[name] = write(
            work / f"{language}.ctm", "\n".join(line for key in words for line in ctm_lines(key, words[key]))
        )
    truth = bench.corpora / "timit/test.words.ctm"
    rows = [[name, *against_people(bench, truth, ctm)[:4]] for name, ctm in found.items()]
    return markdown(["timit, words", "Within 10 ms, %", "20 ms", "50 ms", "Mean error, ms"], rows)


def meetings_for_both(bench, work, names="*"):
    """A folder of labelled texts, and a data directory of the same words for the peer."""
    folder = labelled_texts(bench.shared / "corpora/meetings", work / "labelled", names)
    texts = {file.stem: re.sub(r"(?m)^\S+:", "", file.read_text()).split() for file in sorted(folder.glob("*.txt"))}
    write(work / "plain/text", "".join(f"{key} {' '.join(words)}\n" for key, words in texts.items()))
    write(work / "plain/wav.scp", "".join(f"{key} {folder / key}.ogg\n" for key in texts))
    return folder, work / "plain"


def conversation(bench, work):
    labelled, plain = meetings_for_both(bench, work)
    theirs = read_ctm(write(work / "peer.ctm", peer(bench, "align", plain).output))
    ours("align", HUB_MODEL, labelled, work / "aligned", "--language=en-us")
    records = map(json.loads, (work / "aligned/alignments.jsonl").read_text("utf-8").splitlines())
    found = {
        PEER: {key: [(word.label, word.start, word.end) for word in words] for key, words in theirs.items()},
        "Dwell": {
            each["id"]: [(word["label"], word["start"], word["end"]) for word in each["words"]] for each in records
        },
    }
    rows = [[name, 100 * share_outside(bench.shared / "corpora/meetings", words)] for name, words in found.items()]
    return markdown(["meetings, from labelled text", "Words outside their turns, %"], rows)


def speed(bench, work):
    """With start-up, on one thread."""
    labelled, plain = meetings_for_both(bench, work, "trn0[345]")
    costs = {
        PEER: peer(bench, "align", plain),
        "Dwell": ours("align", HUB_MODEL, labelled, work / "aligned", "--language=en-us"),
    }
    return markdown(
        ["Aligning 90 s", "CPU s", "MB"], [[name, cost.cpu, round(cost.megabytes)] for name, cost in costs.items()]
    )


def recognition(bench):
    corpus = bench.corpora / "librispeech"
    said = {key: text.split() for key, text in read_table(corpus / "test/text").items()}
    runs = {
        PEER: peer(bench, "transcribe", corpus / "test"),
        "Dwell": ours("transcribe", HUB_MODEL, corpus / "test"),
        "Dwell, with the trigram": ours("transcribe", HUB_MODEL, corpus / "test", "--lm", corpus / "lm.arpa"),
    }
    errors = {}
    for name, run in runs.items():
        found = {key: words for key, *words in map(str.split, run.output.splitlines())}
        errors[name] = [count_errors(words, found[key]).errors for key, words in said.items()]
    words = sum(map(len, said.values()))
    rows = [
        [name, f"{100 * sum(own) / words:.2f}", f"{chance(own, errors[PEER]):.2f}" * (name != PEER)]
        for name, own in errors.items()
    ]
    return markdown(["librispeech", "Word errors %", "p"], rows)


def measure(bench):
    dwell.load_model(HUB_MODEL)  # It is converted before anything is timed.
    work = bench.work / "hub"
    return {
        "hub-boundaries": boundaries(bench, work),
        "hub-meetings": conversation(bench, work / "meetings"),
        "hub-speed": speed(bench, work / "speed"),
        "hub-words": recognition(bench),
    }
