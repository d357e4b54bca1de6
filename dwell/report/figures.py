"""The report's figures, as SVG whose text stays text: the browser's own fonts then draw any script."""

import io
import warnings
from collections.abc import Mapping, Sequence

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dwell.arrays import Array
from dwell.duration.statistics import LONGEST, DwellStatistics
from dwell.io.annotations.timed import Interval, Result
from dwell.report.comparisons import SweepLine
from dwell.report.results import Row
from dwell.scoring.calibration import ConfidenceBin
from dwell.syllables.detection import DefiniteSegment

BLUE = "#1f6fb2"
ORANGE = "#d9700a"
GREEN = "#1b7f4b"
SHOWN_SECONDS = 2.8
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
    figure = Figure((7, 3), layout="constrained")
    axes = figure.subplots()
    for index, row in enumerate(rows):
        speed = float(row["audio_seconds"]) / float(row["cpu_seconds"])
        rate = float(row["error_rate"])
        reach = [[max(rate - float(row["ci_low"]), 0)], [max(float(row["ci_high"]) - rate, 0)]]
        axes.errorbar(speed, rate, reach, fmt="o", color=BLUE, ecolor="#b9cfe3")
        axes.annotate(row["system"], (speed, rate), xytext=(6, -9 if index % 2 else 4), textcoords="offset points")
    axes.margins(x=0.1)
    axes.set(
        xlabel="times faster than real time, start-up included", ylabel="error (%)", ylim=(0, None), xlim=(0, None)
    )
    return _svg(figure)


def sweep_panels(setting: str, lines: Sequence[SweepLine]) -> str:
    """Errors against the swept setting, and against time."""
    figure = Figure((9, 3), layout="constrained")
    by_value, by_time = figure.subplots(1, 2, sharey=True)
    for line in lines:
        are_numbers = all(type(value) in (int, float) for value in line.values)
        points = list(zip(line.values if are_numbers else map(str, line.values), line.rows, strict=True))
        values, rows = zip(*(sorted(points, key=lambda point: point[0]) if are_numbers else points), strict=True)
        rates = [float(row["error_rate"]) for row in rows]
        times = [3600 * float(row["cpu_seconds"]) / float(row["audio_seconds"]) for row in rows]
        by_value.plot(values, rates, "o-", label=line.label)
        by_time.plot(times, rates, "o-")
        for value, time, rate in zip(values, times, rates, strict=True):
            text = f"{value:g}" if are_numbers else value
            by_time.annotate(text, (time, rate), xytext=(4, 4), textcoords="offset points")
    by_value.set(xlabel=setting, ylabel="error (%)")
    by_value.margins(y=0.15)
    by_value.legend(frameon=False)
    by_time.set(xlabel="CPU seconds for an hour of audio, start-up included")
    return _svg(figure)


def reliability_diagram(bins: Sequence[ConfidenceBin]) -> str:
    figure = Figure((7, 3), layout="constrained")
    axes = figure.subplots()
    axes.axline((0, 0), slope=1, color=ORANGE, linewidth=1)
    axes.plot([each.confidence for each in bins], [each.share_right for each in bins], "o-", color=BLUE)
    for each in bins:
        place = (each.confidence, each.share_right)
        axes.annotate(str(each.words), place, xytext=(0, 6), textcoords="offset points", ha="center")
    axes.set(xlabel="confidence", ylabel="share of the words that are right", xlim=(0, 1.03), ylim=(-0.03, 1.1))
    return _svg(figure)


def dwell_panels(statistics: DwellStatistics, sample: Array) -> str:
    """SDD, DSDD, and SDP's predictions against what was observed."""
    figure = Figure((9, 2.5), layout="constrained")
    dwells, changes, fit = figure.subplots(1, 3)
    counts = statistics.dwells.sum(axis=(0, 1))
    last = statistics.overall_range(0.995)[1]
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


def _tier(axes: Axes, intervals: Sequence[Interval], low: float, high: float, size: int) -> None:
    for item in intervals:
        axes.vlines([item.start, item.end], low, high, color=BLUE, linewidth=0.7)
        axes.text((item.start + item.end) / 2, (low + high) / 2, item.label, ha="center", va="center", size=size)


def spectrogram(samples: Array, rate: int, aligned: Result, detected: Sequence[DefiniteSegment], kept: Array) -> str:
    """`kept` has the times at which merged frames start. Only the first seconds are drawn, to stay legible."""
    figure = Figure((9, 3), layout="constrained")
    left = max(aligned.words[0].start - 0.2, 0) if aligned.words else 0
    right = min(left + SHOWN_SECONDS, len(samples) / rate)
    top = rate / 2000
    length = rate // 50
    words, sound, marks = figure.subplots(3, sharex=True, height_ratios=(2, 6, 1.6))
    part = np.diff(samples[int(left * rate) : int(right * rate)])
    frames = np.lib.stride_tricks.sliding_window_view(part, length)[:: length // 4]
    level = 20 * np.log10(np.abs(np.fft.rfft(frames * np.hanning(length))) + 1)
    sound.imshow(level.T, "Greys", origin="lower", aspect="auto", extent=(left, right, 0, top), vmin=level.max() - 60)
    phones = [phone for phone in aligned.phones if phone.end <= right + 1e-3]
    _tier(words, phones, low=0, high=1, size=7)
    _tier(words, [word for word in aligned.words if word.end <= right + 1e-3], low=1, high=2, size=9)
    sound.vlines([edge for phone in phones for edge in (phone.start, phone.end)], 0, top, color=BLUE, linewidth=0.6)
    marks.vlines(kept, 1.15, 1.85, color=GREEN, linewidth=0.8)
    starts = [segment.start + 0.005 for segment in detected]
    ends = [segment.end - 0.005 for segment in detected]
    marks.hlines([0.5] * len(detected), starts, ends, ORANGE, linewidth=4)
    words.set(ylim=(0, 2), yticks=(0.5, 1.5), yticklabels=("phones", "words"))
    sound.set(ylabel="kHz", ylim=(0, top))
    marks.set(xlabel="seconds", xlim=(left, right), ylim=(0, 2), yticks=(0.5, 1.5), yticklabels=("MBSDA", "EFVS"))
    for axes in (words, sound):
        axes.tick_params(bottom=False)
    return _svg(figure)


def training_curves(networks: Mapping[str, Array], gaussians: Mapping[str, Array]) -> str:
    """Each curve has rows of two numbers."""
    figure = Figure((9, 2.6), layout="constrained")
    kinds = [(gaussians, "round", "gain in a frame's log-likelihood"), (networks, "epoch", "loss")]
    kinds = [kind for kind in kinds if kind[0]]
    for axes, (curves, step, value) in zip(figure.subplots(1, len(kinds), squeeze=False)[0], kinds, strict=True):
        for name, points in curves.items():
            axes.plot(*points.T, label=name)
        axes.set(xlabel=step, ylabel=value)
        axes.locator_params("x", integer=True)
        axes.legend(frameon=False, ncols=2)
    return _svg(figure)
