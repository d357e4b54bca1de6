"""The two examples of Li's paper, and the recipe's sequential stage."""

import time
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from hmmlearn import _hmmc

from benchmarks.bench import TURNS, markdown, streams_of
from benchmarks.claims import claim, claims, plot
from dwell.alignment.finders import best_path_finder
from dwell.alignment.sequential import GUARDED_TRIES, decode_sequentially
from dwell.alignment.windows import TranscriptSearch
from dwell.graph.state_graph import in_a_row
from dwell.models.alignments import Segmentation
from dwell.models.scores import filled_scores
from dwell.report.results import read_results
from dwell.training.gaussians import estimate_mixtures, single_gaussians, split_components
from support.viterbi import decode_by_viterbi

STATES = 14
DELAY = 2
HELD_OUT = 2
DELAYS = (1, 2, 3, 4, 6)
BEAMS = (5, 10, 20, 40, 80, 160)


def viterbi(table):
    """By hmmlearn, left to right and with no transition costs."""
    count = table.shape[1]
    table = table.astype(float)
    table[-1, :-1] = -1e9
    return _hmmc.viterbi(np.eye(count)[0], np.eye(count) + np.eye(count, k=1), table)[1]


def pass_phrase_model(examples):
    """Segmental k-means, to 4 Gaussians a state where there are frames enough."""
    frames = np.vstack(examples)
    model = single_gaussians(np.tile([1.0, *np.zeros(frames.shape[1]), *np.ones(frames.shape[1])], (STATES, 1)))
    states = np.concatenate([np.arange(len(example)) * STATES // len(example) for example in examples])
    for wanted in (1, 1, 1, 2, 2, 4, 4, 1):
        assigned = model.assign(frames, states)
        model = split_components(
            estimate_mixtures(model.owners, assigned.counts, assigned.moments)[0], np.full(STATES, wanted)
        )[0]
        states = np.concatenate([viterbi(model.log_likelihoods(example)) for example in examples])
    return model


def aligned(bench, corpus, system):
    forced = system.forced_aligner()
    aligner = TranscriptSearch(system.model, forced.transcripts, best_path_finder(system.model.for_alignment()))
    for group in bench.groups(corpus):
        words = [forced.spell(utterance.words) for utterance in group]
        features = forced.features(streams_of(group, system.model), words)
        yield from (
            (u, matrix.main, aligner.align(matrix, said))
            for u, matrix, said in zip(group, features, words, strict=True)
        )


def pass_phrases(bench):
    """One model for each speaker and word, on the word's own frames."""
    examples = defaultdict(list)
    for utterance, features, path in aligned(bench, "cmn-commands", bench.system("cmn-commands", "mono")):
        speech = np.flatnonzero(path.symbols)
        examples[utterance.speaker, *utterance.words].append(
            features[path.starts[speech[0]] : path.starts[speech[-1] + 1]]
        )
    for said in ([example for example in group if len(example) >= STATES] for group in examples.values()):
        model = pass_phrase_model(said[HELD_OUT:])
        yield from ((model, np.arange(STATES), example) for example in said[:HELD_OUT])


def concatenated_phones(bench):
    system = bench.system("an4", "mono")
    for _, features, path in aligned(bench, "an4", system):
        yield (
            system.model.mixtures,
            system.model.tree.tied_states(Segmentation.of(path.codes()).contexts).ravel(),
            features,
        )


class Runs(NamedTuple):
    """For each utterance."""

    states: tuple
    evaluated: tuple
    full: tuple
    seconds: tuple

    def agreement(self, other):
        """The share of frames, or NaN where it did not finish."""
        pairs = zip(self.states, other.states, strict=True)
        return np.array([np.nan if ours is None else np.mean(ours == theirs) for ours, theirs in pairs])


def run(cases, decode, *settings, given_scores=False):
    """Each time is the least of several."""
    found = []
    for model, tied, features in cases:
        chain = in_a_row(tied)
        scores = filled_scores(model.log_likelihoods(features)) if given_scores else model.scores(features)
        transitions = np.zeros((model.states, 2))
        times = []
        for _ in range(TURNS):
            began = time.process_time()
            outcome = decode(chain, scores, transitions, *settings)
            times.append(time.process_time() - began)
        found.append((*outcome, min(times)))
    return Runs(*zip(*found, strict=True))


def time_apart_from_densities(name, cases):
    """In microseconds for an utterance."""
    searches = [(decode_by_viterbi,), (decode_sequentially, DELAY, ())]
    whole = [1e6 * np.mean(run(cases, *search).seconds) for search in searches]
    rest = [1e6 * np.mean(run(cases, *search, given_scores=True).seconds) for search in searches]
    viterbi_densities, literal_densities = np.subtract(whole, rest)
    return [name, *map(round, whole + rest), f"{literal_densities / viterbi_densities:.2f}"]


def compare(name, paper, cases):
    table = []
    rows = []
    run(cases[:1], decode_by_viterbi)  # Loads the kernels.
    exact = run(cases, decode_by_viterbi)
    equation = np.mean([len(s) * len(frames) / (2 * (len(frames) + (len(s) - 1) * DELAY)) for _, s, frames in cases])
    for form in ("literal", "guarded"):
        ours = run(cases, decode_sequentially, DELAY, GUARDED_TRIES if form == "guarded" else ())
        agreed = ours.agreement(exact)
        shares = [100 * float(x) for x in (np.mean(agreed >= 0), np.mean(agreed == 1), np.nanmean(agreed))]
        savings = sum(ours.full) / sum(ours.evaluated), sum(exact.seconds) / sum(ours.seconds)
        table.append([name, form, paper, float(equation), *savings, *shares])
        rows += [
            claim(f"{name}, {form}: densities to Viterbi's", 1 / paper, ours.evaluated, ours.full),
            claim(f"{name}, {form}: time to Viterbi's", 1 / paper, ours.seconds, exact.seconds),
        ]
    return table, rows


def sweep(cases):
    """An utterance that is not finished has every frame wrong."""
    exact = run(cases, decode_by_viterbi)

    def point(runs):
        return 100 * sum(runs.evaluated) / sum(runs.full), 100 * (1 - np.nan_to_num(runs.agreement(exact)).mean())

    curves = {f"Viterbi, beams {BEAMS[0]} to {BEAMS[-1]}": [point(run(cases, decode_by_viterbi, b)) for b in BEAMS]}
    for form in ("literal", "guarded"):
        points = [
            point(run(cases, decode_sequentially, delay, GUARDED_TRIES if form == "guarded" else ()))
            for delay in DELAYS
        ]
        curves[f"{form}, delays {DELAYS[0]} to {DELAYS[-1]}"] = points
    return plot("li", curves, "Densities, % of those that Viterbi needs", "Frames unlike Viterbi's, %")


def stage(bench):
    rows = []
    for corpus, system in (("an4", "mono"), ("an4", "tri"), ("cmn-sentences", "tri")):
        bench.run(corpus, f"exp/{system}/sequential/test", systems=system)
        rows += [
            [f"{corpus}, `{system}`", *row.values()]
            for row in read_results(bench.exp(corpus) / system / "sequential/test/comparison.tsv")
        ]
    return markdown(["Model", "Method", "Finished", "Within 20 ms %", "Times fewer densities", "CPU s"], rows)


def measure(bench):
    phrases = list(pass_phrases(bench))
    first = compare("Pass-phrases", 5.2, phrases)
    phones = list(concatenated_phones(bench))
    second = compare("an4", 9.5, phones)
    times = [time_apart_from_densities("Pass-phrases", phrases), time_apart_from_densities("an4", phones)]
    times_header = ["µs for an utterance", "Viterbi", "Literal", "Viterbi, given its scores", "Literal, likewise"]
    header = ["Example", "Form", "Paper", "Eq. 12", "Densities", "Time"]
    header += ["Finished %", "Same as Viterbi %", "Frames agreeing %"]
    return {
        "sequential": markdown(header, first[0] + second[0]),
        "li-claims": claims(first[1] + second[1]),
        "li-times": markdown([*times_header, "Time for densities, literal to Viterbi"], times),
        "li-sweep": sweep(phrases),
        "sequential-stage": stage(bench),
    }
