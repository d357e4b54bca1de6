"""Kaldi at its quickest: no lattice, no dither, and the narrowest search that keeps its accuracy on dev."""

import json

from benchmarks.bench import timed_program
from benchmarks.kaldi.lang import make_graph, prepare_lang
from benchmarks.kaldi.programs import command, run
from benchmarks.kaldi.training import SPLICE, normalised_features, train

LM_WEIGHTS = (10, 13, 16, 19)
BEAMS = (7, 8, 9, 10, 11, 12, 13)
MAX_ACTIVE = (1000, 2000, 7000)
TOLERANCE = 1.03  # A quicker search may make so many times the errors of the widest.


class Kaldi:
    """It is trained and tuned on first use, with as many tied states and Gaussians as `tri` has."""

    def __init__(self, bench, corpus):
        self._bench = bench
        self._corpus = corpus
        self._data = bench.corpora / corpus
        self._folder = bench.work / "kaldi" / corpus
        self._has_pitch = corpus.startswith("cmn")
        if not (self._folder / "HCLG.fst").exists():
            self._folder.mkdir(parents=True, exist_ok=True)
            words = prepare_lang(self._folder, self._data / "lexicon.txt", self._data / "lm.arpa")
            tri = bench.system(corpus, "tri").model
            train(self._folder, self._data / "train", words, self._has_pitch, tri.states, len(tri.mixtures.weights))
            make_graph(self._folder)
        tuned = self._folder / "search.json"
        if not tuned.exists():
            tuned.write_text(json.dumps(self._tuned()))
        self.search = json.loads(tuned.read_text())

    def _features(self, part):
        normalised = normalised_features(self._data / part, self._has_pitch)
        return f"{normalised} | {SPLICE} | transform-feats final.mat ark:- ark:-"

    def _decoded(self, features, search):
        """Its cost, with the words as its output."""
        options = f"--acoustic-scale={1 / search['lm_weight']} --beam={search['beam']}"
        options += f" --max-active={search['max_active']}"
        script = f"{features} | gmm-decode-faster {options} final.mdl HCLG.fst ark:- ark,t:-"
        cost = timed_program(*command(self._folder, script))
        words = (self._folder / "words.txt").read_text("utf-8").split()[::2]
        rows = map(str.split, cost.output.splitlines())
        lines = (" ".join([key, *(words[int(number)] for number in numbers)]) for key, *numbers in rows)
        return cost._replace(output="\n".join(lines))

    def _tuned(self):
        run(self._folder, f"{self._features('dev')} >dev.ark")

        def errors(search):
            return self._bench.scored(self._corpus, self._decoded("cat dev.ark", search).output, "dev")

        widest = [{"lm_weight": weight, "beam": BEAMS[-1], "max_active": MAX_ACTIVE[-1]} for weight in LM_WEIGHTS]
        least, search = min(((errors(each), each) for each in widest), key=lambda pair: pair[0])
        for key, values in (("beam", BEAMS), ("max_active", MAX_ACTIVE)):
            narrower = (search | {key: value} for value in values)
            search = next(each for each in narrower if errors(each) <= TOLERANCE * least)
        return search

    def transcribe(self, part):
        """From audio to words."""
        return self._decoded(self._features(part), self.search)
