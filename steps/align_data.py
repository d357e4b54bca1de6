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
from dwell.io.atomic import atomic_folder
from dwell.lang.lexicon import read_lang
from dwell.models.acoustic_folder import read_acoustic
from dwell.parallel import keep_blas_to_one_thread
from dwell.training.labels import Labels
from dwell.training.rounds import Align, Pass, Round


def main() -> None:
    parser = stage_parser(__doc__, "lang", "model", "features", "output", threads=True)
    parser.add_argument("--transitions", type=switch, default=True, help="false: as a search with no transition costs")
    args = parser.parse_args()
    keep_blas_to_one_thread()
    model = read_acoustic(args.model)
    if not args.transitions and not model.segmental:
        model = dataclasses.replace(model, timing=0 * model.timing)
    transcripts = Transcripts(read_lang(args.lang), model.units)
    step = Round(align=Align.FROM_SCRATCH, adapt=model.unadapted is not None)
    labels, _ = Pass(step, model, transcripts, Shard(args.features), Labels()).run(args.threads)
    keys = labels.alignments.keys() | labels.skipped.keys()
    # A sped-up copy may be too short for its words. That loses no speech.
    labels.skipped = {key: reason for key, reason in labels.skipped.items() if not is_speed_copy(key, keys)}
    with atomic_folder(args.output) as folder:
        labels.write(folder)
    print(f"aligned {len(labels.alignments)} utterances, skipped {len(labels.skipped)}")


if __name__ == "__main__":
    run_stage(main)
