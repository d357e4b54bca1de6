"""Live recognition of a set joined into one stream, against its separate files."""

import json
import os
import subprocess
import sys
import time

import numpy as np
import soundfile

from benchmarks.bench import chance, markdown
from dwell.api.model import Model
from dwell.scoring.edits import align_tokens, count_errors
from support.files import environment

CORPUS = "librispeech"
RATE = 16000
HOURS = 10


def joined(bench, part):
    utterances = [utterance for group in bench.groups(CORPUS, part) for utterance in group]
    samples = [soundfile.read(utterance.audio.location, dtype="int16")[0] for utterance in utterances]
    return utterances, np.concatenate(samples), np.cumsum([len(part) for part in samples]) / RATE


def follow(model, samples, size):
    """Each line, with the audio that had been given when it came."""
    live = model.listen(RATE)
    lines = []
    for first in range(0, len(samples), size):
        lines += [(line, min(first + size, len(samples)) / RATE) for line in live.push(samples[first : first + size])]
    return lines + [(line, len(samples) / RATE) for line in live.close()]


def delays(lines):
    """From each final word's end until a line first has that word in its place, and until it is final."""
    shown = []
    settled = []
    drafts = []
    for line, now in lines:
        drafts.append((line.text.split(), now))
        if line.final:
            first = np.full(len(line.words), now)
            for words, then in drafts:
                pairs = align_tokens(line.text.split(), words)
                first[np.array([a == b for a, b in pairs if a], bool) & (first > then)] = then
            ends = np.array([word.end for word in line.words])
            shown = [*shown, *(first - ends)]
            settled = [*settled, *(now - ends)]
            drafts = []
    return shown, settled


def against_files(bench, part="test"):
    system = bench.system(CORPUS, "fast")
    utterances, samples, ends = joined(bench, part)
    files = bench.decode(system, bench.groups(CORPUS, part), nbest=0)
    began = time.process_time()
    lines = follow(Model(system), samples, RATE // 50)
    speed = ends[-1] / (time.process_time() - began)
    part_of_it = samples[: 300 * RATE]
    early = [line for line, now in lines if now < 290]
    assert [line for line, _ in follow(Model(system), part_of_it, 77_777)][: len(early)] == early
    words = [word for line, _ in lines for word in line.words]
    owners = np.searchsorted(ends, [(word.start + word.end) / 2 for word in words])
    mistakes = [
        sum(count_errors(utterance.words, [words[n].label for n in np.flatnonzero(owners == index)])[1:])
        for index, utterance in enumerate(utterances)
    ]
    rate = 100 * sum(mistakes) / files.errors.tokens
    shown, settled = delays(lines)
    times = ["{:.2f}, {:.2f}".format(*np.percentile(values, [50, 90])) for values in (shown, settled)]
    header = ["Error % as files", "Live", "p", "A word is shown after, s", "And is final after", "× real time"]
    return markdown(
        header, [[files.errors.rate, rate, f"{chance(mistakes, files.mistakes):.2f}", *times, round(speed)]]
    )


def memory(bench):
    data = joined(bench, "test")[1].tobytes()
    out = bench.work / "live.jsonl"
    command = ["-m", "dwell", "transcribe", "--live", f"--sample-rate={RATE}", bench.exp(CORPUS) / "fast/model", "-"]
    with out.open("w") as lines:
        process = subprocess.Popen([sys.executable, *command], stdin=subprocess.PIPE, stdout=lines, env=environment())
        sizes = []
        looped = data + data[: 2 * RATE * 60]
        for minute in range(1, 60 * HOURS + 1):
            first = (minute - 1) * 2 * RATE * 60 % len(data)
            process.stdin.write(looped[first : first + 2 * RATE * 60])
            with open(f"/proc/{process.pid}/statm") as pages:
                sizes.append(int(pages.read().split()[1]) * os.sysconf("SC_PAGESIZE") >> 20)
        process.communicate()
    assert json.loads(out.read_text().splitlines()[-1])["end"] > 3600 * HOURS - 5
    hours = (1, 2, 5, HOURS)
    return markdown(["Hours of input", *hours], [["Peak memory so far, MB", *(max(sizes[: 60 * n]) for n in hours)]])


def measure(bench):
    return {"live": against_files(bench), "live-memory": memory(bench)}
