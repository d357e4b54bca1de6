"""Check that an acoustic model's arrays fit one another."""

import numpy as np

from dwell.checks import check_array, check_offsets, require
from dwell.features.pipeline import SPLICE, Pipeline
from dwell.lang.units import FIRST_SPEECH_LABEL, PLACES
from dwell.models.acoustic import AcousticModel
from dwell.models.alignments import STATE_CODES
from dwell.models.convolution import Convolution
from dwell.models.fuzzy_vq import FuzzyVq
from dwell.models.mixtures import CentreDistances, Mixtures
from dwell.models.network import OFFSETS, Network
from dwell.models.tree import NO_STATE, PLACE, Tree

TINY = 1e-30


def _check_mixtures(mixtures: Mixtures, width: int) -> None:
    count = len(mixtures.weights)
    check_offsets("the mixtures' starts", mixtures.starts, count)
    check_array("weights", mixtures.weights, np.float32, (count,), TINY)
    check_array("means", mixtures.means, np.float32, (count, width))
    check_array("variances", mixtures.variances, np.float32, (count, width), TINY)
    if isinstance(mixtures, CentreDistances):
        check_array("radii", mixtures.radii, np.float32, (count,), TINY)


def _check_codebooks(books: FuzzyVq, width: int) -> None:
    check_offsets("the codebooks' starts", books.starts, len(books.codewords))
    check_array("scales", books.scales, np.float32, (len(books.starts) - 1, width))
    check_array("codewords", books.codewords, np.float32, (None, width))
    check_array("log_probabilities", books.log_probabilities, np.float32, (None, len(books.codewords)))


def _check_network(network: Network, width: int, states: int) -> None:
    check_array("input_scale", network.input_scale, np.float32, (width,))
    check_array("log_priors", network.log_priors, np.float32, (states,))
    inputs = len(OFFSETS) * width
    for layer in network.layers:
        check_array("a layer", layer, np.float32, (inputs + 1, None))
        inputs = layer.shape[1]
    require(inputs == states, "the network scores other states than the tree has")


def _check_tree(tree: Tree, labels: int, states: int) -> None:
    require(isinstance(tree.regions, int) and 1 <= tree.regions <= STATE_CODES, "regions is out of range")
    check_array("roots", tree.roots, np.int32, (labels, None), high=len(tree.nodes) - 1)
    check_array("nodes", tree.nodes, np.int32, (None, 4), ~states, max(len(tree.nodes), len(tree.questions), PLACE))
    check_array("questions", tree.questions, np.uint8, (None, max(labels, PLACES) if len(tree.nodes) else None))
    present = tree.roots != NO_STATE
    require(1 <= present.shape[1] <= STATE_CODES and present[:, 0].all(), "a unit has no states")
    require((present[:, :-1] >= present[:, 1:]).all() and (tree.regions == 1 or present.all()), "a unit has a gap")
    asked = tree.nodes[:, 0]
    questions = tree.nodes[:, 1]
    children = tree.nodes[:, 2:]
    require(
        ((asked >= 0) & (asked <= PLACE) & (questions >= 0) & (questions < len(tree.questions))).all(),
        "a question is missing",
    )
    # Children come after their parents, so every descent ends.
    later = (children > np.arange(len(children))[:, None]) & (children < len(children))
    require(((children < 0) | later).all(), "the tree has a cycle")
    leaves = ~np.append(tree.roots[present], children).astype(np.int64)
    require((leaves.max() + 1) * tree.regions <= states, "the tree has more states than the emissions")


def check_model(model: AcousticModel) -> None:
    names = model.units.names
    pipeline = model.pipeline
    states = model.emissions.states
    require(
        len(names) > FIRST_SPEECH_LABEL and all(isinstance(n, str) and n.split() for n in names), "a unit has no name"
    )
    require(isinstance(model.lag, int) and abs(model.lag) <= 100, "lag is out of range")
    check_array("prior_mean", pipeline.prior_mean, np.float32, (None,))
    if isinstance(pipeline, Pipeline):
        check_array("matrix", pipeline.matrix, np.float32, (None, (2 * SPLICE + 1) * len(pipeline.prior_mean)))
    require((width := pipeline.width) and len(pipeline.prior_mean), "the model sees no features")
    require(model.front_end.cepstra == isinstance(pipeline, Pipeline), "the front end is not the model's")
    _check_tree(model.tree, len(names), states)
    if isinstance(model.emissions, FuzzyVq):
        _check_codebooks(model.emissions, width)
    elif isinstance(model.emissions, Convolution):
        model.emissions.check(width, states)
    else:
        _check_mixtures(model.emissions, width)
    combined = model.unadapted or model.network or model.listener
    require(isinstance(model.emissions, Mixtures) or not combined, "only mixtures are adapted or combined")
    check_array("timing", model.timing, np.float32, (states, 2), -100, 100)
    require(not model.segmental or 0 < model.timing[:, 1].min() <= model.timing.max() < 20, "lengths are out of range")
    if model.unadapted:
        _check_mixtures(model.unadapted, width)
        require(model.unadapted.states == states, "the unadapted model has other states")
    if model.listener:
        check_array("the bands' mean", model.listener.pipeline.prior_mean, np.float32, (model.front_end.bands,))
        model.listener.network.check(model.listener.pipeline.width, states)
    if isinstance(model.network, Convolution):
        model.network.check(width, states)
    elif model.network:
        _check_network(model.network, width, states)
    if model.shared is not None:
        check_array("shared", model.shared, np.int32, (*model.tree.roots.shape, None), -1, states - 1)
