"""Which transcript belongs to which recording: the one that links it, or else the one that has its name."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from dwell.corpus.files import comparable
from dwell.errors import InputError
from dwell.io.annotations.reading import READERS, read_annotations
from dwell.io.annotations.tiers import Annotations, LinkedMedia
from dwell.io.audio.containers import looks_like_media

TEXT_SUFFIXES = (".txt", ".lab", ".normalized.txt")
TIMED_SUFFIXES = tuple(READERS)
_LINKING_SUFFIXES = (".eaf", ".cha")
_SUBTITLE_SUFFIXES = (".srt", ".vtt", ".sbv", ".ass", ".ssa")
_QUALIFIER = re.compile(r"\.[^\W\d_]{2,20}(?:[-_ ][\w()]{1,20}){0,3}")  # Such as .en-GB, .forced or .English.
MOST_QUALIFIERS = 3


class Timed(NamedTuple):
    file: Path
    content: Annotations | InputError
    origin: float = 0.0  # The time in the recording at which the transcript's clock starts.


def recording_names(transcript: Path) -> list[Path]:
    """What its recording may be called, with no suffix: for `talk.en.sdh.srt` that, `talk.en` or `talk`."""
    names = [transcript.with_suffix("")]
    while (
        transcript.suffix.lower() in _SUBTITLE_SUFFIXES
        and len(names) <= MOST_QUALIFIERS
        and _QUALIFIER.fullmatch(names[-1].suffix)
    ):
        names.append(names[-1].with_suffix(""))
    return names


def _caseless(path: Path | str) -> str:
    """Files that went together on Windows or macOS may differ in case."""
    return comparable(path).lower()


class _ByName:
    """Files of some suffixes, found by the name of their recording. The earlier suffix wins."""

    def __init__(self, files: Sequence[Path], suffixes: Sequence[str]) -> None:
        self.files = [
            file
            for suffix in suffixes
            for file in files
            if file.name.lower().endswith(suffix) and not file.name.endswith(".trans.txt")
        ]
        self._exact: dict[str, list[Path]] = defaultdict(list)
        self._loose: dict[str, list[Path]] = defaultdict(list)
        for file in dict.fromkeys(self.files):
            for name in (comparable(file)[: -len(suffix)] for suffix in suffixes if file.name.lower().endswith(suffix)):
                self._exact[name].append(file)
                self._loose[name.lower()].append(file)

    def exactly(self, recording: Path) -> list[Path]:
        return [
            file for name in (recording, recording.with_suffix("")) for file in self._exact.get(comparable(name), ())
        ]

    def loosely(self, recording: Path) -> list[Path]:
        return [
            file for name in (recording, recording.with_suffix("")) for file in self._loose.get(_caseless(name), ())
        ]

    def pair(self, recordings: Sequence[Path]) -> dict[Path, list[Path]]:
        """Subtitles with qualifiers in their name go to the recording that has most of it. Forced ones are partial."""
        stems = {_caseless(name) for recording in recordings for name in (recording, recording.with_suffix(""))}
        for file in sorted(self.files, key=lambda file: ".forced." in file.name.lower()):
            whole, *shorter = map(_caseless, recording_names(file))
            if whole not in stems and (stem := next(filter(stems.__contains__, shorter), None)):
                self._loose[stem].append(file)
        exact = {recording: self.exactly(recording) for recording in recordings}
        taken = {file for files in exact.values() for file in files}
        return {
            recording: files or [file for file in self.loosely(recording) if file not in taken]
            for recording, files in exact.items()
        }


def _origin_for(recording: Path, media: Sequence[LinkedMedia]) -> float:
    """That of the recording's own descriptor. A copy in another format, or under another name, takes the sound's."""

    def rank(linked: LinkedMedia) -> tuple[bool, bool, bool]:
        has_its_name = any(_caseless(place.name) == _caseless(recording.name) for place in linked.places)
        has_its_stem = any(_caseless(place.stem) == _caseless(recording.stem) for place in linked.places)
        return has_its_name, has_its_stem, not linked.is_video

    return max(media, key=rank).origin if media else 0.0


class Pairing:
    """The recordings among `files`, and each one's transcripts."""

    def __init__(self, files: Sequence[Path], encoding: str) -> None:
        self._encoding = encoding
        self._contents: dict[Path, Annotations | InputError] = {}
        self.recordings = list(filter(looks_like_media, files))
        self.second_views: list[Path] = []  # Further media of a transcript that is paired with another.
        self._by_place = {os.path.abspath(recording): recording for recording in self.recordings}
        self._by_name: dict[str, list[Path]] = defaultdict(list)
        for recording in self.recordings:
            for name in {_caseless(recording.name), _caseless(recording.stem)}:
                self._by_name[name].append(recording)
        texts = _ByName(files, TEXT_SUFFIXES)
        timed = _ByName(files, TIMED_SUFFIXES)
        self.text_files = texts.files
        self.timed_files = timed.files
        self._timed = timed.pair(self.recordings)
        self._follow_links(file for file in timed.files if file.suffix.lower() in _LINKING_SUFFIXES)
        self._texts = texts.pair(self.recordings)

    def _content(self, file: Path) -> Annotations | InputError:
        if file not in self._contents:
            try:
                self._contents[file] = read_annotations(file, self._encoding)
            except InputError as error:
                self._contents[file] = error
        return self._contents[file]

    def _candidates(self, transcript: Path, linked: LinkedMedia) -> Iterator[Path]:
        """Likeliest first: where the link leads, then its name beside the transcript, then that name anywhere."""
        for place in linked.places:
            path = Path(os.path.normpath(transcript.parent / place))
            if recording := self._by_place.get(os.path.abspath(path)):
                yield recording
        for name in [place.name for place in linked.places] + [place.stem for place in linked.places]:
            namesakes = self._by_name.get(_caseless(name), [])
            yield from (recording for recording in namesakes if recording.parent == transcript.parent)
            if len(namesakes) == 1:
                yield namesakes[0]
        for place in linked.places:  # Outside the corpus's folder.
            path = Path(os.path.normpath(transcript.parent / place))
            if os.path.isfile(path) and looks_like_media(path):
                yield path

    def _linked_recordings(self, transcript: Path) -> list[Path]:
        """Sound comes before video."""
        content = self._content(transcript)
        if isinstance(content, InputError):
            return []
        media = sorted(content.media, key=lambda linked: linked.is_video)
        found = (next(self._candidates(transcript, linked), None) for linked in media)
        return list(dict.fromkeys(filter(None, found)))

    def _follow_links(self, transcripts: Iterable[Path]) -> None:
        links = {transcript: linked for transcript in transcripts if (linked := self._linked_recordings(transcript))}
        namesakes: dict[Path, list[Path]] = defaultdict(list)
        for recording, files in self._timed.items():
            for file in files:
                namesakes[file].append(recording)
        agreed = {linked[0] for transcript, linked in links.items() if linked[0] in namesakes[transcript]}
        for transcript, (recording, *others) in links.items():
            # A file that was made from a copy of another still links the other's recording.
            is_stale = recording not in namesakes[transcript] and (
                recording in agreed or not self._is_inside(recording)
            )
            if is_stale and namesakes[transcript]:
                continue
            for namesake in namesakes[transcript]:
                self._timed[namesake].remove(transcript)
            if recording not in self._timed:
                self.recordings.append(recording)
            rivals = self._timed.setdefault(recording, [])
            if recording in agreed and recording not in namesakes[transcript]:
                rivals.append(transcript)
            else:
                rivals.insert(0, transcript)
            twins = (namesake for namesake in namesakes[transcript] if namesake.stem == recording.stem)
            self.second_views += [view for view in (*others, *twins) if view != recording]

    def _is_inside(self, recording: Path) -> bool:
        return os.path.abspath(recording) in self._by_place

    def text_of(self, recording: Path) -> Path | None:
        return next(iter(self._texts.get(recording, ())), None)

    def timed_of(self, recording: Path) -> Timed | None:
        if not self._timed.get(recording):
            return None
        file = self._timed[recording][0]
        content = self._content(file)
        return Timed(file, content, 0.0 if isinstance(content, InputError) else _origin_for(recording, content.media))

    def transcripts_of(self, recording: Path) -> list[Path]:
        return [*self._texts.get(recording, ()), *self._timed.get(recording, ())]
