"""The work of `dwell transcribe`: from recordings and corpora to text, CTM, JSON or drafts."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from dwell.api.corpus_work import check_corpus, check_outputs, report_skipped, work_through
from dwell.api.system import System
from dwell.api.word_lists import WordLists
from dwell.checks import require
from dwell.corpus.channels import split_channels
from dwell.corpus.files import keys_for
from dwell.corpus.reading import is_corpus, read_corpus
from dwell.corpus.speaker_turns import attach_speaker_turns, speakers_of
from dwell.corpus.utterances import Corpus, InputOptions, RecordingFile, TierChoice, Utterance, shared_frame_shift
from dwell.errors import DwellError, InputError, first_few, raise_all
from dwell.io.annotations.timed import Result
from dwell.io.audio.reading import file_source
from dwell.io.files.atomic import atomic_files, write_lines
from dwell.io.files.opening import STANDARD_INPUT
from dwell.report.recordings import Layout
from dwell.search.rescoring import RESCORING_BEAM
from dwell.store.hub_models import model_folder_for
from dwell.store.model_folder import read_manifest

# The formats in which each recording gets a file, by their suffixes.
FILE_FORMATS = {".textgrid": "textgrid", ".eaf": "eaf", ".srt": "srt", ".vtt": "vtt"}
LEAST_GAP_SECONDS = 0.5

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class TranscribeRequest:
    model: Path
    inputs: Sequence[Path]
    reading: InputOptions
    format: str = "text"
    output: Path | None = None
    lexicon: Path | None = None
    lm: Path | None = None
    language: str = ""
    lists: WordLists | None = None
    beam: float | None = None
    nbest: int = 0
    is_one_speaker: bool = False
    by_recording: bool = False
    threads: int | None = None  # By default one, and for a pretrained model several.

    @property
    def is_timed(self) -> bool:
        return self.format != "text"


def open_to_transcribe(request: TranscribeRequest) -> System:
    folder = model_folder_for(request.model, request.language)
    manifest = read_manifest(folder)
    options = manifest.options
    if request.beam:
        options = options.changed(beam=request.beam)
    # Plain text needs only the best path, which is quicker to find. Rescoring widens the beam again for itself.
    is_wider_than_rescoring = options.pruning.lattice_beam > RESCORING_BEAM
    has_phrases = request.lists and request.lists.phrases
    if not (request.is_timed or request.nbest or has_phrases or options.reads_lattices or is_wider_than_rescoring):
        options = options.changed(lattice_beam=0.0)
    return System(
        folder,
        lexicon=request.lexicon,
        language=request.language,
        lm=request.lm,
        lists=request.lists,
        encoding=request.reading.encoding,
        manifest=manifest._replace(options=options),
        aligns=False,
    )


def _add_corpus(data: Corpus, part: Corpus) -> None:
    shared_keys = {utterance.key for utterance in data.utterances} & {utterance.key for utterance in part.utterances}
    if shared_keys:
        raise InputError(
            part.path, min(shared_keys), "this id is also in an earlier input", "Transcribe them separately"
        )
    data.utterances += part.utterances
    data.recordings |= part.recordings
    data.file_and_channel |= part.file_and_channel
    data.skipped |= part.skipped
    data.problems += part.problems
    data.warnings += part.warnings


def _as_one_corpus(request: TranscribeRequest, remembered: TierChoice) -> Corpus:
    paths = list(dict.fromkeys(request.inputs))
    data = Corpus(paths[0] if len(paths) == 1 else Path("inputs"))
    files = [path for path in paths if not is_corpus(path)]
    names = [Path("stdin") if file == STANDARD_INPUT else file for file in files]
    for key, file, name in zip(keys_for(names), files, names, strict=True):
        speaker = "speaker" if request.is_one_speaker else key
        data.utterances.append(Utterance(key, speaker, audio=file_source(file)))
        data.recordings[key] = RecordingFile(Path(name.name))
    for path in filter(is_corpus, paths):
        _add_corpus(data, read_corpus(path, request.reading, transcribed=False, remembered=remembered))
    raise_all(data.problems)
    return data


def _follow_stored_features(system: System, data: Corpus) -> None:
    stored_shift = shared_frame_shift(data.utterances)
    clock = system.model.clock
    if clock.at_frame_shift(stored_shift) != clock and any(utterance.audio for utterance in data.utterances):
        raise DwellError("the stored features have another frame shift than the audio gets. Transcribe them apart.")
    system.follow_frame_shift(stored_shift)


def _lines(results: dict[str, Result], output_format: str, layout: Layout) -> Iterator[str]:
    if output_format == "ctm":
        yield from layout.ctm_lines(results, "words", scored=True)
        return
    if output_format in ("srt", "vtt"):
        from dwell.report.drafts import Draft

        for name in layout.members if results else ():
            yield from Draft(layout, name, results).subtitle_lines()
        return
    for key, result in results.items():
        if output_format == "json":
            yield layout.json_line(key, result)
        elif result.nbest:
            yield from (" ".join([f"{key}-{rank}", *entry.words]) for rank, entry in enumerate(result.nbest, 1))
        else:
            yield f"{key} {result.text}".rstrip()


def _files_for(output: Path, layout: Layout) -> dict[Path, str]:
    """Each file that a format of FILE_FORMATS gives, with the name that it is for."""
    if FILE_FORMATS.get(output.suffix.lower()) != layout.format or output.is_dir():
        return layout.files(output)
    if len(layout.members) > 1:
        remedy = f"Give --format {layout.format}, and a folder as --output"
        raise InputError(output, None, "is one file, but each recording gets one of its own", remedy)
    return dict.fromkeys([output], next(iter(layout.members), ""))


def _write_drafts(output: Path, layout: Layout, results: Mapping[str, Result]) -> None:
    from dwell.report.drafts import Draft  # The other formats should start quickly.

    if output in _files_for(output, layout):
        for _, name in layout.files_with_results(output, results):
            Draft(layout, name, results).write(output)
        return
    with atomic_files(output, outdated=layout.possible_files(output)) as folder:
        for path, name in layout.files_with_results(folder, results):
            Draft(layout, name, results).write(path)


def _report_passed_over(layout: Layout, results: Mapping[str, Result]) -> None:
    stretches = [(layout.name(key), stretch) for key, result in results.items() for stretch in result.untranscribed]
    if stretches:
        seconds = sum(stretch.end - stretch.start for _, stretch in stretches)
        places = first_few(f"{name} {stretch.start:.1f} to {stretch.end:.1f} s" for name, stretch in stretches)
        log.warning("%.0f s of sound were passed over as no speech: %s", seconds, places)


def _outside_intervals(layout: Layout, name: str) -> Iterator[tuple[float, float]]:
    reached = 0.0
    for utterance in layout.members[name]:
        start = layout.offset(utterance.key)
        yield reached, start
        reached = max(reached, start + utterance.seconds)
    yield reached, layout.seconds(name)


def _report_outside_intervals(layout: Layout) -> None:
    """Where a recording has a TextGrid or an ELAN file, only its filled intervals are transcribed."""
    names = (name for name, members in layout.members.items() if members[0].tier)
    gaps = [
        (name, *gap)
        for name in names
        for gap in _outside_intervals(layout, name)
        if gap[1] - gap[0] > LEAST_GAP_SECONDS
    ]
    if gaps:
        seconds = sum(end - start for _, start, end in gaps)
        places = first_few(f"{name} {start:.1f} to {end:.1f} s" for name, start, end in gaps)
        cause = f"{seconds:.0f} s lie outside the filled intervals of a TextGrid or ELAN file, and were left out"
        log.warning("warning: %s: %s. To transcribe a whole recording, name its own file", cause, places)


def _transcribe(system: System, request: TranscribeRequest, show: Callable[[str], None]) -> None:
    output = request.output
    gives_files = request.format in FILE_FORMATS.values()
    data = _as_one_corpus(request, system.tiers)
    _follow_stored_features(system, data)
    attach_speaker_turns(data, request.reading.encoding)
    whole_count = len(data.utterances)
    split_channels(data)
    has_channels = len(data.utterances) > whole_count  # In a draft, they share their recording's file.
    layout = Layout(data, request.by_recording or (gives_files and has_channels), request.format)
    if output:
        check_outputs(_files_for(output, layout) if gives_files else [output])
    elif gives_files:
        require(len(layout.members) <= 1, "each recording gets a file of its own. Give --output FOLDER")
    pipeline = system.pipeline(request.nbest, request.is_timed)
    check_corpus(data, system.sample_rate)

    threads = system.share_threads(request.threads, groups=len(data.groups()))
    threads_in_a_group = max(threads // max(len(data.groups()), 1), 1)
    work = partial(pipeline.transcribe_group, threads=threads_in_a_group)
    found = work_through(data, work, threads // threads_in_a_group)
    results = {key: layout.moved(key, result) for key, result in found.items()}
    for key, result in results.items():
        if request.is_timed and (turns := layout.utterances[key].speaker_turns):
            layout.word_speakers[key] = speakers_of(result.words, turns)
    if not output:
        for line in _lines(results, request.format, layout):
            show(line)
    elif gives_files:
        _write_drafts(output, layout, results)
    else:
        write_lines(output, _lines(results, request.format, layout))
    _report_passed_over(layout, results)
    _report_outside_intervals(layout)
    report_skipped(data, done=len(results), allowed_share=request.reading.max_skipped)


def transcribe_inputs(request: TranscribeRequest, show: Callable[[str], None]) -> None:
    """If the request names no output, `show` gets each line."""
    _transcribe(open_to_transcribe(request), request, show)


def write_draft(system: System, recording: Path, output: Path) -> None:
    """In the format that the output's suffix names."""
    if output.suffix.lower() not in FILE_FORMATS:
        raise InputError(output, None, "names no format of a draft", "End its name in .eaf, .TextGrid, .srt or .vtt")
    request = TranscribeRequest(
        model=system.folder,
        inputs=[recording],
        reading=InputOptions(),
        format=FILE_FORMATS[output.suffix.lower()],
        output=output,
        by_recording=True,
    )
    _transcribe(system, request, show=print)
