"""What the report shows of single utterances: spectrograms, doubts and sound."""

import contextlib
import dataclasses
from collections.abc import Iterator, Sequence

from dwell.alignment.doubts import Aligned
from dwell.api.system import System
from dwell.arrays import Array
from dwell.corpus.utterances import Utterance
from dwell.errors import UtteranceError
from dwell.features.extraction import extract
from dwell.io.audio import read_audio
from dwell.io.timed import Result
from dwell.models.scores import whole_table
from dwell.recognition.engine import Engine
from dwell.recognition.speakers import listeners_features, normalise
from dwell.report.figures import spectrogram
from dwell.report.page import PLAYED_RATE, playable
from dwell.syllables.detection import detect_segments

SPECTROGRAMS = 3
LONGEST_SECONDS = 40.0
CHECKED_SECONDS = 300.0
USUAL_THRESHOLD = 0.25  # To show EFVS for a system that does not merge frames.


def check_transcripts(system: System, utterances: Sequence[Utterance], first: Sequence[str]) -> dict[str, Result]:
    """Align a few minutes of speech, starting with the keys in `first`."""
    aligner = system.checked_aligner()
    results = {}
    seconds = 0.0
    spread = sorted(enumerate(utterances), key=lambda pair: (pair[1].key not in first, pair[0] % 17))
    for utterance in (u for _, u in spread if u.words and u.audio and 0.2 < u.seconds < LONGEST_SECONDS):
        if (seconds := seconds + utterance.seconds) > CHECKED_SECONDS:
            break
        if isinstance(aligned := next(system.align_group(aligner, [utterance]))[1], Aligned):
            results[utterance.key] = aligned.result
    return results


def _merged_frames(system: System, samples: Array) -> tuple[Array, int]:
    """When each starts, and how many frames there were."""
    model = system.engine.model
    options = system.engine.options
    raw = extract(samples, system.front_end)
    merging = dataclasses.replace(options, merge_threshold=options.merge_threshold or USUAL_THRESHOLD)
    engine = Engine(model, merging, system.engine.statistics)
    starts = engine.merged_starts(
        whole_table(engine.scores(normalise(model, [raw])[0], bands=listeners_features(model, raw)))
    )
    return starts[:-1] * system.front_end.shift_seconds + system.front_end.boundary_seconds(0), len(raw)


def spectrograms(
    system: System, utterances: Sequence[Utterance], results: dict[str, Result]
) -> Iterator[tuple[str, int, int, str]]:
    """A key, the frames that EFVS keeps, all the frames, and the figure."""
    usable = [u for u in utterances if u.key in results and results[u.key].words]
    rate = system.front_end.sample_rate
    for utterance in usable[:: max(1, len(usable) // SPECTROGRAMS)][:SPECTROGRAMS]:
        assert utterance.audio
        kept, frames = _merged_frames(system, samples := read_audio(utterance.audio, rate))
        figure = spectrogram(samples, rate, results[utterance.key], detect_segments(samples, rate), kept)
        yield utterance.key, len(kept), frames, figure


def sounds(utterances: Sequence[Utterance], keys: Sequence[str]) -> dict[str, str]:
    found = {}
    for utterance in utterances:
        if utterance.key in keys and utterance.audio:
            with contextlib.suppress(UtteranceError):  # It is in skipped.tsv.
                found[utterance.key] = playable(read_audio(utterance.audio, PLAYED_RATE))
    return found
