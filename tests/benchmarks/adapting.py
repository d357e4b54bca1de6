"""Going on from a model: to rough audio, to another corpus, and with untranscribed speech."""

import re

from benchmarks.bench import Bench, chance, markdown, timed
from benchmarks.rough import KINDS, rough_copies
from dwell.io.files.tables import read_table
from support.files import write

TABLES = ("wav.scp", "text", "utt2spk")
HALF_AN_HOUR = 11  # One in so many of librispeech's utterances.
TEN_MINUTES = 4  # The same for an4.


def part_of(data, folder, keeps, tables=TABLES):
    """`keeps` is asked about each utterance's number."""
    for name in tables:
        rows = enumerate(read_table(data / name).items())
        write(folder / name, "".join(f"{key} {value}\n" for number, (key, value) in rows if keeps(number)))
    return folder


def error_rates(data, *models):
    lines = timed("-m", "dwell", "score", data, *models).output
    return [float(rate) for rate in re.findall(r"%WER (\S+)", lines)]


def to_rough_audio(bench):
    apart = Bench(bench.shared, bench.corpora, bench.work / "clean-only", bench.snakemake)
    apart.run("an4", systems="fast", rough_copies=0)
    model = apart.exp("an4") / "fast/model"
    an4 = bench.corpora / "an4"
    rows = []
    copies = (rough_copies(bench, "an4", part) for part in ("dev", "test"))
    for kind, dev, test in zip(KINDS, *copies, strict=True):
        adapted = bench.work / f"adapted/{kind}"
        cost = timed("-m", "dwell", "train", dev, adapted, "--from", model, "--threads=1")
        rates = error_rates(test, model, adapted)
        rows.append([kind, *rates, *error_rates(an4 / "test", adapted), round(cost.cpu)])
    return markdown(["an4's copy", "Error % before", "Adapted", "Adapted, on clean speech", "CPU s"], rows)


def with_untranscribed_speech(bench):
    train = bench.corpora / "librispeech/train"
    apart = Bench(bench.shared, bench.corpora, bench.work / "half-an-hour", bench.snakemake)
    transcribed = part_of(train, apart.work / "transcribed", lambda number: number % HALF_AN_HOUR == 0)
    rest = part_of(train, apart.work / "rest", lambda number: number % HALF_AN_HOUR, ("wav.scp", "utt2spk"))
    apart.run("librispeech", systems="fast", train=transcribed, untranscribed=rest)
    rows = []
    for part in ("dev", "test"):
        names = ("fast-teacher", "fast")
        rates = [apart.error_rate("librispeech", name, part) for name in names]
        mistakes = [apart.mistakes(["librispeech"], name, part) for name in names]
        rows.append([f"`{part}`", *rates, f"{chance(*mistakes):.3f}"])
    return markdown(["Error %", "Half an hour alone", "With the rest, model-labelled", "p"], rows)


def to_another_corpus(bench, model):
    an4 = bench.corpora / "an4"
    apart = Bench(bench.shared, bench.corpora, bench.work / "ten-minutes", bench.snakemake)
    minutes = part_of(an4 / "train", apart.work / "train", lambda number: number % TEN_MINUTES == 0)
    rows = []
    for name, origin in (("nothing", ""), ("librispeech's `fast`", model)):
        apart.run("an4", systems="fast", train=minutes, from_model=origin)
        rows.append([name, *(apart.error_rate("an4", "fast", part) for part in ("dev", "test"))])
    return markdown(["Ten minutes of an4, going on from", "Error % on `dev`", "On `test`"], rows)


def measure(bench):
    tables = {"untranscribed": with_untranscribed_speech(bench)}
    tables["another-corpus"] = to_another_corpus(bench, bench.work / "half-an-hour/librispeech/exp/fast/model")
    tables["adapted"] = to_rough_audio(bench)
    return tables
