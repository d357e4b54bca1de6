"""A folder of recordings. Transcripts lie beside them, and subfolders are speakers, unless a table lists both."""

import os
import unicodedata
from collections import Counter
from collections.abc import Container, Iterable, Sequence
from pathlib import Path

from dwell.corpus.listings import Listed, common_voice_rows, common_voice_tables, librispeech_rows
from dwell.corpus.turns import report_tiers, spoken_tiers, turns
from dwell.corpus.utterances import Corpus, InputOptions, Recording, Utterance
from dwell.errors import InputError
from dwell.io.audio import AudioSource
from dwell.io.containers import looks_like_media
from dwell.io.encodings import read_again_if_by_chance_utf8, shared_encoding
from dwell.io.locations import as_text, portable
from dwell.io.ownership import is_listed, is_unedited_output
from dwell.io.text import read_lines, tokens
from dwell.io.tiers import TIER_SUFFIXES, read_tiers

TRANSCRIPT_SUFFIXES = (".txt", ".lab", ".normalized.txt")
_TOOLS_FOLDERS = (".git", ".venv", ".snakemake", "__MACOSX")


def all_files(folder: Path, but: Iterable[Path] = ()) -> list[Path]:
    """Links are followed, once each. Left out are tools' folders, and the stubs that macOS puts beside files."""
    files, seen = list[Path](), set(map(os.path.realpath, [folder, *but]))

    def refuse(error: OSError) -> None:
        raise InputError(error.filename, None, f"cannot be listed: {error.strerror}", "Check its permissions")

    for parent, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        # A folder goes by its own name rather than by that of a link beside it.
        listed, folders[:] = sorted(folders, key=lambda name: (Path(parent, name).is_symlink(), name)), []
        for name in listed:
            if name not in _TOOLS_FOLDERS and (real := os.path.realpath(Path(parent, name))) not in seen:
                seen.add(real)
                folders.append(name)
        files += [Path(parent, name) for name in names if not name.startswith("._")]
    return sorted(files)


def audio_files(folder: Path) -> list[Path]:
    return list(filter(looks_like_media, all_files(folder))) if folder.is_dir() else []


def _as_key(name: str) -> str:
    return "_".join(_comparable(as_text(name)).split()) or "_"


def keys_for(files: Sequence[Path]) -> list[str]:
    """Each file's name without its suffix, or as much more of its path as tells it from the others."""
    keys = [_as_key(file.stem) for file in files]
    for depth in range(1, max((len(file.parts) for file in files), default=0) + 1):
        counts = Counter(keys)
        keys = [
            key if counts[key] == 1 else _as_key("-".join(file.parts[-depth:]).lstrip("/-"))
            for key, file in zip(keys, files, strict=True)
        ]
    counts = Counter(keys)
    return [key if counts[key] == 1 else f"{key}-{index}" for index, key in enumerate(keys)]


def file_source(path: Path) -> AudioSource:
    """A file's name is never a command, even if it ends in `|`."""
    return AudioSource(portable(path), may_run=False)


def _comparable(path: Path | str) -> str:
    return unicodedata.normalize("NFC", os.fspath(path))


def _stem(recording: Path) -> str:
    return _comparable(recording.with_suffix(""))


def _transcripts_beside(files: Sequence[Path]) -> dict[str, Path]:
    """By the name that each has before its suffix."""
    found: dict[str, Path] = {}
    for suffix in TRANSCRIPT_SUFFIXES:
        for file in files:
            if file.name.lower().endswith(suffix) and not file.name.endswith(".trans.txt"):
                found.setdefault(_comparable(file)[: -len(suffix)], file)
    return found


def _read_beside(data: Corpus, transcripts: dict[str, Path], encoding: str, known: Container[str]) -> None:
    # One short transcript says little about its encoding, and all of them together say much.
    encoding = encoding or shared_encoding(transcripts.values(), known)
    for utterance in data.utterances:
        if path := transcripts.get(utterance.key):
            try:
                utterance.words = [word for _, line in read_lines(path, encoding, known) for word in tokens(line)]
                utterance.words = read_again_if_by_chance_utf8(utterance.words, encoding, known)
            except InputError as error:
                data.problems.append(error)


def _tiers_beside(files: Sequence[Path]) -> dict[str, Path]:
    """As `_transcripts_beside`. What Dwell wrote is no transcript."""
    found = (file for suffix in TIER_SUFFIXES for file in files if file.suffix.lower() == suffix)
    return {_stem(file): file for file in found if not is_unedited_output(file)}


def _read_turns(
    data: Corpus, annotated: dict[str, Path], transcribed: bool, options: InputOptions, known: Container[str]
) -> None:
    """Cut each recording that has a TextGrid or ELAN file into its turns."""
    wholes, data.utterances = data.utterances, []
    for whole in wholes:
        try:
            tiers = read_tiers(annotated[whole.key], options.encoding, known) if whole.key in annotated else []
        except InputError as error:
            if transcribed:
                data.skipped[whole.key] = str(error)
            else:
                data.utterances.append(whole)
                data.warnings.append(f"{error} The whole recording is used.")
            continue
        if found := list(turns(whole, spoken_tiers(tiers, options))):
            data.utterances += found
        elif transcribed and whole.key in annotated:
            data.skipped[whole.key] = f"{annotated[whole.key]} has no text in a speaker's tier; name one with --tiers"
        else:
            data.utterances.append(whole)
        data.recordings[whole.key] = data.recordings[whole.key]._replace(tiers=tiers)
    report_tiers(data, options)


def _listed(files: Sequence[Path], tables: Sequence[Path], encoding: str, known: Container[str]) -> dict[str, Listed]:
    rows = [
        *librispeech_rows(files, encoding, known),
        *(r for t in tables for r in common_voice_rows(t, encoding, known)),
    ]
    return {_comparable(row.stem): row for row in rows}


def read_folder(
    path: Path, transcribed: bool, options: InputOptions, known: Container[str] = (), speaker_first: bool = False
) -> Corpus:
    """`path` is a folder, or one of Common Voice's tables. `speaker_first` starts each id with its subfolders."""
    folder, data = path if path.is_dir() else path.parent / "clips", Corpus(path)
    files, encoding = all_files(folder), options.encoding
    if not (recordings := list(filter(looks_like_media, files))):
        raise InputError(path, None, "has no wav.scp, feats.scp or recordings", "Name a corpus")
    listed = _listed(files, common_voice_tables(files) if path.is_dir() else [path], encoding, known)
    beside, transcripts, stems = _transcripts_beside(files), {}, Counter(map(_stem, recordings))
    tiered, annotated = _tiers_beside(files), {}
    if listed and (transcribed or not path.is_dir()):
        # Common Voice ships clips that no chosen table lists. They are no fault.
        others = {
            f for f in recordings if f.parent.name == "clips" and _stem(f) not in listed and _stem(f) not in beside
        }
        data.note_unused(
            sorted(others), f"as {path.name} does not list them" if path.is_file() else "as they are not validated"
        )
        recordings = [file for file in recordings if file not in others]
    for stem in listed.keys() - stems.keys():
        row, key = listed[stem], _as_key(listed[stem].stem.name)
        data.skipped[key] = f"{row.table} lists {row.stem}, which has no recording; add it"
        data.references |= {key: tokens(row.text)} if transcribed else {}
    parts = [file.relative_to(folder).parts for file in recordings]
    named = [Path("-".join(names)) for names in parts] if speaker_first and not listed else recordings
    for file, names, key in zip(recordings, parts, keys_for(named), strict=True):
        utterance, stem = (
            Utterance(key, _as_key(names[0]) if len(names) > 1 else key, audio=file_source(file)),
            _stem(file),
        )
        data.recordings[key] = Recording(Path(*names))
        transcript = beside.get(_comparable(file)) or beside.get(stem)
        if stems[stem] > 1:  # One recording in two formats.
            utterance.origin = _as_key(os.path.relpath(stem, folder))
        if stem in listed:
            utterance.speaker = _as_key(listed[stem].speaker or key)
            utterance.words = tokens(listed[stem].text) if transcribed else None
        elif (grid := tiered.get(_comparable(file)) or tiered.get(stem)) and (options.tiers or not transcript):
            annotated[key] = grid
        elif transcript:
            transcripts[key] = transcript
        elif transcribed:
            data.skipped[key] = (
                f"{file} has no .txt, .lab, .TextGrid or .eaf file beside it, and no table lists it; add one"
            )
            continue
        data.utterances.append(utterance)
    _read_turns(data, annotated, transcribed, options, known)
    if transcribed:
        _read_beside(data, transcripts, encoding, known)
        data.references |= {u.key: u.words for u in data.utterances if u.words is not None}
        used = {Path(file).with_suffix("") for file in transcripts.values()}
        speech_folders = {file.parent for file in transcripts.values()}
        alone = (f for f in beside.values() if f.parent in speech_folders and f.with_suffix("") not in used)
        data.note_unused(sorted(file for file in set(alone) if not is_listed(file)), "as no recording has their name")
    return data
