"""Tables 1, 2, 3, 6 and 7 of Wakita and Tsuboka. Closed sets are training speech, open sets test speech."""

import numpy as np

from benchmarks.bench import TEMPOS, markdown, streams_of
from benchmarks.claims import ANY_GAIN, SWEEP, claim, claims, plot
from dwell.alignment.finders import best_path_finder
from dwell.alignment.windows import TranscriptSearch
from dwell.duration.observations import Observations
from dwell.duration.prediction import predict_states
from dwell.errors import UtteranceError

CORPORA = ("cmn-commands", "cmn-sentences", "an4")
TASKS = {"words": ("cmn-commands", "cmn-words"), "sentences": ("cmn-sentences", "an4")}
METHODS = ("fvq", "fvq-global", "fvq-state", "sdp", "sdp-nbest")
# The paper's ratios: of the deviation and of the errors to method 1's, and of the windows to method 3's.
CLAIMED = {"words": (30.9 / 35.1, 7.8 / 9.1, 60 / 80), "sentences": (20.3 / 27.4, 2.7 / 5.0, 30 / 60)}
SWEPT = "an4"
SETS = {"closed": ("train", 1.0), "open": ("test", 1.0), **{f"open, {t}×": ("test", t) for t in TEMPOS[1:]}}
COVERAGE = 0.9
LEAST_SYLLABLES = 8
MS = 10


def observe(system, groups):
    """Dwells in unconstrained alignments."""
    forced = system.forced_aligner()
    alignments = []
    aligner = TranscriptSearch(system.model, forced.transcripts, best_path_finder(system.model.for_alignment()))
    for group in groups:
        words = [forced.spell(utterance.words) for utterance in group]
        for features, said in zip(forced.features(streams_of(group, system.model), words), words, strict=True):
            try:
                alignments.append(aligner.align(features, said).codes())
            except UtteranceError:
                continue
    return Observations.of(alignments, system.model.tree.roots.shape[1])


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
    counts = statistics.dwells.sum(axis=2)
    sums = statistics.dwells @ np.arange(statistics.dwells.shape[2])
    averages = (sums + 3 * sums.sum(axis=0) / counts.sum(axis=0)) / (counts + 3)
    guesses = [averages[seen.labels], *(predict_states(statistics.prediction, seen, k)[0] for k in (True, False))]
    return seen.dwells - np.array(guesses)


def predicted_windows(prediction, seen, coverage, known_length):
    """Each dwell's prediction, and how far its window reaches to either side."""
    predicted, method = predict_states(prediction, seen, known_length)
    return predicted, np.maximum(prediction.thresholds_at(coverage)[method, seen.labels], 0.5)


def widths(statistics, seen, coverage):
    """Eq. 5 and 6, as the number of whole dwells allowed, so that the two can be compared."""
    allowed = [
        np.diff(statistics.overall_range(coverage)) + 1,
        np.diff(statistics.state_ranges(coverage)[seen.labels]) + 1,
    ]
    for known_length in (True, False):
        predicted, reach = predicted_windows(statistics.prediction, seen, coverage, known_length)
        centre = np.maximum(predicted, 1)
        allowed.append(np.floor(centre + reach) - np.maximum(np.ceil(centre - reach), 1) + 1)
    return [np.broadcast_to(np.squeeze(values), seen.dwells.shape) for values in allowed]


def by_utterance(values, seen):
    return np.bincount(seen.utterances, values.sum(axis=1))


def prediction(bench):
    first = [["paper: words", "0.22", "0.21", "0.37", "0.53"], ["paper: sentences", "0.39", "0.13", "0.27", "0.56"]]
    errors = [["paper: words", "closed", "33.6 (340)", "27.1 (220)", ""], ["", "open", "35.1 (310)", "30.9 (240)", ""]]
    errors += [
        ["paper: sentences", "closed", "21.8 (220)", "16.6 (150)", ""],
        ["", "open", "27.4 (310)", "20.3 (240)", ""],
    ]
    ranges = [["paper: words", "90%", 230, 80, 60, ""], ["paper: sentences", "90%", 160, 60, 30, ""]]
    for corpus in CORPORA:
        plain = bench.system(corpus, "fvq")
        predicting = bench.system(corpus, "sdp")
        for index, (label, (part, tempo)) in enumerate(SETS.items()):
            seen = observe(plain, bench.groups(corpus, part, tempo))
            cells = [
                f"{MS * e.std():.1f} ({MS * abs(e).max():.0f})" for e in prediction_errors(predicting.statistics, seen)
            ]
            errors.append(["" if index else corpus, label, *cells])
            if label == "open":
                first.append([corpus, *correlated(seen)])
                for share in (COVERAGE, predicting.search.options.rule.coverage):
                    means = [
                        round(MS * float(allowed.mean())) for allowed in widths(predicting.statistics, seen, share)
                    ]
                    ranges.append([corpus, f"{share:.0%}", *means])
    return {
        "sdp-correlation": markdown(["Table 1", "State 1", "2", "3", "4"], first),
        "sdp-errors": markdown(["Tables 2 and 3", "Set", "State's average", "Eq. 2", "Eq. 3"], errors),
        "sdp-ranges": markdown(["Table 7", "Coverage", "`fvq-global`", "`fvq-state`", "Eq. 2", "Eq. 3"], ranges),
    }


def verdicts(bench):
    rows = []
    for task, corpora in TASKS.items():
        deviation, errors, windows = CLAIMED[task]
        squares = []
        allowed = []
        for corpus in corpora:
            seen = observe(bench.system(corpus, "fvq"), bench.groups(corpus))
            statistics = bench.system(corpus, "sdp").statistics
            squares.append([by_utterance(e**2, seen) for e in prediction_errors(statistics, seen)])
            allowed.append([by_utterance(values, seen) for values in widths(statistics, seen, COVERAGE)])
        average, whole, so_far = np.hstack(squares)
        _, by_state, predicted, _ = np.hstack(allowed)
        mistakes = {method: bench.mistakes(corpora, method) for method in METHODS}
        name = task.capitalize()
        rows += [
            claim(f"{name}: deviation, Eq. 2 to the state's average", deviation, whole, average, power=0.5),
            claim(f"{name}: deviation, Eq. 3 to the state's average", deviation, so_far, average, power=0.5),
            claim(f"{name}: windows, Eq. 2 to `fvq-state`", windows, predicted, by_state),
            claim(f"{name}: errors, `sdp` to `fvq`", errors, mistakes["sdp"], mistakes["fvq"]),
            claim(f"{name}: errors, `sdp-nbest` to `fvq`", errors, mistakes["sdp-nbest"], mistakes["fvq"]),
            claim(
                f"{name}: errors, `sdp-nbest` to `fvq-state`", ANY_GAIN, mistakes["sdp-nbest"], mistakes["fvq-state"]
            ),
        ]
    return claims(rows)


def sweep(bench):
    curves = {}
    for name in METHODS:
        runs = [bench.decode(bench.system(SWEPT, name, **pruning), bench.groups(SWEPT), 0) for pruning in SWEEP]
        curves[name] = [(run.effort.searched / 1e6, run.errors.rate) for run in runs]
    return plot("wakita", curves, "Millions of paths", "Word errors, %")


def measure(bench):
    return prediction(bench) | {"wakita-claims": verdicts(bench), "wakita-sweep": sweep(bench)}
