"""The public model class."""

import functools
import os
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING

from dwell.api.system import System
from dwell.arrays import Array
from dwell.checks import require
from dwell.corpus.folders import file_source
from dwell.errors import DwellError
from dwell.features.extraction import extract
from dwell.io.audio import read_audio, samples_from_array
from dwell.io.text import tokens
from dwell.io.timed import Result
from dwell.lang.units import label_of
from dwell.models.convolution import Convolution
from dwell.recognition.speakers import normalise

if TYPE_CHECKING:
    from dwell.alignment.streaming import SequentialDecoder
    from dwell.recognition.live.lines import LiveRecogniser

Location = str | os.PathLike[str]
Audio = Location | Array


def _words(text: str) -> list[str]:
    require(isinstance(text, str), "the text must be a string of words")
    return tokens(text)


class Model:
    """Audio is a file's path, or an array of samples with its `sample_rate`."""

    def __init__(self, system: System) -> None:
        self._system = system
        self._aligner = functools.cache(system.checked_aligner)

    def _samples(self, audio: Audio, sample_rate: int | None) -> Array:
        rate = self._system.front_end.sample_rate
        if isinstance(audio, str | os.PathLike):
            return read_audio(file_source(Path(audio)), rate)
        if sample_rate is None:
            raise DwellError("an array of samples needs its sample_rate.")
        return samples_from_array(audio, sample_rate, rate)

    def transcribe(self, audio: Audio, sample_rate: int | None = None, *, nbest: int = 0) -> Result:
        require(isinstance(nbest, Integral) and nbest >= 0, "nbest must be a whole number, 0 or more")
        return next(self._system.transcribe([self._system.analyse(self._samples(audio, sample_rate))], nbest))

    def listen(self, sample_rate: int | None = None) -> "LiveRecogniser":
        """A recogniser for audio as it arrives, by default at the rate that the model was trained on."""
        from dwell.recognition.live.lines import LiveRecogniser

        self._system.check_live()
        rate = self._system.front_end.sample_rate if sample_rate is None else sample_rate
        return LiveRecogniser(self._system.recogniser, rate)

    def align(self, audio: Audio, text: str, sample_rate: int | None = None, *, method: str = "viterbi") -> Result:
        """Words that are not heard are left out, and listed in the result's `doubts`."""
        from dwell.alignment.checked import Job

        aligner, samples = self._aligner(method), self._samples(audio, sample_rate)
        aligner.forced.guesser.add_spoken([_words(text)])
        (aligned,) = aligner.align(
            [Job(extract(samples, self._system.front_end), aligner.forced.spell(_words(text)), samples)]
        )
        if isinstance(aligned, DwellError):
            raise aligned
        return aligned.result

    def features(self, audio: Audio, sample_rate: int | None = None) -> Array:
        """Frames for `stream`. A network needs each frame's neighbours, so its frames are its scores."""
        model = self._system.engine.model
        (frames,) = normalise(model, [extract(self._samples(audio, sample_rate), self._system.front_end)])
        return model.emissions.log_likelihoods(frames) if isinstance(model.emissions, Convolution) else frames

    def stream(self, text: str, *, delay: int = 2) -> "SequentialDecoder":
        """A decoder that follows `text` through frames as they arrive."""
        from dwell.alignment.streaming import SequentialDecoder
        from dwell.graph.chains import Chain
        from dwell.models.scores import one_density

        require(isinstance(delay, Integral) and delay >= 1, "delay must be a whole number of frames, 1 or more")
        aligner, model = self._aligner("sequential-literal").forced, self._system.engine.model
        chain = Chain.of(aligner.transcripts.graph(aligner.spell(_words(text))).tied(model.tree))
        emissions, names = model.unadapted or model.emissions, [model.units.names[label_of(s)] for s in chain.symbols]
        if isinstance(emissions, Convolution):
            return SequentialDecoder(
                chain, lambda frame, state: float(frame[state]), names, delay, width=emissions.states
            )
        return SequentialDecoder(
            chain,
            lambda frame, state: one_density(emissions.scores(frame[None]), 0, state),
            names,
            delay,
            width=model.pipeline.width,
        )


def load_model(folder: Location, *, lexicon: Location | None = None, lm: Location | None = None) -> Model:
    """Open a model folder. Another `lexicon` or `lm` needs no retraining: the graph is rebuilt, and cached.

    In alignment the `lexicon` adds to the model's own.
    """
    return Model(System(Path(folder), Path(lexicon) if lexicon else None, Path(lm) if lm else None))
