"""The papers' own conditions, rebuilt: each experiment changes the one thing that may explain a claim that fails."""

import dataclasses
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.bench import markdown
from benchmarks.easytalk import BY_PATHS, SENTENCES, WORDS
from benchmarks.sdp import COVERAGE, observe, predicted_windows
from dwell.arrays import floats, sum_by
from dwell.compiled import helper
from dwell.duration.ranges import differential_rule, range_rule
from dwell.duration.rule import DwellRule
from dwell.graph.building import GraphOptions, build_graph
from dwell.lang.lexicon.transcripts import Speller
from dwell.lang.ngrams.files import read_language_model
from dwell.models.mixtures import Mixtures
from dwell.recognition.recogniser import Recogniser
from dwell.search.frame_sync.search import FrameSyncSearch
from support.files import write

# Song, Zheng and Wu's ranges, in frames. They give none for the first state of DSDD, only that it is wider.
PAPER_DWELLS = (1, 4)
PAPER_CHANGES = (-2, 2)
FIRST_DWELLS = (1, 8)
TEMPOS = (0.8, 1.0, 1.3, 1.7)
SENTENCE_TEMPOS = (0.7, 1.0, 1.4)
NO_SEARCH_ERRORS = {"beam": 60, "max_active": 20_000, "insertion_penalty": 0.0}
PATHS = 800
HISTORIES = 2**20  # So many stay apart in single precision.


def with_search(system, model=None, rule=None):
    search = FrameSyncSearch(model or system.model, system.search.options, system.statistics, rule)
    system.recogniser = Recogniser(search, system.recogniser.built)
    system.search = search
    return system


def one_gaussian_each(model):
    """Each state's mixture becomes the Gaussian with its mean and variance."""
    mixtures = model.mixtures
    moments = np.hstack([mixtures.means, mixtures.means**2 + mixtures.variances]) * mixtures.weights[:, None]
    means, squares = np.hsplit(sum_by(mixtures.owners, moments, model.states), 2)
    weights = np.ones(model.states, np.float32)
    return model.with_scorer(Mixtures(np.arange(model.states + 1), weights, floats(means), floats(squares - means**2)))


def wrong_words(decoded):
    return 100 - decoded.top["toneless"][0]


def fixed_ranges(bench, part="test"):
    """Song, Zheng and Wu: their ranges, on speech of several rates, and with a small model."""
    trained = bench.system(WORDS, "sdd")
    shape = trained.statistics.shape
    rules = {
        "fss": None,
        "sdd": range_rule(np.tile(PAPER_DWELLS, (*shape, 1))),
        "dsdd-avg": differential_rule(shape, FIRST_DWELLS, PAPER_CHANGES, by_average=True),
    }
    cases = [(f"{tempo} times the tempo", tempo, None) for tempo in TEMPOS]
    cases.append(("1.0, with one Gaussian in a state", 1.0, one_gaussian_each(trained.model)))
    rows = [["The paper", None, 36.8, 13.7, "0.37"]]
    for label, tempo, model in cases:
        groups = bench.groups(WORDS, part, tempo)
        systems = (with_search(bench.system(WORDS, name), model, rule) for name, rule in rules.items())
        free, fixed, differential = (wrong_words(bench.decode(system, groups)) for system in systems)
        rows.append([label, free, fixed, differential, f"{differential / fixed:.2f}"])
    return markdown(["Wrong words, %", "No rule", "SDD, 1 to 4", "DSDD-AVG, ±2", "DSDD-AVG to SDD"], rows)


@helper
def remember_dwells(tables, place, history, step):
    """It forbids nothing. Paths whose dwells differ have different histories, so they are not merged."""
    if step:
        history[0] = (np.int64(history[0]) * 31 + place.dwell) % HISTORIES
    return 0.0


def unmerged_paths(bench, part="test"):
    """Xu, Zheng and Wu: a plain search that spends its paths on the ways of dwelling in the same states."""
    searches = {
        "Plain, one path in a state": ("cdcpm", 1, None),
        "Plain, up to 30 paths in a state": ("cdcpm", 30, DwellRule(remember_dwells, history=(0.0,))),
        "Plain, up to 100 paths in a state": ("cdcpm", 100, DwellRule(remember_dwells, history=(0.0,))),
        "EFVS, up to 30 paths in a state": ("efvs", 30, None),
    }
    rows = []
    for label, (name, keep, rule) in searches.items():
        system = bench.system(WORDS, name, keep=keep, max_active=PATHS, **BY_PATHS)
        decoded = bench.decode(with_search(system, rule=rule), bench.groups(WORDS, part), nbest=15)
        rows.append([label, decoded.top["toneless"][0], decoded.top["toneless"][4], decoded.seconds])
    return markdown([f"Search, with {PATHS} paths", "Top-1", "Top-5", "CPU s"], rows)


def with_sentence_starts(system, groups):
    """It knows the sentences of these `groups` alone, each whole or cut short after any word, all equally likely."""
    speller = Speller(system.lexicon)
    sentences = {tuple(speller.spell(utterance.words)) for group in groups for utterance in group}
    starts = sorted({words[:count] for words in sentences for count in range(1, len(words) + 1)})
    # Each start is a word of a bigram, which stands for its last word. It follows only the start that is one shorter.
    names = {start: str(number) for number, start in enumerate(starts)}
    pairs = [(names.get(start[:-1], "<s>"), names[start]) for start in starts]
    pairs += [(name, "</s>") for name in names.values()]
    unigrams = [f"-99 {name} -99" for name in ("<s>", "</s>", *names.values())]
    bigrams = [f"0 {first} {second}" for first, second in pairs]
    lines = ["\\data\\", f"ngram 1={len(unigrams)}", f"ngram 2={len(bigrams)}"]
    lines += ["\\1-grams:", *unigrams, "\\2-grams:", *bigrams, "\\end\\", ""]
    with tempfile.TemporaryDirectory() as folder:
        ngrams, _ = read_language_model(write(Path(folder, "lm.arpa"), "\n".join(lines)))
    spellings = {names[start]: system.model.units.spellings(system.lexicon, start[-1]) for start in starts}
    built = build_graph(spellings, ngrams, system.model.tree, GraphOptions())
    system.recogniser = Recogniser(system.search, built._replace(words=[start[-1] for start in starts]))
    return system


def sentence_starts(bench, part="test"):
    """Wakita and Tsuboka: their task of whole and unfinished sentences, with their windows of 90%."""
    plain = bench.system(SENTENCES, "fvq")
    speller = Speller(plain.lexicon)

    def can_be_spelt(utterance):
        return all(plain.model.units.spellings(plain.lexicon, word) for word in speller.spell(utterance.words))

    rows = [["The paper, of 300", 15, 9, 14, 8]]
    for tempo in SENTENCE_TEMPOS:
        groups = [list(filter(can_be_spelt, group)) for group in bench.groups(SENTENCES, part, tempo)]
        wrong = []
        for rule in ("none", "sdd", "per-state", "sdp"):
            system = bench.system(SENTENCES, "sdp", dwell_rule=rule, coverage=COVERAGE, **NO_SEARCH_ERRORS)
            decoded = bench.decode(with_sentence_starts(system, groups), groups, nbest=0)
            wrong.append(np.count_nonzero(decoded.mistakes))
        rows.append([f"{tempo} times the tempo, of {len(decoded.mistakes)}", *wrong])
    return markdown(["Wrong sentences", "No rule", "One range", "A range for each state", "SDP"], rows)


def odd_dwells(bench, part="test"):
    """Whether windows can tell a wrong string from the right one, in the sentences that `fvq` gets wrong."""
    plain = bench.system(SENTENCES, "fvq")
    prediction = bench.system(SENTENCES, "sdp").statistics.prediction
    groups = bench.groups(SENTENCES, part)
    decoded = bench.decode(plain, groups, nbest=0)
    wrong = {key for key, count in zip(decoded.results, decoded.mistakes, strict=True) if count}
    said = [[utterance for utterance in group if utterance.key in wrong] for group in groups]
    heard = [[dataclasses.replace(u, words=decoded.results[u.key].text.split()) for u in group] for group in said]
    shares = []
    for strings in (said, heard):
        seen = observe(plain, strings)
        predicted, reach = predicted_windows(prediction, seen, COVERAGE, known_length=True)
        shares.append(100 * float(np.mean(abs(seen.dwells - predicted) > reach)))
    return markdown(["Dwells outside their window, %", "What was said", "What was heard"], [[SENTENCES, *shares]])


def measure(bench):
    return {
        "fixed-ranges": fixed_ranges(bench),
        "unmerged-paths": unmerged_paths(bench),
        "sentence-starts": sentence_starts(bench),
        "odd-dwells": odd_dwells(bench),
    }
