"""`fast` in four shards against one job, with three seeds each."""

import dataclasses

from benchmarks.bench import chance, logged_cost, markdown

CORPORA = ("an4", "cmn-sentences")
SEEDS = (0, 1, 2)
WAYS = {"one job": {"shards": 1}, "four shards, averaged": {"shards": 4, "averaged_from_hours": 0}}


def trained(bench, corpus, settings):
    """Each seed's error rate on `test`, each utterance's errors over all seeds, and the network's CPU seconds."""
    own = dataclasses.replace(bench, work=bench.work / f"shards-{settings['shards']}")
    rates = []
    mistakes = []
    for seed in SEEDS:
        own.run(corpus, systems="fast", seed=seed, **settings)
        rates.append(own.error_rate(corpus, "fast"))
        mistakes.append(own.mistakes([corpus], "fast"))
    seconds, _ = logged_cost((own.exp(corpus) / "log").glob("train_*/fast.*"))
    return rates, list(map(sum, zip(*mistakes, strict=True))), seconds


def measure(bench):
    rows = []
    for corpus in CORPORA:
        found = {name: trained(bench, corpus, settings) for name, settings in WAYS.items()}
        for name, (rates, mistakes, seconds) in found.items():
            against_one = None if name == "one job" else f"{chance(mistakes, found['one job'][1]):.2f}"
            rows.append([corpus, name, ", ".join(f"{rate:.1f}" for rate in rates), against_one, round(seconds)])
    return {"shards": markdown(["Corpus", "`fast` in", "Error % by seed", "p", "CPU s"], rows)}
