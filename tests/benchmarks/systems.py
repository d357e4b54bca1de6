"""Every system on every corpus, and what training cost."""

from benchmarks.bench import CORPORA, logged_cost, markdown
from dwell.report.results import read_results
from dwell.workflow.systems import ORDER

SYSTEMS = [name for name in ORDER if name not in ("fast", "best")]  # Those two are in neural.py.
KALDI = {
    "Kaldi mono": (13.1, 5.4, 15.0, 27.2),
    "Kaldi LDA+MLLT": (11.6, 0.5, 4.5, 23.4),
    "Kaldi's best": (5.1, 0.0, 4.5, 23.4),
}
KALDI_TRAINING = (307, 316, 999, 404)
STAGES = {
    "mono": ["compute_features/standard.train.*", "train_model/mono.*"],
    "tri": ["align_data/mono.*", "train_model/tri.*"],
    "hybrid": [
        "align_data/tri.*",
        "train_model/sat.*",
        "compute_features/perturbed.*",
        "align_data/sat.perturbed.*",
        "train_model/hybrid.*",
    ],
}


def measure(bench):
    for corpus in CORPORA:
        bench.run(corpus, systems="all")
    rows = {
        (corpus, row["system"], row["set"]): row
        for corpus in CORPORA
        for row in read_results(bench.exp(corpus) / "results.tsv")
    }

    def cost(corpus, patterns):
        return logged_cost(log for pattern in patterns for log in (bench.exp(corpus) / "log").glob(pattern))

    def error(corpus, system):
        return "{:.1f} ({:.1f}–{:.1f})".format(
            *(float(rows[corpus, system, "test"][key]) for key in ("error_rate", "ci_low", "ci_high"))
        )

    def speed(corpus, system):
        _, peak = cost(corpus, [f"decode_data/{system}.test.*"])
        return f"{1 / float(rows[corpus, system, 'test']['real_time_factor']):.0f}×, {peak} MB"

    training, patterns = [], []
    for system, own in STAGES.items():
        patterns += own
        training.append(
            [f"through `{system}`", *("{:.0f} s, {} MB".format(*cost(corpus, patterns)) for corpus in CORPORA)]
        )
    training.append(["Kaldi's whole recipe", *(f"{seconds} s" for seconds in KALDI_TRAINING)])
    training.append(
        ["graph of `tri`", *("{:.0f} s, {} MB".format(*cost(corpus, ["make_graph/tri.log"])) for corpus in CORPORA)]
    )
    errors = [[f"`{system}`", *(error(corpus, system) for corpus in CORPORA)] for system in SYSTEMS]
    errors += [[name, *rates] for name, rates in KALDI.items()]
    return {
        "errors": markdown(["Error %", *CORPORA], errors),
        "decoding": markdown(
            ["Speed, memory", *CORPORA], [[f"`{s}`", *(speed(corpus, s) for corpus in CORPORA)] for s in SYSTEMS]
        ),
        "training": markdown(["CPU time, peak memory", *CORPORA], training),
    }
