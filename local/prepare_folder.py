"""Prepare one corpus of any kind: recordings with .txt or .lab files, a LibriSpeech or Common Voice tree, or Kaldi's.

Reads   --source
Writes  OUTPUT/train; OUTPUT/{skipped.txt, unused.tsv, warnings.txt} for what is left out

Example: python local/prepare_folder.py --source ~/recordings data/folder
"""

from pathlib import Path

from dwell.cli.arguments import options_from, stage_parser
from dwell.cli.process import run_stage
from dwell.corpus.kaldi_writing import write_data_dir
from dwell.corpus.reading import read_corpus
from dwell.corpus.utterances import InputOptions
from dwell.corpus.validation import measure, too_many_skipped
from dwell.errors import raise_all
from dwell.io.files.atomic import atomic_folder, write_lines
from dwell.io.files.tables import write_table, write_tsv
from dwell.lang.lexicon.reading import read_lexicon


def main() -> None:
    parser = stage_parser(__doc__, "output", options=[InputOptions])
    parser.add_argument("--source", type=Path, required=True)
    parser.add_argument("--base", type=Path, help="where relative paths are tried first")
    parser.add_argument("--lexicon", type=Path, help="its words are not taken for speakers' labels")
    args = parser.parse_args()
    known = read_lexicon(args.lexicon, args.encoding) if args.lexicon else ()
    data = read_corpus(args.source, options_from(args, InputOptions), known, args.base, speaker_first=True)
    if any(utterance.recording not in ("", utterance.key) for utterance in data.utterances):
        measure(data)  # `segments` needs true ends, and only here are tiers known, which settle the channels.
    total = len(data.utterances) + len(data.skipped)
    raise_all(data.problems or too_many_skipped(args.source, data.skipped, total, args.max_skipped))
    with atomic_folder(args.output) as folder:
        write_data_dir(folder / "train", data.utterances)
        write_table(folder / "skipped.txt", data.skipped)
        write_tsv(folder / "unused.tsv", ["file", "reason"], data.unused.items())
        write_lines(folder / "warnings.txt", data.warnings)


if __name__ == "__main__":
    run_stage(main)
