"""`fast` and `best`: their errors and training cost."""

from benchmarks.bench import CORPORA, logged_cost, markdown
from dwell.io.files.tables import read_table
from dwell.report.results import read_results

ALL = (*CORPORA, "librispeech")
GAUSSIANS = [
    "compute_*/standard.train.*",
    "train_model/mono.*",
    "train_model/tri.*",
    "train_model/sat.*",
    "align_data/*.standard.*",
]
BANDS = [*GAUSSIANS, "compute_*/rough-bands.train.*"]
STAGES = {
    "fast": [*BANDS, "train_model/halves.*", "train_model/fast.*"],
    "best": [*BANDS, "train_model/bands.*", "compute_*/rough-cepstra.train.*", "train_model/adapted.*"],
}


def accuracy(bench):
    rows = []
    for system in STAGES:
        found = [{(r["system"], r["set"]): r for r in read_results(bench.exp(c) / "results.tsv")} for c in ALL]
        test, dev = ([table[system, part] for table in found] for part in ("test", "dev"))
        cells = [
            "{:.1f} ({:.1f}–{:.1f})".format(*(float(r[k]) for k in ("error_rate", "ci_low", "ci_high"))) for r in test
        ]
        rows += [
            [f"`{system}`", *cells],
            [f"`{system}` on dev", *(float(r["error_rate"]) for r in dev)],
        ]
    return markdown(["Error %", *ALL], rows)


def training(bench):
    def cell(corpus, patterns):
        seconds, megabytes = logged_cost(log for p in patterns for log in (bench.exp(corpus) / "log").glob(p))
        hours = sum(map(float, read_table(bench.exp(corpus) / "data/train/utt2dur").values())) / 3600
        return f"{seconds / 60 / hours:.1f}, {megabytes} MB"

    rows = [[f"`{system}`", *(cell(corpus, patterns) for corpus in ALL)] for system, patterns in STAGES.items()]
    return markdown(["CPU minutes per hour of speech, peak memory", *ALL], rows)


def measure(bench):
    for corpus in ALL:
        if not (bench.exp(corpus) / "best/score/test").exists():
            bench.run(corpus, systems=",".join(STAGES))
    return {"neural": accuracy(bench), "neural-training": training(bench)}
