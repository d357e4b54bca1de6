"""Find the sentences in a share of a corpus's long recordings. validate_data.py puts them in their place.

Reads   LANG; MODEL, from train_cutter.py, and its --encoder; DATA, a corpus of any kind
Writes  OUTPUT/sentences, with a line for each long utterance: ID [[start, end, [its words]], ...]

Example: python steps/cut_recordings.py exp/lang exp/cutting/model recordings exp/cutting/1
"""

from functools import partial
from pathlib import Path

from dwell.cli.arguments import options_from, positive, stage_parser
from dwell.cli.process import run_stage
from dwell.corpus.sentences import is_long, write_sentences
from dwell.corpus.utterances import InputOptions
from dwell.corpus.validation import read_checked
from dwell.io.files.atomic import atomic_folder
from dwell.lang.lexicon.entries import read_lang
from dwell.parallel import ordered_map
from dwell.progress import progress
from dwell.store.acoustic import read_acoustic
from dwell.training.aligner.cutting import Cutter


def main() -> None:
    parser = stage_parser(__doc__, "lang", "model", "data", "output", options=[InputOptions], threads=True)
    parser.add_argument("--base", type=Path, help="where relative paths are tried first")
    parser.add_argument("--encoder", type=Path)
    parser.add_argument("--shard", type=positive, default=1)
    parser.add_argument("--shards", type=positive, default=1)
    args = parser.parse_args()
    lexicon = read_lang(args.lang)
    data = read_checked(args.data, options_from(args, InputOptions), lexicon, args.base)
    long = sorted(filter(is_long, data.utterances), key=lambda each: each.seconds)[args.shard - 1 :: args.shards]
    model = read_acoustic(args.model) if (args.model / "acoustic.json").exists() else None
    found = ordered_map(partial(Cutter(lexicon, args.encoder).sentences, model=model), long, args.threads)
    sentences = dict(zip((whole.key for whole in long), progress(found, "recording", len(long)), strict=True))
    with atomic_folder(args.output) as folder:
        write_sentences(folder, sentences)
    print(f"{sum(map(len, sentences.values()))} sentences in {len(long)} long utterances")


if __name__ == "__main__":
    run_stage(main)
