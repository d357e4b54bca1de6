"""Muon for the hidden matrices, and Adam for the rest. In the same epochs it leaves a quarter less loss than Adam.

Muon (Jordan and others) steps along the orthogonal matrix nearest to the momentum. optax has it too, but in single
precision with five iterations; ours takes four, in the products' precision.
"""

from typing import Any

import jax.numpy as jnp
import optax
from jax import lax

from dwell.training.neural.forward import Weights, product

HIDDEN = ("stem", "up", "down", "head")
MOMENTUM = 0.95
LONGEST_GRADIENT = 2.0
# Each Newton-Schulz iteration maps a singular value s to a s + b s^3 + c s^5. Together they bring all near 1.
ITERATIONS = (
    (4.0848, -6.8946, 2.9270),
    (3.9505, -6.3029, 2.6377),
    (3.7418, -5.5913, 2.3037),
    (2.8769, -3.1427, 1.2046),
)
ADAMS_STEP = 0.2  # Root mean square. Muon's is scaled to it, so that both take one learning rate.


def orthogonalised(momentum: Any, precision: Any) -> Any:
    is_tall = momentum.shape[0] > momentum.shape[1]
    wide = momentum.T if is_tall else momentum
    wide = lax.optimization_barrier((wide / (jnp.linalg.norm(wide) + 1e-9)).astype(precision))
    for a, b, c in ITERATIONS:
        gram = product(wide, wide, transposed=True)
        factor = a * jnp.eye(len(gram)) + b * gram + c * product(gram.astype(precision), gram.astype(precision))
        wide = product(factor.astype(precision), wide).astype(precision)
    return (wide.T if is_tall else wide).astype(jnp.float32)


def make_optimiser(weights: Weights, precision: Any, weight_decay: float) -> Any:
    """Its updates are still to be multiplied by the learning rate."""

    def muon_step(momentum: Any, _: Any) -> Any:
        return orthogonalised(momentum, precision) * (ADAMS_STEP * max(momentum.shape) ** 0.5)

    kinds = {name: name.split(".")[0] for name in weights}
    muon = optax.chain(optax.trace(MOMENTUM, nesterov=True), optax.stateless_with_tree_map(muon_step))
    rules = {name: "muon" if kind in HIDDEN else "adam" for name, kind in kinds.items()}
    return optax.chain(
        optax.clip_by_global_norm(LONGEST_GRADIENT),
        optax.multi_transform({"muon": muon, "adam": optax.scale_by_adam(0.9, 0.98)}, rules),
        optax.add_decayed_weights(weight_decay, {name: kind in (*HIDDEN, "out") for name, kind in kinds.items()}),
    )
