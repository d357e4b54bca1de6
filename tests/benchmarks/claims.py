"""A paper's claims beside our figures, and plots of errors against search effort."""

import numpy as np
from matplotlib.figure import Figure

from benchmarks.bench import markdown
from support.files import ROOT

RESAMPLES = 4000
NO_LOSS = 1.05
ANY_GAIN = None
# A beam alone would leave no whole path at its narrow end, and the retries would then be what is measured.
SWEEP = [
    {"beam": beam, "max_active": most, "min_active": most // 4}
    for beam, most in ((9, 250), (10, 500), (11, 900), (12, 1600), (14, 3000))
]


def claim(text, paper, ours, baseline, power=1.0, absolute=False):
    """`paper` is the claimed ratio of the sums of `ours` and `baseline`, which have a figure for each utterance.

    An `absolute` claim is a rate, and no gain over a baseline.
    """
    ours = np.array(ours, float)
    baseline = np.array(baseline, float)
    drawn = np.random.default_rng(0).integers(len(ours), size=(RESAMPLES, len(ours)))
    low, high = (
        np.percentile(ours[drawn].sum(axis=1) / np.maximum(baseline[drawn].sum(axis=1), 1e-9), [2.5, 97.5]) ** power
    )
    if (paper or 0) >= 1:
        verdict = "does not hold" if low > paper else "holds" if high < paper * NO_LOSS else "undecided"
    elif low > (paper or 1):
        verdict = "does not hold" + ": a smaller gain" * bool(high < 1 and not absolute)
    else:
        verdict = "holds" if high < 1 else "undecided"
    ratio = (ours.sum() / baseline.sum()) ** power
    return [text, "under 1" if paper is ANY_GAIN else f"{paper:.2f}", f"{ratio:.2f} ({low:.2f}–{high:.2f})", verdict]


def claims(rows):
    return markdown(["Ratio", "Paper", "Here", "The claim"], rows)


def plot(name, curves, effort, errors):
    """`curves` has, for each label, points of effort and errors. The first is the baseline."""
    figure = Figure((6.4, 3.4), layout="constrained")
    axes = figure.subplots()
    for index, (label, points) in enumerate(curves.items()):
        style = {"color": "black", "linestyle": "--"} if index == 0 else {"marker": "osD^vP"[index]}
        axes.plot(*zip(*points, strict=True), label=label, markersize=4, **{"marker": "o"} | style)
    axes.set(xlabel=effort, ylabel=errors)
    if axes.dataLim.xmax > 5 * axes.dataLim.xmin:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(lambda x, _: f"{x:g}" if f"{x:e}"[0] in "25" else "")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, fontsize=8)
    (ROOT / "docs/figures").mkdir(exist_ok=True)
    figure.savefig(ROOT / f"docs/figures/{name}.png", dpi=100, metadata={"Software": None})
    return f"![{errors}, against effort](../figures/{name}.png)"
