"""Tune the language-model weight, insertion penalty and length weight on held-out speech, and write the model folder.

Reads   LANG; ACOUSTIC; DURATIONS; GRAPH; each shard of the tuning set's FEATURES, and its --segments if the
        search uses them; --encoder, from prepare_encoder.py, if the model has one
Writes  OUTPUT, a self-contained model folder

Example: python steps/tune_system.py exp/lang exp/models/tri exp/durations/tri exp/graphs/tri \\
             exp/features/standard/dev/1 exp/tri/model
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

from dwell.cli.arguments import options_from, stage_parser, switch
from dwell.cli.process import run_stage
from dwell.corpus.splitting import sample_groups, shuffled
from dwell.features.archive import Shard
from dwell.features.extraction import stored_matrix
from dwell.features.streams import Features
from dwell.io.files.atomic import atomic_folder
from dwell.lang.lexicon.entries import read_lang
from dwell.models.acoustic import AcousticModel
from dwell.parallel import keep_blas_to_one_thread
from dwell.recognition.mismatch import usual_uncertainty
from dwell.recognition.opening import open_recogniser
from dwell.scoring.errors import UNITS, default_unit, tokeniser
from dwell.search.options import OPTION_GROUPS, SearchOptions
from dwell.store.model_folder import ModelParts, Tuning, write_model
from dwell.syllables.files import read_segments
from dwell.training.tuning import Tuner, TuningSet

MOST_SECONDS = 3600.0
MEASURED_UTTERANCES = 60  # For the model's usual uncertainty.
TUNED_KEYS = ("lm_weight", "insertion_penalty", "length_weight", "segment_penalty")


def tuning_set(args: argparse.Namespace) -> TuningSet:
    groups = sample_groups([group for folder in args.features for group in Shard(folder).groups], MOST_SECONDS)
    segments = {key: found for folder in args.segments for key, found in read_segments(folder).items()}
    unit = args.scoring_unit
    if unit == "auto":
        unit = default_unit({utterance.key: utterance.words or [] for group in groups for utterance in group})
    return TuningSet(groups, segments, tokeniser(unit, read_lang(args.lang)))


def some_utterances(args: argparse.Namespace, model: AcousticModel) -> Iterator[Features]:
    """The same ones on any number of shards."""
    utterances = {each.key: each for folder in args.features for group in Shard(folder).groups for each in group}
    for key in shuffled(list(utterances))[:MEASURED_UTTERANCES]:
        yield model.split(stored_matrix(utterances[key]))


def main() -> None:
    paths = ("lang", "acoustic", "durations", "graph", "features+", "output")
    parser = stage_parser(__doc__, *paths, options=OPTION_GROUPS, threads=True)
    parser.add_argument("--segments", type=Path, action="append", default=[])
    parser.add_argument("--encoder", type=Path)
    parser.add_argument("--tune", type=switch, default=True)
    parser.add_argument("--scoring-unit", choices=["auto", *UNITS], default="auto")
    args = parser.parse_args()
    keep_blas_to_one_thread()
    parts = ModelParts(acoustic=args.acoustic, durations=args.durations, graph=args.graph, lang=args.lang)
    options = SearchOptions._make(options_from(args, group) for group in OPTION_GROUPS)
    recogniser = open_recogniser(parts, options)  # Untuned too, so that a model folder is known to open.
    if args.tune:
        options = Tuner(recogniser, tuning_set(args), args.threads).tuned_options()
    keys = options.flat()
    print(", ".join(f"{name} {keys[name]}" for name in TUNED_KEYS))
    tuning = Tuning(keys, args.tune, usual_uncertainty(recogniser.model, some_utterances(args, recogniser.model)))
    with atomic_folder(args.output) as folder:
        write_model(folder, parts, tuning, args.encoder)
        recogniser.model.with_files(folder)  # It must have all that it needs.


if __name__ == "__main__":
    run_stage(main)
