"""The network of `dwell.models.convolution` in JAX, on a batch whose rows lie side by side in each step."""

import functools
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from dwell.models.convolution import EPSILON, STEP

Weights = dict[str, Any]
SCRAMBLER = 2654435761  # Of multiplicative hashing: 2^32 over the golden ratio.


def product(a: Any, b: Any, transposed: bool = False) -> Any:
    """a @ b, or a @ b.T, summed in single precision."""
    return lax.dot_general(a, b, (((1,), (int(transposed),)), ((), ())), preferred_element_type=jnp.float32)


@functools.partial(jax.custom_vjp, nondiff_argnums=(2,))
def layer(inputs: Any, weights: Any, precision: Any) -> Any:
    return product(inputs.astype(precision), weights.astype(precision))


def _layer_forward(inputs: Any, weights: Any, precision: Any) -> tuple[Any, Any]:
    inputs = inputs.astype(precision)
    weights = weights.astype(precision)
    return product(inputs, weights), (inputs, weights)


def _transposed(values: Any) -> Any:
    """Really moved. XLA would only relabel the axes, and then multiply in single precision."""
    return lax.optimization_barrier(values.T.ravel()).reshape(values.shape[::-1])


def _layer_backward(precision: Any, saved: Any, gradient: Any) -> tuple[Any, Any]:
    """XLA's quick CPU kernels take no transposed left operand, so the narrower one is transposed apart."""
    inputs, weights = saved
    gradient = gradient.astype(precision)
    if inputs.shape[1] <= gradient.shape[1]:
        of_weights = product(_transposed(inputs), gradient)
    else:
        # The barrier keeps XLA from folding the last transposition back into the product.
        of_weights = lax.optimization_barrier(product(_transposed(gradient), inputs)).T
    return product(gradient, weights, transposed=True), of_weights


layer.defvjp(_layer_forward, _layer_backward)


def _normalised(values: Any) -> Any:
    return values * lax.rsqrt((values * values).mean(axis=-1, keepdims=True) + EPSILON)


def dropped_out(values: Any, share: float) -> Any:
    """Each value's own last bits decide, which the jittered input makes random. Drawing numbers is far slower."""
    if not share:
        return values
    bits = lax.bitcast_convert_type(lax.stop_gradient(values), jnp.uint32)
    return values * (bits * jnp.uint32(SCRAMBLER) >= jnp.uint32(share * 2**32)) / (1 - share)


def narrow_frames(
    weights: Weights, inputs: Any, ahead: Sequence[int], rows: int, precision: Any, dropout: float = 0.0
) -> Any:
    """(steps x rows) by STEP by the narrow layer: all but the last product."""

    def through(name: str, values: Any) -> Any:
        return layer(dropped_out(values, dropout), weights[name], precision)

    values = through("stem", inputs) + weights["stem_bias"]
    for block, later in enumerate(ahead):
        taps = weights[f"taps.{block}"]
        padded = jnp.pad(values, (((len(taps) - 1 - later) * rows, later * rows), (0, 0)))
        mixed = _normalised(sum(padded[tap * rows :][: len(values)] * taps[tap] for tap in range(len(taps))))
        wide = jax.nn.relu(through(f"up.{block}", mixed) + weights[f"up_bias.{block}"])
        values += through(f"down.{block}", wide * wide)
    frames = jax.nn.relu(through("head", _normalised(values)) + weights["head_bias"])
    return frames.reshape(len(values), STEP, -1)


def logits(weights: Weights, narrow: Any, precision: Any) -> Any:
    return layer(narrow, weights["out"], precision) + weights["out_bias"]
