"""What the benchmarks share: running the recipe, timing a process, decoding with changed settings, and tables."""

import dataclasses
import functools
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dwell.corpus.splitting import assign_groups, shuffled
from dwell.corpus.utterances import InputOptions
from dwell.corpus.validation import read_checked
from dwell.features.extraction import extract
from dwell.features.streams import Features
from dwell.io.audio.reading import read_audio
from dwell.io.files.tables import read_json, read_table
from dwell.lang.lexicon.entries import read_lang
from dwell.lang.lexicon.transcripts import Speller
from dwell.recognition.pieces import Effort
from dwell.recognition.results import result_of
from dwell.scoring.breakdown import ErrorRate, error_rate
from dwell.scoring.comparison import chance_of_difference
from dwell.scoring.edits import count_errors
from dwell.scoring.top_n import top_n
from dwell.scoring.units import default_unit, tokeniser
from dwell.syllables.detection import detect_segments
from support.files import environment
from support.systems import open_system

CORPORA = ("an4", "cmn-commands", "cmn-words", "cmn-sentences")
TEMPOS = (1.0, 0.7, 1.4)
CLOSED_UTTERANCES = 150
TURNS = 5  # A shared machine can be half as quick for a while, so what is compared by time is run so often.
# A child's peak memory starts from its parent's, so a small process stands between the benchmark and what it measures.
LAUNCHER = """
import os, sys, time
began = time.monotonic()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[2], sys.argv[2:], os.environ), 0)
with open(sys.argv[1], "w") as out:
    print(usage.ru_utime + usage.ru_stime, time.monotonic() - began, usage.ru_maxrss / 1024, file=out)
sys.exit(status != 0)
"""


class Cost(NamedTuple):
    cpu: float
    wall: float
    megabytes: float
    output: str


def timed(*arguments):
    """A whole Python process on one thread."""
    return timed_program(sys.executable, *arguments)


def timed_program(*arguments):
    """With every process that it starts."""
    with tempfile.NamedTemporaryFile("r") as usage:
        command = [sys.executable, "-S", "-c", LAUNCHER, usage.name, *map(str, arguments)]
        done = subprocess.run(command, stdout=subprocess.PIPE, env=environment(OPENBLAS_NUM_THREADS="1"), check=True)
        return Cost(*map(float, usage.read().split()), done.stdout.decode())


def logged_cost(logs):
    """CPU seconds summed, and the peak megabytes, from the last line of stage logs."""
    found = [re.search(r"done: ([\d.]+) CPU s, (\d+) MB", log.read_text("utf-8")).groups() for log in logs]
    return sum(float(cpu) for cpu, _ in found), max(int(peak) for _, peak in found)


def chance(a, b):
    """Of so large a difference in errors, if each utterance's two counts were swapped at random."""
    return chance_of_difference(np.array(a, int), np.array(b, int))


def markdown(header, rows):
    def cell(value):
        return "" if value is None else f"{value:.1f}" if isinstance(value, float) else str(value)

    return "\n".join("| " + " | ".join(map(cell, row)) + " |" for row in (header, ["---"] * len(header), *rows))


class Decoded(NamedTuple):
    errors: ErrorRate
    top: dict
    seconds: float  # Of scoring and search alone.
    effort: Effort
    results: dict
    # For each utterance.
    mistakes: list
    toneless_misses: list
    searched: list
    times: list


def decoded_in_turns(decodings, turns=TURNS):
    """Each of `decodings` is a function that gives a `Decoded`. An utterance gets the least of its times."""
    runs = [{label: decode() for label, decode in decodings.items()} for _ in range(turns)]
    quickest = {}
    for label, decoded in runs[0].items():
        times = np.min([run[label].times for run in runs], axis=0).tolist()
        quickest[label] = decoded._replace(times=times, seconds=sum(times))
    return quickest


@functools.cache
def utterance_groups(path, most=None):
    data = read_checked(path, InputOptions())
    chosen = set(shuffled([utterance.key for utterance in data.utterances])[:most])
    data.utterances = [utterance for utterance in data.utterances if utterance.key in chosen]
    assign_groups(data.utterances)
    return data.groups()


@functools.cache
def features_of(audio, front_end):
    return extract(read_audio(audio, front_end.clock.sample_rate), front_end)


def streams_of(group, model):
    return [
        Features({stream.name: features_of(utterance.audio, stream.front_end) for stream in model.streams})
        for utterance in group
    ]


@functools.cache
def segments_of(audio):
    return detect_segments(read_audio(audio, 16000), 16000)


@dataclasses.dataclass(frozen=True)
class Bench:
    shared: Path
    corpora: Path
    work: Path
    snakemake: tuple = ()

    def run(self, corpus, *targets, **settings):
        folder = self.corpora / corpus
        inputs = {part: folder / part for part in ("train", "dev", "test")} | {
            "lexicon": folder / "lexicon.txt",
            "lm": folder / "lm.arpa",
        }
        config = [f"{key}={value}" for key, value in (inputs | settings).items()]
        return timed(
            "-m", "dwell", "run", *targets, "--directory", self.work / corpus, *self.snakemake, "--config", *config
        )

    def exp(self, corpus):
        return self.work / corpus / "exp"

    def system(self, corpus, name, **changes):
        folder = self.exp(corpus) / name / "model"
        return open_system(folder, **changes)

    def groups(self, corpus, part="test", tempo=1.0):
        """The closed set is a sample of `train`. SoX changes the tempo and keeps the pitch."""
        groups = utterance_groups(self.corpora / corpus / part, CLOSED_UTTERANCES if part == "train" else None)

        def at_tempo(utterance):
            path = self.work / "tempo" / f"{corpus}-{utterance.key}-{tempo}.wav"
            if not path.exists():
                path.parent.mkdir(parents=True, exist_ok=True)
                subprocess.run(
                    ["sox", "-R", "-V1", utterance.audio.location, path, "tempo", "-s", str(tempo)], check=True
                )
            return dataclasses.replace(utterance, audio=utterance.audio._replace(location=str(path)))

        return groups if tempo == 1 else [list(map(at_tempo, group)) for group in groups]

    def decode(self, system, groups, nbest=1):
        recogniser = system.recogniser
        speller = Speller(system.lexicon)
        results = {}
        efforts = []
        times = []
        list(recogniser.search_speaker(streams_of(groups[0][:1], system.model)))  # Loads the kernels.
        for group in groups:
            raw = streams_of(group, system.model)
            uses_segments = system.search.options.frame_sync.definite_segments
            segments = [segments_of(utterance.audio) for utterance in group] if uses_segments else ()
            found = []
            began = time.process_time()
            for pieces in recogniser.search_speaker(raw, segments):
                found.append(pieces)
                times.append(time.process_time() - began)
                began = time.process_time()
            for utterance, features, pieces in zip(group, raw, found, strict=True):
                results[utterance.key] = result_of(recogniser, pieces, len(features), nbest)
            efforts += map(Effort.of, found)
        references = {u.key: speller.spell(u.words) for group in groups for u in group}
        hypotheses = {key: result.text.split() for key, result in results.items()}
        split = tokeniser(default_unit(references), system.lexicon)
        errors = error_rate(references, hypotheses, split)
        mistakes = [count_errors(split(words), split(hypotheses[key])).errors for key, words in references.items()]
        lists = {key: result.nbest for key, result in results.items()}
        misses = [
            top_n({key: words}, lists, system.lexicon)["toneless"][0] < 100
            for key, words in references.items()
            if nbest
        ]
        top = top_n(references, lists, system.lexicon)
        effort = Effort(*map(sum, zip(*efforts, strict=True)))
        return Decoded(
            errors=errors,
            top=top,
            seconds=sum(times),
            effort=effort,
            results=results,
            mistakes=mistakes,
            toneless_misses=misses,
            searched=[each.searched for each in efforts],
            times=times,
        )

    def seconds(self, corpus, part="test"):
        return sum(utterance.seconds for group in utterance_groups(self.corpora / corpus / part) for utterance in group)

    def scored(self, corpus, output, part="test"):
        """The error rate of lines in the form of Kaldi's `text`."""
        lexicon = read_lang(self.exp(corpus) / "lang")
        speller = Speller(lexicon)
        texts = read_table(self.corpora / corpus / part / "text")
        references = {key: speller.spell(text.split()) for key, text in texts.items()}
        hypotheses = {key: words for key, *words in map(str.split, output.splitlines())}
        return error_rate(references, hypotheses, tokeniser(default_unit(references), lexicon)).rate

    def error_rate(self, corpus, name, part="test"):
        scores = read_json(self.exp(corpus) / name / "score" / part / "scores.json")
        return float(scores[scores["unit"]]["rate"])

    def references(self, corpus, part="test"):
        return read_table(self.exp(corpus) / "data" / part / "reference")

    def mistakes(self, corpora, name, part="test"):
        """In each utterance, as the recipe recognised it."""
        found = []
        for corpus in corpora:
            exp = self.exp(corpus)
            references = self.references(corpus, part)
            hypotheses = read_table(exp / name / "score" / part / "text")
            split = tokeniser(read_json(exp / name / "score" / part / "scores.json")["unit"], read_lang(exp / "lang"))
            found += [
                sum(count_errors(split(text.split()), split(hypotheses[key].split()))[1:])
                for key, text in references.items()
            ]
        return found
