"""Read a lexicon and cut its words into syllables.

Reads   LEXICON, or with --from-transcripts a data directory of Chinese transcripts (pypinyin pronounces them)
Writes  OUTPUT/lexiconp.txt (a dot ends each syllable), OUTPUT/lang.json

Example: python steps/prepare_lang.py lexicon.txt exp/lang
"""

from dwell.cli.arguments import stage_parser
from dwell.cli.process import run_stage
from dwell.errors import InputError
from dwell.io.atomic import atomic_folder
from dwell.io.tables import read_table
from dwell.io.text import tokens
from dwell.lang.lexicon import read_lexicon, write_lang
from dwell.lang.pinyin import HAN_RUN, chinese_lexicon


def main() -> None:
    parser = stage_parser(__doc__, "lexicon", "output")
    parser.add_argument("--from-transcripts", action="store_true")
    parser.add_argument("--encoding", default="")
    parser.add_argument("--nuclei", default="", help="comma-separated phones; default: guessed from the phone set")
    args = parser.parse_args()
    if args.from_transcripts:
        transcripts = list(read_table(args.lexicon / "text", args.encoding).values())
        if sum(bool(HAN_RUN.search(line)) for line in transcripts) <= len(transcripts) / 2:
            raise InputError(
                args.lexicon / "text", None, "is not in Chinese characters, so it needs a lexicon", "Give lexicon=FILE"
            )
        lexicon = chinese_lexicon(map(tokens, transcripts))
    else:
        lexicon = read_lexicon(args.lexicon, args.encoding, args.nuclei.replace(",", " ").split())
    with atomic_folder(args.output) as folder:
        write_lang(folder, lexicon)
    print(f"{len(lexicon.entries)} words, {len(lexicon.syllables)} syllables, {len(lexicon.phones)} phones")


if __name__ == "__main__":
    run_stage(main)
