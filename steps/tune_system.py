"""Tune the language-model weight, insertion penalty and length weight on held-out speech, and write the model folder.

Reads   LANG; ACOUSTIC; DURATIONS; GRAPH; each shard of the tuning set's FEATURES, and its --segments if the
        search uses them
Writes  OUTPUT, a self-contained model folder

Example: python steps/tune_system.py exp/lang exp/models/tri exp/durations/tri exp/graphs/tri \\
             exp/features/standard/dev/1 exp/tri/model
"""

from pathlib import Path

from dwell.api.folder import PARTS, read_recogniser, write_model
from dwell.api.tuning import tune_system
from dwell.cli.arguments import options_from, stage_parser, switch
from dwell.cli.process import run_stage
from dwell.corpus.splitting import sample_groups
from dwell.features.archive import Shard
from dwell.io.atomic import atomic_folder
from dwell.lang.lexicon import read_lang
from dwell.parallel import keep_blas_to_one_thread
from dwell.scoring.errors import UNITS, tokeniser, usual_unit
from dwell.search.options import SearchOptions
from dwell.syllables.files import read_segments

MOST_SECONDS = 3600.0


def main() -> None:
    parser = stage_parser(
        __doc__, "lang", "acoustic", "durations", "graph", "features+", "output", options=[SearchOptions], threads=True
    )
    parser.add_argument("--segments", type=Path, action="append", default=[])
    parser.add_argument("--tune", type=switch, default=True)
    parser.add_argument("--scoring-unit", choices=["auto", *UNITS], default="auto")
    args = parser.parse_args()
    keep_blas_to_one_thread()
    parts = {name: getattr(args, name) for name in PARTS}
    options = options_from(args, SearchOptions)
    recogniser = read_recogniser(parts, options)
    segments = {key: found for folder in args.segments for key, found in read_segments(folder).items()}
    if args.tune:
        groups = sample_groups([group for folder in args.features for group in Shard(folder).groups], MOST_SECONDS)
        references = {u.key: u.words or [] for group in groups for u in group}
        unit = usual_unit(references) if args.scoring_unit == "auto" else args.scoring_unit
        options = tune_system(recogniser, groups, segments, tokeniser(unit, read_lang(args.lang)), args.threads)
    print(
        *(
            f"{name} {getattr(options, name)}"
            for name in ("lm_weight", "insertion_penalty", "length_weight", "segment_penalty")
        ),
        sep=", ",
    )
    with atomic_folder(args.output) as folder:
        write_model(folder, parts, options, args.tune)


if __name__ == "__main__":
    run_stage(main)
