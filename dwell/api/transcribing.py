"""The work of `dwell transcribe`: from recordings and corpora to text, CTM, JSON or TextGrids."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from dwell.api.corpus_work import check_corpus, check_outputs, report_skipped, work_through
from dwell.api.system import System
from dwell.corpus.channels import split_channels
from dwell.corpus.files import keys_for
from dwell.corpus.reading import is_corpus, read_corpus
from dwell.corpus.utterances import Corpus, InputOptions, RecordingFile, TierChoice, Utterance, shared_frame_shift
from dwell.errors import DwellError, InputError, raise_all
from dwell.io.annotations.timed import Result
from dwell.io.audio.reading import file_source
from dwell.io.files.atomic import atomic_files, write_lines
from dwell.io.files.opening import STANDARD_INPUT
from dwell.report.recordings import Layout
from dwell.search.rescoring import RESCORING_BEAM
from dwell.store.model_folder import read_options


@dataclass(frozen=True, kw_only=True)
class TranscribeRequest:
    model: Path
    inputs: Sequence[Path]
    reading: InputOptions
    format: str = "text"
    output: Path | None = None
    lexicon: Path | None = None
    lm: Path | None = None
    beam: float | None = None
    nbest: int = 0
    is_one_speaker: bool = False
    by_recording: bool = False
    threads: int = 1

    @property
    def is_timed(self) -> bool:
        return self.format != "text"


def open_to_transcribe(request: TranscribeRequest) -> System:
    options = read_options(request.model)
    if request.beam:
        options = options.changed(beam=request.beam)
    # Plain text needs only the best path, which is quicker to find. Rescoring widens the beam again for itself.
    is_wider_than_rescoring = options.pruning.lattice_beam > RESCORING_BEAM
    if not (request.is_timed or request.nbest or options.reads_lattices or is_wider_than_rescoring):
        options = options.changed(lattice_beam=0.0)
    return System(
        request.model,
        lexicon=request.lexicon,
        lm=request.lm,
        encoding=request.reading.encoding,
        options=options,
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
    for key, result in results.items():
        if output_format == "json":
            yield layout.json_line(key, result)
        elif result.nbest:
            yield from (" ".join([f"{key}-{rank}", *entry.words]) for rank, entry in enumerate(result.nbest, 1))
        else:
            yield f"{key} {result.text}".rstrip()


def transcribe_inputs(request: TranscribeRequest, show: Callable[[str], None]) -> None:
    """If the request names no output, `show` gets each line."""
    output = request.output
    system = open_to_transcribe(request)
    data = _as_one_corpus(request, system.tiers)
    _follow_stored_features(system, data)
    split_channels(data)
    layout = Layout(data, request.by_recording)
    if output:
        check_outputs(layout.textgrids(output) if request.format == "textgrid" else [output])
    if data.is_tiered:
        data.warnings.append("where a recording has a TextGrid or ELAN file, only its filled intervals are transcribed")
    system.recogniser  # noqa: B018 (built once, before any thread starts)
    check_corpus(data, system.sample_rate)

    transcribe_group = partial(system.transcribe_group, nbest=request.nbest, timed=request.is_timed)
    found = work_through(data, transcribe_group, request.threads)
    results = {key: layout.moved(key, result) for key, result in found.items()}
    if not output:
        for line in _lines(results, request.format, layout):
            show(line)
    elif request.format == "textgrid":
        with atomic_files(output, outdated=layout.possible_textgrids(output)) as folder:
            layout.write_textgrids(folder, results)
    else:
        write_lines(output, _lines(results, request.format, layout))
    report_skipped(data, done=len(results), allowed_share=request.reading.max_skipped)
