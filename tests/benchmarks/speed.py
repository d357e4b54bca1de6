"""Whole processes from audio to words, where their time goes, and peers measured in the same run."""

import time

import kaldi_native_fbank
import numpy as np
from hmmlearn import _hmmc

from benchmarks.bench import markdown, streams_of, timed
from dwell.features.extraction import extract
from dwell.features.spectral import Cepstra
from dwell.io.audio.reading import read_audio
from dwell.models.scores import expand, whole_table
from dwell.search.task import SearchTask

CORPORA = ("an4", "cmn-words", "cmn-sentences")
RATE = 16000


def clocked(work):
    began = time.process_time()
    work()
    return time.process_time() - began


def quickest(*arguments, repeats=2):
    """Of several runs: the first may fill caches."""
    return min(timed(*arguments) for _ in range(repeats))


def transcribe(bench, corpus, system, data, repeats=2):
    return quickest("-m", "dwell", "transcribe", bench.exp(corpus) / system / "model", data, repeats=repeats)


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
    rows = []
    for corpus in (*CORPORA, "librispeech"):
        for system in ("fast", "best"):
            cost = transcribe(bench, corpus, system, bench.corpora / corpus / "test", 1 if system == "best" else 3)
            cells = [f"{cost.cpu:.2f}", round(bench.seconds(corpus) / cost.cpu), round(cost.megabytes)]
            rows.append([corpus, f"`{system}`", bench.scored(corpus, cost.output), *cells])
    sphinx = timed(bench.shared / "corpora/yardstick.py", bench.corpora / "an4")
    rows.append(["an4", "PocketSphinx", bench.scored("an4", sphinx.output), sphinx.cpu, None, round(sphinx.megabytes)])
    return markdown(["Test set", "System", "Error %", "CPU s", "× real time", "MB"], rows)


def measure(bench):
    return {
        "speed": whole_processes(bench),
        "breakdown": markdown(
            ["`tri`, CPU s", "Start-up", "Features", "Scoring", "Search", "Bare dense product"],
            [breakdown(bench, c) for c in CORPORA],
        ),
        "peers": markdown(["an4's test set", "Dwell, CPU s", "Peer", "CPU s"], peers(bench)),
    }
