"""Words that were never seen: mboshi's learning curve, and each system on all of it."""

import random

from rapidfuzz.distance import Levenshtein

from benchmarks.bench import markdown, timed
from dwell.io.files.tables import read_table, write_table

MINUTES = (3, 10, 30)
ALL_MINUTES = 78


def words_in(path):
    return {key: text.split() for key, text in read_table(path).items()}


def figures(exp, system):
    """Word errors, letter errors without spaces, and unseen words that are right, in percent."""
    said, found = words_in(exp / "data/test/text"), words_in(exp / system / "score/test/text")
    seen = {word for words in words_in(exp / "data/train/text").values() for word in words}

    def rate(tokens):
        errors = sum(Levenshtein.distance(tokens(said[key]), tokens(found[key])) for key in said)
        return 100 * errors / sum(len(tokens(words)) for words in said.values())

    blocks = ((words, block) for key, words in said.items() for block in Levenshtein.opcodes(words, found[key]))
    right = [word for words, block in blocks if block.tag == "equal" for word in words[block.src_start : block.src_end]]
    unseen = sum(word not in seen for words in said.values() for word in words)
    return rate(list), rate("".join), 100 * sum(word not in seen for word in right) / unseen


def part_of(train, minutes, folder):
    keys = list(read_table(train / "text"))
    random.Random(0).shuffle(keys)
    chosen = keys[: round(len(keys) * minutes / ALL_MINUTES)]
    folder.mkdir(parents=True, exist_ok=True)
    for name in ("text", "wav.scp", "utt2spk"):
        table = read_table(train / name)
        write_table(folder / name, {key: table[key] for key in chosen})
    return folder


def measure(bench):
    corpus = bench.corpora / "mboshi"

    def trained(minutes, train, systems):
        work = bench.work / f"mboshi-{minutes}"
        sets = (f"train={train}", f"dev={corpus / 'dev'}", f"test={corpus / 'test'}")
        timed("-m", "dwell", "run", "--directory", work, *bench.snakemake, "--config", *sets, f"systems={systems}")
        return work / "exp"

    rows = []
    for minutes in MINUTES:
        train = part_of(corpus / "train", minutes, bench.work / f"mboshi-part-{minutes}")
        rows.append([minutes, "`pretrained`", *figures(trained(minutes, train, "pretrained"), "pretrained")])
    exp = trained(ALL_MINUTES, corpus / "train", "pretrained,fast")
    rows += ([ALL_MINUTES, f"`{system}`", *figures(exp, system)] for system in ("pretrained", "fast"))
    header = ["Minutes", "System", "Word errors %", "Letter errors %", "Unseen words right %"]
    return {"learning-curve": markdown(header, rows)}
