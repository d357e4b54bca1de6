"""Align one shard's transcripts, finding speaker transforms first if the model is speaker-adapted.

Reads   LANG; MODEL/acoustic.json; FEATURES
Writes  OUTPUT/{ali,trans}.{ark,scp}, OUTPUT/skipped.txt

Example: python steps/align_data.py exp/lang exp/models/mono exp/features/standard/train/1 \\
             exp/alignments/mono/standard/1
"""

import dataclasses

from dwell.alignment.transcripts import Transcripts
from dwell.cli.arguments import stage_parser, switch
from dwell.cli.process import run_stage
from dwell.corpus.copies import is_speed_copy
from dwell.features.archive import Shard
from dwell.io.files.atomic import atomic_folder
from dwell.lang.lexicon.entries import read_lang
from dwell.parallel import keep_blas_to_one_thread
from dwell.store.acoustic import read_acoustic
from dwell.training.labels import Labels
from dwell.training.passes import Pass, TrainingShard
from dwell.training.rounds import Align, Round


def main() -> None:
    parser = stage_parser(__doc__, "lang", "model", "features", "output", threads=True)
    parser.add_argument("--transitions", type=switch, default=True, help="false: as a search with no transition costs")
    parser.add_argument("--patient", type=switch, default=False, help="try a very wide beam where the usual one fails")
    args = parser.parse_args()
    keep_blas_to_one_thread()
    model = read_acoustic(args.model)
    if not args.transitions and not model.is_segment_model:
        model = dataclasses.replace(model, timing=0 * model.timing)
    data = TrainingShard(Shard(args.features), Transcripts(read_lang(args.lang), model.units), Labels())
    aligning = Round(align=Align.FROM_SCRATCH, adapt=model.is_speaker_adapted)
    labels, _ = Pass(aligning, model, data, args.patient).run(args.threads)
    keys = labels.alignments.keys() | labels.skipped.keys()
    # A sped-up copy may be too short for its words. That loses no speech.
    labels.skipped = {key: reason for key, reason in labels.skipped.items() if not is_speed_copy(key, keys)}
    with atomic_folder(args.output) as folder:
        labels.write(folder)
    print(f"aligned {len(labels.alignments)} utterances, skipped {len(labels.skipped)}")


if __name__ == "__main__":
    run_stage(main)
