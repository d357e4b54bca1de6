"""Tune a system's weights and calibrate its confidences on held-out speech, and write the model folder.

Reads   LANG; ACOUSTIC; DURATIONS; GRAPH; each shard of the tuning set's FEATURES, and its --segments if the
        search uses them; --data and its audio; --encoder, from prepare_encoder.py, if the model has one, or
        --origin, the model folder that it goes on from; for its record, --train and --model-labelled
Writes  OUTPUT, a self-contained model folder

Example: python steps/tune_system.py exp/lang exp/models/tri exp/durations/tri exp/graphs/tri \\
             exp/features/standard/dev/1 exp/tri/model
"""

import argparse
from pathlib import Path

from dwell import __version__
from dwell.cli.arguments import options_from, stage_parser, switch
from dwell.cli.process import run_stage
from dwell.corpus.kaldi import read_prepared
from dwell.corpus.splitting import sample_groups
from dwell.features.archive import Shard
from dwell.features.encoders.front_end import Encoded
from dwell.io.files.atomic import atomic_folder
from dwell.io.files.text import read_text
from dwell.lang.lexicon.entries import read_lang
from dwell.lang.lexicon.spelling import HELD_OUT
from dwell.parallel import keep_blas_to_one_thread
from dwell.recognition.mismatch import usual_uncertainty
from dwell.recognition.opening import open_recogniser
from dwell.recognition.recogniser import Recogniser
from dwell.scoring.units import UNITS, default_unit, tokeniser
from dwell.search.options import OPTION_GROUPS, SearchOptions
from dwell.store.model_folder import Manifest, ModelParts, link_parts, write_manifest
from dwell.store.record import DevError, Record, Speech, read_record, write_record
from dwell.syllables.files import read_segments
from dwell.training.calibrating import Calibrator
from dwell.training.tuning import Tuner, TuningSet

MOST_SECONDS = 3600.0
TUNED_KEYS = ("lm_weight", "insertion_penalty", "length_weight", "segment_penalty", "beam", "max_active")


def tuning_set(args: argparse.Namespace) -> TuningSet:
    groups = sample_groups([group for folder in args.features for group in Shard(folder).groups], MOST_SECONDS)
    segments = {key: found for folder in args.segments for key, found in read_segments(folder).items()}
    unit = args.scoring_unit
    if unit == "auto":
        unit = default_unit({utterance.key: utterance.words or [] for group in groups for utterance in group})
    return TuningSet(groups, segments, tokeniser(unit, read_lang(args.lang)), unit)


def record_of(args: argparse.Namespace) -> Record:
    record = Record(
        system=args.name,
        command=args.command,
        version=__version__,
        transcribed=args.train and Speech.of(read_prepared(args.train).utterances),
        model_labelled=args.model_labelled and Speech.of(read_prepared(args.model_labelled).utterances),
    )
    if not args.origin:
        return record
    old = read_record(args.origin)
    return record._replace(earlier=[*old.earlier, old.transcribed])


def parse_arguments() -> argparse.Namespace:
    paths = ("lang", "acoustic", "durations", "graph", "features+", "output")
    parser = stage_parser(__doc__, *paths, options=OPTION_GROUPS, threads=True)
    parser.add_argument("--segments", type=Path, action="append", default=[])
    parser.add_argument("--data", type=Path, help="the tuning set with its audio, to make rough copies of")
    for flag in ("--encoder", "--origin", "--train", "--model-labelled"):
        parser.add_argument(flag, type=Path)
    parser.add_argument("--name", help="of the system, for its record")
    parser.add_argument("--command", help="that makes it, likewise")
    parser.add_argument("--tune", type=switch, default=True)
    parser.add_argument("--widen", type=switch, default=False)
    parser.add_argument("--scoring-unit", choices=["auto", *UNITS], default="auto")
    args = parser.parse_args()
    if args.origin and (args.origin / Encoded.name).exists():
        args.encoder = args.origin / Encoded.name
    return args


def main() -> None:
    args = parse_arguments()
    keep_blas_to_one_thread()
    parts = ModelParts(acoustic=args.acoustic, durations=args.durations, graph=args.graph, lang=args.lang)
    options = SearchOptions._make(options_from(args, group) for group in OPTION_GROUPS)
    recogniser = open_recogniser(parts, options)  # Untuned too, so that a model folder is known to open.
    if (args.graph / HELD_OUT).exists():
        recogniser = Recogniser(
            recogniser.search, recogniser.built.without(set(read_text(args.graph / HELD_OUT).split()))
        )
    utterances = [each for folder in args.features for group in Shard(folder).groups for each in group]
    if args.tune:
        data = tuning_set(args)
        tuner = Tuner(recogniser, data, args.threads, was_tuned=bool(args.origin))
        options = tuner.tuned_options()
        if args.widen:
            options = tuner.widened(options)
    keys = options.flat()
    print(", ".join(f"{name} {keys[name]}" for name in TUNED_KEYS))
    record = record_of(args)
    with atomic_folder(args.output) as folder:
        link_parts(folder, parts, args.encoder)
        model = recogniser.model.with_files(folder)  # It must have all that it needs.
        manifest = Manifest(options, args.tune, usual_uncertainty(model, utterances))
        if args.tune:
            calibrator = Calibrator(recogniser.with_options(options, model), data, args.threads)
            with_audio = read_prepared(args.data).utterances if args.data else []
            manifest = manifest._replace(calibration=calibrator.calibration(with_audio))
            errors = calibrator.errors(manifest.calibration)
            record = record._replace(dev_error=DevError(errors.rate, data.unit, errors.tokens))
        write_record(folder, record)
        write_manifest(folder, manifest)


if __name__ == "__main__":
    run_stage(main)
