"""Every system on every corpus, and what training cost."""

from benchmarks.bench import CORPORA, logged_cost, markdown
from dwell.io.files.tables import read_json
from dwell.workflow.systems import ORDER

SYSTEMS = [name for name in ORDER if name not in ("hybrid", "fast", "best")]  # Those are in neural.py.
LEFT_OUT = {"cmn-commands": ("fss", "sdd", "dsdd", "cdcpm", "efvs", "ssm"), "cmn-words": ("ssm",)}  # Not their task.
# By the standard scripts, which come with the source and not with the programs.
KALDI = {
    "Kaldi mono": (13.1, 5.4, 15.0, 27.2),
    "Kaldi LDA+MLLT": (11.6, 0.5, 4.5, 23.4),
    "Kaldi's best": (5.1, 0.0, 4.5, 23.4),
}
STAGES = {
    "mono": ["compute_features/standard.train.*", "train_model/mono.*"],
    "tri": ["align_data/mono.*", "train_model/tri.*"],
}


def systems_for(corpus):
    return [name for name in SYSTEMS if not name.startswith(LEFT_OUT.get(corpus, ()))]


def measure(bench):
    for corpus in CORPORA:
        bench.run(corpus, systems=",".join(systems_for(corpus)))
    return tables(bench)


def tables(bench):
    def scores(corpus, system):
        return read_json(bench.exp(corpus) / system / "score/test/scores.json")

    def cost(corpus, patterns):
        return logged_cost(log for pattern in patterns for log in (bench.exp(corpus) / "log").glob(pattern))

    def error(corpus, system):
        found = scores(corpus, system)
        return "{rate:.1f} ({low:.1f}–{high:.1f})".format_map(found[found["unit"]])

    def speed(corpus, system):
        found = scores(corpus, system)
        _, peak = cost(corpus, [f"decode_data/{system}.test.*"])
        return f"{found['audio_seconds'] / found['cpu_seconds']:.0f}×, {peak} MB"

    def rows(cell):
        return [[f"`{s}`", *(cell(c, s) if s in systems_for(c) else None for c in CORPORA)] for s in SYSTEMS]

    training = []
    patterns = []
    for system, own in STAGES.items():
        patterns += own
        training.append(
            [f"through `{system}`", *("{:.0f} s, {} MB".format(*cost(corpus, patterns)) for corpus in CORPORA)]
        )
    training.append(
        ["graph of `tri`", *("{:.0f} s, {} MB".format(*cost(corpus, ["make_graph/tri.log"])) for corpus in CORPORA)]
    )
    errors = rows(error) + [[name, *rates] for name, rates in KALDI.items()]
    return {
        "errors": markdown(["Error %", *CORPORA], errors),
        "decoding": markdown(["Speed, memory", *CORPORA], rows(speed)),
        "training": markdown(["CPU time, peak memory", *CORPORA], training),
    }
