"""Using a model: one short file, an hour of audio, confidences, and speakers that are not known."""

import dataclasses
import itertools

import numpy as np
import soundfile

from benchmarks.bench import CORPORA, markdown, timed
from benchmarks.speed import transcribe
from dwell.scoring.edits import align_tokens
from dwell.scoring.errors import error_rate


def long_audio(bench, minutes):
    """an4's test utterances end to end, again and again."""
    path = bench.work / f"long-{minutes}.wav"
    words = []
    with soundfile.SoundFile(path, "w", 16000, 1) as out:
        for utterance in itertools.cycle(u for group in bench.groups("an4") for u in group):
            if out.frames >= 16000 * 60 * minutes:
                break
            out.write(soundfile.read(utterance.audio.location, dtype="int16")[0])
            words += utterance.words
    recognised = timed("-m", "dwell", "transcribe", bench.exp("an4") / "best/model", path)
    rate = error_rate({"": words}, {"": recognised.output.split()[1:]}).rate
    return [f"{minutes} min", recognised.cpu, round(recognised.megabytes), rate]


def confidence(bench, corpus):
    groups = bench.groups(corpus)
    system = bench.system(corpus, "best")
    results = bench.decode(system, groups).results
    marked = []
    for utterance in (u for group in groups for u in group):
        words = results[utterance.key].words
        pairs = [pair for pair in align_tokens(utterance.words, [word.label for word in words]) if pair[1]]
        marked += [(said == recognised, word.confidence) for (said, recognised), word in zip(pairs, words, strict=True)]
    right, wrong = (np.array([value for good, value in marked if good == wanted]) for wanted in (True, False))
    area = np.mean((right[:, None] > wrong) + 0.5 * (right[:, None] == wrong)) if len(wrong) else None
    alone = bench.decode(system, [[dataclasses.replace(u, group=u.key)] for group in groups for u in group]).errors.rate
    return [corpus, f"{right.mean():.2f}", f"{wrong.mean():.2f}" if len(wrong) else None, area and f"{area:.2f}", alone]


def measure(bench):
    short = [[c, f"{transcribe(bench, c, 'best', bench.groups(c)[0][0].audio.location).wall:.2f}"] for c in CORPORA]
    rows = [confidence(bench, corpus) + row[1:] for corpus, row in zip(CORPORA, short, strict=True)]
    header = [
        "`best`",
        "Confidence of right words",
        "Of wrong words",
        "Area under ROC",
        "Error % with no speaker labels",
        "One file, s",
    ]
    long_header = ["`best`, an4", "CPU s", "MB", "Error %"]
    return {
        "use": markdown(header, rows),
        "long": markdown(long_header, [long_audio(bench, minutes) for minutes in (15, 60)]),
    }
