"""The report's figures, as SVG whose text stays text: the browser's own fonts then draw any script."""

import io
import warnings
from collections.abc import Sequence

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure

from dwell.arrays import Array
from dwell.duration.statistics import LONGEST, DwellStatistics
from dwell.io.timed import Result
from dwell.report.results import Row
from dwell.syllables.detection import DefiniteSegment

BLUE, ORANGE = "#1f6fb2", "#d9700a"
STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "dwell",
    "text.parse_math": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
}
matplotlib.style.use(STYLE)


def _svg(figure: Figure) -> str:
    text = io.StringIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(text, format="svg", metadata={"Date": None, "Creator": None, "Format": None, "Type": None})
    return text.getvalue()[text.getvalue().index("<svg") :]


def error_against_speed(rows: Sequence[Row]) -> str:
    figure = Figure((9, 3.4), layout="constrained")
    axes = figure.subplots()
    for index, row in enumerate(rows):
        speed, rate = float(row["audio_seconds"]) / float(row["cpu_seconds"]), float(row["error_rate"])
        reach = [[max(rate - float(row["ci_low"]), 0)], [max(float(row["ci_high"]) - rate, 0)]]
        axes.errorbar(speed, rate, reach, fmt="o", color=BLUE, ecolor="#b9cfe3")
        axes.annotate(row["system"], (speed, rate), xytext=(6, -9 if index % 2 else 4), textcoords="offset points")
    axes.margins(x=0.1)
    axes.set(
        xlabel="times faster than real time, start-up included", ylabel="error (%)", ylim=(0, None), xlim=(0, None)
    )
    return _svg(figure)


def dwell_panels(statistics: DwellStatistics, sample: Array) -> str:
    """SDD, DSDD, and SDP's predictions against what was observed."""
    figure = Figure((9, 2.5), layout="constrained")
    dwells, changes, fit = figure.subplots(1, 3)
    counts, last = statistics.dwells.sum(axis=(0, 1)), statistics.overall_range(0.995)[1]
    dwells.bar(range(last + 1), 100 * counts[: last + 1] / counts.sum(), color=BLUE)
    dwells.set(title="Dwell (SDD)", xlabel="frames in a state", ylabel="%")
    low, high = statistics.change_range(0.99, by_average=False)
    shares = 100 * statistics.changes[0] / statistics.changes[0].sum()
    changes.bar(range(low, high + 1), shares[low + LONGEST : high + LONGEST + 1], color=BLUE)
    changes.set(title="Change from the state before (DSDD)", xlabel="frames")
    jitter = np.random.default_rng(0).uniform(-0.3, 0.3, len(sample))
    fit.plot(sample[:, 0], sample[:, 1] + jitter, ".", color=BLUE, alpha=0.3, markersize=3, rasterized=True)
    fit.axline((0, 0), slope=1, color=ORANGE, linewidth=1)
    fit.set(title="SDP fit", xlabel="predicted frames", ylabel="observed", xlim=(0, last + 1), ylim=(0, last + 1))
    return _svg(figure)


def spectrogram(samples: Array, rate: int, aligned: Result, detected: Sequence[DefiniteSegment]) -> str:
    figure = Figure((9, 2.4), layout="constrained")
    axes, top, length = figure.subplots(), rate / 2000, rate // 50
    frames = np.lib.stride_tricks.sliding_window_view(np.diff(samples), length)[:: length // 4]
    level = 20 * np.log10(np.abs(np.fft.rfft(frames * np.hanning(length))) + 1)
    axes.imshow(
        level.T, "Greys", origin="lower", aspect="auto", extent=(0, len(samples) / rate, 0, top), vmin=level.max() - 60
    )
    for syllable in aligned.syllables:
        axes.vlines([syllable.start, syllable.end], 0, top, color=BLUE, linewidth=0.8)
        axes.text((syllable.start + syllable.end) / 2, top * 1.03, syllable.label.replace("_", ""), ha="center", size=8)
    for word in aligned.words:
        axes.text((word.start + word.end) / 2, top * 1.15, word.label, ha="center")
    for segment in detected:
        axes.plot(
            [segment.start + 0.005, segment.end - 0.005],
            [-0.04 * top] * 2,
            color=ORANGE,
            linewidth=4,
            solid_capstyle="butt",
        )
    axes.set(xlabel="seconds", ylabel="kHz", ylim=(-0.08 * top, 1.28 * top), yticks=np.linspace(0, top, 3))
    return _svg(figure)
