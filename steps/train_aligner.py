"""Train the aligner from transcripts alone, in one job on any number of shards. It learns from at most an hour.

Reads   LANG; each shard's FEATURES: cepstra, and perhaps an encoder's frames beside them; their utt2corrections
Writes  OUTPUT/acoustic.json and its arrays

Example: python steps/train_aligner.py exp/lang exp/features/toneless/train/1 exp/models/aligner
"""

from dwell.cli.arguments import number, stage_parser
from dwell.cli.process import run_stage
from dwell.features.archive import Shard
from dwell.features.catalogue import parts_of
from dwell.io.files.atomic import atomic_folder
from dwell.lang.lexicon.entries import read_lang
from dwell.store.acoustic import write_acoustic
from dwell.training.aligner.model import ROUNDS, train_aligner
from dwell.training.aligner.sample import stored_sample


def main() -> None:
    parser = stage_parser(__doc__, "lang", "features+", "output", threads=True)
    parser.add_argument("--training-effort", type=number, default=1.0, help="a factor on the number of rounds")
    args = parser.parse_args()
    lexicon = read_lang(args.lang)
    shards = list(map(Shard, args.features))
    rounds = max(round(ROUNDS * args.training_effort), 2)
    model = train_aligner(stored_sample(shards, lexicon), lexicon, parts_of(shards[0].front_end), rounds, args.threads)
    with atomic_folder(args.output) as folder:
        write_acoustic(folder, model)


if __name__ == "__main__":
    run_stage(main)
