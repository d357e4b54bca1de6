"""Using a model: speakers that are not known, and one short file."""

import dataclasses

from benchmarks.bench import CORPORA, markdown
from benchmarks.speed import transcribe


def row_of(bench, corpus):
    groups = bench.groups(corpus)
    each_alone = [[dataclasses.replace(each, group=each.key)] for group in groups for each in group]
    errors = bench.decode(bench.system(corpus, "best"), each_alone).errors
    one_file = transcribe(bench, corpus, "best", groups[0][0].audio.location)
    return [corpus, errors.rate, f"{one_file.wall:.2f}"]


def measure(bench):
    header = ["`best`", "Error % with no speaker labels", "One file, s"]
    return {"use": markdown(header, [row_of(bench, corpus) for corpus in CORPORA])}
