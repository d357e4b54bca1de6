"""The public model class."""

import functools
import logging
import math
import os
from collections.abc import Iterable
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple

from dwell.api.system import System
from dwell.api.word_lists import WordLists
from dwell.arrays import Array
from dwell.checks import require
from dwell.errors import DwellError
from dwell.io.annotations.timed import Result, side_by_side
from dwell.io.audio.channels import own_sounds
from dwell.io.audio.given import open_given
from dwell.io.audio.reading import channels_in, read_recording
from dwell.io.files.opening import is_read_once, release
from dwell.io.files.text import tokens
from dwell.lang.lexicon.units import label_of
from dwell.models.acoustic import AcousticModel
from dwell.models.combining import combined_scores
from dwell.models.scorer import Scorer
from dwell.models.scores import filled_scores, whole_table
from dwell.recognition.cross_talk import without_cross_talk
from dwell.store.hub_models import model_folder_for

if TYPE_CHECKING:
    from dwell.alignment.streaming import SequentialDecoder
    from dwell.recognition.live.lines import LiveRecogniser

Location = str | os.PathLike[str]
Audio = Location | Array | bytes | bytearray | memoryview | BinaryIO


def _words(text: str) -> list[str]:
    require(isinstance(text, str), "the text must be a string of words")
    return tokens(text)


def _streaming_model(model: AcousticModel) -> AcousticModel:
    """A stream has no speaker transform."""
    return model.for_alignment().unadapted()


def _frame_by_frame_scorer(model: AcousticModel) -> Scorer | None:
    """The model's only scorer, if it needs no frame's neighbours."""
    scorer, *others = model.scorers
    return None if others or any(scorer.reach) else scorer


class _Files(NamedTuple):
    folder: str
    lexicon: str | None
    lm: str | None
    language: str
    add_words: str | tuple[str, ...] | None
    phrases: str | tuple[str, ...] | None
    favour: float
    opening: bytes  # Tells one call of `load_model` from another, between which the files may have changed.


@functools.lru_cache(maxsize=2)
def _reopen(files: _Files) -> "Model":
    return load_model(
        files.folder,
        lexicon=files.lexicon,
        lm=files.lm,
        language=files.language,
        add_words=files.add_words,
        phrases=files.phrases,
        favour=files.favour,
    )


class Model:
    """Audio is a file's path, the file itself as bytes or opened, or samples with their `sample_rate`."""

    def __init__(self, system: System) -> None:
        self._system = system
        self._aligner = functools.cache(system.robust_aligner)
        self._opened_from: _Files | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process opens the same files, once."""
        if self._opened_from is None:
            cause = "a model whose lexicon or language model came through a pipe cannot go to another process"
            raise DwellError(f"{cause}. Give files, or call load_model in each process.")
        return _reopen, (self._opened_from,)

    def _samples(self, audio: Audio, sample_rate: int | None) -> Array:
        with open_given(audio, sample_rate) as (sound, source):
            return read_recording(sound, source, self._system.sample_rate)

    def _channels(self, audio: Audio, sample_rate: int | None, nbest: int) -> list[Result]:
        with open_given(audio, sample_rate) as (sound, source):
            pipeline = self._system.pipeline(nbest)
            return [
                without_cross_talk(pipeline.transcribe_recording(sound, source._replace(channel=channel)), own)
                for channel, own in own_sounds(channels_in(sound, source)).items()
            ]

    def transcribe(self, audio: Audio, sample_rate: int | None = None, *, nbest: int = 0) -> Result:
        """Channels that hold different speech are recognised apart, and their words are given turn by turn."""
        require(isinstance(nbest, Integral) and nbest >= 0, "nbest must be a whole number, 0 or more")
        return side_by_side(self._channels(audio, sample_rate, nbest))

    def draft(self, recording: Location, output: Location) -> None:
        """Write an ELAN file, a TextGrid or subtitles, as the suffix of `output` says."""
        from dwell.api.transcribing import write_draft

        write_draft(self._system, Path(recording), Path(output))

    def listen(self, sample_rate: int | None = None) -> "LiveRecogniser":
        """A recogniser for audio as it arrives, by default at the rate that the model was trained on."""
        from dwell.recognition.live.lines import LiveRecogniser

        self._system.check_live()
        rate = self._system.sample_rate if sample_rate is None else sample_rate
        return LiveRecogniser(self._system.recogniser, rate, self._system.mismatch)

    def align(self, audio: Audio, text: str, sample_rate: int | None = None, *, method: str = "viterbi") -> Result:
        """Words that are not spoken are left out, and listed in the result's `doubts`."""
        aligner = self._aligner(method)
        samples = self._samples(audio, sample_rate)
        words = _words(text)
        aligner.forced.guesser.add_spoken([words])
        (aligned,) = aligner.align([self._system.alignment_task(samples, aligner.forced.read(words))])
        if isinstance(aligned, DwellError):
            raise aligned
        if aligned.has_failed:
            logging.getLogger(__name__).warning("warning: this alignment has failed: many words may be misplaced")
        return aligned.result

    def features(self, audio: Audio, sample_rate: int | None = None) -> Array:
        """Frames for `stream`. A network needs each frame's neighbours, so its frames are its scores."""
        model = self._system.model
        raw = model.raw_features(self._samples(audio, sample_rate))
        streaming_model = _streaming_model(model)
        (features,) = streaming_model.normalise([raw])
        if _frame_by_frame_scorer(streaming_model):
            return features.main
        return whole_table(combined_scores(streaming_model.scorers, features))

    def stream(self, text: str, *, delay: int = 2) -> "SequentialDecoder":
        """A decoder that follows `text` through frames as they arrive."""
        from dwell.alignment.streaming import SequentialDecoder
        from dwell.graph.state_graph import determinised, states_of

        require(isinstance(delay, Integral) and delay >= 1, "delay must be a whole number of frames, 1 or more")
        aligner = self._aligner("sequential-literal").forced
        model = _streaming_model(self._system.model)
        graph = determinised(states_of(aligner.transcripts.graph(aligner.spell(_words(text))).tied(model.tree)))
        names = [model.units.names[label_of(symbol)] for symbol in graph.labels]
        if scorer := _frame_by_frame_scorer(model):
            return SequentialDecoder(graph, scorer.scores, names, delay, model.streams[0].pipeline.width)
        return SequentialDecoder(graph, filled_scores, names, delay, model.states)


def _word_list(given: Location | Iterable[str] | None) -> Path | tuple[str, ...] | None:
    if given is None:
        return None
    require(
        isinstance(given, Iterable | os.PathLike), "a list of words or phrases must be a path, or a list of strings"
    )
    return Path(given) if isinstance(given, str | os.PathLike) else tuple(given)


def _from_anywhere(given: Any) -> Any:
    return os.path.abspath(given) if isinstance(given, Path) else given


def load_model(
    folder: Location,
    *,
    lexicon: Location | None = None,
    lm: Location | None = None,
    language: str = "",
    add_words: Location | Iterable[str] | None = None,
    phrases: Location | Iterable[str] | None = None,
    favour: float = 1.0,
) -> Model:
    """Open a model folder, or a CTC model by its name on the hub or its folder.

    Another `lexicon` or `lm` needs no retraining: the graph is rebuilt, and cached.

    In alignment the `lexicon` adds to the model's own. `add_words` and `phrases` are each a file, or its lines.
    `favour` makes them so many times as likely. eSpeak NG pronounces other words in the `language`.
    """
    require(isinstance(favour, Real) and 0 < favour < math.inf, "favour must be a number above 0")
    paths = [Path(given) if given else None for given in (lexicon, lm)]
    listed = [_word_list(add_words), _word_list(phrases)]
    pipes = [path for path in (*paths, *listed) if isinstance(path, Path) and is_read_once(path)]
    lists = None if listed == [None, None] else WordLists(listed[0], listed[1], favour)
    try:
        folder = model_folder_for(Path(folder), language)
        model = Model(System(folder, lexicon=paths[0], lm=paths[1], language=language, lists=lists))
    finally:
        for pipe in pipes:
            release(pipe)
    if not pipes:
        model._opened_from = _Files._make(
            [os.path.abspath(folder), *map(_from_anywhere, [*paths, language, *listed]), favour, os.urandom(8)]
        )
    return model
