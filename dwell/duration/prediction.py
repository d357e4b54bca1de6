"""State durations predicted from syllable durations (SDP), after Wakita and Tsuboka, "State duration
constraint using syllable duration for speech recognition". With a phone model, read phone for syllable.
"""

from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, floats, sum_by
from dwell.compiled import helper
from dwell.duration.observations import COVERAGES, Observations
from dwell.duration.rule import DwellRule, Place, Tables, window
from dwell.lang.lexicon.units import PAUSE_LABEL, PLACES, label_of, place_of

# The factors f_j. The search cannot know the last one, so Eq. 3 leaves it out.
IDENTITY, LEFT, POSITION, RIGHT = range(4)
RUNNING_FACTORS = 3
# How the syllable's duration was predicted: by its mean (the first syllable), by Eq. 3, or by Eq. 2.
FROM_MEAN, FROM_HISTORY, FROM_LENGTH = range(3)
# The history, after one sum of d_o(i) / f_j(i) per factor.
SYLLABLES = 3
PREVIOUS = 4
PREVIOUS_END = 5
HISTORY_SIZE = 6
FACTOR_PRIOR = 3.0  # Pseudo-observations of the overall mean.
REGRESSION_PRIOR = 10.0  # Pseudo-observations of the state position's regression.
LEAST_FOR_THRESHOLD = 30


class Prediction(NamedTuple):
    factors: Array  # values x factors: mean durations
    length_weights: Array  # alpha of Eq. 2
    history_weights: Array  # alpha of Eq. 3
    slopes: Array  # methods x labels x states: a of Eq. 1
    intercepts: Array  # b of Eq. 1
    thresholds: Array  # methods x labels x states x COVERAGES

    def thresholds_at(self, coverage: float) -> Array:
        weights = [np.interp(coverage, COVERAGES, row) for row in np.eye(len(COVERAGES))]
        return np.asarray(self.thresholds @ np.array(weights))


def factor_values(contexts: Array) -> Array:
    left, symbols, right = contexts.T
    return np.column_stack([label_of(symbols), left, place_of(symbols), right])


def _length_terms(factors: Array, weights: Array, lengths: Array, utterances: Array) -> Array:
    """Eq. 2, where L is the time spent in syllables."""
    expected = np.maximum(factors @ weights, 1.0)
    return np.asarray(
        np.bincount(utterances, lengths)[utterances] * expected / np.bincount(utterances, expected)[utterances]
    )


def _history_terms(factors: Array, lengths: Array, utterances: Array) -> tuple[Array, Array]:
    """Eq. 3's term for each factor, with m the number of syllables so far, and m itself."""
    ratios = lengths[:, None] / factors[:, :RUNNING_FACTORS]
    before = np.cumsum(ratios, axis=0) - ratios
    first = np.searchsorted(utterances, utterances)
    so_far = np.arange(len(lengths)) - first
    return factors[:, :RUNNING_FACTORS] * (before - before[first]) / np.maximum(so_far, 1)[:, None], so_far


def predict_syllables(
    model: Prediction, observed: Observations, known_length: bool, factors: Array | None = None
) -> tuple[Array, Array]:
    """Each syllable's predicted duration, and the method that gave it."""
    if factors is None:
        factors = model.factors[factor_values(observed.contexts), np.arange(4)]
    if known_length:
        predicted = _length_terms(factors, model.length_weights, observed.lengths, observed.utterances)
        return predicted, np.full(len(factors), FROM_LENGTH)
    terms, so_far = _history_terms(factors, observed.lengths, observed.utterances)
    predicted = np.where(so_far > 0, terms @ model.history_weights, factors[:, IDENTITY])
    return predicted, np.where(so_far > 0, FROM_HISTORY, FROM_MEAN)


def predict_states(model: Prediction, observed: Observations, known_length: bool) -> tuple[Array, Array]:
    """Eq. 1 for every state of every syllable, and each syllable's method."""
    predicted, method = predict_syllables(model, observed, known_length)
    return predicted[:, None] * model.slopes[method, observed.labels] + model.intercepts[
        method, observed.labels
    ], method


def _least_squares(terms: Array, targets: Array) -> Array:
    """A slight pull towards equal weights settles factors that say the same thing."""
    from scipy.linalg import lstsq  # Recognition imports this module, and must start quickly.

    ridge = 1e-5 * (terms**2).sum() + 1e-9
    count = terms.shape[1]
    pull = np.sqrt(ridge) * np.eye(count)
    return np.asarray(lstsq(np.vstack([terms, pull]), np.append(targets, pull.mean(axis=1)))[0])


def fit_states(predicted: Array, dwells: Array, labels: Array, count: int) -> tuple[Array, Array, Array]:
    """Eq. 1 per label and state, backed off to the state's position, and the errors' quantiles."""
    terms = np.column_stack([predicted, np.ones(len(predicted))])
    normal = sum_by(labels, terms[:, :, None] * terms[:, None, :], count)
    right = sum_by(labels, terms[:, :, None] * dwells[:, None, :], count)
    ridge = np.diag([1e-6, 1e-9])
    prior = REGRESSION_PRIOR / len(labels)
    normal = normal + prior * normal.sum(axis=0) + ridge
    right = right + prior * right.sum(axis=0)
    inverse = np.linalg.inv(normal)
    slopes, intercepts = (inverse @ right).transpose(1, 0, 2)
    # Errors as if each observation had been left out, or rare syllables would get windows that are too narrow.
    leverage = np.minimum(np.einsum("ni,nij,nj->n", terms, inverse[labels], terms), 0.5)
    errors = np.abs(dwells - predicted[:, None] * slopes[labels] - intercepts[labels]) / (1 - leverage)[:, None]
    thresholds = np.tile(np.quantile(errors, COVERAGES, axis=0).T, (count, 1, 1))
    for label in np.flatnonzero(np.bincount(labels) >= LEAST_FOR_THRESHOLD):
        thresholds[label] = np.quantile(errors[labels == label], COVERAGES, axis=0).T
    return slopes, intercepts, thresholds


def fit_prediction(observed: Observations, count: int) -> Prediction:
    values = factor_values(observed.contexts)
    lengths = observed.lengths
    size = max(count, PLACES)
    sums = np.column_stack([np.bincount(column, lengths, size) for column in values.T]) + FACTOR_PRIOR * lengths.mean()
    counts = np.column_stack([np.bincount(column, minlength=size) for column in values.T]) + FACTOR_PRIOR
    # Weights are fitted on means that leave each syllable's own duration out, as it will be at test time.
    factors = (sums[values, np.arange(4)] - lengths[:, None]) / (counts[values, np.arange(4)] - 1)
    terms, so_far = _history_terms(factors, lengths, observed.utterances)
    blank = np.zeros(0)
    model = Prediction(
        factors=sums / counts,
        length_weights=_least_squares(factors, lengths),
        history_weights=_least_squares(terms[so_far > 0], lengths[so_far > 0]),
        slopes=blank,
        intercepts=blank,
        thresholds=blank,
    )
    from_history, _ = predict_syllables(model, observed, known_length=False, factors=factors)
    from_length, _ = predict_syllables(model, observed, known_length=True, factors=factors)
    later = so_far > 0 if so_far.any() else so_far == 0
    fits = [  # In the order of the methods.
        fit_states(factors[:, IDENTITY], observed.dwells, observed.labels, count),
        fit_states(from_history[later], observed.dwells[later], observed.labels[later], count),
        fit_states(from_length, observed.dwells, observed.labels, count),
    ]
    slopes, intercepts, thresholds = map(np.array, zip(*fits, strict=True))
    thresholds[FROM_MEAN] = np.maximum(thresholds[FROM_MEAN], thresholds[FROM_HISTORY])
    return model._replace(slopes=slopes, intercepts=intercepts, thresholds=thresholds)


@helper
def _state_window(tables: Tables, place: Place, step: int, method: int, syllable: float) -> float:
    row = tables.states[place.label, place.state, 3 * method :]
    slope = row[0]
    intercept = row[1]
    half_width = row[2]
    centre = max(syllable * slope + intercept, 1.0)  # Eq. 1
    return window(tables, place.dwell, step, centre, centre - half_width, centre + half_width)  # Eq. 4


@helper
def predicted_from_history(tables: Tables, place: Place, history: Array, step: int) -> float:
    left = int(history[PREVIOUS]) if history[PREVIOUS_END] == place.start else PAUSE_LABEL
    means = (
        tables.labels[place.label, IDENTITY],
        tables.labels[left, LEFT],
        tables.labels[place_of(place.symbol), POSITION],
    )
    if history[SYLLABLES]:
        alpha = tables.values
        total = alpha[0] * means[0] * history[0] + alpha[1] * means[1] * history[1] + alpha[2] * means[2] * history[2]
        cost = _state_window(tables, place, step, FROM_HISTORY, total / history[SYLLABLES])  # Eq. 3
    else:
        cost = _state_window(tables, place, step, FROM_MEAN, means[0])
    if place.state + step == place.states:
        length = place.frame - place.start
        history[0] += length / means[0]
        history[1] += length / means[1]
        history[2] += length / means[2]
        history[SYLLABLES] += 1
        history[PREVIOUS] = place.label
        history[PREVIOUS_END] = place.frame
    return cost


@helper
def predicted_from_length(tables: Tables, place: Place, history: Array, step: int) -> float:
    """The history counts syllables, and `values` holds Eq. 2's duration for each."""
    cost = _state_window(tables, place, step, FROM_LENGTH, tables.values[min(int(history[0]), len(tables.values) - 1)])
    if place.state + step == place.states:
        history[0] += 1
    return cost


def prediction_rule(
    model: Prediction, coverage: float, widening: float = 1.0, softness: float = 0.0, known: Observations | None = None
) -> DwellRule:
    """Eq. 3, or Eq. 2 if the utterance's syllables are `known`."""
    # Dwells are whole frames, so a window must reach at least the nearest one.
    half_widths = np.maximum(model.thresholds_at(coverage), 0.5) * widening
    table = np.stack([model.slopes, model.intercepts, half_widths], axis=-1).transpose(1, 2, 0, 3)
    tables = Tables(floats(table.reshape(*table.shape[:2], -1)), floats(model.factors), softness=softness)
    if known is not None and len(known.dwells):
        predicted, _ = predict_syllables(model, known, known_length=True)
        return DwellRule(predicted_from_length, tables._replace(values=floats(predicted)), history=(0.0,))
    tables = tables._replace(values=floats(model.history_weights))
    return DwellRule(predicted_from_history, tables, history=(0.0,) * HISTORY_SIZE)
