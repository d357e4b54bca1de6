"""Table 1 of Song, Zheng and Wu and of Xu, Zheng and Wu, on cmn-words; MBSDA; and what each part saves."""

import yaml

from benchmarks.bench import CORPORA, TEMPOS, markdown, segments_of
from dwell.alignment.doubts import Aligned
from dwell.resources import ROOT
from dwell.scoring.boundaries import score_detection

WORDS = "cmn-words"
PAPERS = {  # Top-1 and top-5.
    "fss": None,
    "sdd": "63.2, 69.6",
    "dsdd-lst": "77.9, 88.2",
    "dsdd-avg": "86.3, 96.1",
    "cdcpm": "65.7, 70.1",
    "efvs": "82.4, 89.7",
}
VARIANTS = {
    "efvs-mgcpm": ("efvs", {"model": "mgcpm"}),
    "dsdd-avg-tones": ("dsdd-avg", {"model": "mgcpm-tones"}),
    "efvs-tones": ("efvs", {"model": "cdcpm-tones"}),
    "dsdd-avg-no-tree": ("dsdd-avg", {"word_tree": False}),
}
ABLATIONS = {
    "as it is": {},
    "no MBSDA": {"definite_segments": False},
    "no forward prediction": {"forward_prediction": False},
    "neither": {"definite_segments": False, "forward_prediction": False},
    "one path kept per state": {"keep": 1},
}


def train_variants(bench):
    files = []
    for name, (base, changes) in VARIANTS.items():
        settings = yaml.safe_load((ROOT / f"conf/systems/{base}.yaml").read_text()) | changes | {"tune": False}
        files.append(bench.work / f"{name}.yaml")
        files[-1].write_text(yaml.safe_dump(settings))
    bench.run(WORDS, *(f"exp/{name}/model" for name in VARIANTS), systems=",".join(map(str, files)))


def detection(bench, corpus):
    system, groups = bench.system(corpus, "tri"), bench.groups(corpus)
    system.refines = False
    aligner = system.checked_aligner()
    aligned = {
        key: r.result.syllables
        for group in groups
        for key, r in system.align_group(aligner, group)
        if isinstance(r, Aligned)
    }
    return [corpus, *score_detection({u.key: segments_of(u.audio) for group in groups for u in group}, aligned)]


def measure(bench):
    train_variants(bench)
    main, by_tempo, ablation = [], [], []
    for name in [*PAPERS, *list(VARIANTS)[:3]]:
        found = bench.decode(system := bench.system(WORDS, name), bench.groups(WORDS), nbest=30)
        tops = [found.top["toneless"][n - 1] for n in (1, 2, 3, 5, 10)]
        effort = [found.seconds, found.effort.searched / 1e6, found.effort.relaxed]
        main.append(
            [
                f"`{name}`",
                PAPERS.get(name),
                *tops,
                found.top["exact"][0],
                "{0:.1f}, {4:.1f}".format(*found.top["syllable"]),
                *effort,
            ]
        )
        if name in PAPERS:
            others = [bench.decode(system, bench.groups(WORDS, tempo=tempo), nbest=15) for tempo in TEMPOS[1:]]
            cells = [
                (f"{d.top['toneless'][0]:.1f}, {d.top['toneless'][4]:.1f}", d.seconds, d.effort.searched / 1e6)
                for d in others
            ]
            by_tempo.append([f"`{name}`", *cells[0], *cells[1]])
    plain = {label: bench.system(WORDS, "dsdd-avg", **changes) for label, changes in ABLATIONS.items()}
    for label, system in (plain | {"no word tree": bench.system(WORDS, "dsdd-avg-no-tree")}).items():
        found = bench.decode(system, bench.groups(WORDS))
        ablation.append([label, found.top["toneless"][0], found.seconds, found.effort.searched / 1e6])
    columns = ["Top-1", "2", "3", "5", "10", "Exact word", "Syllable top-1, 5", "CPU s", "Paths (M)", "Relaxed"]
    tempo_columns = [f"{tempo}×: {name}" for tempo in TEMPOS[1:] for name in ("top-1, 5", "CPU s", "paths (M)")]
    return {
        "easytalk": markdown(["System", "Paper top-1, 5", *columns], main),
        "easytalk-tempo": markdown(["System", *tempo_columns], by_tempo),
        "ablation": markdown(["`dsdd-avg`", "Top-1", "CPU s", "Paths (M)"], ablation),
        "mbsda": markdown(
            ["Corpus", "Points", "Within 50 ms %", "Recall %", "Count in range %"],
            [detection(bench, c) for c in CORPORA[1:]],
        ),
    }
