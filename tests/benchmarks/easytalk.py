"""Table 1 of Song, Zheng and Wu and of Xu, Zheng and Wu, on cmn-words; MBSDA; and what each part saves."""

from functools import partial

import numpy as np
import yaml

from benchmarks.bench import CORPORA, TEMPOS, decoded_in_turns, markdown, segments_of
from benchmarks.claims import ANY_GAIN, SWEEP, claim, claims, plot
from benchmarks.sdp import observe
from dwell.alignment.aligned import AlignedUtterance
from dwell.resources import ROOT
from support.detection import score_detection

WORDS = "cmn-words"
SENTENCES = "cmn-sentences"
PAPERS = {  # Top-1 and top-5.
    "fss": None,
    "sdd": "63.2, 69.6",
    "dsdd-lst": "77.9, 88.2",
    "dsdd-avg": "86.3, 96.1",
    "cdcpm": "65.7, 70.1",
    "efvs": "82.4, 89.7",
}
VARIANTS = {
    "dsdd-avg-tones": ("dsdd-avg", {"model": "mgcpm-tones"}),
    "dsdd-avg-no-tree": ("dsdd-avg", {"word_tree": False}),
}
ABLATIONS = {
    "as it is": {},
    "no forward prediction": {"forward_prediction": False},
    "nor MBSDA": {"definite_segments": False, "forward_prediction": False},
    "one path kept per state": {"keep": 1},
}
# The paper prunes by a number of paths alone. For each, its ratios of EFVS's errors and time to the plain search's.
PATHS = {800: (17.6 / 34.3, 1.363 / 3.964), 1200: (17.6 / 34.8, 1.722 / 6.432)}
BY_PATHS = {"count_paths": True, "beam": 30}
FORMS = {"`cdcpm`": ("cdcpm", {}), "`efvs`": ("efvs", {}), "simplified EFVS": ("cdcpm", {"repartition": True})}


def train_variants(bench):
    files = []
    for name, (base, changes) in VARIANTS.items():
        settings = yaml.safe_load((ROOT / f"conf/systems/{base}.yaml").read_text()) | changes | {"tune": False}
        files.append(bench.work / f"{name}.yaml")
        files[-1].write_text(yaml.safe_dump(settings))
    bench.run(WORDS, *(f"exp/{name}/model" for name in VARIANTS), systems=",".join(map(str, files)))


def words(bench, name, tempo=1.0, nbest=1, **changes):
    return bench.decode(bench.system(WORDS, name, **changes), bench.groups(WORDS, tempo=tempo), nbest)


def detection(bench):
    rows = []
    for corpus in CORPORA[1:]:
        system = bench.system(corpus, "tri")
        groups = bench.groups(corpus)
        aligner = system.robust_aligner()
        aligned = {
            key: found.result.syllables
            for group in groups
            for key, found in system.align_group(aligner, group)
            if isinstance(found, AlignedUtterance)
        }
        *shares, width = score_detection({u.key: segments_of(u.audio) for group in groups for u in group}, aligned)
        rows.append([corpus, *shares, f"{width:.2f}"])
    return markdown(["Corpus", "Points", "Within 50 ms %", "Recall %", "Count in range %", "Mean width"], rows)


def coverage(bench):
    """Of the dwells that a search with no rule gives on test speech."""
    rows = []
    for corpus in (WORDS, SENTENCES):
        system = bench.system(corpus, "dsdd-avg")
        statistics = system.statistics
        stated = system.search.options.rule.coverage
        dwells = observe(system, bench.groups(corpus)).dwells
        averages = np.cumsum(dwells, axis=1) / np.arange(1, dwells.shape[1] + 1)
        judged = [(dwells, statistics.overall_range(stated))]
        judged += [
            (dwells[:, 1:] - representative[:, :-1], statistics.change_range(stated, representative is averages))
            for representative in (dwells, averages)
        ]
        cells = [f"{np.mean((low <= x) & (x <= high)):.1%} in {low} to {high}" for x, (low, high) in judged]
        rows.append([corpus, f"{stated:.0%}", *cells])
    return markdown(["Corpus", "Stated", "SDD", "DSDD-LST", "DSDD-AVG"], rows)


def sweep(bench, name, forms):
    curves = {}
    for label, (system, changes) in forms.items():
        runs = [words(bench, system, **pruning, **changes) for pruning in SWEEP]
        curves[label.strip("`")] = [(run.effort.searched / 1e6, 100 - run.top["toneless"][0]) for run in runs]
    return plot(name, curves, "Millions of paths", "Wrong words, %")


def rules(bench):
    train_variants(bench)
    found = decoded_in_turns({name: partial(words, bench, name, nbest=30) for name in [*PAPERS, "dsdd-avg-tones"]})
    table = [
        [
            "`dsdd-avg`, with `syllable_tones=true`" if name == "dsdd-avg-tones" else f"`{name}`",
            PAPERS.get(name),
            *(one.top["toneless"][n - 1] for n in (1, 2, 5, 10)),
            one.top["exact"][0],
            one.seconds,
            one.effort.searched / 1e6,
            one.effort.relaxed,
        ]
        for name, one in found.items()
    ]
    header = ["System", "Paper top-1, 5", "Top-1", "2", "5", "10", "Exact word", "CPU s", "Paths (M)", "Relaxed"]
    misses = {name: one.toneless_misses for name, one in found.items()}
    rows = [
        claim("Errors, DSDD-LST to SDD", 22.1 / 36.8, misses["dsdd-lst"], misses["sdd"]),
        claim("Errors, DSDD-AVG to SDD", 13.7 / 36.8, misses["dsdd-avg"], misses["sdd"]),
        claim("Errors, DSDD-AVG to no rule", ANY_GAIN, misses["dsdd-avg"], misses["fss"]),
    ]
    for tempo in TEMPOS[1:]:
        ours, baseline = (words(bench, name, tempo).toneless_misses for name in ("dsdd-avg", "sdd"))
        rows.append(claim(f"Errors at {tempo} times the tempo, DSDD-AVG to SDD", ANY_GAIN, ours, baseline))
    parts = {label: words(bench, "dsdd-avg", **changes) for label, changes in ABLATIONS.items()}
    parts["no word tree"] = words(bench, "dsdd-avg-no-tree")
    for part, ours, baseline in (
        ("forward prediction", "as it is", "no forward prediction"),
        ("MBSDA", "no forward prediction", "nor MBSDA"),
        ("the word tree", "as it is", "no word tree"),
    ):
        rows.append(claim(f"Paths, with {part} to without", ANY_GAIN, parts[ours].searched, parts[baseline].searched))
    ablation = [[label, one.top["toneless"][0], one.seconds, one.effort.searched / 1e6] for label, one in parts.items()]
    mistakes = bench.mistakes([SENTENCES], "dsdd-avg")
    lengths = [len("".join(text.split())) for text in bench.references(SENTENCES).values()]
    rows.append(claim("Errors to characters in sentences, DSDD-AVG", 0.124, mistakes, lengths, absolute=True))
    return {
        "easytalk": markdown(header, table),
        "song-claims": claims(rows),
        "ablation": markdown(["`dsdd-avg`", "Top-1", "CPU s", "Paths (M)"], ablation),
        "song-sweep": sweep(bench, "song", {name: (name, {}) for name in list(PAPERS)[:4]}),
    }


def equal_paths(bench):
    table = []
    rows = []
    for paths, (errors, time) in PATHS.items():
        decodings = {
            label: partial(words, bench, name, nbest=15, max_active=paths, **BY_PATHS, **changes)
            for label, (name, changes) in FORMS.items()
        }
        found = decoded_in_turns(decodings)
        table += [
            [label, paths, *(one.top["toneless"][n] for n in (0, 4)), one.seconds, one.effort.searched / 1e6]
            for label, one in found.items()
        ]
        plain, efvs, simple = found.values()
        rows += [
            claim(f"Errors at {paths} paths, EFVS to plain", errors, efvs.toneless_misses, plain.toneless_misses),
            claim(f"Time at {paths} paths, EFVS to plain", time, efvs.times, plain.times),
        ]
    rows.append(claim("Errors, simplified EFVS to plain", ANY_GAIN, simple.toneless_misses, plain.toneless_misses))
    return {
        "equal-paths": markdown(["Search", "Paths", "Top-1", "Top-5", "CPU s", "Paths (M)"], table),
        "xu-claims": claims(rows),
        "xu-sweep": sweep(bench, "xu", FORMS),
    }


def measure(bench):
    return rules(bench) | equal_paths(bench) | {"mbsda": detection(bench), "coverage": coverage(bench)}
