"""`fast` and `best`: their errors and training cost, and what each of the papers' ideas gives `fast`."""

from functools import partial

import numpy as np

from benchmarks.bench import CORPORA, chance, decoded_in_turns, logged_cost, markdown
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
FIXED_RATE = "a fixed rate in place of EFVS"
SOFT = {"softness": 0.25, "keep": 2}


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


def at_a_fixed_rate(system, share):
    """Merge frames evenly, into as many as EFVS leaves."""

    def starts(table, forced):
        return np.unique(np.linspace(0, len(table), round(share * len(table)) + 1).round()).astype(np.int32)

    system.search.merged_starts = starts


def ideas(bench):
    variants = {
        "as it is": {},
        "no pause skipping": {"skip_pauses": False},
        "no EFVS": {"merge_threshold": 0.0},
        FIXED_RATE: {},
        "no look-ahead": {"look_ahead": False},
        "with soft DSDD": {"dwell_rule": "dsdd-avg", **SOFT},
        "with soft SDP": {"dwell_rule": "sdp", **SOFT},
        "with lengths against the rate": {"length_weight": 0.25, "lattice_beam": 5.0},
    }
    decoded = {name: [] for name in variants}
    for corpus in ALL:
        systems = {name: bench.system(corpus, "fast", **{"lattice_beam": 0.0} | variants[name]) for name in variants}
        decodings = {name: partial(bench.decode, systems[name], bench.groups(corpus), nbest=0) for name in variants}
        share = decodings["as it is"]().effort.frames / decodings["no EFVS"]().effort.frames
        at_a_fixed_rate(systems[FIXED_RATE], share)
        for name, one in decoded_in_turns(decodings).items():
            decoded[name].append(one)
    rows = []
    unchanged = [n for one in decoded["as it is"] for n in one.mistakes]
    for name, runs in decoded.items():
        mistakes = [n for one in runs for n in one.mistakes]
        totals = [sum(getattr(one.effort, field) for one in runs) for field in ("frames", "searched")]
        costs = [round(totals[0] / 1e3), round(totals[1] / 1e6), sum(one.seconds for one in runs)]
        rows.append(
            [name, *(one.errors.rate for one in runs), sum(mistakes), f"{chance(mistakes, unchanged):.2f}", *costs]
        )
    return markdown(["`fast`", *ALL, "All errors", "p", "Steps (k)", "Tokens (M)", "CPU s"], rows)


def measure(bench):
    for corpus in ALL:
        if not (bench.exp(corpus) / "best/score/test").exists():
            bench.run(corpus, systems=",".join(STAGES))
    return {"neural": accuracy(bench), "neural-training": training(bench), "ideas": ideas(bench)}
