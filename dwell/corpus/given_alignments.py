"""A user's own times for a corpus's words and phones: CTM files, TextGrids or ELAN files. They become corrections."""

import math
import re
from collections import defaultdict
from collections.abc import Container, Iterator, Sequence
from pathlib import Path

from dwell.corpus.corrected_tiers import AlignedTier, aligned_tiers, corrections_for
from dwell.corpus.files import all_files
from dwell.corpus.utterances import Corpus, Utterance
from dwell.errors import InputError, first_few
from dwell.io.annotations.ctm import CtmRow, read_ctm
from dwell.io.annotations.reading import read_annotations
from dwell.io.annotations.tiers import Tier
from dwell.io.annotations.timed import file_name

_TIERED = (".textgrid", ".eaf")
_PLACE_IN_WORD = re.compile(r"_[BEIS]$")  # As Kaldi marks its phones.
_CHANNELS = {"1": 0, "A": 0, "2": 1, "B": 1}
_Tiers = dict[tuple[str, int | None], list[AlignedTier]]  # By the name and the channel that they are for.


def _kind_of(path: Path, rows: Sequence[CtmRow], phones: Container[str], spoken: Container[str]) -> str:
    """By the file's name, or else by its labels."""
    for kind in ("syllable", "phone", "word"):
        if kind in path.name.lower():
            return kind
    as_phones = sum(_PLACE_IN_WORD.sub("", row.label) in phones for row in rows)
    return "phone" if as_phones > sum(row.label.casefold() in spoken for row in rows) else "word"


def _ctm_tiers(path: Path, encoding: str, phones: Container[str], spoken: Container[str]) -> _Tiers:
    rows = read_ctm(path, encoding)
    kind = _kind_of(path, rows, phones, spoken)
    spans = defaultdict(list)
    for row in rows:
        label = _PLACE_IN_WORD.sub("", row.label) if kind == "phone" else row.label
        spans[row.name, _CHANNELS.get(row.channel.upper())].append((row.start, row.end, label))
    return {key: [AlignedTier(Tier(kind, sorted(each)), speaker="", kind=kind)] for key, each in spans.items()}


def _read(path: Path, encoding: str, phones: Container[str], spoken: Container[str]) -> _Tiers:
    """Of a folder that has both, as `dwell align` writes it, the TextGrids count. They are what people correct."""
    files = all_files(path) if path.is_dir() else [path]
    tiers: _Tiers = defaultdict(list)
    for file in (file for file in files if file.suffix.lower() in _TIERED):
        name = file.relative_to(path).with_suffix("").as_posix() if path.is_dir() else file.stem
        found = aligned_tiers(read_annotations(file, encoding).tiers)
        tiers[name, None] = found
        tiers.setdefault((file.stem, None), found)
    if not tiers:
        for file in (file for file in files if file == path or ".ctm" in file.suffixes):
            for key, found in _ctm_tiers(file, encoding, phones, spoken).items():
                tiers[key] += found
    return tiers


def _names(utterance: Utterance, data: Corpus) -> Iterator[tuple[str, float]]:
    """Those under which its times may stand, each with the utterance's start on that clock."""
    start = utterance.audio.start if utterance.audio else 0.0
    recording = utterance.recording or utterance.key
    if recording != utterance.key:
        yield from ((name, 0.0) for name in (utterance.key, file_name(utterance.key)))
    yield from ((name, start) for name in (recording, file_name(recording)))
    if recording in data.file_and_channel:
        yield data.file_and_channel[recording][0], start
    if recording in data.recordings:
        yield data.recordings[recording].name.with_suffix("").as_posix(), start
    if utterance.audio and not utterance.audio.is_pipe:
        yield Path(utterance.audio.location).stem, start


def attach_alignments(data: Corpus, path: Path, encoding: str, phones: Container[str]) -> None:
    """The corpus has been measured. `phones` are the lexicon's."""
    spoken = {word.casefold() for words in data.references.values() for word in words}
    tiers = _read(path, encoding, phones, spoken)
    without_times = []
    for utterance in data.utterances:
        channel = utterance.audio.channel if utterance.audio else None
        keys = ((name, each, start) for name, start in _names(utterance, data) for each in (channel or 0, None))
        name, channel, start = next((key for key in keys if key[:2] in tiers), ("", None, 0.0))
        corrections = corrections_for(utterance, tiers.get((name, channel), ()))
        corrections = corrections.between(start, start + (utterance.seconds or math.inf))
        if any(corrections):
            utterance.corrections = corrections
        else:
            without_times.append(utterance.key)
    if len(without_times) == len(data.utterances):
        cause = f"has no word or phone times for any utterance, such as {first_few(without_times[:3])}"
        remedy = (
            "Give CTM files, or TextGrids with tiers `words` or `phones`, named as the utterances or recordings are"
        )
        raise InputError(path, None, cause, remedy)
    if without_times:
        cause = f"has no times for {len(without_times)} utterances, which are aligned as usual"
        data.warnings.append(f"{path} {cause}: {first_few(without_times)}")
