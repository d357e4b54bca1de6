"""Half an hour of each corpus: against Kaldi and Whisper, on two threads, live, and where the time goes."""

import itertools

import numpy as np
import soundfile

from benchmarks.bench import TURNS, markdown
from benchmarks.kaldi.peer import Kaldi
from benchmarks.rough import whisper_output
from benchmarks.speed import CORPORA, RATE, clocked, quickest, transcribe
from dwell.io.audio.reading import AudioSource, read_audio
from dwell.io.files.tables import read_table, write_table
from dwell.recognition.pieces import pieces_of

SECONDS = 1800
SYSTEMS = ("fast", "pretrained")
CONTINUOUS = ("an4", "cmn-sentences", "librispeech")


def as_clips(bench, corpus):
    """The name of a set that holds the test set's utterances, as often as makes half an hour."""
    folder = bench.corpora / corpus
    tables = {name: read_table(folder / "test" / name) for name in ("wav.scp", "text", "utt2spk")}
    copies = {}
    seconds = 0.0
    for number, key in enumerate(itertools.cycle(tables["wav.scp"])):
        copies[f"{key}-{number}"] = key
        seconds += soundfile.info(tables["wav.scp"][key]).duration
        if seconds >= SECONDS:
            break
    (folder / "clips").mkdir(exist_ok=True)
    for name, table in tables.items():
        write_table(folder / "clips" / name, {copy: table[key] for copy, key in copies.items()})
    speakers = itertools.groupby(read_table(folder / "clips/utt2spk").items(), key=lambda row: row[1])
    write_table(folder / "clips/spk2utt", {speaker: " ".join(dict(rows)) for speaker, rows in speakers})
    return "clips"


def as_one_recording(bench, corpus):
    """A data directory, and its file."""
    folder = bench.corpora / corpus / "joined"
    files = read_table(bench.corpora / corpus / "test/wav.scp").values()
    samples = np.concatenate([soundfile.read(file, dtype="int16")[0] for file in files])
    folder.mkdir(exist_ok=True)
    soundfile.write(folder / "joined.wav", np.resize(samples, SECONDS * RATE), RATE)
    write_table(folder / "wav.scp", {"joined": str(folder / "joined.wav")})
    return folder, folder / "joined.wav"


def against_kaldi(bench, corpora=CORPORA):
    """The two take turns, so that both meet the same load on the machine."""
    rows = []
    for corpus in corpora:
        kaldi = Kaldi(bench, corpus)
        costs = []
        for part in ("test", as_clips(bench, corpus)):
            data = bench.corpora / corpus / part
            turns = [(transcribe(bench, corpus, "fast", data, repeats=1), kaldi.transcribe(part)) for _ in range(TURNS)]
            costs.append(list(map(min, zip(*turns, strict=True))))
        errors = (bench.scored(corpus, cost.output) for cost in costs[0])
        times = (f"{theirs.cpu:.2f} / {ours.cpu:.2f} = {theirs.cpu / ours.cpu:.1f}×" for ours, theirs in costs)
        rows.append([corpus, *errors, *times])
    header = ["Corpus", "`fast`, error %", "Kaldi, error %", "CPU s, Kaldi / `fast`: the test set", "Half an hour"]
    return markdown(header, rows)


def ways_of_use(bench):
    rows = []
    for corpus, system in itertools.product(CONTINUOUS, SYSTEMS):
        clips = bench.corpora / corpus / as_clips(bench, corpus)
        _, recording = as_one_recording(bench, corpus)
        command = ["-m", "dwell", "transcribe", bench.exp(corpus) / system / "model"]
        repeats = TURNS if system == "fast" else 2
        short = quickest(*command, next(iter(read_table(clips / "wav.scp").values())), repeats=TURNS).cpu
        gains = []
        for speech in (clips, recording):
            one, two = (quickest(*command, speech, "--threads", threads, repeats=repeats) for threads in (1, 2))
            gains.append(f"{one.wall / two.wall:.1f}×")
        live = f"{quickest(*command, recording, '--live').cpu / one.cpu:.1f}×" if system == "fast" else None
        rows.append([corpus, f"`{system}`", f"{short:.2f}", round(SECONDS / one.cpu), *gains, live])
    header = ["One short file, CPU s", "Half an hour, × real time", "Two threads: clips", "One file", "Live to a file"]
    return markdown(["Corpus", "System", *header], rows)


def against_whisper(bench):
    """On one recording, where its windows of 30 s are full."""
    rows = []
    for corpus in ("cmn-sentences", "librispeech"):
        data, recording = as_one_recording(bench, corpus)
        *_, seconds = whisper_output(bench, corpus, data.name)
        rows.append([corpus, transcribe(bench, corpus, "pretrained", recording).cpu, float(seconds)])
    return markdown(["Half an hour, CPU s", "`pretrained`", "whisper-base in faster-whisper"], rows)


def profile(bench, corpus, name):
    """Of clips. The rest is what the whole process takes beyond these parts."""
    data = bench.corpora / corpus / as_clips(bench, corpus)
    files = list(read_table(data / "wav.scp").values())
    system = bench.system(corpus, name, lattice_beam=0.0)
    model, recogniser = system.model, system.recogniser
    list(recogniser.search_speaker([model.raw_features(read_audio(AudioSource(files[0]), RATE))]))  # Loads the kernels.
    shortest = min(files, key=lambda file: soundfile.info(file).frames)

    def one_turn():
        pieces, scores = [], []

        def features():
            raw = [model.raw_features(read_audio(AudioSource(file), RATE)) for file in files]
            for before, after in zip(raw, model.normalise(raw), strict=True):
                pieces.extend(pieces_of(before.main, after, model.streams[0].front_end, skips_pauses=True))

        return [
            transcribe(bench, corpus, name, shortest, repeats=1).cpu,
            clocked(features),
            clocked(lambda: scores.extend(recogniser.search.scores(piece.features) for piece in pieces)),
            clocked(lambda: [recogniser.search_piece(*each, timed=False) for each in zip(pieces, scores, strict=True)]),
            transcribe(bench, corpus, name, data, repeats=1).cpu,
        ]

    *parts, whole = np.min([one_turn() for _ in range(3)], axis=0)
    return [corpus, f"`{name}`", *(f"{seconds:.2f}" for seconds in (*parts, whole - sum(parts), whole))]


def measure(bench):
    profiles = [profile(bench, corpus, system) for system in SYSTEMS for corpus in (*CORPORA, "librispeech")]
    header = ["Corpus", "System", "Start-up", "Features or encoder", "Network", "Search", "The rest", "All"]
    return {
        "profile": markdown(header, profiles),
        "kaldi": against_kaldi(bench),
        "ways-of-use": ways_of_use(bench),
        "against-whisper": against_whisper(bench),
    }
