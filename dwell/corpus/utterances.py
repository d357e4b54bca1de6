"""What every reader of a corpus returns."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from dwell.corpus.corrections import NO_CORRECTIONS, Corrections
from dwell.errors import DwellError
from dwell.io.annotations.tiers import Span, Tier
from dwell.io.audio.channels import OwnSound
from dwell.io.audio.reading import AudioSource

MOST_UNUSED_SHOWN = 10


@dataclass(frozen=True)
class InputOptions:
    encoding: str = ""
    max_skipped: float = 0.05
    tiers: str = ""
    skip_tiers: str = ""


class TierChoice(NamedTuple):
    """Patterns, separated by commas."""

    tiers: str = ""
    skip_tiers: str = ""


class Turn(NamedTuple):
    """Part of an untimed transcript."""

    speaker: str
    words: list[str]


@dataclass(slots=True)
class Utterance:
    key: str
    speaker: str
    words: list[str] | None = None
    audio: AudioSource | None = None
    recording: str = ""
    features: str | None = None
    seconds: float = 0.0
    # Utterances of one group share a cepstral mean and a speaker transform.
    group: str = ""
    batch: str = ""  # The groups whose statistics are gathered together, on any number of shards.
    # What it is a copy of, such as at another speed: Kaldi's utt2uniq. Copies are held out together.
    origin: str = ""
    tier: str = ""  # Of a timed transcript.
    speaker_name: str = ""  # As the transcript writes it.
    turns: Sequence[Turn] = ()  # If its transcript names several speakers.
    voices: Sequence[str] = ()  # Those speakers, or the ones of the recording that it was cut from.
    speaker_turns: Sequence[Span] = ()  # Who speaks when, by an RTTM file.
    corrections: Corrections = NO_CORRECTIONS
    own_sound: OwnSound | None = field(default=None, compare=False)  # If it is one of several speakers' microphones.
    frame_shift: float = 0.0  # Of its stored features, in seconds, if their data directory says.
    # Its recording's row in a wav.scp that a stage wrote. To work that out again would mean opening the file.
    wav_row: str = field(default="", compare=False)

    @property
    def shown_speaker(self) -> str:
        return self.speaker_name or self.speaker


class RecordingFile(NamedTuple):
    name: Path  # Inside the corpus's folder.
    tiers: Sequence[Tier] = ()  # All those of its timed transcript, on the recording's clock.
    transcript: Path | None = None  # The file of those tiers.
    origin: float = 0.0  # The time in the recording at which that file's clock starts.
    corrected: Collection[str] = ()  # The tiers of an earlier alignment. New ones take their place.


@dataclass
class Corpus:
    path: Path
    utterances: list[Utterance] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)
    # Skipped utterances' transcripts are here too: they score as deletions.
    references: dict[str, list[str]] = field(default_factory=dict)
    problems: list[DwellError] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    unused: dict[str, str] = field(default_factory=dict)  # Files that give no utterance, each with the reason.
    recordings: dict[str, RecordingFile] = field(default_factory=dict)  # If they are files in a folder.
    file_and_channel: dict[str, tuple[str, str]] = field(default_factory=dict)  # Kaldi's reco2file_and_channel.
    # Utterances whose channel is a guess, each with the channels that hold speech.
    unsure_channels: dict[str, list[int]] = field(default_factory=dict)

    @property
    def is_tiered(self) -> bool:
        return any(recording.tiers for recording in self.recordings.values())

    def note_unused(self, files: Iterable[object], reason: str) -> None:
        if names := list(map(str, files)):
            self.unused |= dict.fromkeys(names, reason)
            more = f" and {len(names) - MOST_UNUSED_SHOWN} more" if len(names) > MOST_UNUSED_SHOWN else ""
            self.warnings.append(f"not used, {reason}: {', '.join(names[:MOST_UNUSED_SHOWN])}{more}")

    def groups(self) -> list[list[Utterance]]:
        members = defaultdict(list)
        for utterance in self.utterances:
            members[utterance.group or utterance.speaker].append(utterance)
        return [members[name] for name in sorted(members)]


def shared_frame_shift(utterances: Iterable[Utterance]) -> float:
    """The frame shift of their stored features, in seconds. 0 if none of them says."""
    shifts = sorted({utterance.frame_shift for utterance in utterances})
    stated = [shift for shift in shifts if shift]
    if len(stated) > 1:
        raise DwellError(f"stored features have frame shifts of {stated[0]:g} and {stated[1]:g} s. Use them apart.")
    return stated[0] if stated else 0.0


def count_speakers(utterances: Iterable[Utterance]) -> int:
    return len({name for utterance in utterances for name in utterance.voices or [utterance.speaker]})


def seconds_of(utterances: Iterable[Utterance]) -> float:
    return sum(utterance.seconds for utterance in utterances)
