"""Models that no system has, trained in this process from the recipe's features and alignments."""

import tempfile
from pathlib import Path

from dwell.alignment.transcripts import Transcripts
from dwell.features.archive import Shard
from dwell.graph.building import GraphOptions, build_decoding_graph, usable_words
from dwell.lang.lexicon.entries import read_lang
from dwell.lang.ngrams.files import read_language_model
from dwell.recognition.recogniser import Recogniser
from dwell.scoring.units import default_unit, tokeniser
from dwell.search.choice import make_search
from dwell.store.acoustic import read_acoustic
from dwell.training.checkpoints import Checkpoints
from dwell.training.driver import train_in_rounds
from dwell.training.labels import Labels
from dwell.training.passes import TrainingShard
from dwell.training.rounds import TrainOptions
from dwell.training.tuning import Tuner, TuningSet


def retrained(bench, corpus, source, rounds):
    """The model `source`, after more `rounds` that start from its alignment."""
    exp = bench.exp(corpus)
    model = read_acoustic(exp / "models" / source)
    data = TrainingShard(
        Shard(exp / "features/standard/train/1"),
        Transcripts(read_lang(exp / "lang"), model.units),
        Labels.read(exp / "alignments" / source / "standard/1"),
    )
    with tempfile.TemporaryDirectory() as folder:
        return train_in_rounds(rounds, model, data, Checkpoints(Path(folder, "model"), TrainOptions(), []), 1)


def with_model(bench, corpus, name, model, features="standard", **changes):
    """The system `name` with another model, and with weights that are tuned for it on those `features` of dev."""
    exp = bench.exp(corpus)
    system = bench.system(corpus, name, **changes)
    ngrams, _ = read_language_model(exp / "lm")
    words = usable_words(system.lexicon, ngrams, model.units)
    graph = build_decoding_graph(words, ngrams, model.tree, GraphOptions())
    recogniser = Recogniser(make_search(model, system.search.options, None), graph)
    groups = Shard(exp / "features" / features / "dev/1").groups
    unit = default_unit({utterance.key: utterance.words for group in groups for utterance in group})
    options = Tuner(recogniser, TuningSet(groups, {}, tokeniser(unit, system.lexicon), unit)).tuned_options()
    system.recogniser = recogniser.with_options(options)
    system.search = system.recogniser.search
    return system
