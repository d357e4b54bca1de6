"""Find what was recognised for each utterance of a reference."""

import bisect
import itertools
import logging
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from dwell.errors import InputError, excerpt, first_few
from dwell.lang.text.unspaced import UNSPACED
from dwell.messages import counted
from dwell.scoring.alternatives import Wording, all_words
from dwell.scoring.transcripts.segments import Segment, Transcripts

SAME_SECONDS = 0.002
LEAST_WORDS_TO_TELL = 100  # In so many, a sentence's first word would come again.
_NO_ID = re.compile(r"""[,;|"{}\[\]<>]|:$|^\d*[.:][\d.:]*$""")  # Cells of a table, speakers' labels, and times.
_OWN_CHANNEL = re.compile(r"(.+)-channel-(\d+)")  # As `dwell transcribe` names one.

log = logging.getLogger(__name__)


class Matched(NamedTuple):
    recording: str
    key: str
    speaker: str  # Empty if the reference does not say.
    said: Wording
    recognised: list[str]


def _first_word_of_a_sentence(plain: Transcripts) -> str | None:
    """A line's first word that does not stand out from the rest as an id does."""
    words = [word for segment in plain.segments for word in all_words(segment.words)]
    vocabulary = {word.casefold() for word in words}
    text = "".join(words)
    is_apart = len(words) >= LEAST_WORDS_TO_TELL and all(
        segment.recording.casefold() not in vocabulary and not segment.recording.istitle() for segment in plain.segments
    )
    has_other_letters = text.isupper() or 2 * len(UNSPACED.findall(text)) > len(text)
    for key in (segment.recording for segment in plain.segments):
        stands_out = re.search(r"[\d_]|\w[/.]\w", key) or (has_other_letters and key.isascii() and key.islower())
        if _NO_ID.search(key) or not (stands_out or is_apart):
            return key
    return None


def _check_ids(reference: Transcripts, hypotheses: Transcripts) -> None:
    """Two plain texts agree on their first words whether or not those are ids."""
    for plain, other in ((reference, hypotheses), (hypotheses, reference)):
        is_unconfirmed = plain.is_plain_text and (
            other.is_one_recording or (other.is_plain_text and plain is reference)
        )
        is_named = other.is_one_recording and _by_recording(plain.segments).keys() & _by_recording(other.segments)
        if is_unconfirmed and not is_named and (word := _first_word_of_a_sentence(plain)):
            cause = f"fits no format: a line starts with {excerpt(word)}, which may be an id or a word"
            remedy = "Give --ids true if each line starts with an id, or --ids false to compare line by line"
            raise InputError(plain.path, None, cause, remedy)
    counts = len(reference.segments), len(hypotheses.segments)
    if reference.is_by_line and hypotheses.is_by_line and counts[0] != counts[1]:
        cause = f"has {counted(counts[1], 'line')}, and {reference.path} has {counts[0]:,}"
        raise InputError(hypotheses.path, None, cause, "Give both a line for each utterance, if only an empty one")


def _by_utterance(segments: Sequence[Segment]) -> list[Segment]:
    return [Segment(each.key, each.words, speaker=each.speaker) if each.key else each for each in segments]


def _by_recording(segments: Sequence[Segment]) -> dict[str, list[Segment]]:
    recordings = defaultdict(list)
    for segment in segments:
        recordings[segment.recording].append(segment)
    return {name: sorted(members, key=lambda each: each.start) for name, members in recordings.items()}


def _under_the_same_names(
    reference: Transcripts, hypotheses: Transcripts
) -> tuple[dict[str, list[Segment]], dict[str, list[Segment]]]:
    """By their utterances' ids where those agree, and else by their recordings'."""
    ways = itertools.product(*((_by_utterance(each.segments), each.segments) for each in (reference, hypotheses)))
    named = [(_by_recording(said), _by_recording(heard)) for said, heard in ways]
    said, heard = next((pair for pair in named if pair[0].keys() & pair[1].keys()), named[-1])
    for whole, other in ((said, heard), (heard, said)):
        is_one_recording = (reference if whole is said else hypotheses).is_one_recording
        is_by_line = (hypotheses if whole is said else reference).is_by_line
        if is_one_recording and (len(other) == 1 or is_by_line):  # The lines of a plain text are then all its own.
            name = next(iter(other if len(other) == 1 else whole))
            said, heard = ({name: [each for part in side.values() for each in part]} for side in (said, heard))
            return said, heard
    for name in heard.keys() - said.keys():
        if (own := _OWN_CHANNEL.fullmatch(name)) and own[1] in said:
            heard.setdefault(own[1], []).extend(each._replace(channel=own[2]) for each in heard.pop(name))
    return said, heard


def _sides(said: Sequence[Segment], heard: Sequence[Segment]) -> dict[str, tuple[list[Segment], list[Segment]]]:
    """A recording's channels or speakers, each of which is scored alone, if both files tell them apart."""
    channels, speakers = ({getattr(each, name) for each in said} for name in ("channel", "speaker"))
    their_channels, their_speakers = ({getattr(each, name) for each in heard} for name in ("channel", "speaker"))
    if heard and len(speakers) > 1 and their_channels <= speakers and their_channels.isdisjoint(channels):
        ours, theirs = "speaker", "channel"  # As the CTMs of meetings have it.
    elif "" not in channels | their_channels and (
        max(len(channels), len(their_channels)) > 1 or channels | their_channels == {"1", "2"}
    ):
        ours = theirs = "channel"
    elif len(speakers) > 1 and len(their_speakers) > 1 and their_speakers <= speakers:
        ours = theirs = "speaker"
    else:
        return {"": (list(said), list(heard))}
    sides: dict[str, tuple[list[Segment], list[Segment]]] = defaultdict(lambda: ([], []))
    for each in said:
        sides[getattr(each, ours)][0].append(each)
    for each in heard:
        sides[getattr(each, theirs)][1].append(each)
    return sides


def _into_segments(said: Sequence[Segment], words: Sequence[Segment]) -> list[list[Segment]]:
    """As sclite has it: a word goes to the first segment that ends after its middle, or else to the last."""
    ends = list(itertools.accumulate((segment.end for segment in said), max))
    parts: list[list[Segment]] = [[] for _ in said]
    place = 0
    for word in words:
        place = min(bisect.bisect_right(ends, (word.start + word.end) / 2, lo=place), len(said) - 1)
        parts[place].append(word)
    return parts


def _are_cut_alike(said: Sequence[Segment], heard: Sequence[Segment]) -> bool:
    return len(said) == len(heard) and all(
        abs(one.start - other.start) <= SAME_SECONDS
        and (one.end == other.end or abs(one.end - other.end) <= SAME_SECONDS)
        for one, other in zip(said, heard, strict=True)
    )


def _matched(recording: str, key: str, said: Sequence[Segment], heard: Sequence[Segment]) -> Matched:
    speakers = {segment.speaker for segment in said}
    wording = [item for segment in said for item in segment.words]
    recognised = [word for segment in heard for word in all_words(segment.words)]
    return Matched(recording, key, speakers.pop() if len(speakers) == 1 else "", wording, recognised)


class _Matcher:
    def __init__(self, reference: Transcripts, hypotheses: Transcripts) -> None:
        self._reference = reference
        self._hypotheses = hypotheses

    def goes_by_segment(self, said: Sequence[Segment], heard: Sequence[Segment]) -> bool:
        if self._reference.has_word_times or not any(segment.is_timed for segment in said):
            return False
        if self._hypotheses.has_word_times or not heard:
            return self._reference.has_exact_cuts or not heard
        return _are_cut_alike(said, heard)

    def _check(self, name: str, said: Sequence[Segment], heard: Sequence[Segment]) -> None:
        for path, segments in ((self._reference.path, said), (self._hypotheses.path, heard)):
            if len({each.channel for each in segments}) > 1 and not all(each.is_timed for each in (*said, *heard)):
                cause = (
                    f"has several channels for {excerpt(name)}, and the other file does not say whose words are whose"
                )
                raise InputError(path, None, cause, "Give both with times and channels, as STM or CTM")
        if not self.goes_by_segment(said, heard) and not all(segment.is_scored for segment in said):
            cause = f"leaves out stretches of {excerpt(name)}, which cannot be found in hypotheses without word times"
            raise InputError(self._reference.path, None, cause, "Give the hypotheses as a CTM")

    def side(self, recording: str, name: str, said: Sequence[Segment], heard: Sequence[Segment]) -> Iterator[Matched]:
        self._check(name, said, heard)
        if not self.goes_by_segment(said, heard):
            yield _matched(recording, name, said, heard)
            return
        parts = (
            _into_segments(said, heard) if self._hypotheses.has_word_times or not heard else [[each] for each in heard]
        )
        for number, (segment, part) in enumerate(zip(said, parts, strict=True), 1):
            if segment.is_scored:
                key = segment.key or (f"{name}-{number:04d}" if len(said) > 1 else name)
                yield _matched(recording, key, [segment], part)


def _report_unmatched(hypotheses: Transcripts, said: Sequence[str], heard: Sequence[str]) -> None:
    missing = sorted(set(said) - set(heard))
    extra = sorted(set(heard) - set(said))
    path = hypotheses.path
    if extra and len(missing) == len(said):
        cause = f"has none of the reference's utterances: it has {first_few(extra[:3])}, not {first_few(missing[:3])}"
        raise InputError(path, None, cause, "Give both files the same ids, or --ids false if their lines have none")
    if missing:
        lacking = counted(len(missing), "utterance")
        log.warning("warning: %s lacks %s, whose words count as deleted: %s", path, lacking, first_few(missing))
    if extra:
        unscored = counted(len(extra), "extra utterance")
        log.warning("warning: %s has %s, which the reference lacks: %s", path, unscored, first_few(extra))


def _overlaps(said: Sequence[Segment]) -> bool:
    return any(
        before.is_timed and before.speaker != after.speaker and before.end > after.start + SAME_SECONDS
        for before, after in itertools.pairwise(said)
    )


def match(reference: Transcripts, hypotheses: Transcripts) -> list[Matched]:
    """What the hypotheses lack counts as deleted."""
    _check_ids(reference, hypotheses)
    said, heard = _under_the_same_names(reference, hypotheses)
    _report_unmatched(hypotheses, list(said), list(heard))
    matcher = _Matcher(reference, hypotheses)
    matched: list[Matched] = []
    overlapping = []
    for name, segments in said.items():
        for side, (ours, theirs) in _sides(segments, heard.get(name, ())).items():
            matched += matcher.side(name, f"{name}-{side}" if side else name, ours, theirs)
            overlapping += [name] if _overlaps(ours) and not _are_cut_alike(ours, theirs) else []
    if overlapping:
        cause = f"speakers overlap in {first_few(overlapping, 3)}, and {hypotheses.path} does not tell them apart"
        log.warning("warning: %s. As in sclite, their turns are taken one after the other", cause)
    if repeated := [key for key, count in Counter(each.key for each in matched).items() if count > 1]:
        raise InputError(reference.path, None, f"has two utterances called {first_few(repeated)}", "Rename one")
    return matched
