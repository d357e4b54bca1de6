"""What the report shows of single utterances: spectrograms, doubts and sound."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from dwell.alignment.aligned import AlignedUtterance
from dwell.api.system import System
from dwell.arrays import Array
from dwell.corpus.utterances import Utterance
from dwell.errors import UtteranceError
from dwell.io.annotations.timed import Result
from dwell.io.audio.reading import read_audio
from dwell.models.scores import whole_table
from dwell.report.figures import spectrogram
from dwell.report.page import PLAYED_RATE, playable
from dwell.syllables.detection import detect_segments

SPECTROGRAMS = 3
CHECKED_SECONDS = 300.0
# Of an utterance that is checked.
SHORTEST_SECONDS = 0.2
LONGEST_SECONDS = 40.0
SAMPLING_STRIDE = 17  # Utterances are taken this far apart, so that many speakers are among them.
SHOWN_THRESHOLD = 0.25  # To show EFVS for a system that does not merge frames.


class ShownUtterance(NamedTuple):
    key: str
    merged_frames: int
    frames: int
    figure: str


def check_transcripts(system: System, utterances: Sequence[Utterance], first: Sequence[str]) -> dict[str, Result]:
    """Align a few minutes of speech, starting with the keys in `first`."""
    order = sorted(range(len(utterances)), key=lambda n: (utterances[n].key not in first, n % SAMPLING_STRIDE))
    aligner = system.robust_aligner()
    results = {}
    seconds = 0.0
    for utterance in (utterances[index] for index in order):
        if not (utterance.words and utterance.audio and SHORTEST_SECONDS < utterance.seconds < LONGEST_SECONDS):
            continue
        seconds += utterance.seconds
        if seconds > CHECKED_SECONDS:
            break
        _, aligned = next(system.align_group(aligner, [utterance]))
        if isinstance(aligned, AlignedUtterance):
            results[utterance.key] = aligned.result
    return results


def _merged_frames(system: System, samples: Array) -> tuple[Array, int]:
    """When each starts, and how many frames there were."""
    model = system.model
    search = system.search.changed(merge_threshold=system.search.options.pruning.merge_threshold or SHOWN_THRESHOLD)
    (features,) = model.normalise([model.raw_features(samples)])
    starts = search.merged_starts(whole_table(search.scores(features))) * model.output_step
    return starts[:-1] * model.clock.shift_seconds + model.clock.boundary_seconds(0), len(features)


def spectrograms(
    system: System, utterances: Sequence[Utterance], results: dict[str, Result]
) -> Iterator[ShownUtterance]:
    usable = [utterance for utterance in utterances if utterance.key in results and results[utterance.key].words]
    rate = system.sample_rate
    for utterance in usable[:: max(1, len(usable) // SPECTROGRAMS)][:SPECTROGRAMS]:
        assert utterance.audio
        samples = read_audio(utterance.audio, rate)
        merged_starts, frames = _merged_frames(system, samples)
        figure = spectrogram(samples, rate, results[utterance.key], detect_segments(samples, rate), merged_starts)
        yield ShownUtterance(utterance.key, len(merged_starts), frames, figure)


def sounds(utterances: Sequence[Utterance], keys: Sequence[str]) -> dict[str, str]:
    found = {}
    for utterance in utterances:
        if utterance.key in keys and utterance.audio:
            with contextlib.suppress(UtteranceError):  # It is in skipped.tsv.
                found[utterance.key] = playable(read_audio(utterance.audio, PLAYED_RATE))
    return found
