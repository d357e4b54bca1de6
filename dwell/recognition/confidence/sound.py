"""Tell speech from other sound, by how sure the network is and by how the spectrum moves.

A network is unsure of music, but also of speech in a bad room. The spectrum tells those apart. In speech, noise and
voice take turns several times a second, as MBSDA's initials and finals do, and no harmonic stays put for long.
"""

from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, percentile
from dwell.recognition.confidence.movement import movement_of
from dwell.recognition.confidence.spans import Spans

# These count frames, as the network's own reach does.
CONTEXT = 50  # To either side of a word.
WIDE_CONTEXT = 100
PAUSE = 30
LEAST_UNCERTAINTY = 0.1
LEAST_VARIANCE = 1e-4
LOUDNESS_POWER = 1.5  # On the normalised bands, this weighs frames by their amplitude.
# In log odds. Speech gets the benefit of the doubt, and a change to or from it needs evidence, unless at a pause.
BENEFIT = 1.5
# Where some words are plainly speech, the network copes with the room. Then the others get less of that benefit.
PLAINLY_SPEECH = 3.0
PLAIN_PERCENTILE = 90
BENEFIT_LOST = 0.5  # For each further nat of theirs.
MOST_BENEFIT_LOST = 2.25
CHANGE_COST = 3.0
CHANGE_COST_AT_PAUSE = 1.0


class SoundCues(NamedTuple):
    """Each has a value for each stretch. All but the first are of the sound around it too."""

    uncertainty: Array  # Its logarithm, like the next.
    uncertainty_around: Array
    shape_change: Array  # The log variance of the spectrum's envelope, at the rate of syllables.
    tilt_change: Array  # Likewise, of the voice's bands against those of noise.
    level_jumps: Array
    harmonics: Array  # The log variance of the fine structure.
    persistence: Array  # How like the fine structure is a moment later.
    share_in_words: Array  # Of the loud frames. Other sound goes on between its false words.


def sound_cues(frames: Array, uncertainties: Array, stretches: Spans) -> SoundCues:
    """`frames` are those of a running mean."""
    movement = movement_of(frames)
    weights = np.exp(LOUDNESS_POWER * (movement.steady_level - movement.steady_level.max()))
    around = stretches.in_context(CONTEXT, PAUSE, len(frames))
    uncertainty, shape_change, harmonics, persistence = around.means(
        np.array([uncertainties, movement.shape_change, movement.harmonics, movement.persistence]), weights
    )
    tilt_change, level_jumps = around.means(np.array([movement.tilt_change, movement.level_jumps]))
    return SoundCues(
        uncertainty=np.log(stretches.means(uncertainties) + LEAST_UNCERTAINTY),
        uncertainty_around=np.log(uncertainty + LEAST_UNCERTAINTY),
        shape_change=np.log(shape_change + LEAST_VARIANCE),
        tilt_change=np.log(tilt_change + LEAST_VARIANCE),
        level_jumps=np.log(level_jumps + LEAST_VARIANCE),
        harmonics=np.log(harmonics + LEAST_VARIANCE),
        persistence=persistence / (harmonics + LEAST_VARIANCE),
        share_in_words=stretches.widened(WIDE_CONTEXT, len(frames)).means(stretches.covered(len(frames)), weights),
    )


def benefit_among(log_odds: Array) -> float:
    """The benefit of the doubt in a recording whose words have these `log_odds` of being speech."""
    plainness = percentile(log_odds, PLAIN_PERCENTILE) - PLAINLY_SPEECH if len(log_odds) else 0.0
    return BENEFIT - min(max(BENEFIT_LOST * plainness, 0.0), MOST_BENEFIT_LOST)


def are_speech(log_odds: Array, words: Spans) -> Array:
    """For each word, by the best way to label them all. Each has the `log_odds` of being speech, with its benefit."""
    if (log_odds >= 0).all():
        return np.ones(len(log_odds), bool)
    is_at_pause = np.concatenate([[True], words.firsts[1:] - words.lasts[:-1] >= PAUSE, [True]])
    change_costs = np.where(is_at_pause, CHANGE_COST_AT_PAUSE, CHANGE_COST).tolist()
    # By how much the best labelling so far that ends in speech is ahead of the best that does not.
    leads = []
    lead = np.inf
    for odds, cost in zip(log_odds.tolist(), change_costs, strict=False):
        lead = min(max(lead, -cost), cost) + odds
        leads.append(lead)
    labels = [True]  # After the last word.
    for lead, cost in zip(reversed(leads), reversed(change_costs), strict=False):
        labels.append(lead + (cost if labels[-1] else -cost) >= 0)
    return np.array(labels[:0:-1], bool)
