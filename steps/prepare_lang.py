"""Read a lexicon, or make one, and cut its words into syllables.

Reads   LEXICON, a file or a Kaldi dict folder, and --transcripts, a corpus whose other words are guessed; or with
        --from-transcripts a corpus, which pypinyin pronounces, or else its letters and any --digraphs
Writes  OUTPUT/lexiconp.txt (a dot ends each syllable), OUTPUT/lang.json, OUTPUT/{guessed,warnings}.txt

Example: python steps/prepare_lang.py lexicon.txt exp/lang
"""

import argparse
from pathlib import Path

from dwell.cli.arguments import options_from, stage_parser, switch
from dwell.cli.process import run_stage
from dwell.corpus.reading import read_corpus
from dwell.corpus.splitting import keep_part
from dwell.corpus.utterances import InputOptions
from dwell.corpus.validation import read_checked
from dwell.errors import DwellError
from dwell.io.atomic import atomic_folder, write_lines
from dwell.io.tables import read_table
from dwell.io.text import tokens
from dwell.lang.guessing import GUESSED, Guesser
from dwell.lang.han import HAN_RUN
from dwell.lang.letters import letter_lexicon, read_digraphs
from dwell.lang.lexicon import Lexicon, lexicon_lines, write_lang
from dwell.lang.lexicon_files import read_lexicon
from dwell.lang.pinyin import chinese_lexicon
from dwell.lang.transcripts import Speller


def training_transcripts(args: argparse.Namespace) -> list[list[str]]:
    options = options_from(args, InputOptions)
    if args.part == "all" and (args.lexicon / "text").is_file():
        return list(map(tokens, read_table(args.lexicon / "text", args.encoding).values()))
    data = read_checked(args.lexicon, options, base=args.base)
    keep_part(data, args.part)
    return list(data.references.values())


def made_lexicon(args: argparse.Namespace, nuclei: list[str]) -> Lexicon:
    transcripts = training_transcripts(args)
    if sum(any(map(HAN_RUN.search, words)) for words in transcripts) > len(transcripts) / 2:
        return chinese_lexicon(transcripts)
    return letter_lexicon(transcripts, read_digraphs(args.digraphs, args.encoding) if args.digraphs else {}, nuclei)


def guess_missing(args: argparse.Namespace, lexicon: Lexicon) -> list[str]:
    try:
        data = read_corpus(args.transcripts, options_from(args, InputOptions), lexicon, args.base)
    except DwellError:
        return []  # validate_data.py explains it.
    return Guesser(Speller(lexicon)).add_spoken(data.references.values())


def main() -> None:
    parser = stage_parser(__doc__, "lexicon", "output", options=[InputOptions])
    parser.add_argument("--from-transcripts", action="store_true")
    parser.add_argument("--part", choices=["all", "kept"], default="all", help="kept: not the held-out transcripts")
    parser.add_argument("--base", type=Path, help="where the corpus's relative paths are tried first")
    parser.add_argument("--nuclei", default="", help="comma-separated phones; default: guessed from the phone set")
    parser.add_argument("--digraphs", type=Path)
    parser.add_argument("--transcripts", type=Path)
    parser.add_argument("--guess-words", type=switch, default=True)
    args = parser.parse_args()
    nuclei = args.nuclei.replace(",", " ").split()
    lexicon = made_lexicon(args, nuclei) if args.from_transcripts else read_lexicon(args.lexicon, args.encoding, nuclei)
    guessed = guess_missing(args, lexicon) if args.transcripts and args.guess_words else []
    warnings = [f"{len(guessed)} pronunciations are guessed; see {args.output / GUESSED}"] if guessed else []
    if lexicon.digraphs is not None:
        guessed, warnings = (
            list(lexicon.entries),
            [f"with no lexicon, letters are the phones; see {args.output / GUESSED}"],
        )
    with atomic_folder(args.output) as folder:
        write_lang(folder, lexicon)
        write_lines(folder / GUESSED, lexicon_lines(lexicon, guessed))
        write_lines(folder / "warnings.txt", warnings)
    print(f"{len(lexicon.entries)} words, {len(lexicon.syllables)} syllables, {len(lexicon.phones)} phones")
    print(*lexicon.describe(), sep="\n")


if __name__ == "__main__":
    run_stage(main)
