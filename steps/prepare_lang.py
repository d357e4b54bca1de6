"""Read a lexicon and cut its words into syllables.

Reads   LEXICON, a file or a Kaldi dict folder; or with --from-transcripts a Chinese corpus, for pypinyin to pronounce
Writes  OUTPUT/lexiconp.txt (a dot ends each syllable), OUTPUT/lang.json

Example: python steps/prepare_lang.py lexicon.txt exp/lang
"""

import argparse
from pathlib import Path

from dwell.cli.arguments import options_from, stage_parser
from dwell.cli.process import run_stage
from dwell.corpus.splitting import keep_part
from dwell.corpus.utterances import InputOptions
from dwell.corpus.validation import read_checked
from dwell.errors import InputError
from dwell.io.atomic import atomic_folder
from dwell.io.tables import read_table
from dwell.io.text import tokens
from dwell.lang.han import HAN_RUN
from dwell.lang.lexicon import write_lang
from dwell.lang.lexicon_files import read_lexicon
from dwell.lang.pinyin import chinese_lexicon


def training_transcripts(args: argparse.Namespace) -> list[list[str]]:
    options = options_from(args, InputOptions)
    if args.part == "all" and (args.lexicon / "text").is_file():
        return list(map(tokens, read_table(args.lexicon / "text", args.encoding).values()))
    data = read_checked(args.lexicon, options, base=args.base)
    keep_part(data, args.part)
    return list(data.references.values())


def main() -> None:
    parser = stage_parser(__doc__, "lexicon", "output", options=[InputOptions])
    parser.add_argument("--from-transcripts", action="store_true")
    parser.add_argument("--part", choices=["all", "kept"], default="all", help="kept: not the held-out transcripts")
    parser.add_argument("--base", type=Path, help="where the corpus's relative paths are tried first")
    parser.add_argument("--nuclei", default="", help="comma-separated phones; default: guessed from the phone set")
    args = parser.parse_args()
    if args.from_transcripts:
        transcripts = training_transcripts(args)
        if sum(any(map(HAN_RUN.search, words)) for words in transcripts) <= len(transcripts) / 2:
            cause = "its transcripts are not in Chinese characters, so it needs a lexicon"
            raise InputError(args.lexicon, None, cause, "Give lexicon=FILE")
        lexicon = chinese_lexicon(transcripts)
    else:
        lexicon = read_lexicon(args.lexicon, args.encoding, args.nuclei.replace(",", " ").split())
    with atomic_folder(args.output) as folder:
        write_lang(folder, lexicon)
    print(f"{len(lexicon.entries)} words, {len(lexicon.syllables)} syllables, {len(lexicon.phones)} phones")
    print(*lexicon.describe(), sep="\n")


if __name__ == "__main__":
    run_stage(main)
