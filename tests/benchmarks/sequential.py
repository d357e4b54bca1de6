"""The two examples of Li's paper, and the recipe's sequential stage."""

import time
from collections import defaultdict

import numpy as np
from hmmlearn import _hmmc

from benchmarks.bench import features_of, markdown
from dwell.alignment.aligner import Aligner
from dwell.graph.chains import Chain
from dwell.models.alignments import Segmentation
from dwell.models.scores import whole_table
from dwell.report.results import read_results
from dwell.search.sequential import decode_sequentially
from dwell.training.gaussians import estimate_mixtures, placeholder, split_components

STATES, DELAY, HELD_OUT = 14, 2, 2


def viterbi(table):
    """By hmmlearn, left to right and with no transition costs."""
    count, table = table.shape[1], table.astype(float)
    table[-1, :-1] = -1e9
    return _hmmc.viterbi(np.eye(count)[0], np.eye(count) + np.eye(count, k=1), table)[1]


def pass_phrase_model(examples):
    """Segmental k-means, to 4 Gaussians a state where there are frames enough."""
    frames, model = np.vstack(examples), placeholder(STATES, examples[0].shape[1])
    states = np.concatenate([np.arange(len(example)) * STATES // len(example) for example in examples])
    for wanted in (1, 1, 1, 2, 2, 4, 4, 1):
        assigned = model.assign(frames, states)
        model = split_components(
            estimate_mixtures(model.owners, assigned.counts, assigned.moments)[0], np.full(STATES, wanted)
        )[0]
        states = np.concatenate([viterbi(model.dense(example)) for example in examples])
    return model


def aligned(bench, corpus, system):
    forced = system.aligner()
    aligner = Aligner(system.engine.model, forced.transcripts)
    for group in bench.groups(corpus):
        words = [forced.spell(utterance.words) for utterance in group]
        features = forced.features([features_of(u.audio, system.front_end) for u in group], words)
        yield from (
            (u, matrix, aligner.align(matrix, said)) for u, matrix, said in zip(group, features, words, strict=True)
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
            system.engine.model.mixtures,
            system.engine.model.tree.tied_states(Segmentation.of(path.codes()).contexts).ravel(),
            features,
        )


def compare(name, paper, cases):
    rows = []
    for guarded in (False, True):
        agreed, equation, evaluated, full, seconds = [], [], 0, 0, np.zeros(2)
        for model, tied, features in cases:
            chain, count, began = Chain.linear(tied), len(tied), time.process_time()
            decoded = decode_sequentially(chain, model.scores(features), np.zeros((model.states, 2)), DELAY, guarded)
            middle = time.process_time()
            expected = viterbi(whole_table(model.scores(features))[:, tied])
            seconds += middle - began, time.process_time() - middle
            equation.append(count * len(features) / (2 * (len(features) + (count - 1) * DELAY)))
            evaluated, full = evaluated + decoded.evaluated, full + count * len(features)
            if decoded.states is not None:
                agreed.append(np.mean(decoded.states - 1 == expected))
        shares = [100 * len(agreed) / len(cases), 100 * agreed.count(1) / len(cases), 100 * float(np.mean(agreed))]
        rows.append(
            [
                name,
                "guarded" if guarded else "literal",
                paper,
                float(np.mean(equation)),
                full / evaluated,
                seconds[1] / seconds[0],
                *shares,
            ]
        )
    return rows


def measure(bench):
    rows = compare("pass-phrases", 5.2, list(pass_phrases(bench))) + compare(
        "an4 phones", 9.5, list(concatenated_phones(bench))
    )
    stage = []
    for corpus, system in (("an4", "mono"), ("an4", "tri"), ("cmn-sentences", "tri")):
        bench.run(corpus, f"exp/{system}/sequential/test", systems=system)
        stage += [
            [f"{corpus}, `{system}`", *row.values()]
            for row in read_results(bench.exp(corpus) / system / "sequential/test/comparison.tsv")
        ]
    header = [
        "Example",
        "Form",
        "Paper",
        "Eq. 12",
        "Densities",
        "Time",
        "Finished %",
        "Same as Viterbi %",
        "Frames agreeing %",
    ]
    return {
        "sequential": markdown(header, rows),
        "sequential-stage": markdown(
            ["Model", "Method", "Finished", "Within 20 ms %", "Times fewer densities", "CPU s"], stage
        ),
    }
