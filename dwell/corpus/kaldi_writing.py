"""Write Kaldi data directories that Kaldi's own validation accepts."""

import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from dwell.corpus import corrections
from dwell.corpus.utterances import Utterance, shared_frame_shift
from dwell.io.audio.reading import AudioSource
from dwell.io.files.atomic import write_lines
from dwell.io.files.tables import read_table, write_table
from dwell.io.kaldi.wav_rows import read_wav_row, wav_row

_ILLEGAL_WORDS = ("<s>", "</s>", "#0")
_RUN = re.compile(r"^\d{7}~")
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def _speakers_in_order(utterances: list[Utterance]) -> dict[str, str]:
    """Kaldi wants both files sorted at once. Where ids and speakers disagree, each run gets a name."""
    speakers = [utterance.speaker for utterance in utterances]
    if speakers == sorted(speakers):
        return {utterance.key: utterance.speaker for utterance in utterances}
    names = {}
    run = 0
    for index, utterance in enumerate(utterances):
        if index and speakers[index] != speakers[index - 1]:
            run += 1
        names[utterance.key] = f"{run:07d}~{utterance.speaker}"
    return names


def speakers_in(data: Path) -> dict[str, str]:
    """Each utterance's speaker in a data directory, under the name that the user gave."""
    table = read_table(data / "utt2spk") if (data / "utt2spk").exists() else {}
    return {key: _RUN.sub("", speaker) for key, speaker in table.items()}


def _true_end(utterance: Utterance, audio: AudioSource) -> float:
    """Kaldi's validation refuses an end of -1."""
    return round(audio.start + utterance.seconds, 7) if audio.end == -1 and utterance.seconds else audio.end


def _audio_tables(utterances: list[Utterance]) -> dict[str, dict[str, object]]:
    """wav.scp, and `segments` if any utterance is less than a whole recording."""
    recordings: dict[str, object] = {}
    segments: dict[str, object] = {}
    rows: dict[tuple[str, int | None], str] = {}
    are_whole = True
    for utterance in utterances:
        audio = utterance.audio
        if not audio:
            continue
        if (audio.location, audio.channel) not in rows:
            rows[audio.location, audio.channel] = utterance.wav_row or wav_row(audio)
        row = rows[audio.location, audio.channel]
        recording = utterance.recording or utterance.key
        channel = "" if audio.channel is None else audio.channel
        are_whole &= (audio.start, audio.end, audio.channel, recording) == (0, -1, None, utterance.key)
        if audio.channel is not None and read_wav_row(row).channel is not None:
            recording = f"{recording}~{audio.channel}"
            channel = ""
        recordings[recording] = row
        segments[utterance.key] = f"{recording} {audio.start} {_true_end(utterance, audio)} {channel}"
    return {"wav.scp": recordings} if are_whole else {"wav.scp": recordings, "segments": segments}


def _legal_text(words: list[str]) -> str:
    return _CONTROLS.sub("", " ".join(word for word in words if word not in _ILLEGAL_WORDS))


def write_data_dir(path: Path, utterances: Iterable[Utterance]) -> None:
    """Write the tables in C order with matching keys, as Kaldi's validation demands."""
    ordered = sorted(utterances, key=lambda utterance: utterance.key)
    utt2spk = _speakers_in_order(ordered)
    spk2utt = defaultdict(list)
    for key, speaker in utt2spk.items():
        spk2utt[speaker].append(key)
    if frame_shift := shared_frame_shift(ordered):
        write_lines(path / "frame_shift", [f"{frame_shift:g}"])
    tables: dict[str, dict[str, object]] = {
        "text": {utterance.key: _legal_text(utterance.words) for utterance in ordered if utterance.words is not None},
        "feats.scp": {utterance.key: utterance.features for utterance in ordered if utterance.features},
        **_audio_tables(ordered),
    }
    for name, table in tables.items():
        if table or not ordered:
            write_table(path / name, table)
    write_table(path / "utt2spk", utt2spk)
    write_table(path / "spk2utt", {speaker: " ".join(keys) for speaker, keys in spk2utt.items()})
    if any(utterance.origin for utterance in ordered):
        write_table(path / "utt2uniq", {utterance.key: utterance.origin or utterance.key for utterance in ordered})
    if any(utterance.voices for utterance in ordered):
        write_table(path / "utt2voices", {utterance.key: " ".join(utterance.voices) for utterance in ordered})
    if any(any(utterance.corrections) for utterance in ordered):
        write_table(path / corrections.TABLE, {utterance.key: utterance.corrections.as_row() for utterance in ordered})
    if all(utterance.group for utterance in ordered):
        write_table(path / "utt2dur", {utterance.key: f"{utterance.seconds:.4f}" for utterance in ordered})
        write_table(path / "utt2group", {utterance.key: utterance.group for utterance in ordered})
    if ordered and all(utterance.batch for utterance in ordered):
        write_table(path / "utt2batch", {utterance.key: utterance.batch for utterance in ordered})
