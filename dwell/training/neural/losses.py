"""What training lowers, for each frame."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax

from dwell.arrays import Array
from dwell.training.neural.mmi import Bigram, denominator

ACOUSTIC_SCALE = 0.5
LOWEST_SCORE = -30.0  # Under a frame's best. A path of such frames would underflow.


def cross_entropy(logits: Any, states: Any) -> Any:
    return optax.softmax_cross_entropy_with_integer_labels(logits, states).mean()


def weighted(logits: Any, weights: Any) -> Any:
    """The same values, whose gradient on each frame is scaled by that frame's weight."""
    fixed = jax.lax.stop_gradient(logits)
    return fixed + weights[..., None] * (logits - fixed)


def _levelled(scores: Any) -> Any:
    return scores - jax.lax.stop_gradient(scores.max(axis=-1, keepdims=True))


def likelihoods_of(scores: Any) -> Any:
    """`scores` are frames by rows by states. These are as `mmi.denominator` takes them."""
    return jnp.exp(jnp.maximum(_levelled(scores), LOWEST_SCORE)).transpose(0, 2, 1)


def against_all_paths(graph: Bigram, likelihoods: Any, states: Array) -> tuple[Any, Array]:
    """The part of MMI that our kernel computes: the log of the sum over all paths less that of the aligned path's
    transitions, and the posteriors.
    """
    log_totals, posteriors = denominator(graph, np.asarray(likelihoods))
    return np.float32((log_totals - graph.log_probability(states)).sum()), posteriors


def mmi_loss(scores: Any, states: Any, log_ratio: Any, posteriors: Any) -> Any:
    """Minus the log posterior of the aligned path."""
    scores = _levelled(scores)
    # The gradient of the log of the sum is the posteriors. This term has that gradient, and no value.
    expected = (posteriors.transpose(0, 2, 1) * (scores - jax.lax.stop_gradient(scores))).sum()
    return (log_ratio + expected - jnp.take_along_axis(scores, states[..., None], axis=-1).sum()) / states.size
