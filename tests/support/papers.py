"""What each paper's method does to a search, measured on a system as the recipe made it.

Each check also runs the system with the method turned off, to show that the speech could tell the two apart.
"""

import contextlib

import numpy as np

from dwell.duration.observations import Observations
from dwell.duration.prediction import predict_states
from dwell.errors import UtteranceError
from dwell.io.audio.reading import AudioSource, read_audio
from dwell.lang.lexicon.units import is_speech
from dwell.recognition.pieces import Effort
from dwell.scoring.boundaries import boundary_errors
from dwell.search.paths import unit_path
from dwell.search.task import SearchTask
from dwell.syllables.partition import nonlinear_partition, variance_sums
from support.files import table
from support.systems import open_system


def speech_of(work, data, count):
    """The first utterances of a data directory, as samples and words."""
    texts = table(work / data / "text")
    files = list(table(work / data / "wav.scp").items())[:count]
    return [(read_audio(AudioSource(str(work / file)), 16000), texts[key].split()) for key, file in files]


def system_in(work, name, **changes):
    folder = work / "exp" / name / "model"
    return open_system(folder, **changes)


def searches(system, speech):
    """For each utterance that the system's first attempt recognises: its task, its outcome and its best path."""
    graph = system.recogniser.graph
    for samples, _ in speech:
        audio = system.pipeline().block_of(samples)
        (features,) = system.model.normalise([audio.raw])
        task = SearchTask(graph, system.search.scores(features), features.main, audio.segments, traces_states=True)
        outcome = system.search.run(task)
        if not outcome.relaxed:
            yield task, outcome, unit_path(outcome.lattice, graph)


def observed_dwells(system, speech):
    alignments = [path.codes() for _, _, path in searches(system, speech)]
    assert len(alignments) > len(speech) / 2
    return Observations.of(alignments, states=system.statistics.shape[1])


def total_searched(system, speech):
    analysed = [system.pipeline().block_of(samples) for samples, _ in speech]
    found = system.recogniser.search_speaker([a.raw for a in analysed], [a.segments for a in analysed])
    return sum(Effort.of(pieces).searched for pieces in found)


def check_dsdd(work, speech):
    """Song, Zheng and Wu: each dwell lies near the syllable's average so far."""

    def syllables_out_of_range(system):
        low, high = system.statistics.change_range(system.search.options.rule.coverage, by_average=True)
        dwells = observed_dwells(system, speech).dwells
        averages = np.cumsum(dwells, axis=1) / np.arange(1, dwells.shape[1] + 1)
        changes = dwells[:, 1:] - averages[:, :-1]
        return ((changes < low - 1e-3) | (changes > high + 1e-3)).any(axis=1).sum()

    assert syllables_out_of_range(system_in(work, "dsdd-avg")) == 0
    assert syllables_out_of_range(system_in(work, "dsdd-avg", dwell_rule="none", keep=1)) > 0


def check_definite_segments_and_forward_prediction(work, speech):
    """Song, Zheng and Wu: each of the two leaves fewer paths to search."""
    with_both = total_searched(system_in(work, "dsdd-avg"), speech)
    assert with_both < total_searched(system_in(work, "dsdd-avg", forward_prediction=False), speech)
    assert with_both < total_searched(system_in(work, "dsdd-avg", definite_segments=False), speech)


def check_efvs(work, speech):
    """Xu, Zheng and Wu: the states of a path are the non-linear partition of its syllables."""

    def share_as_partitioned(system):
        agreeing = []
        for task, _, path in searches(system, speech):
            state_counts = np.full(len(path.symbols), system.statistics.shape[1])
            partition = nonlinear_partition(variance_sums(task.frames), path.starts, state_counts)
            is_spoken = is_speech(path.symbols).repeat(np.diff(path.starts))
            agreeing += (partition == path.states)[is_spoken].tolist()
        return np.mean(agreeing)

    assert share_as_partitioned(system_in(work, "efvs")) > 0.99  # A sum may fall on a limit, and be rounded.
    assert share_as_partitioned(system_in(work, "efvs", dwell_rule="none", keep=1)) < 0.9


def check_sdp(work, speech):
    """Wakita and Tsuboka: each dwell lies in the window around what the syllables before it predict."""

    def dwells_out_of_window(system):
        prediction = system.statistics.prediction
        observed = observed_dwells(system, speech)
        predicted, methods = predict_states(prediction, observed, known_length=False)
        half_widths = np.maximum(prediction.thresholds_at(system.search.options.rule.coverage), 0.5)
        distances = np.abs(observed.dwells - np.maximum(predicted, 1))
        return (distances > half_widths[methods, observed.labels] + 1e-3).sum()

    assert dwells_out_of_window(system_in(work, "sdp")) == 0
    assert dwells_out_of_window(system_in(work, "sdp", dwell_rule="none")) > 0


def check_coarse_to_fine(work, speech):
    """Tang and others: the coarse phase scores far fewer segments, and the fine one finds boundaries off its grid."""

    def share_off_the_grid(system):
        return np.mean([start % 2 for _, _, path in searches(system, speech) for start in path.starts[1:-1]])

    system = system_in(work, "ssm-cf2")
    assert total_searched(system, speech) < 0.6 * total_searched(system_in(work, "ssm-cf2", cf_step=1), speech)
    assert share_off_the_grid(system) > 0.2
    assert share_off_the_grid(system_in(work, "ssm-cf2", fine_starts=0)) == 0


def check_sequential(work, speech):
    """Li: the test finds Viterbi's boundaries, and most of the time looks at two states only."""
    system = system_in(work, "tri")
    viterbi = system.forced_aligner("viterbi")
    guarded = system.forced_aligner("sequential")
    literal = system.forced_aligner("sequential-literal")
    errors = []
    for samples, written in speech:
        words = viterbi.spell(written)
        (features,) = viterbi.features([system.pipeline().block_of(samples).raw], [words])
        errors += boundary_errors(guarded.align(features, words).words, viterbi.align(features, words).words)
        with contextlib.suppress(UtteranceError):  # It may lose the track.
            literal.align(features, words)
    frames = sum(len(system.pipeline().block_of(samples).raw) for samples, _ in speech)
    assert np.mean(np.array(errors) <= 0.0201) > 0.95
    assert guarded.sequential.densities < guarded.sequential.viterbi_densities / 3
    assert literal.sequential.densities < 4 * frames


CHECKS = [
    check_dsdd,
    check_definite_segments_and_forward_prediction,
    check_efvs,
    check_sdp,
    check_coarse_to_fine,
    check_sequential,
]
