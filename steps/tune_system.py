"""Tune the language-model weight and insertion penalty on held-out speech, and write the model folder.

Reads   LANG; ACOUSTIC; DURATIONS; GRAPH; each shard of the tuning set's FEATURES, and its --segments if the
        search uses them
Writes  OUTPUT, a self-contained model folder

Example: python steps/tune_system.py exp/lang exp/models/tri exp/durations/tri exp/graphs/tri \\
             exp/features/standard/dev/1 exp/tri/model
"""

import dataclasses
from pathlib import Path

from dwell.api.folder import PARTS, read_recogniser, write_model
from dwell.cli.arguments import options_from, stage_parser, switch
from dwell.cli.process import run_stage
from dwell.corpus.splitting import sample_groups
from dwell.corpus.utterances import Utterance
from dwell.features.archive import Shard, stored_features
from dwell.io.atomic import atomic_folder
from dwell.lang.lexicon import read_lang
from dwell.parallel import ordered_map
from dwell.scoring.errors import UNITS, tokeniser, usual_unit
from dwell.scoring.tuning import tune_weights
from dwell.search.lattice import Lattice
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
    parts, options = {name: getattr(args, name) for name in PARTS}, options_from(args, SearchOptions)
    recogniser = read_recogniser(parts, options)
    segments = {key: found for folder in args.segments for key, found in read_segments(folder).items()}

    def decode(group: list[Utterance]) -> dict[str, list[Lattice]]:
        found = recogniser.search(stored_features(group), [segments.get(u.key) for u in group])
        return {u.key: [piece.outcome.lattice for piece in pieces] for u, pieces in zip(group, found, strict=True)}

    if args.tune:
        groups = sample_groups([group for folder in args.features for group in Shard(folder).groups], MOST_SECONDS)
        references = {u.key: u.words or [] for group in groups for u in group}
        lattices = {key: pieces for found in ordered_map(decode, groups, args.threads) for key, pieces in found.items()}
        split = tokeniser(
            usual_unit(references) if args.scoring_unit == "auto" else args.scoring_unit, read_lang(args.lang)
        )
        weight, penalty = tune_weights(lattices, references, recogniser.words, split, options.lm_weight)
        options = dataclasses.replace(options, lm_weight=weight, insertion_penalty=penalty)
    print(f"lm_weight {options.lm_weight}, insertion_penalty {options.insertion_penalty}")
    with atomic_folder(args.output) as folder:
        write_model(folder, parts, options, args.tune)


if __name__ == "__main__":
    run_stage(main)
