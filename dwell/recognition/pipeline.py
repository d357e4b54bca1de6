"""From audio to words. A file, a corpus and a stage's stored features are sources of blocks for one pipeline.

A stream scores its own frames, and joins at `Recogniser.search_piece`.
"""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from dwell.arrays import Array
from dwell.corpus.speaker_turns import stretches
from dwell.corpus.splitting import assign_groups
from dwell.corpus.utterances import Corpus, Utterance
from dwell.errors import UtteranceError
from dwell.features.digital_silence import without_silence
from dwell.features.extraction import stored_matrix
from dwell.features.streams import Features
from dwell.features.time_map import TimeMap
from dwell.io.annotations.timed import Result
from dwell.io.audio.reading import AudioSource, on_our_scale, read_audio, read_blocks
from dwell.io.audio.recordings import Recording, open_recording
from dwell.parallel import ordered_map
from dwell.progress import progress
from dwell.recognition.confidence.passed_over import passed_over
from dwell.recognition.cross_talk import without_cross_talk
from dwell.recognition.mismatch import MismatchWatch
from dwell.recognition.pieces import SearchedPiece
from dwell.recognition.recogniser import DefiniteSegments, Recogniser
from dwell.recognition.results import result_of
from dwell.recognition.sections import Section, joined, section_count, sections
from dwell.syllables.detection import detect_segments


class Block(NamedTuple):
    """An utterance, or a section of a long recording."""

    raw: Features
    segments: DefiniteSegments = None
    times: TimeMap = TimeMap()


class Transcribed(NamedTuple):
    result: Result
    pieces: Sequence[SearchedPiece]


class Pipeline(NamedTuple):
    recogniser: Recogniser
    mismatch: MismatchWatch | None = None
    nbest: int = 0
    timed: bool = True  # Otherwise only the words' labels need be filled in.

    @property
    def sample_rate(self) -> int:
        return self.recogniser.model.clock.sample_rate

    def block_of(self, samples: Array, start: float = 0.0) -> Block:
        samples, gaps = without_silence(samples, self.sample_rate)
        uses_segments = self.recogniser.options.frame_sync.definite_segments
        return Block(
            raw=self.recogniser.model.raw_features(samples),
            segments=detect_segments(samples, self.sample_rate) if uses_segments else None,
            times=TimeMap(gaps=gaps, start=start),
        )

    def transcribe(self, blocks: Sequence[Block], cmvn: Array | None = None) -> Iterator[Transcribed]:
        """The blocks are one speaker's."""
        recogniser = self.recogniser
        segments = [block.segments for block in blocks]
        searched = recogniser.search_speaker([block.raw for block in blocks], segments, cmvn, self.timed)
        for block, pieces in zip(blocks, searched, strict=True):
            result = result_of(recogniser, pieces, len(block.raw), self.nbest, self.timed)
            if self.mismatch:
                self.mismatch.hear(block.raw, but=result.untranscribed)
            if recogniser.calibration.speech and not recogniser.phrases:
                front_end = recogniser.model.streams[0].front_end
                result.untranscribed = list(passed_over(result.words, result.untranscribed, block.raw.main, front_end))
            yield Transcribed(block.times.placed(result), pieces)

    def transcribe_recording(self, sound: Recording, source: AudioSource, threads: int = 1) -> Result:
        """A section at a time. Each is its own speaker."""

        def transcribe_section(section: Section) -> tuple[float, Result]:
            block = self.block_of(on_our_scale(section.samples, source.location), section.start)
            return section.start, next(self.transcribe([block])).result

        seconds = (source.end if source.end > 0 else sound.frames / sound.rate) - source.start
        parts = sections(read_blocks(sound, source, self.sample_rate), self.sample_rate, seconds)
        results = progress(ordered_map(transcribe_section, parts, threads), "section", section_count(seconds))
        return joined(results, self.nbest)

    def _transcribe_by_speaker(self, whole: Utterance, threads: int) -> Result:
        """Each speaker's stretches of the recording are adapted to together."""
        assert whole.audio
        parts = {
            start: Utterance(
                key=f"{start:012.2f}",
                speaker=speaker,
                audio=whole.audio._replace(start=start, end=end),
                seconds=end - start,
            )
            for start, end, speaker in stretches(whole.speaker_turns, whole.seconds)
        }
        assign_groups(list(parts.values()))
        groups = Corpus(Path(), list(parts.values())).groups()
        found = dict(itertools.chain(*ordered_map(lambda group: list(self.transcribe_group(group)), groups, threads)))
        placed = []
        for start, part in parts.items():
            if isinstance(result := found[part.key], UtteranceError):
                raise result
            placed.append((start, TimeMap(start=start).placed(result)))
        return joined(iter(placed), self.nbest)

    def transcribe_group(
        self, group: list[Utterance], threads: int = 1
    ) -> Iterator[tuple[str, Result | UtteranceError]]:
        """The `threads` share a long recording."""
        blocks = {}
        own_sounds = {utterance.key: utterance.own_sound for utterance in group}
        pipeline = self._replace(timed=True) if any(own_sounds.values()) else self
        for utterance in group:
            try:
                if utterance.speaker_turns and self.recogniser.model.follows_speakers:
                    result = pipeline._transcribe_by_speaker(utterance, threads)
                    yield utterance.key, without_cross_talk(result, utterance.own_sound)
                elif utterance.audio and section_count(utterance.seconds) > 1:
                    with open_recording(utterance.audio.location, utterance.audio.is_pipe) as sound:
                        result = pipeline.transcribe_recording(sound, utterance.audio, threads)
                    yield utterance.key, without_cross_talk(result, utterance.own_sound)
                elif utterance.audio:
                    blocks[utterance.key] = self.block_of(read_audio(utterance.audio, self.sample_rate))
                else:
                    blocks[utterance.key] = Block(self.recogniser.model.split(stored_matrix(utterance)))
            except UtteranceError as error:
                yield utterance.key, error
        for key, (result, _) in zip(blocks, pipeline.transcribe(list(blocks.values())), strict=True):
            yield key, without_cross_talk(result, own_sounds[key])
