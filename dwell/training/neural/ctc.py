"""Training from transcripts alone, by CTC: the network's outputs are summed over all ways to say the transcript."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dwell.alignment.forward_backward import Band, Evidence, posteriors
from dwell.alignment.transcripts import Transcripts
from dwell.arrays import Array, divide_up, offsets
from dwell.graph.state_graph import StateGraph, states_of
from dwell.graph.transcript import Spellings, expand_transcript
from dwell.lang.lexicon.units import PAUSE_SYMBOL, Units
from dwell.models.acoustic import AcousticModel
from dwell.models.convolution import STEP, ConvolutionalNetwork, stem_inputs
from dwell.models.ctc import FIRST_LETTER, SKIPPABLE, ctc_timing, ctc_tree, outputs_of_states
from dwell.models.tree import Tree
from dwell.training.neural.augmentation import Random
from dwell.training.neural.examples import Example
from dwell.training.neural.kinds import NetworkKind
from dwell.training.neural.minibatches import ROW_STEPS, ROWS, Augmenter

STEPS = ROWS * ROW_STEPS  # In a minibatch, or a multiple for a longer utterance. Each size is compiled once.
LEAST_LIKELIHOOD = 1e-12


class Said(NamedTuple):
    steps: slice
    graph: StateGraph
    weights: Array | None = None  # For each step, if they do not all count fully.


class WholeMinibatch(NamedTuple):
    """One row, in which whole utterances lie end to end."""

    inputs: Array
    said: Sequence[Said]


def bare_model(units: Units) -> AcousticModel:
    """With CTC's topology, and as yet no front end and no scorer."""
    labels = len(units.names)
    return AcousticModel(streams=(), units=units, tree=ctc_tree(labels), scorers=(), timing=ctc_timing(labels))


def ctc_graph(words: Sequence[Spellings], tree: Tree) -> StateGraph:
    """With a delimiter before and after each word."""
    pause: Spellings = {(PAUSE_SYMBOL,): 1.0}
    transcript = expand_transcript([pause, *(part for word in words for part in (word, pause))], may_pause=False)
    return states_of(transcript.tied(tree), SKIPPABLE)


def _packed(lengths: Sequence[int]) -> list[list[int]]:
    """Each utterance goes into the first of the newest minibatches that has room."""
    groups: list[list[int]] = []
    room: list[int] = []
    for index, length in enumerate(lengths):
        place = next((place for place in range(len(groups))[-4:] if length <= room[place]), len(groups))
        if place == len(groups):
            groups.append([])
            room.append(STEPS)
        groups[place].append(index)
        room[place] -= length
    return groups


class WholeUtterances(NamedTuple):
    augmenter: Augmenter
    transcripts: Transcripts

    @property
    def model(self) -> AcousticModel:
        return self.augmenter.model

    @property
    def kind(self) -> NetworkKind:
        return self.augmenter.kind

    def _graph(self, example: Example) -> StateGraph:
        words = self.transcripts.spoken(example.utterance.words or ())
        return ctc_graph(list(map(self.transcripts.spellings, words)), self.model.tree)

    def minibatches(self, examples: Sequence[Example], random: Random) -> tuple[int, Iterator[WholeMinibatch]]:
        """Their number, and themselves."""
        model, kind, strength = self.augmenter
        network = model.scorer_of(ConvolutionalNetwork)
        variants, origins = zip(*(self.augmenter.varied(example, random) for example in examples), strict=True)
        lengths = [divide_up(len(frames), STEP) for frames in variants]

        def weights(index: int) -> Array | None:
            own = examples[index].weights
            return None if own is None else own[origins[index][::STEP]]

        def minibatch(members: list[int]) -> WholeMinibatch:
            rows = [stem_inputs(variants[each], STEP * np.arange(lengths[each]), network.stacked) for each in members]
            starts = offsets(list(map(len, rows))).tolist()
            inputs = np.resize(np.vstack(rows), (STEPS * divide_up(starts[-1], STEPS), rows[0].shape[1]))
            graphs = (self._graph(examples[each]) for each in members)
            said = list(map(Said, map(slice, starts, starts[1:]), graphs, map(weights, members)))
            return WholeMinibatch(kind.stem_rows(inputs, network, strength, random), said)

        groups = _packed(lengths)
        return len(groups), map(minibatch, groups)


def ctc_gradient(outputs: Array, said: Sequence[Said]) -> tuple[float, Array]:
    """The loss for each step, and its gradient on the logits whose softmax the `outputs` are."""
    gradient = np.zeros_like(outputs)
    states = FIRST_LETTER + outputs.shape[1] - 1
    output_of = outputs_of_states(states)
    loss = 0.0
    for steps, graph, weights in said:
        likelihoods = np.maximum(outputs[steps][:, output_of], LEAST_LIKELIHOOD)
        likelihoods[0] = 1  # Every path starts in the first delimiter, which is no sound. See `state_scores`.
        evidence = Evidence(likelihoods, np.full(states, 0.5), Band.whole(graph, len(likelihoods)))
        found = posteriors(graph, evidence, classes=output_of[graph.columns])
        rows = gradient[steps][1:]
        rows[:] = outputs[steps][1:]
        rows[:, : found.shares.shape[1]] -= found.shares[1:]
        if weights is not None:
            rows *= weights[1:, None]
        loss -= found.log_factors.sum() + len(likelihoods) * math.log(2)
    count = said[-1].steps.stop
    return loss / count, gradient / count
