"""Read Kaldi data directories."""

import math
import os
import re
from pathlib import Path

from dwell import limits
from dwell.corpus import corrections
from dwell.corpus.utterances import Corpus, InputOptions, Utterance
from dwell.errors import InputError, UtteranceError, excerpt, raise_all
from dwell.io.audio.conversions import conversion_of, with_file
from dwell.io.audio.pipes import check_may_run, with_files_found
from dwell.io.audio.reading import AudioSource
from dwell.io.audio.recordings import ARCHIVE_ENTRY
from dwell.io.files.locations import Locator, portable
from dwell.io.files.tables import Row, read_rows
from dwell.io.files.text import read_lines, tokens
from dwell.io.kaldi.archives import ArchiveFinder
from dwell.io.kaldi.wav_rows import WavRow, read_wav_row

TABLES = ("text", "wav.scp", "segments", "utt2spk", "spk2utt", "feats.scp")
_RUN_NUMBER = re.compile(r"^\d{7}~(?=.)")  # kaldi_writing.py puts it before a speaker's name.
CHANNEL_MARK = re.compile(r"~\d+$")  # Each channel of a recording has a row of its own in wav.scp.


def _segment(row: Row, path: Path) -> tuple[str, float, float, int | None]:
    try:
        recording, start, end, *rest = tokens(row.value)
        channel = int(" ".join(rest).replace("A", "0").replace("B", "1")) if rest else None
        if not math.isfinite(float(start) + float(end)) or (channel or 0) < 0:
            raise ValueError
        return recording, float(start), float(end), channel
    except ValueError:
        remedy = "Write `utterance recording start end [channel]`, in seconds with a decimal point"
        raise InputError(path, row.line, f"cannot read {excerpt(row.value)}", remedy) from None


def _file_named(value: str, line: int, locator: Locator, data: Corpus) -> str:
    if not value:
        raise InputError(locator.table, line, "there is no path after the key", "Write `key path`")
    spellings = [(value, ""), (value.strip("\"'").replace("\\", "/"), "")]
    if entry := ARCHIVE_ENTRY.fullmatch(value):
        spellings.append((entry[1], f":{entry[2]}"))
    for name, offset in spellings:
        if files := locator.find_all(name, table_first=locator.written_by_dwell or bool(offset)):
            if len(files) > 1 and not data.warnings:
                data.warnings.append(f"{locator.table}: {name} fits {len(files)} files; reading {files[0]}")
            return portable(files[0]) + offset
    raise UtteranceError(f"{locator.table}:{line}: {value} is missing; correct the path")


def _recording(row: WavRow, line: int, locator: Locator, data: Corpus) -> str:
    if not row.is_command:
        return _file_named(row.location, line, locator, data)
    if conversion := conversion_of(row.location):
        return with_file(row.location, _file_named(conversion.file, line, locator, data))
    check_may_run(row.location, f"{locator.table}:{line}")
    return with_files_found(row.location, locator)


def read_frame_shift(folder: Path) -> float:
    """In seconds, from Kaldi's file of that name. 0 if there is none."""
    path = folder / "frame_shift"
    if not path.is_file():
        return 0.0
    try:
        ((_, line),) = read_lines(path)
        seconds = float(line.replace(",", "."))
        if not 0.00025 <= (seconds) <= 1:
            raise ValueError
    except ValueError:
        raise InputError(path, 1, "does not hold one number of seconds, up to 1", "Write one such as 0.01") from None
    return seconds


def _files_and_channels(data: Corpus, rows: dict[str, Row]) -> None:
    for recording, row in rows.items():
        fields = row.value.split()
        if len(fields) == 2:
            data.file_and_channel[recording] = (fields[0], fields[1])
        else:
            cause = f"cannot read {excerpt(row.value)}"
            path = data.path / "reco2file_and_channel"
            data.problems.append(InputError(path, row.line, cause, "Write `recording file channel`"))


def _read_tables(
    data: Corpus, options: InputOptions, with_text: bool, forgive_repeats: bool
) -> dict[str, dict[str, Row]]:
    tables = {}
    for name in (
        *TABLES,
        "utt2dur",
        "utt2group",
        "utt2batch",
        "utt2uniq",
        "utt2voices",
        corrections.TABLE,
        "reco2file_and_channel",
    ):
        path = data.path / name
        if os.path.exists(path) and (with_text or name != "text"):
            longest_line = limits.DOCUMENT_CHARACTERS if name == corrections.TABLE else limits.LINE_CHARACTERS
            tables[name] = read_rows(path, data.problems, options.encoding, forgive_repeats, longest_line)
    if "utt2spk" not in tables and "spk2utt" in tables:
        rows = tables["spk2utt"].items()
        tables["utt2spk"] = {key: Row(row.line, name) for name, row in rows for key in tokens(row.value)}
    return tables


def _join(key: str, tables: dict[str, dict[str, Row]], path: Path, source: str) -> Utterance:
    needed = [source, *(name for name in ("text", "utt2spk") if name in tables)]
    if missing := [name for name in needed if key not in tables[name]]:
        raise UtteranceError(f"not in {' or '.join(str(path / name) for name in missing)}; add it there")
    utterance = Utterance(key, key, recording=key)
    if "utt2spk" in tables:
        row = tables["utt2spk"][key]
        speakers = tokens(row.value)
        if len(speakers) != 1:
            cause = f"expected one speaker, found {excerpt(row.value)}"
            raise InputError(path / "utt2spk", row.line, cause, "Write `utterance speaker`")
        utterance.speaker = _RUN_NUMBER.sub("", speakers[0])
    if key in tables.get("utt2uniq", ()):
        utterance.origin = tables["utt2uniq"][key].value
    if key in tables.get("utt2voices", ()):
        utterance.voices = tokens(tables["utt2voices"][key].value)
    if key in tables.get(corrections.TABLE, ()):
        utterance.corrections = corrections.Corrections.of_row(tables[corrections.TABLE][key], path / corrections.TABLE)
    if "text" in tables:
        utterance.words = tokens(tables["text"][key].value)
    return utterance


def scan_data_dir(
    path: Path,
    options: InputOptions | None = None,
    base: Path | None = None,
    prepared: bool = False,
    with_text: bool = True,
    forgive_repeats: bool = False,
) -> Corpus:
    """Join the tables by key, collecting faults. `prepared` trusts a folder that a stage wrote."""
    options = options or InputOptions()
    data = Corpus(path)
    tables = _read_tables(data, options, with_text, forgive_repeats)
    has_audio = "wav.scp" in tables
    if not has_audio and "feats.scp" not in tables:
        cause = "has no wav.scp or feats.scp" if os.path.isdir(path) else "is not a folder"
        raise InputError(path, None, cause, "Name a Kaldi data directory")
    source = "feats.scp"  # The table that lists the utterances.
    if has_audio:
        source = "segments" if "segments" in tables else "wav.scp"
    data.references = {key: tokens(row.value) for key, row in tables.get("text", {}).items()}
    archives = ArchiveFinder(path / "feats.scp", base)
    recordings = Locator(path / "wav.scp", base)
    frame_shift = 0.0 if has_audio else read_frame_shift(path)
    _files_and_channels(data, tables.get("reco2file_and_channel", {}))
    for key in sorted({key for name in (source, "text", "utt2spk") for key in tables.get(name, ())}):
        try:
            utterance = _join(key, tables, path, source)
            utterance.frame_shift = frame_shift
            if has_audio:
                _attach_audio(utterance, tables, data, recordings, prepared)
            if prepared:
                utterance.seconds = float(tables["utt2dur"][key].value)
                utterance.group = tables["utt2group"][key].value
                if "utt2batch" in tables:
                    utterance.batch = tables["utt2batch"][key].value
            if "feats.scp" in tables and (prepared or not has_audio):
                utterance.features = archives.resolve(tables["feats.scp"][key].value, key)
            data.utterances.append(utterance)
        except UtteranceError as error:
            data.skipped[key] = str(error)
        except InputError as error:
            data.problems.append(error)
    if has_audio and "segments" in tables:
        cut = {tokens(row.value)[0] for row in tables["segments"].values() if row.value}
        data.note_unused(sorted(tables["wav.scp"].keys() - cut), f"as {path / 'segments'} has no line for them")
    return data


def _attach_audio(
    utterance: Utterance,
    tables: dict[str, dict[str, Row]],
    data: Corpus,
    recordings: Locator,
    prepared: bool,
) -> None:
    path = data.path
    start = 0.0
    end = -1.0
    channel = None
    if "segments" in tables:
        utterance.recording, start, end, channel = _segment(tables["segments"][utterance.key], path / "segments")
    if (row := tables["wav.scp"].get(utterance.recording)) is None:
        raise UtteranceError(f"its recording {utterance.recording} is not in {path / 'wav.scp'}; add it there")
    named = read_wav_row(row.value)
    location = named.location
    # A stage has already put a prepared command in order, and found a prepared file.
    if not (prepared and (named.is_command or location.startswith("/") or recordings.typed_beside_table)):
        try:
            location = _recording(named, row.line, recordings, data)
        except UtteranceError:
            if not prepared:  # Else a stage that needs the audio will say that it is missing.
                raise
    if prepared and location == named.location and channel is None:
        utterance.wav_row = row.value
    if named.channel is not None:
        channel = named.channel
        utterance.recording = CHANNEL_MARK.sub("", utterance.recording)
    utterance.audio = AudioSource(location, start, end, channel, may_run=named.is_command or not location.endswith("|"))


def with_segment_times(path: Path, options: InputOptions) -> Corpus:
    """Where a data directory's utterances lie in their files. Its audio need not be at hand."""
    data = Corpus(path)
    tables = _read_tables(data, options, with_text=False, forgive_repeats=False)
    _files_and_channels(data, tables.get("reco2file_and_channel", {}))
    raise_all(data.problems)
    for key, row in tables["segments"].items():
        recording, start, end, channel = _segment(row, path / "segments")
        if recording in data.file_and_channel:
            recording, side = data.file_and_channel[recording]
            channel = int(side in ("B", "2"))
        data.utterances.append(Utterance(key, "", recording=recording, audio=AudioSource("", start, end, channel)))
    return data


def read_prepared(path: Path) -> Corpus:
    """A data directory that an earlier stage wrote."""
    if not all((path / name).exists() for name in ("utt2dur", "utt2group")):
        raise InputError(path, None, "was not prepared by Dwell", "Run steps/validate_data.py on it first")
    data = scan_data_dir(path, prepared=True)
    raise_all(data.problems)
    return data
