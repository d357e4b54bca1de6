"""Shards, cores and ten times the data, with `mono` on cmn-commands."""

import dataclasses
import shutil

from benchmarks.bench import logged_cost, markdown, timed, utterance_groups
from dwell.corpus.kaldi_writing import write_data_dir
from dwell.report.results import read_results

CORPUS = "cmn-commands"


def copies(bench, times):
    """Train and test together, so that ten copies pass ten hours. Only dev is decoded."""
    originals = [
        u for part in ("train", "test") for group in utterance_groups(bench.corpora / CORPUS / part) for u in group
    ]
    copied = (
        dataclasses.replace(u, key=f"c{n:03d}{u.key}", recording="", speaker=f"c{n:03d}{u.speaker}", group="")
        for n in range(times)
        for u in originals
    )
    write_data_dir(folder := bench.work / "scale" / f"train-{times}", copied)
    return folder, times * sum(u.seconds for u in originals) / 3600


def run(bench, train, work, *arguments):
    shutil.rmtree(work, ignore_errors=True)
    folder = bench.corpora / CORPUS
    config = [
        f"train={train}",
        f"dev={folder / 'dev'}",
        f"lexicon={folder / 'lexicon.txt'}",
        f"lm={folder / 'lm.arpa'}",
    ]
    return timed("-m", "dwell", "run", "--directory", work, *arguments, *config)


def measure(bench):
    rows = []
    for times, shards, cores in ((1, 1, 1), (1, 4, 1), (1, 4, 2), (10, 4, 2)):
        train, hours = copies(bench, times)
        work = bench.work / "scale" / "work"
        cost = run(bench, train, work, "--cores", cores, "--config", "systems=mono", f"shards={shards}")
        cpu, peak = logged_cost((work / "exp/log").rglob("*.log"))
        disk = sum(path.stat().st_size for path in work.rglob("*") if path.is_file()) / 1e6
        rows.append(
            [
                hours,
                shards,
                cores,
                round(cost.wall),
                round(cpu),
                peak,
                round(disk),
                float(read_results(work / "exp/results.tsv")[0]["error_rate"]),
            ]
        )
    header = ["Hours", "Shards", "Cores", "Wall s", "CPU s", "Largest job, MB", "Disk, MB", "Dev error %"]
    return {"scale": markdown(header, rows)}
