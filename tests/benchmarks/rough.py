"""The networks on rough copies of the test sets, with Whisper's own decoding beside them; and what `pretrained` costs.

PEER_PYTHON names a Python that has faster-whisper, PyTorch and transformers.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

from benchmarks.bench import markdown, timed
from dwell.features.encoders.fetching import DEFAULT_ENCODER
from dwell.io.files.tables import read_table
from dwell.lang.lexicon.entries import read_lang
from dwell.lang.text.chinese_numerals import chinese_readings
from dwell.lang.text.han import simplified
from dwell.lang.text.number_words import number_words
from dwell.scoring.breakdown import error_rate
from dwell.scoring.edits import count_errors
from dwell.scoring.units import default_unit, tokeniser

ROUGHENED = ("an4", "cmn-sentences")
LANGUAGES = {"an4": "en", "cmn-sentences": "zh", "librispeech": "en"}
ABBREVIATIONS = {"Mr": "mister", "Mrs": "missus", "Dr": "doctor"}
KINDS = ("babble", "room", "phone")
SYSTEMS = ("fast", "best", "pretrained")
# Whisper in floats, by the transformers library, whose errors differ much from those of faster-whisper's 8 bits.
WHISPER_IN_PYTORCH = {"an4": (6.1, 5.7, 8.8, 8.5), "cmn-sentences": (15.9, 31.5, 23.5, 26.3)}


def english_readings(token, spells):
    """With `spells`, as in an4, capitals in a row may be letters."""
    if not token[0].isdigit():
        word = ABBREVIATIONS.get(token, token).upper()
        return [[word], list(word)] if spells and token.isupper() else [[word]]
    digits = token.rstrip("stndrh")
    ways = [[word for digit in digits for word in number_words(int(digit), "en")]]
    ways += [number_words(int(digits), "en", form) for form in ("cardinal", "year", "ordinal") if len(digits) < 10]
    return [re.findall(r"[A-Z]+", " ".join(words).upper()) for words in ways if words]


def as_transcribed(text, corpus, reference, split):
    """Whisper's text, written as the corpus's transcripts are. Each numeral is read in the way that suits it best."""
    if LANGUAGES[corpus] == "en":
        tokens = re.findall(r"\d+(?:st|nd|rd|th)?|[A-Za-z']+", text)
        choices = [english_readings(token, spells=corpus == "an4") for token in tokens]
    else:
        choices = [[re.findall(r"\w+", reading) for reading in chinese_readings(simplified(text))]]

    def errors_of(readings):
        return count_errors(split(reference), split([word for words in readings for word in words])).errors

    chosen = [readings[0] for readings in choices]
    for place, readings in [*enumerate(choices)] * 2:
        chosen[place] = min(readings, key=lambda words: errors_of([*chosen[:place], words, *chosen[place + 1 :]]))
    return [word for words in chosen for word in words]


def whisper_output(bench, corpus, part):
    output = bench.work / f"whisper.{corpus}.{part}"
    if not output.exists():
        peer = [os.environ.get("PEER_PYTHON", sys.executable), Path(__file__).with_name("whisper_peer.py")]
        data = bench.corpora / corpus / part
        output.write_bytes(subprocess.check_output([*peer, DEFAULT_ENCODER, LANGUAGES[corpus], data]))
    return output.read_text("utf-8").splitlines()


def whisper(bench, corpus, part):
    """Its error rate, and its speed against real time."""
    data = bench.corpora / corpus / part
    *lines, seconds = whisper_output(bench, corpus, part)
    references = {key: text.split() for key, text in read_table(data / "text").items()}
    split = tokeniser(default_unit(references), read_lang(bench.exp(corpus) / "lang"))
    hypotheses = {}
    for key, _, text in (line.partition(" ") for line in lines):
        hypotheses[key] = as_transcribed(text, corpus, references[key], split)
    return float(error_rate(references, hypotheses, split).rate), bench.seconds(corpus) / float(seconds)


def errors(bench):
    rows = []
    for corpus in ROUGHENED:
        for system in SYSTEMS:
            parts = ["test", *(f"test-test-{kind}" for kind in KINDS)]
            rows.append([corpus, f"`{system}`", *(bench.error_rate(corpus, system, part) for part in parts)])
        parts = ["test", *(f"test-{kind}" for kind in KINDS)]
        rows.append([corpus, "whisper-base in faster-whisper", *(whisper(bench, corpus, part)[0] for part in parts)])
        rows.append([corpus, "whisper-base in PyTorch", *WHISPER_IN_PYTORCH[corpus]])
    return markdown(["Error %", "System", "Clean", "Babble", "Room", "Telephone"], rows)


def cost(bench):
    rows = []
    for corpus in LANGUAGES:
        transcribe = ["-m", "dwell", "transcribe", bench.exp(corpus) / "pretrained/model"]
        one_file = next(iter(read_table(bench.corpora / corpus / "test/wav.scp").values()))
        timed(*transcribe, one_file)  # Compiles the kernels.
        whole = timed(*transcribe, bench.corpora / corpus / "test")
        ours = [bench.error_rate(corpus, "pretrained"), round(bench.seconds(corpus) / whole.cpu)]
        rows.append(
            [corpus, *ours, round(whole.megabytes), timed(*transcribe, one_file).wall, *whisper(bench, corpus, "test")]
        )
    header = ["`pretrained`", "Error %", "× real time", "MB", "One file, s", "Whisper's error %", "Its × real time"]
    return markdown(header, rows)


def rough_copies(bench, corpus, part):
    """A folder for each of KINDS. They are made if any is missing."""
    copies = [bench.corpora / corpus / f"{part}-{kind}" for kind in KINDS]
    if not all(map(Path.exists, copies)):
        subprocess.run([sys.executable, bench.shared / "corpora/roughen.py", bench.corpora, corpus, part], check=True)
    return copies


def measure(bench):
    for corpus in ROUGHENED:
        copies = rough_copies(bench, corpus, "test")
        if not (bench.exp(corpus) / "pretrained/score/test-test-phone").exists():
            sets = ",".join(map(str, [bench.corpora / corpus / "test", *copies]))
            bench.run(corpus, systems=",".join(SYSTEMS), test=sets)
    if not (bench.exp("librispeech") / "pretrained/score/test").exists():
        bench.run("librispeech", systems="pretrained")
    return {"rough": errors(bench), "pretrained-cost": cost(bench)}
