"""What holds the segment model back: its even sampling alone, and both models on the features of the paper's HMM."""

import dataclasses
from functools import partial

import numpy as np

from benchmarks.bench import chance, markdown
from benchmarks.retraining import retrained, with_model
from benchmarks.segments import CORPORA
from dwell.features.splicing import delta_matrix
from dwell.training.gaussians import accumulate_hmm, update_hmm
from dwell.training.rounds import Round, TrainOptions
from dwell.training.schedules.phone_models import aligning_if, gaussians_for, growth, tri_rounds
from dwell.training.schedules.segment_models import REGIONS_PER_TREE, segment_rounds
from support.files import write

SEGMENT_ROUNDS = segment_rounds(TrainOptions(), frames=0)
BY_FRAMES = "{extends: fast, model: bands, beam: 11, max_active: 1000, merge_threshold: 0.25}"  # Not in steps.
# The pruning of `ssm`, on every frame.
AS_SEGMENTS = {"beam": 12, "max_active": 300, "min_active": 20, "merge_threshold": 0.0, "look_ahead": False}


def only_changing(change):
    """A round that gathers nothing."""
    return Round(update=lambda model, stats: change(model))


def with_regions(model):
    """Each tied state becomes five regions in a row that score alike."""
    states = np.arange(model.states).repeat(REGIONS_PER_TREE)
    scorer = model.scorers[0].with_states(states)
    return model.with_scorer(scorer, tree=model.tree._replace(regions=REGIONS_PER_TREE), timing=model.timing[states])


def sampled_evenly(bench, corpus, source):
    """The Gaussians of an HMM as a segment model. Only the lengths are learned."""
    last = SEGMENT_ROUNDS[-1]

    def with_lengths(model, stats):
        return dataclasses.replace(model, timing=last.update(model, stats).timing)

    return retrained(bench, corpus, source, [only_changing(with_regions), Round(last.accumulate, with_lengths)])


def on_deltas(bench, corpus, rounds):
    to_deltas = only_changing(lambda model: model.with_matrix(delta_matrix(model.splicing.input_width)))
    return retrained(bench, corpus, "tri", [to_deltas, *rounds])


def hmm_rounds():
    """Those of `tri`, without LDA and MLLT."""

    def grow(model, stats, size):
        return update_hmm(model, stats, gaussians_for(model, stats, size))

    rounds = tri_rounds(TrainOptions(), frames=0)[:1]
    for index, size in enumerate(growth(12, 1.0)):
        rounds.append(Round(accumulate_hmm, partial(grow, size=size), aligning_if(index in (2, 5, 9))))
    return rounds


def pairs(bench, corpus):
    """An HMM, and the segment model that is set against it."""
    tri = bench.system(corpus, "tri")
    yield "`tri` and `ssm`", tri, bench.system(corpus, "ssm")
    yield (
        "Both on deltas, without LDA and MLLT",
        with_model(bench, corpus, "tri", on_deltas(bench, corpus, hmm_rounds())),
        with_model(bench, corpus, "ssm", on_deltas(bench, corpus, SEGMENT_ROUNDS)),
    )
    yield (
        "Both with the Gaussians of `tri`",
        tri,
        with_model(bench, corpus, "ssm", sampled_evenly(bench, corpus, "tri")),
    )
    bench.run(corpus, systems=write(bench.work / "frames.yaml", BY_FRAMES))
    hmm = bench.system(corpus, "frames")
    network = dataclasses.replace(with_regions(hmm.model), timing=sampled_evenly(bench, corpus, "sat").timing)
    yield "Both with a network on bands", hmm, with_model(bench, corpus, "frames", network, "bands", **AS_SEGMENTS)


def measure(bench):
    mistakes = {}
    for corpus in CORPORA:
        for label, *systems in pairs(bench, corpus):
            for counts, system in zip(mistakes.setdefault(label, ([], [])), systems, strict=True):
                counts += bench.decode(system, bench.groups(corpus), nbest=0).mistakes
    rows = [
        [label, sum(hmm), sum(segments), f"{sum(segments) / sum(hmm):.2f}", f"{chance(hmm, segments):.2f}"]
        for label, (hmm, segments) in mistakes.items()
    ]
    return {"segment-causes": markdown(["Errors", "HMM", "Segment model", "Ratio", "p"], rows)}
