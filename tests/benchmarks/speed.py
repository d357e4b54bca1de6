"""Whole processes from audio to words, where their time goes, and peers measured in the same run."""

import time

import kaldi_native_fbank
import numpy as np
from hmmlearn import _hmmc

from benchmarks.bench import markdown, streams_of, timed
from dwell.features.extraction import extract
from dwell.features.spectral import Cepstra
from dwell.io.audio.reading import read_audio
from dwell.io.files.tables import read_table
from dwell.lang.lexicon.entries import read_lang
from dwell.lang.lexicon.transcripts import Speller
from dwell.models.scores import expand, whole_table
from dwell.scoring.errors import default_unit, error_rate, tokeniser
from dwell.search.task import SearchTask

# Kaldi, measured apart: error, its quickest decoding in yardsticks, its adapted recipe in CPU s.
KALDI = {"an4": (12.3, 0.095, 16), "cmn-words": (4.5, 0.25, 44), "cmn-sentences": (23.4, 0.67, 33)}
KALDI_YARDSTICK = 20.3


def clocked(work):
    began = time.process_time()
    work()
    return time.process_time() - began


def scored(bench, corpus, output):
    lexicon = read_lang(bench.exp(corpus) / "lang")
    speller = Speller(lexicon)
    references = {
        key: speller.spell(text.split()) for key, text in read_table(bench.corpora / corpus / "test/text").items()
    }
    hypotheses = {key: words for key, *words in map(str.split, output.splitlines())}
    return error_rate(references, hypotheses, tokeniser(default_unit(references), lexicon)).rate


def transcribe(bench, corpus, system, data, repeats=2):
    """The quickest of several runs: the first may fill caches."""
    return min(timed("-m", "dwell", "transcribe", bench.exp(corpus) / system / "model", data) for _ in range(repeats))


def breakdown(bench, corpus):
    """Scoring is what a search costs beyond the same search on a table that is already filled."""
    system = bench.system(corpus, "tri", lattice_beam=0.0)
    groups = bench.groups(corpus)
    graph = system.recogniser.graph
    audio = [u.audio for group in groups for u in group]
    utterances = [features for group in groups for features in system.model.normalise(streams_of(group, system.model))]
    features = clocked(lambda: [system.model.raw_features(read_audio(source, 16000)) for source in audio])
    system.search.run(SearchTask(graph, system.search.scores(utterances[0])))
    both = search = product = 0.0
    for utterance in utterances:
        task = SearchTask(graph, system.search.scores(utterance))
        both += clocked(lambda: system.search.run(task))  # noqa: B023
        search += clocked(lambda: system.search.run(task))  # noqa: B023
        product += clocked(lambda: expand(utterance.main) @ system.model.mixtures.quadratics.weights.T)  # noqa: B023
    start = transcribe(
        bench, corpus, "tri", min((u for group in groups for u in group), key=lambda u: u.seconds).audio.location
    )
    return [corpus, *(f"{seconds:.2f}" for seconds in (start.cpu, features, both - search, search, product))]


def peers(bench):
    system = bench.system("an4", "mono")
    groups = bench.groups("an4")
    samples = [read_audio(u.audio, 16000) for group in groups for u in group]
    forced = system.forced_aligner()

    def their_mfcc(audio):
        computer = kaldi_native_fbank.OnlineMfcc(kaldi_native_fbank.MfccOptions())
        computer.accept_waveform(16000, audio)
        return [computer.get_frame(t) for t in range(computer.num_frames_ready)]

    def their_viterbi(features, words):
        graph = forced.transcripts.graph(words).tied(system.model.tree)
        symbols = [0, *(s for word in words for s in next(iter(forced.transcripts.spellings(word)))), 0]
        tied = [state for s in symbols for state in graph.states[np.argmax(graph.symbols == s)]]
        table = whole_table(system.search.scores(features))[:, tied].astype(float)
        count = len(tied)
        return clocked(lambda: _hmmc.viterbi(np.eye(count)[0], (np.eye(count) + np.eye(count, k=1)) / 2, table))

    words = [forced.spell(u.words) for group in groups for u in group]
    pairs = list(
        zip(
            system.model.normalise(streams_of([u for group in groups for u in group], system.model)), words, strict=True
        )
    )
    theirs = sum(their_viterbi(*pair) for pair in pairs)
    rows = [
        [
            "MFCC",
            clocked(lambda: [extract(a, Cepstra()) for a in samples]),
            "kaldi-native-fbank",
            clocked(lambda: list(map(their_mfcc, samples))),
        ],
        [
            "Forced alignment (the peer is given its scores)",
            clocked(lambda: [forced.align(*pair) for pair in pairs]),
            "hmmlearn",
            theirs,
        ],
    ]
    return [[name, f"{ours:.2f}", peer, f"{seconds:.2f}"] for name, ours, peer, seconds in rows]


def whole_processes(bench):
    sphinx = timed(bench.shared / "corpora/yardstick.py", bench.corpora / "an4")
    rows = []
    for corpus in (*KALDI, "librispeech"):
        error, yardsticks, adapted = KALDI.get(corpus, (None, 0, 0))
        audio = sum(u.seconds for group in bench.groups(corpus) for u in group)
        quickest = yardsticks * sphinx.cpu
        adapted = adapted * sphinx.cpu / KALDI_YARDSTICK
        for system, kaldi in (("fast", quickest), ("best", adapted)):
            cost = transcribe(bench, corpus, system, bench.corpora / corpus / "test", 1 if system == "best" else 3)
            ours = [
                scored(bench, corpus, cost.output),
                f"{cost.cpu:.2f}",
                round(audio / cost.cpu),
                round(cost.megabytes),
            ]
            theirs = [None if system == "best" else error, kaldi, f"{kaldi / cost.cpu:.1f}×"] if kaldi else [None] * 3
            rows.append([corpus, f"`{system}`", *ours, *theirs])
    peer = [scored(bench, "an4", sphinx.output), sphinx.cpu, None, round(sphinx.megabytes)]
    header = [
        "Test set",
        "System",
        "Error %",
        "CPU s",
        "× real time",
        "MB",
        "Kaldi's error",
        "Kaldi's CPU s, carried",
        "Speed-up",
    ]
    return markdown(header, [*rows, ["an4", "PocketSphinx", *peer, None, None, None]])


def measure(bench):
    return {
        "speed": whole_processes(bench),
        "breakdown": markdown(
            ["`tri`, CPU s", "Start-up", "Features", "Scoring", "Search", "Bare dense product"],
            [breakdown(bench, c) for c in KALDI],
        ),
        "peers": markdown(["an4's test set", "Dwell, CPU s", "Peer", "CPU s"], peers(bench)),
    }
