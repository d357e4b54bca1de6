"""What each of the papers' ideas gives `fast` and `pretrained`, and `fast` where it spells many words."""

from functools import partial

import numpy as np

from benchmarks.bench import chance, decoded_in_turns, markdown
from benchmarks.neural import ALL
from benchmarks.spelling import ALL_MINUTES

NO_LATTICE = {"lattice_beam": 0.0, "length_weight": 0.0}
FIXED_RATE = "A fixed rate in place of EFVS"
SOFT = {"softness": 0.25, "keep": 2}
VARIANTS = {
    "Nothing": {},
    "No pause skipping": {"skip_pauses": False},
    "No EFVS": {"merge_threshold": 0.0},
    FIXED_RATE: {},
    "No look-ahead": {"look_ahead": False},
    "With soft DSDD": {"dwell_rule": "dsdd-avg", **SOFT},
    "With soft SDP": {"dwell_rule": "sdp", **SOFT},
    "With `length_weight` 0.25": {"length_weight": 0.25, "lattice_beam": 5.0},
}


def at_a_fixed_rate(system, share):
    """Merge frames evenly, into as many as EFVS leaves."""

    def starts(table, forced):
        return np.unique(np.linspace(0, len(table), round(share * len(table)) + 1).round()).astype(np.int32)

    system.search.merged_starts = starts


def decoded(bench, work, corpus, system):
    """Its test set, by each variant."""
    systems = {name: bench.system(work, system, **NO_LATTICE | changes) for name, changes in VARIANTS.items()}
    decodings = {name: partial(bench.decode, systems[name], bench.groups(corpus), nbest=0) for name in VARIANTS}
    share = decodings["Nothing"]().effort.frames / decodings["No EFVS"]().effort.frames
    at_a_fixed_rate(systems[FIXED_RATE], share)
    return decoded_in_turns(decodings, turns=3)


def cells(runs, name):
    """Errors on all the corpora, with the chance of their difference from the first variant's; and CPU seconds."""
    mistakes, unchanged = ([n for run in runs for n in run[each].mistakes] for each in (name, "Nothing"))
    difference = "" if name == "Nothing" else f" ({chance(mistakes, unchanged):.2f})"
    return [f"{sum(mistakes)}{difference}", f"{sum(run[name].seconds for run in runs):.1f}"]


def measure(bench):
    for corpus in ALL:
        if not (bench.exp(corpus) / "pretrained/model").exists():
            bench.run(corpus, systems="fast,pretrained")
    columns = {
        "`fast`": [decoded(bench, corpus, corpus, "fast") for corpus in ALL],
        "`pretrained`": [decoded(bench, corpus, corpus, "pretrained") for corpus in ALL],
        "`fast` on mboshi": [decoded(bench, f"mboshi-{ALL_MINUTES}", "mboshi", "fast")],
    }
    header = [title for column in columns for title in (f"{column}: errors (p)", "CPU s")]
    rows = [[name, *(cell for runs in columns.values() for cell in cells(runs, name))] for name in VARIANTS]
    return {"ideas": markdown(["What is changed", *header], rows)}
