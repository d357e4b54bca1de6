"""Tables 2 and 3 and Figure 3 of Tang, Liu, Zhang, Xu and Ding."""

from benchmarks.bench import markdown

CORPORA = ("cmn-sentences", "an4", "cmn-words")
# Label, system, changes, and the paper's error rate and share of the exhaustive search's time.
ROWS = (
    ("`tri`", "tri", {}, "17.0"),
    ("`ssm`", "ssm", {}, "13.0, 100%"),
    ("`ssm-cf2`", "ssm-cf2", {}, "13.0, 48%"),
    ("`ssm-cf3`", "ssm-cf3", {}, "13.9, 29%"),
    ("S = 2, no fine phase", "ssm-cf2", {"fine_starts": 0}, "15.2"),
    ("S = 3, no fine phase", "ssm-cf3", {"fine_starts": 0}, "17.1"),
    ("S = 2, every node's start refined", "ssm-cf2", {"fine_starts": 25}, None),
)


def measure(bench):
    rows = []
    for corpus in CORPORA:
        chosen = ROWS if corpus == CORPORA[0] else ROWS[:5]
        found = [
            bench.decode(bench.system(corpus, system, **changes), bench.groups(corpus))
            for _, system, changes, _ in chosen
        ]
        for index, ((label, _, _, paper), one) in enumerate(zip(chosen, found, strict=True)):
            kinds = ", ".join(f"{100 * count / one.errors.tokens:.1f}" for count in one.errors[4:])
            time = f"{one.seconds:.1f} ({one.seconds / found[1].seconds:.0%})"
            counts = [one.effort.searched / 1e6 if index else None, round(one.effort.gaussians / 1e6)]
            rows.append(
                [
                    "" if index else corpus,
                    label,
                    paper if corpus == CORPORA[0] else None,
                    one.errors.rate,
                    kinds,
                    time,
                    *counts,
                ]
            )
    header = [
        "Corpus",
        "Search",
        "Paper: error, time",
        "Error %",
        "Sub, ins, del",
        "CPU s",
        "Segments (M)",
        "Gaussians (M)",
    ]
    return {"ssm": markdown(header, rows)}
