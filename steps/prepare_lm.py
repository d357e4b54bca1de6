"""Check an ARPA language model, or estimate one with modified Kneser-Ney smoothing.

Reads   LANG; SOURCE: an ARPA file, a text with a sentence on each line, or a data directory (see --kind)
Writes  OUTPUT/lm.arpa.gz, OUTPUT/{not_in_lexicon,not_in_lm,warnings}.txt

Example: python steps/prepare_lm.py --kind data exp/lang exp/data/train exp/lm
"""

from dwell.cli.arguments import positive, stage_parser
from dwell.cli.process import run_stage
from dwell.io.arpa import read_arpa, write_arpa
from dwell.io.atomic import atomic_folder, write_lines
from dwell.io.tables import read_table
from dwell.io.text import read_lines, tokens
from dwell.lang.lexicon import read_lang
from dwell.lang.ngrams import estimate_ngrams
from dwell.lang.pinyin import add_chinese_words
from dwell.lang.transcripts import Speller
from dwell.lang.vocabulary import match_vocabulary


def main() -> None:
    parser = stage_parser(__doc__, "lang", "source", "output")
    parser.add_argument("--kind", choices=["arpa", "text", "data"], default="arpa")
    parser.add_argument("--lm-order", type=positive, default=3)
    parser.add_argument("--encoding", default="")
    args = parser.parse_args()
    lexicon = read_lang(args.lang)
    if args.kind == "arpa":
        model = read_arpa(args.source, args.encoding, lexicon)
    else:
        lines = (
            read_table(args.source / "text").values()
            if args.kind == "data"
            else [line for _, line in read_lines(args.source, args.encoding, lexicon)]
        )
        add_chinese_words(lexicon, {word for line in lines for word in tokens(line) if len(word) <= 4})
        speller = Speller(lexicon)
        sentences = ([word for word in speller.spell(tokens(line)) if not lexicon.is_filler(word)] for line in lines)
        model = estimate_ngrams(
            sentences, {word for word in lexicon.entries if not lexicon.is_filler(word)}, args.lm_order
        )
    mismatch = match_vocabulary(model, lexicon)
    warnings = [f"{line}; see {args.output}" for line in mismatch.summary()]
    warnings += model.warnings
    with atomic_folder(args.output) as folder:
        write_arpa(folder / "lm.arpa.gz", model)
        write_lines(folder / "not_in_lexicon.txt", mismatch.not_in_lexicon)
        write_lines(folder / "not_in_lm.txt", mismatch.not_in_model)
        write_lines(folder / "warnings.txt", warnings)
    print("n-grams by order:", *map(len, model.orders))


if __name__ == "__main__":
    run_stage(main)
