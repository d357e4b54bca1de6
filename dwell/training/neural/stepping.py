"""One compiled step of training, in the lowest precision that this machine is quick at."""

import ctypes
import logging
import os
import sys
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from dwell.arrays import Array
from dwell.compiled.cache import SPARE_VARIABLE
from dwell.compiled.host import host_cpu
from dwell.io.files.array_folders import digest_of
from dwell.models.convolution import STEP, ConvolutionalNetwork
from dwell.training.neural.ctc import WholeMinibatch, ctc_gradient
from dwell.training.neural.forward import Weights, logits, narrow_frames, product
from dwell.training.neural.losses import (
    ACOUSTIC_SCALE,
    against_all_paths,
    cross_entropy,
    likelihoods_of,
    mmi_loss,
    weighted,
)
from dwell.training.neural.minibatches import ROWS, Minibatch
from dwell.training.neural.mmi import Bigram
from dwell.training.neural.optimiser import make_optimiser

CROSS_ENTROPY_SHARE = 0.3  # Beside MMI, which by itself would let the posteriors drift.
_M_TRIM_THRESHOLD = -1
_M_MMAP_MAX = -4
_M_ARENA_MAX = -8
log = logging.getLogger(__name__)


def _keep_freed_memory() -> None:
    """XLA takes its scratch memory anew in every step. From the system, that costs a quarter of the time."""
    if sys.platform == "linux" and (set_option := getattr(ctypes.CDLL(None), "mallopt", None)):
        set_option(_M_MMAP_MAX, 0)
        set_option(_M_TRIM_THRESHOLD, 2**28)
        set_option(_M_ARENA_MAX, 1)  # A thread's own arena gives back all beyond 64 MB, whatever the threshold.


def _share_compiled_steps() -> None:
    """With the run's other jobs on CPUs of this kind. A shard's round may take less time than compiling."""
    if folder := os.environ.get(SPARE_VARIABLE):
        jax.config.update("jax_compilation_cache_dir", f"{folder}/jax-{digest_of(*host_cpu())}")


def quickest_precision() -> Any:
    """bfloat16 where the CPU multiplies it and XLA can use that. A GPU chooses its own."""
    if jax.default_backend() == "cpu" and "+avx512bf16" in host_cpu()[1]:
        try:
            jax.jit(product)(*np.ones((2, 64, 64), jnp.bfloat16)).block_until_ready()
            return jnp.bfloat16
        except jax.errors.JaxRuntimeError:
            pass
    return jnp.float32


def _frame_by_frame(values: Any) -> Any:
    """From (steps x rows) by STEP to frames by rows."""
    return values.reshape(-1, ROWS, *values.shape[1:]).swapaxes(1, 2).reshape(-1, ROWS, *values.shape[2:])


class Stepper:
    """Holds the weights and the optimiser's state."""

    def __init__(
        self, network: ConvolutionalNetwork, bigram: Bigram | None, dropout: float, weight_decay: float
    ) -> None:
        _keep_freed_memory()
        _share_compiled_steps()
        self._ahead = network.ahead.tolist()
        self._dropout = dropout
        self._log_priors = network.log_priors
        self._bigram = bigram
        self._precision = quickest_precision()
        log.info("training on the %s, in %s", jax.default_backend(), np.dtype(self._precision).name)
        self._optimiser = make_optimiser(network.weights, self._precision, weight_decay)
        self._state = jax.jit(lambda weights: (weights, self._optimiser.init(weights)))(network.weights)
        self._frame_step = jax.jit(self._by_frame, donate_argnums=0)
        # MMI's sum over all paths is a kernel's work, between these two.
        self._first_half = jax.jit(self._forward)
        self._second_half = jax.jit(self._by_sequence, donate_argnums=0)
        # So is CTC's.
        self._ctc_first_half = jax.jit(self._posteriors)
        self._ctc_second_half = jax.jit(self._by_gradient, donate_argnums=0)

    def _narrow(self, weights: Weights, inputs: Any, rows: int) -> Any:
        return narrow_frames(weights, inputs, self._ahead, rows, self._precision, self._dropout)

    def _updated(self, state: Any, gradient: Weights, rate: Any) -> Any:
        weights, moments = state
        updates, moments = self._optimiser.update(gradient, moments, weights)
        return {name: values - rate * updates[name] for name, values in weights.items()}, moments

    def _by_frame(self, state: Any, batch: Minibatch, chosen: Any, rate: Any) -> tuple[Any, Any]:
        """One frame of each step is enough: the three are much alike, and the last product is the largest."""

        def loss(weights: Weights) -> Any:
            narrow = self._narrow(weights, batch.inputs, ROWS)
            narrow = (narrow * jax.nn.one_hot(chosen, STEP)[:, :, None]).sum(axis=1)
            states = jnp.take_along_axis(batch.states, chosen[:, None], axis=1)[:, 0]
            outputs = logits(weights, narrow, self._precision)
            if batch.weights is not None:
                outputs = weighted(outputs, jnp.take_along_axis(batch.weights, chosen[:, None], axis=1)[:, 0])
            return cross_entropy(outputs, states)

        value, gradient = jax.value_and_grad(loss)(state[0])
        return self._updated(state, gradient, rate), value

    def _scores(self, outputs: Any) -> Any:
        return ACOUSTIC_SCALE * (outputs - self._log_priors)

    def _forward(self, weights: Weights, inputs: Any) -> tuple[Any, Any, Any]:
        def every_frame(weights: Weights) -> Any:
            narrow = _frame_by_frame(self._narrow(weights, inputs, ROWS))
            return logits(weights, narrow.reshape(-1, narrow.shape[2]), self._precision).reshape(len(narrow), ROWS, -1)

        outputs, backward = jax.vjp(every_frame, weights)
        return likelihoods_of(self._scores(outputs)), outputs, backward

    def _posteriors(self, weights: Weights, inputs: Any) -> tuple[Any, Any]:
        def every_step(weights: Weights) -> Any:
            narrow = self._narrow(weights, inputs, rows=1)
            return logits(weights, narrow.reshape(len(narrow), -1), self._precision)

        outputs, backward = jax.vjp(every_step, weights)
        return jax.nn.softmax(outputs), backward

    def _by_gradient(self, state: Any, backward: Any, gradient: Any, rate: Any) -> Any:
        return self._updated(state, backward(gradient)[0], rate)

    def _by_sequence(
        self, state: Any, outputs: Any, backward: Any, targets: Any, against_all: Any, rate: Any
    ) -> tuple[Any, Any]:
        states, frame_weights = targets

        def loss(outputs: Any) -> Any:
            if frame_weights is not None:
                outputs = weighted(outputs, frame_weights)
            sequence = mmi_loss(self._scores(outputs), states, *against_all) / ACOUSTIC_SCALE
            return sequence + CROSS_ENTROPY_SHARE * cross_entropy(outputs, states)

        value, gradient = jax.value_and_grad(loss)(outputs)
        return self._updated(state, backward(gradient)[0], rate), value

    def step(
        self, batch: Minibatch | WholeMinibatch, rate: float, by_sequence: bool, random: np.random.Generator
    ) -> Any:
        """Returns the loss, which may still be on its way."""
        if isinstance(batch, WholeMinibatch):
            outputs, backward = self._ctc_first_half(self._state[0], batch.inputs)
            loss, gradient = ctc_gradient(np.asarray(outputs), batch.said)
            self._state = self._ctc_second_half(self._state, backward, gradient, np.float32(rate))
        elif by_sequence and self._bigram:
            weights, _ = self._state
            states = _frame_by_frame(batch.states)
            likelihoods, outputs, backward = self._first_half(weights, batch.inputs)
            against_all = against_all_paths(self._bigram, likelihoods, states)
            targets = (states, None if batch.weights is None else _frame_by_frame(batch.weights))
            self._state, loss = self._second_half(
                self._state, outputs, backward, targets, against_all, np.float32(rate)
            )
        else:
            chosen = random.integers(STEP, size=len(batch.states), dtype=np.int32)
            self._state, loss = self._frame_step(self._state, batch, chosen, np.float32(rate))
        return loss

    @property
    def weights(self) -> dict[str, Array]:
        return {name: np.array(values) for name, values in self._state[0].items()}

    @property
    def moments(self) -> dict[str, Array]:
        """The optimiser's state."""
        return {str(number): np.array(leaf).ravel() for number, leaf in enumerate(jax.tree.leaves(self._state[1]))}

    def restore(self, weights: dict[str, Array], moments: dict[str, Array]) -> None:
        leaves, structure = jax.tree.flatten(self._state[1])
        restored = [
            jnp.array(moments[str(number)].reshape(leaf.shape), leaf.dtype) for number, leaf in enumerate(leaves)
        ]
        self._state = jax.tree.map(jnp.array, weights), jax.tree.unflatten(structure, restored)
