"""Large language models: what the whole trigram gains over the pruned one, and what a very large one costs."""

import re

import numpy as np

from benchmarks.bench import chance, markdown, timed
from dwell.io.files.tables import read_json, read_table
from dwell.lang.lexicon.entries import read_lang
from dwell.scoring.edits import count_errors
from dwell.workflow.settings import flags, read_yaml
from support.files import ROOT, python
from support.lattices import best_paths

CORPUS = "librispeech"
SYSTEMS = {"tri": ("tri", "standard"), "fast": ("halves", "bands")}  # The model that has the graph, and the front end.
GENERATED_WORDS = 13_000_000
SENTENCE_WORDS = 20
OPENING = "import sys, time, pathlib; from dwell.lang.ngrams.files import read_ngrams; began = time.monotonic();"
OPENING += "read_ngrams(pathlib.Path(sys.argv[1])); print(time.monotonic() - began)"


def stage(name, *arguments):
    return timed(ROOT / "steps" / f"{name}.py", *arguments)


def cost(done):
    return f"{done.cpu:.0f} s, {done.megabytes:.0f} MB"


def decoded(bench, system, lm):
    """The recipe's stages from the graph on, so that one trained model serves both language models."""
    exp = bench.exp(CORPUS)
    out = lm.with_name(f"{lm.name}-{system}")
    shared, front_end = SYSTEMS[system]
    graph = stage("make_graph", exp / "lang", lm, exp / "models" / shared, out / "graph")
    settings = flags("tune_system", read_yaml(ROOT / f"conf/systems/{system}.yaml"))
    parts = exp / "lang", exp / "models" / system, exp / "durations" / system, out / "graph"
    stage("tune_system", *settings, *parts, exp / f"features/{front_end}/dev/1", out / "model")
    stage("decode_data", "--lattices=true", out / "model", exp / f"features/{front_end}/test/1", out / "decode")
    stage("score_hypotheses", exp / "lang", exp / "data/test", out / "decode", out / "score")
    hypotheses = read_table(out / "score/text")
    references = read_table(exp / "data/test/reference")
    assert best_paths(out / "decode") == hypotheses
    mistakes = [sum(count_errors(text.split(), hypotheses[key].split())[1:]) for key, text in references.items()]
    return out, graph, mistakes


def whole_against_pruned(bench):
    exp = bench.exp(CORPUS)
    folder = bench.work / "ngrams"
    rows = []
    stage("prepare_lm", exp / "lang", bench.corpora / CORPUS / "lm.arpa", folder / "pruned")
    stage("prepare_lm", "--kind=text", exp / "lang", bench.corpora / CORPUS / "lm_text.txt", folder / "whole")
    for system in SYSTEMS:
        runs = {name: decoded(bench, system, folder / name) for name in ("pruned", "whole")}
        for name, (out, graph, mistakes) in runs.items():
            scores = read_json(out / "score/scores.json")
            size = read_json(folder / name / "ngrams.json")["starts"][-1]
            use = timed("-m", "dwell", "transcribe", out / "model", bench.corpora / CORPUS / "test")
            p = f"{chance(mistakes, runs['pruned'][2]):.4f}" if name == "whole" else None
            errors = scores["word"]["rate"], p, scores["oracle_error"]
            rows.append(
                [
                    f"`{system}`",
                    f"{name}, {size - 1:,}",
                    *errors,
                    cost(graph),
                    f"{use.cpu:.1f} s, {use.megabytes:.0f} MB",
                ]
            )
    return markdown(["System", "Trigram, n-grams", "Error %", "p", "Oracle %", "Graph", "`dwell transcribe`"], rows)


def generated(bench):
    """Words drawn by Zipf's law, each on its own, so that most n-grams are new."""
    lang = bench.exp(CORPUS) / "lang"
    folder = bench.work / "generated"
    random = np.random.default_rng(0)
    words = random.permutation(np.array(list(read_lang(lang).entries), object))
    shares = 1 / np.arange(1, len(words) + 1)
    drawn = random.choice(words, (GENERATED_WORDS // SENTENCE_WORDS, SENTENCE_WORDS), p=shares / shares.sum())
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "text").write_text("".join(" ".join(sentence) + "\n" for sentence in drawn), "utf-8")
    estimating = stage("prepare_lm", "--kind=text", "--lm-order=4", lang, folder / "text", folder / "estimated")
    reading = stage("prepare_lm", lang, folder / "estimated/lm.arpa.gz", folder / "lm")
    graph = stage("make_graph", lang, folder / "lm", bench.exp(CORPUS) / "models/tri", folder / "graph")
    size = sum(map(int, re.findall(r"\d+", reading.output)))
    stored = sum(file.stat().st_size for file in folder.glob("lm/*.npy")) / 2**20
    opening = f"{float(python('-c', OPENING, folder / 'lm').stdout):.2f} s"
    row = [f"{size:,}", cost(estimating), cost(reading), f"{stored:.0f} MB", opening, cost(graph)]
    return markdown(["N-grams", "Estimating", "Reading its ARPA file", "Arrays", "Opening them", "Graph"], [row])


def measure(bench):
    if not (bench.exp(CORPUS) / "models/fast").exists() or not (bench.exp(CORPUS) / "durations/tri").exists():
        bench.run(CORPUS, systems="tri,fast")
    return {"whole-trigram": whole_against_pruned(bench), "generated-ngrams": generated(bench)}
