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
from dwell.features.splicing import with_deltas
from dwell.io.files.atomic import atomic_folder
from dwell.io.files.tables import write_json
from dwell.lang.lexicon.entries import read_lang
from dwell.lang.lexicon.units import Units
from dwell.store.acoustic import read_acoustic
from dwell.training.labels import Labels
from dwell.training.schedules.syllable_tying import PartitionOptions, partition_syllables, syllable_spans


def main() -> None:
    parser = stage_parser(__doc__, "lang", "model", "alignment", "features", "output", options=[PartitionOptions])
    args = parser.parse_args()
    options = options_from(args, PartitionOptions)
    phone_model = read_acoustic(args.model)
    syllables = Units.of(read_lang(args.lang), whole_syllables=True, tones=options.syllable_tones)
    shard = Shard(args.features)
    phone_labels = Labels.read(args.alignment)
    labels = Labels(skipped=phone_labels.skipped)
    for group in shard.groups:
        for utterance, matrix in zip(group, stored_features(group), strict=True):
            if utterance.key not in phone_labels.alignments:
                continue
            symbols, starts = syllable_spans(phone_labels.alignments[utterance.key], phone_model.units, syllables)
            seconds = np.array([phone_model.clock.boundary_seconds(start) for start in starts])
            frames = with_deltas(matrix, mean=matrix[0])  # Only differences between frames matter, so any mean will do.
            labels.alignments[utterance.key] = partition_syllables(
                symbols, seconds, frames, shard.front_end.clock, options
            )
    with atomic_folder(args.output) as folder:
        labels.write(folder)
        write_json(folder / "partition.json", dataclasses.asdict(options))


if __name__ == "__main__":
    run_stage(main)
