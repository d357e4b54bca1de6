"""Drafts: other sound among speech, the confidences, and an hour in one file.

OTHER_SOUNDS names a folder of recordings that hold no speech. Without it, that table is left as it is.
"""

import itertools
import json
import os
from pathlib import Path

import numpy as np
import soundfile

import dwell
from benchmarks.bench import markdown, timed
from benchmarks.rough import KINDS, ROUGHENED
from dwell.io.audio.reading import file_source, read_audio
from dwell.io.files.tables import read_table
from dwell.scoring.calibration import area_under_roc, calibration_error, judged_words
from dwell.scoring.edits import count_errors

RATE = 16000
SYSTEMS = ("fast", "pretrained")
DRAWS = 10
STRETCHES = 10
STRETCH_SECONDS = 10
MOST_DECIBELS = 8  # Of a stretch, above or below the speech.


def model_folder(bench, corpus, system):
    return bench.exp(corpus) / system / "model"


def clips_of(bench, corpus, part):
    """Each utterance's samples and words."""
    data = bench.corpora / corpus / part
    paths = read_table(data / "wav.scp")
    texts = read_table(data / "text")
    return [(soundfile.read(paths[key], dtype="float32")[0], text.split()) for key, text in texts.items()]


def among_other_sounds(clips, sounds, random):
    """One recording, and the second at which each stretch of other sound starts."""
    level = np.median([samples.std() for samples, _ in clips])
    sound_before = dict(zip(random.choice(len(clips), STRETCHES, replace=False), sounds, strict=False))
    parts = []
    starts = []
    for number, (samples, _) in enumerate(clips):
        if number in sound_before:
            starts.append(sum(map(len, parts)) / RATE)
            sound = np.resize(read_audio(file_source(sound_before[number]), RATE), STRETCH_SECONDS * RATE)
            parts.append(sound * level / sound.std() * 10 ** (random.uniform(-MOST_DECIBELS, MOST_DECIBELS) / 20))
        parts.append(samples)
    return np.concatenate(parts).clip(-1, 1).astype(np.float32), starts


def words_of(model, samples, is_live):
    if not is_live:
        return model.transcribe(samples, RATE).words
    listener = model.listen(RATE)
    return [word for line in listener.push(samples) + listener.close() for word in line.words]


def other_sound(bench, folder, part="test"):
    clips = clips_of(bench, "an4", part)
    said = [word for _, words in clips for word in words]
    sounds = np.random.default_rng(0).permutation(sorted(folder.iterdir()))
    rows = []
    for system, is_live in (("fast", False), ("fast", True), ("pretrained", False)):
        model = dwell.load_model(model_folder(bench, "an4", system))
        clip_errors = sum(
            count_errors(words, model.transcribe(clip, RATE).text.split()).errors for clip, words in clips
        )
        rates = []
        false_words = []
        for draw in range(DRAWS):
            samples, starts = among_other_sounds(clips, sounds[draw * STRETCHES :], np.random.default_rng(draw))
            words = words_of(model, samples, is_live)
            rates.append(100 * count_errors(said, [word.label for word in words]).errors / len(said))
            middles = [(word.start + word.end) / 2 for word in words]
            false_words.append(sum(0 < middle - start < STRETCH_SECONDS for middle in middles for start in starts))
        name = f"`{system}`" + ", live" * is_live
        rows.append([name, 100 * clip_errors / len(said), np.median(rates), " ".join(map(str, sorted(false_words)))])
    return markdown(["an4", "Error % as clips", "As one recording, median", "Words in the sounds, by draw"], rows)


def confidences_of(model, data):
    """For each word that is recognised: its confidence, and whether it is right."""
    references = {key: text.split() for key, text in read_table(data / "text").items()}
    results = map(json.loads, timed("-m", "dwell", "transcribe", "--format=json", model, data).output.splitlines())
    words = {each["id"]: [(word["label"], word["confidence"]) for word in each["words"]] for each in results}
    return judged_words(references, words)


def calibration(bench, part="test"):
    rows = []
    for corpus, system in itertools.product((*ROUGHENED, "librispeech"), SYSTEMS):
        model = model_folder(bench, corpus, system)
        clean = confidences_of(model, bench.corpora / corpus / part)
        rows.append([corpus, f"`{system}`", f"{area_under_roc(*clean):.2f}", f"{calibration_error(*clean):.3f}"])
    of_rough_copies = [
        calibration_error(
            *confidences_of(model_folder(bench, corpus, system), bench.corpora / corpus / f"{part}-{kind}")
        )
        for corpus, system, kind in itertools.product(ROUGHENED, SYSTEMS, KINDS)
    ]
    rows.append(["Rough copies, at worst", "Both", None, f"{max(of_rough_copies):.3f}"])
    return markdown(["Test set", "System", "Area under ROC", "Calibration error"], rows)


def long_recording(bench, corpus, minutes):
    path = bench.work / f"long-{corpus}-{minutes}.wav"
    with soundfile.SoundFile(path, "w", RATE, 1) as out:
        for samples, _ in itertools.cycle(clips_of(bench, corpus, "test")):
            if out.frames >= RATE * 60 * minutes:
                break
            out.write(samples)
    model = model_folder(bench, corpus, "fast")
    cost = timed("-m", "dwell", "transcribe", "--threads=1", model, path, "--output", path.with_suffix(".eaf"))
    path.unlink()
    return [corpus, minutes, cost.cpu, round(cost.megabytes)]


def hours(bench):
    cases = (("an4", 15), ("an4", 60), ("an4", 180), ("librispeech", 60))
    return markdown(["`fast` of", "Minutes", "CPU s", "MB"], [long_recording(bench, *case) for case in cases])


def measure(bench):
    tables = {"calibration": calibration(bench), "draft-cost": hours(bench)}
    if folder := os.environ.get("OTHER_SOUNDS"):
        tables["other-sound"] = other_sound(bench, Path(folder))
    return tables
