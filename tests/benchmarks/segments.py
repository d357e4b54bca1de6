"""Tables 2 and 3 and Figure 3 of Tang, Liu, Zhang, Xu and Ding."""

from functools import partial

from benchmarks.bench import decoded_in_turns, markdown
from benchmarks.claims import claim, claims, plot

CORPORA = ("cmn-sentences", "an4")
# A system, changes to it, and the paper's error rate and share of the exhaustive search's time.
ROWS = {
    "`tri`": ("tri", {}, "17.0"),
    "`ssm`": ("ssm", {}, "13.0, 100%"),
    "`ssm-cf2`": ("ssm-cf2", {}, "13.0, 48%"),
    "`ssm-cf3`": ("ssm-cf3", {}, "13.9, 29%"),
    "S = 2, no fine phase": ("ssm-cf2", {"fine_starts": 0}, "15.2"),
    "S = 3, no fine phase": ("ssm-cf3", {"fine_starts": 0}, "17.1"),
}
MODELS = ("tri", "ssm", "ssm-small")
BEAMS = (6, 8, 10, 12)


def models(bench):
    rows = []
    for corpus in CORPORA:
        sizes = [len(bench.system(corpus, name).model.mixtures.weights) for name in MODELS]
        for name, size in zip(MODELS, sizes, strict=True):
            rates = [bench.error_rate(corpus, name, part) for part in ("dev", "test")]
            rows.append([corpus if name == "tri" else "", f"`{name}`", f"{size:,} ({size / sizes[0]:.2f})", *rates])
    return markdown(["Corpus", "Model", "Gaussians", "Error % on `dev`", "On `test`"], rows)


def searches(bench):
    table = []
    found = {label: [] for label in ROWS}
    for corpus in CORPORA:
        decodings = {
            label: partial(bench.decode, bench.system(corpus, system, **changes), bench.groups(corpus), nbest=0)
            for label, (system, changes, _) in ROWS.items()
        }
        for label, decoded in decoded_in_turns(decodings).items():
            found[label].append(decoded)
        for label, runs in found.items():
            one = runs[-1]
            is_hmm = label == "`tri`"
            time = f"{one.seconds:.1f} ({one.seconds / found['`ssm`'][-1].seconds:.0%})"
            counts = [None if is_hmm else one.effort.searched / 1e6, round(one.effort.gaussians / 1e6)]
            paper = ROWS[label][2] if corpus == CORPORA[0] else None
            table.append([corpus if is_hmm else "", label, paper, one.errors.rate, time, *counts])

    def pooled(label):
        return [count for run in found[label] for count in run.mistakes]

    rows = [
        claim(
            f"Errors on `{part}`, `{name}` to `tri`",
            13 / 17,
            *(bench.mistakes(CORPORA, n, part) for n in (name, "tri")),
        )
        for name in MODELS[1:]
        for part in ("dev", "test")
    ]
    for step, errors, time, coarse in ((2, 13.0, 0.48, 15.2), (3, 13.9, 0.29, 17.1)):
        both = f"`ssm-cf{step}`"
        alone = f"S = {step}, no fine phase"
        rows += [
            claim(f"Time on cmn-sentences, S = {step} to 1", time, found[both][0].times, found["`ssm`"][0].times),
            claim(f"Errors, S = {step} to 1", errors / 13, pooled(both), pooled("`ssm`")),
            claim(
                f"Errors at S = {step}, with the fine phase to without", errors / coarse, pooled(both), pooled(alone)
            ),
        ]
    header = ["Corpus", "Search", "Paper: error, time", "Error %", "CPU s", "Segments (M)", "Gaussians (M)"]
    return {"ssm": markdown(header, table), "tang-claims": claims(rows)}


def sweep(bench):
    curves = {}
    corpus = CORPORA[0]
    for name in ("tri", "ssm", "ssm-cf2", "ssm-cf3"):
        runs = [bench.decode(bench.system(corpus, name, beam=beam), bench.groups(corpus), 0) for beam in BEAMS]
        curves[name] = [(run.seconds, run.errors.rate) for run in runs]
    return plot("tang", curves, "CPU seconds", "Character errors, %")


def measure(bench):
    return searches(bench) | {"ssm-models": models(bench), "tang-sweep": sweep(bench)}
