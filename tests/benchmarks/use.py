"""Using a model: one short file, an hour of audio, confidences, and speakers that are not known."""

import dataclasses
import itertools

import numpy as np
import soundfile

from benchmarks.bench import CORPORA, markdown, timed
from benchmarks.speed import transcribe
from dwell.scoring.edits import align_tokens
from dwell.scoring.errors import error_rate


def long_recording(bench, minutes):
    """an4's test utterances end to end, again and again. Returns the folder, the words and each utterance's span."""
    folder, words, spans = bench.work / f"long-{minutes}", [], []
    folder.mkdir(exist_ok=True)
    with soundfile.SoundFile(folder / "long.wav", "w", 16000, 1) as out:
        for utterance in itertools.cycle(u for group in bench.groups("an4") for u in group):
            if (start := out.frames / 16000) >= 60 * minutes:
                break
            out.write(soundfile.read(utterance.audio.location, dtype="int16")[0])
            words, spans = words + utterance.words, spans + [(start, out.frames / 16000)] * len(utterance.words)
    (folder / "long.txt").write_text(" ".join(words))
    return folder, words, np.array(spans)


def long_audio(bench, minutes):
    (folder, words, spans), model = long_recording(bench, minutes), bench.exp("an4") / "best/model"
    heard, aligned = (
        timed("-m", "dwell", "transcribe", model, folder),
        timed("-m", "dwell", "align", model, folder, folder / "out"),
    )
    middles = np.loadtxt(folder / "out/words.ctm", usecols=(2, 3)) @ [1, 0.5]
    placed = 100 * float(np.mean((spans[:, 0] < middles) & (middles < spans[:, 1])))
    rate = error_rate({"": words}, {"": heard.output.split()[1:]}).rate
    return [f"{minutes} min", heard.cpu, round(heard.megabytes), rate, aligned.cpu, round(aligned.megabytes), placed]


def confidence(bench, corpus):
    groups, system = bench.groups(corpus), bench.system(corpus, "best")
    results, marked = bench.decode(system, groups).results, []
    for utterance in (u for group in groups for u in group):
        words = results[utterance.key].words
        pairs = [pair for pair in align_tokens(utterance.words, [word.label for word in words]) if pair[1]]
        marked += [(said == heard, word.confidence) for (said, heard), word in zip(pairs, words, strict=True)]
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
    long_header = [
        "`best`, an4",
        "Transcribe, CPU s",
        "MB",
        "Error %",
        "Align, CPU s",
        "MB",
        "Words in their utterance %",
    ]
    return {
        "use": markdown(header, rows),
        "long": markdown(long_header, [long_audio(bench, minutes) for minutes in (15, 60)]),
    }
