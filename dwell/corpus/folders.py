"""A folder of recordings. Transcripts lie beside them, and subfolders are speakers, unless a table lists both."""

import os
from collections import Counter
from collections.abc import Container, Sequence
from pathlib import Path

from dwell.corpus.corrected_tiers import (
    AlignedTier,
    attach_corrections,
    corrected_tiers,
    is_draft,
    replaced_tiers,
    with_words_joined,
)
from dwell.corpus.files import all_files, as_key, comparable, files_beside, keys_for, stem_of
from dwell.corpus.listings import (
    CLIPS_FOLDERS,
    Listed,
    common_voice_rows,
    common_voice_tables,
    is_common_voice_table,
    librispeech_rows,
)
from dwell.corpus.pairing import TEXT_SUFFIXES, TIMED_SUFFIXES, Pairing, Timed
from dwell.corpus.speech_tiers import named_tiers, report_tiers, speech_tiers, without_skipped
from dwell.corpus.text_files import read_text_files, set_turns
from dwell.corpus.turns import turns, within_recording
from dwell.corpus.utterances import Corpus, InputOptions, RecordingFile, TierChoice, Utterance
from dwell.errors import InputError, UtteranceError, first_few
from dwell.io.annotations.tiers import Tier
from dwell.io.audio.reading import file_source
from dwell.io.files.ownership import is_listed, is_unedited_output
from dwell.io.files.text import tokens
from dwell.messages import setting

# People mark in these what is to be transcribed. Subtitles beside a film are no such wish.
_SEGMENTING_SUFFIXES = (".eaf", ".textgrid")
NO_TRANSCRIPT = "no text file, TextGrid, ELAN, CHAT or subtitle file"


class FolderReader:
    """`path` is a folder, one of Common Voice's tables, or one recording or transcript."""

    def __init__(
        self, path: Path, transcribed: bool, options: InputOptions, known: Container[str], remembered: TierChoice
    ) -> None:
        self._data = Corpus(path)
        self._transcribed = transcribed
        self._encoding = options.encoding
        self._known = known
        self._given = TierChoice(options.tiers, options.skip_tiers)
        self._remembered = remembered
        self._is_table = is_common_voice_table(path)
        self._is_one_file = path.is_file() and not self._is_table
        self._folder = path.parent if self._is_one_file else path
        if self._is_table:
            self._folder = next(path.parent / name for name in CLIPS_FOLDERS if (path.parent / name).is_dir())
        self._files = files_beside(path) if self._is_one_file else all_files(self._folder)
        self._pairing = Pairing(self._usable_files(), options.encoding)
        self._text_files: dict[str, Path] = {}
        self._timed_files: list[Path] = []
        self._corrected_files: list[Path] = []
        self._edited_drafts: list[Path] = []

    def _usable_files(self) -> list[Path]:
        path = self._data.path
        if self._is_one_file and path.suffix.lower() in TIMED_SUFFIXES:  # The user has chosen among its rivals.
            return [file for file in self._files if file == path or file.stem != path.stem or _is_no_transcript(file)]
        if self._transcribed:
            return self._files
        return [
            file
            for file in self._files
            if file.suffix.lower() not in TIMED_SUFFIXES
            or (file.suffix.lower() in _SEGMENTING_SUFFIXES and not is_unedited_output(file))
        ]

    def _listed(self) -> dict[str, Listed]:
        tables = [self._data.path] if self._is_table else common_voice_tables(self._files)
        rows = list(librispeech_rows(self._files, self._encoding))
        rows += (row for table in tables for row in common_voice_rows(table, self._encoding))
        return {comparable(row.stem): row for row in rows}

    def _recordings(self, listed: dict[str, Listed]) -> list[Path]:
        path = self._data.path
        pairing = self._pairing
        if self._is_one_file:
            return [file for file in pairing.recordings if path == file or path in pairing.transcripts_of(file)]
        left_out: set[Path] = set()
        if listed and (self._transcribed or self._is_table):
            # Common Voice ships clips that no chosen table lists. They are no fault.
            clips = (file for file in pairing.recordings if file.parent.name in CLIPS_FOLDERS)
            left_out = {file for file in clips if stem_of(file) not in listed and not pairing.transcripts_of(file)}
            reason = f"as {path.name} does not list them" if self._is_table else "as they are not validated"
            self._data.note_unused(sorted(left_out), f"{reason} or not transcribed")
        if self._transcribed:
            views = {file for file in pairing.second_views if not pairing.transcripts_of(file)}
            self._data.note_unused(sorted(views), "as their transcript is aligned with another of its recordings")
            left_out |= views
        return [file for file in pairing.recordings if file not in left_out]

    def _name_inside(self, recording: Path) -> Path:
        """A linked recording that lies outside the folder goes by its transcript's place."""
        if recording.is_relative_to(self._folder) and ".." not in recording.relative_to(self._folder).parts:
            return recording.relative_to(self._folder)
        return self._pairing.transcripts_of(recording)[-1].relative_to(self._folder).with_name(recording.name)

    def _choose_timed(self, recording: Path) -> Timed | None:
        """A text file comes first, unless tiers are named."""
        if not self._pairing.text_of(recording) or self._given.tiers:
            return self._pairing.timed_of(recording)
        timed = self._pairing.timed_of(recording) if self._remembered.tiers else None
        if timed and not isinstance(timed.content, InputError) and named_tiers(timed.content.tiers, self._remembered):
            return timed
        return None

    def _corrected(self, timed: Timed, tiers: Sequence[Tier], speech: Sequence[Tier]) -> list[AlignedTier]:
        """Its word and phone tiers, unless they are just as Dwell wrote them."""
        if not self._transcribed or is_unedited_output(timed.file):
            return []
        corrected = corrected_tiers(without_skipped(tiers, self._given, self._remembered), speech)
        if corrected:
            self._corrected_files.append(timed.file)
        elif is_draft(tiers):
            self._edited_drafts.append(timed.file)
        return corrected

    def _correct_beside_text(self, whole: Utterance, recording: Path) -> None:
        timed = self._pairing.timed_of(recording) if self._transcribed else None
        if timed and not isinstance(timed.content, InputError):
            tiers = [tier.moved(timed.origin) for tier in timed.content.tiers]
            corrected = self._corrected(timed, tiers, speech=[])
            attach_corrections([whole], corrected)
            if corrected:  # The file may have tiers of the user's own too.
                self._keep_tiers(whole, timed, tiers, corrected)

    def _keep_tiers(self, whole: Utterance, timed: Timed, tiers: list[Tier], corrected: Sequence[AlignedTier]) -> None:
        replaced = replaced_tiers(tiers, corrected) if self._transcribed else set()
        name = self._data.recordings[whole.key].name
        self._data.recordings[whole.key] = RecordingFile(name, tiers, timed.file, timed.origin, replaced)

    def _cut_into_turns(self, whole: Utterance, timed: Timed) -> list[Utterance]:
        if isinstance(timed.content, InputError):
            raise UtteranceError(str(timed.content))
        if timed.content.untimed:
            set_turns(whole, timed.content.untimed)
            return [whole]
        moved = [tier.moved(timed.origin) if timed.origin else tier for tier in timed.content.tiers]
        tiers = within_recording(moved, whole, timed.content.may_overrun)
        self._keep_tiers(whole, timed, tiers, corrected=[])
        try:
            speech = speech_tiers(tiers, self._given, self._remembered, whole.audio)
        except UtteranceError as error:
            raise UtteranceError(f"{timed.file}: {error}") from None
        corrected = self._corrected(timed, tiers, speech)
        found = list(turns(whole, with_words_joined(speech, corrected)))
        if corrected:
            attach_corrections(found, corrected)
            self._keep_tiers(whole, timed, tiers, corrected)
        if not found and self._transcribed:
            if not (filled := first_few(tier.name for tier in tiers if tier.is_filled)):
                raise UtteranceError(f"{timed.file} has no text; fill it in, or remove it")
            cause = f"{timed.file} has no text in a speaker's tier (tiers with text: {filled})"
            raise UtteranceError(f"{cause}; name one with {setting('tiers', 'NAME')}")
        return found or [whole]

    def _add(self, whole: Utterance, recording: Path) -> None:
        data = self._data
        if timed := self._choose_timed(recording):
            self._timed_files.append(timed.file)
            try:
                data.utterances += self._cut_into_turns(whole, timed)
            except UtteranceError as error:
                if self._transcribed:
                    data.skipped[whole.key] = str(error)
                else:
                    data.utterances.append(whole)
                    data.warnings.append(f"{str(error).rstrip('.')}. The whole recording is used.")
        elif text := self._pairing.text_of(recording):
            self._text_files[whole.key] = text
            self._correct_beside_text(whole, recording)
            data.utterances.append(whole)
        elif self._transcribed:
            data.skipped[whole.key] = f"{recording} has {NO_TRANSCRIPT} beside it, and no table lists it; add one"
        else:
            data.utterances.append(whole)

    def _report_transcripts(self, recordings: Sequence[Path]) -> None:
        pairing = self._pairing
        if unedited := [file for file in self._timed_files if is_unedited_output(file)]:
            self._data.warnings.append(f"these transcripts are Dwell's own, unedited: {first_few(unedited, 3)}")
        if drafts := first_few(self._edited_drafts, 3):
            self._data.warnings.append(f"only the utterances of a draft are read, not its words or phones: {drafts}")
        if self._corrected_files:
            files = first_few(self._corrected_files, 3)
            remedy = f"To align them afresh, give {setting('skip_tiers', '*word*,*phone*')}"
            self._data.warnings.append(f"words and phones keep the times that they have in {files}. {remedy}")
        if self._is_one_file:
            return
        paired = {file for recording in pairing.recordings for file in pairing.transcripts_of(recording)}
        names = {file.with_suffix("") for file in paired}
        speech_folders = {file.parent for file in self._text_files.values()}
        texts = (file for file in pairing.text_files if file.parent in speech_folders)
        alone = {file for file in (*texts, *pairing.timed_files) if file.with_suffix("") not in names}
        self._data.note_unused(sorted(file for file in alone if not is_listed(file)), "as no recording has their name")
        used = {*self._timed_files, *self._corrected_files}
        rivals = (file for recording in recordings for file in pairing.transcripts_of(recording))
        passed_over = {file for file in rivals if file.suffix.lower() in TIMED_SUFFIXES and file not in used}
        self._data.note_unused(
            sorted(file for file in passed_over if not is_listed(file)), "as their recording has another transcript"
        )

    def _skip_unrecorded(self, row: Listed) -> None:
        key = as_key(row.stem.name)
        self._data.skipped[key] = f"{row.table} lists {row.stem}, which has no recording; add it"
        if self._transcribed:
            self._data.references[key] = tokens(row.text)

    def read(self, speaker_first: bool) -> Corpus:
        """`speaker_first` starts each id with its subfolders."""
        data = self._data
        listed = self._listed()
        recordings = self._recordings(listed)
        if self._is_one_file and not recordings:
            remedy = "Name a corpus, or a recording with its transcript beside it"
            raise InputError(data.path, None, "is neither a recording nor the transcript of one", remedy)
        if not self._pairing.recordings:
            raise InputError(data.path, None, "has no wav.scp, feats.scp or recordings", "Name a corpus")
        formats = Counter(map(stem_of, self._pairing.recordings))
        if not self._is_one_file:
            for stem in listed.keys() - formats.keys():
                self._skip_unrecorded(listed[stem])
        names = list(map(self._name_inside, recordings))
        named = [Path("-".join(name.parts)) for name in names] if speaker_first and not listed else recordings
        for file, name, key in zip(recordings, names, keys_for(named), strict=True):
            speaker = as_key(name.parts[0]) if len(name.parts) > 1 else key
            whole = Utterance(key, speaker, audio=file_source(file))
            data.recordings[key] = RecordingFile(name)
            stem = stem_of(file)
            if formats[stem] > 1:
                whole.origin = as_key(os.path.relpath(stem, self._folder))
            if stem in listed:
                whole.speaker = as_key(listed[stem].speaker or key)
                whole.words = tokens(listed[stem].text) if self._transcribed else None
                data.utterances.append(whole)
            else:
                self._add(whole, file)
        report_tiers(data, self._given)
        if self._transcribed:
            read_text_files(data, self._text_files, self._encoding, self._known)
            data.references |= {
                utterance.key: utterance.words for utterance in data.utterances if utterance.words is not None
            }
            self._report_transcripts(recordings)
        return data


def _is_no_transcript(file: Path) -> bool:
    return file.suffix.lower() not in (*TIMED_SUFFIXES, *TEXT_SUFFIXES)
