"""Cut aligned syllables into states: by equal feature variance sum (NLP), or evenly.

Reads   LANG; a phone MODEL and its ALIGNMENT of one shard; the same shard's FEATURES, at any frame rate
Writes  OUTPUT/{ali,trans}.{ark,scp}, OUTPUT/{skipped.txt, partition.json}

Example: python steps/partition_syllables.py exp/lang exp/models/tri exp/alignments/tri/standard/1 \\
             exp/features/easytalk/train/1 exp/partitions/mgcpm/1
"""

import dataclasses

import numpy as np

from dwell.cli.arguments import options_from, stage_parser
from dwell.cli.process import run_stage
from dwell.features.archive import Shard, stored_features
from dwell.features.pipeline import Pipeline, delta_matrix
from dwell.io.atomic import atomic_folder
from dwell.io.tables import write_json
from dwell.lang.lexicon import read_lang
from dwell.lang.units import Units
from dwell.models.acoustic_folder import read_acoustic
from dwell.training.labels import Labels
from dwell.training.syllable_tying import PartitionOptions, partition_syllables, syllable_spans


def main() -> None:
    args = stage_parser(
        __doc__, "lang", "model", "alignment", "features", "output", options=[PartitionOptions]
    ).parse_args()
    options = options_from(args, PartitionOptions)
    model = read_acoustic(args.model)
    units = Units.of(read_lang(args.lang), whole_syllables=True, tones=options.syllable_tones)
    shard = Shard(args.features)
    phones = Labels.read(args.alignment)
    labels = Labels(skipped=phones.skipped)
    for group in shard.groups:
        for utterance, raw in zip(group, stored_features(group), strict=True):
            if utterance.key in phones.alignments:
                symbols, starts = syllable_spans(phones.alignments[utterance.key], model.units, units)
                seconds = np.array([model.front_end.boundary_seconds(start) for start in starts])
                # Only differences between frames matter here, so no mean need be removed.
                features = Pipeline(raw[0], delta_matrix(raw.shape[1])).apply(raw, raw[0])
                labels.alignments[utterance.key] = partition_syllables(
                    symbols, seconds, features, shard.front_end, options
                )
    with atomic_folder(args.output) as folder:
        labels.write(folder)
        write_json(folder / "partition.json", dataclasses.asdict(options))


if __name__ == "__main__":
    run_stage(main)
