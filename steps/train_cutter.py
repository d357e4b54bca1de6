"""Learn, from no model at all, an aligner that finds the sentences in a corpus's long recordings.

Reads   LANG; DATA, a corpus of any kind; any --encoder
Writes  OUTPUT/acoustic.json and its arrays, unless no utterance is left to cut

Example: python steps/train_cutter.py exp/lang recordings exp/cutting/model
"""

from pathlib import Path

from dwell.cli.arguments import options_from, stage_parser
from dwell.cli.process import run_stage
from dwell.corpus.utterances import InputOptions
from dwell.corpus.validation import read_checked
from dwell.io.files.atomic import atomic_folder
from dwell.lang.lexicon.entries import read_lang
from dwell.store.acoustic import write_acoustic
from dwell.training.aligner.cutting import Cutter


def main() -> None:
    parser = stage_parser(__doc__, "lang", "data", "output", options=[InputOptions], threads=True)
    parser.add_argument("--base", type=Path, help="where relative paths are tried first")
    parser.add_argument("--encoder", type=Path, help="from prepare_encoder.py")
    args = parser.parse_args()
    lexicon = read_lang(args.lang)
    data = read_checked(args.data, options_from(args, InputOptions), lexicon, args.base)
    model = Cutter(lexicon, args.encoder, args.threads).learn(data.utterances)
    with atomic_folder(args.output) as folder:
        if model:
            write_acoustic(folder, model)


if __name__ == "__main__":
    run_stage(main)
