"""Check that an acoustic model's parts fit one another."""

import numpy as np

from dwell.checks import check_array, require
from dwell.lang.lexicon.units import FIRST_SPEECH_LABEL, PLACES
from dwell.models.acoustic import AcousticModel
from dwell.models.alignments import STATE_CODES
from dwell.models.combining import mixtures_among
from dwell.models.tree import NO_STATE, PLACE, Tree

MOST_LAG = 100


def _check_tree(tree: Tree, labels: int, states: int) -> None:
    require(isinstance(tree.regions, int) and 1 <= tree.regions <= STATE_CODES, "regions is out of range")
    check_array("roots", tree.roots, np.int32, (labels, None), high=len(tree.nodes) - 1)
    highest = max(len(tree.nodes), len(tree.questions), PLACE)
    check_array("nodes", tree.nodes, np.int32, (None, 4), low=~states, high=highest)
    check_array("questions", tree.questions, np.uint8, (None, max(labels, PLACES) if len(tree.nodes) else None))

    is_state = tree.roots != NO_STATE
    require(1 <= is_state.shape[1] <= STATE_CODES and is_state[:, 0].all(), "a unit has no states")
    require((is_state[:, :-1] >= is_state[:, 1:]).all(), "a unit has a gap")
    require(tree.regions == 1 or is_state.all(), "a unit has a gap")

    subjects = tree.nodes[:, 0]
    questions = tree.nodes[:, 1]
    children = tree.nodes[:, 2:]
    require(((subjects >= 0) & (subjects <= PLACE)).all(), "a question is missing")
    require(((questions >= 0) & (questions < len(tree.questions))).all(), "a question is missing")
    # Children come after their parents, so every descent ends.
    is_later_node = (children > np.arange(len(children))[:, None]) & (children < len(children))
    require(((children < 0) | is_later_node).all(), "the tree has a cycle")
    leaves = ~np.append(tree.roots[is_state], children).astype(np.int64)
    require((leaves.max() + 1) * tree.regions <= states, "the tree has more states than the scorers")


def _check_streams(model: AcousticModel) -> None:
    require(len({stream.name for stream in model.streams}) == len(model.streams) > 0, "its streams need a name each")
    for stream in model.streams:
        stream.pipeline.check()
        require(stream.front_end.clock == model.clock, "its streams have different frames")


def _check_scorers(model: AcousticModel) -> None:
    widths = {stream.name: stream.pipeline.width for stream in model.streams}
    main_stream = model.streams[0].name
    require(model.scorers and model.scorers[0].stream == main_stream, "no scorer reads the main stream")
    for scorer in model.scorers:
        require(scorer.stream in widths, "a scorer reads a stream that the model lacks")
        scorer.check(widths[scorer.stream])
        require(scorer.states == model.states, "its scorers have different states")
        require(0 < scorer.score_weight < 1e9, "a scorer's weight is out of range")
        gets_adapted_frames = model.is_speaker_adapted and scorer.stream == main_stream
        require(scorer.takes_speaker_transform == gets_adapted_frames, "a scorer would get the wrong frames")
    require(len({scorer.output_step for scorer in model.scorers}) == 1, "its scorers have steps of different lengths")
    require(not mixtures_among(model.scorers[1:]), "only the first scorer may be of mixtures")
    require(mixtures_among(model.scorers) or not model.is_speaker_adapted, "only mixtures can adapt to a speaker")


def check_model(model: AcousticModel) -> None:
    names = model.units.names
    require(len(names) > FIRST_SPEECH_LABEL, "it has no units of speech")
    require(all(isinstance(name, str) and name.split() for name in names), "a unit has no name")
    require(isinstance(model.lag, int) and abs(model.lag) <= MOST_LAG, "lag is out of range")
    _check_streams(model)
    _check_scorers(model)
    _check_tree(model.tree, len(names), model.states)
    require(model.output_step == 1 or model.has_halves or model.is_ctc, "a scorer of steps needs units of two states")
    check_array("timing", model.timing, np.float32, (model.states, 2), low=-100, high=100)
    if model.is_segment_model:
        require(0 < model.timing[:, 1].min() <= model.timing.max() < 20, "lengths are out of range")
    if model.shared is not None:
        check_array("shared", model.shared, np.int32, (*model.tree.roots.shape, None), low=-1, high=model.states - 1)
