"""Tables 1, 2, 3, 6 and 7 of Wakita and Tsuboka. Closed sets are training speech, open sets test speech."""

import numpy as np

from benchmarks.bench import TEMPOS, features_of, markdown
from dwell.alignment.aligner import Aligner
from dwell.duration.observations import Observations
from dwell.duration.prediction import predict_states
from dwell.errors import UtteranceError

CORPORA = ("cmn-commands", "cmn-sentences", "an4")
METHODS = ("fvq", "fvq-global", "fvq-state", "sdp")
SETS = {"closed": ("train", 1.0), "open": ("test", 1.0), **{f"open, {t}×": ("test", t) for t in TEMPOS[1:]}}
COVERAGE, LEAST_SYLLABLES, MS = 0.9, 8, 10


def observe(system, groups):
    """Dwells in unconstrained alignments."""
    forced, alignments = system.aligner(), []
    aligner = Aligner(system.engine.model, forced.transcripts)
    for group in groups:
        words = [forced.spell(utterance.words) for utterance in group]
        for features, said in zip(
            forced.features([features_of(u.audio, system.front_end) for u in group], words), words, strict=True
        ):
            try:
                alignments.append(aligner.align(features, said).codes())
            except UtteranceError:
                continue
    return Observations.of(alignments, 4)


def correlated(seen):
    """For each state, the share of syllables whose duration it follows with a correlation over 0.7."""
    common = [seen.labels == label for label in np.flatnonzero(np.bincount(seen.labels) >= LEAST_SYLLABLES)]
    with np.errstate(invalid="ignore", divide="ignore"):
        return [
            f"{np.mean([np.corrcoef(seen.dwells[r, s], seen.lengths[r])[0, 1] > 0.7 for r in common]):.2f}"
            for s in range(4)
        ]


def prediction_errors(statistics, seen):
    """By each state's average dwell, backed off as the regressions are, and by Eq. 1 after Eq. 2 and Eq. 3."""
    counts, sums = statistics.dwells.sum(axis=2), statistics.dwells @ np.arange(statistics.dwells.shape[2])
    averages = (sums + 3 * sums.sum(axis=0) / counts.sum(axis=0)) / (counts + 3)
    guesses = [averages[seen.labels], *(predict_states(statistics.prediction, seen, k)[0] for k in (True, False))]
    return [f"{MS * e.std():.1f} ({MS * np.abs(e).max():.0f})" for e in seen.dwells - np.array(guesses)]


def widths(statistics, seen, coverage):
    """Eq. 5 and 6, as the mean number of whole dwells allowed, so that the two can be compared."""
    allowed = [
        np.diff(statistics.overall_range(coverage)) + 1,
        np.diff(statistics.state_ranges(coverage)[seen.labels]) + 1,
    ]
    for known_length in (True, False):
        predicted, method = predict_states(statistics.prediction, seen, known_length)
        reach = np.maximum(statistics.prediction.thresholds_at(coverage)[method, seen.labels], 0.5)
        centre = np.maximum(predicted, 1)
        allowed.append(np.floor(centre + reach) - np.maximum(np.ceil(centre - reach), 1) + 1)
    return [f"{coverage:.0%}", *(round(MS * float(np.mean(values))) for values in allowed)]


def measure(bench):
    first = [["paper: words", 0.22, 0.21, 0.37, 0.53], ["paper: sentences", 0.39, 0.13, 0.27, 0.56]]
    first = [[row[0], *map(str, row[1:])] for row in first]
    errors = [["paper: words", "closed", "33.6 (340)", "27.1 (220)", ""], ["", "open", "35.1 (310)", "30.9 (240)", ""]]
    errors += [
        ["paper: sentences", "closed", "21.8 (220)", "16.6 (150)", ""],
        ["", "open", "27.4 (310)", "20.3 (240)", ""],
    ]
    rates = [
        ["paper: words", "closed", 97.9, 98.1, 98.0, 98.4],
        ["", "open", 90.9, 91.8, 91.8, 92.2],
        ["paper: sentences", "open", 95.0, 97.0, 95.3, 97.3],
    ]
    ranges = [["paper: words", "90%", 230, 80, 60, ""], ["paper: sentences", "90%", 160, 60, 30, ""]]
    for corpus in CORPORA:
        systems = [bench.system(corpus, name) for name in METHODS]
        statistics = systems[-1].engine.statistics
        for index, (label, (part, tempo)) in enumerate(SETS.items()):
            groups, name = bench.groups(corpus, part, tempo), "" if index else corpus
            seen, found = observe(systems[0], groups), [bench.decode(system, groups) for system in systems]
            errors.append([name, label, *prediction_errors(statistics, seen)])
            rates.append([name, label, *(f"{100 - d.errors.rate:.1f} ({d.effort.searched / 1e6:.0f})" for d in found)])
            if label == "open":
                first.append([corpus, *correlated(seen)])
                used = systems[-1].engine.options.coverage
                ranges += [[corpus, *widths(statistics, seen, coverage)] for coverage in (COVERAGE, used)]
    names = [f"`{name}`" for name in METHODS]
    return {
        "sdp-correlation": markdown(["Table 1", "State 1", "2", "3", "4"], first),
        "sdp-errors": markdown(["Tables 2 and 3", "Set", "State's average", "Eq. 2", "Eq. 3"], errors),
        "sdp-rates": markdown(["Table 6", "Set", *names], rates),
        "sdp-ranges": markdown(["Table 7", "Coverage", *names[1:3], "Eq. 2", "Eq. 3"], ranges),
    }
