"""Check an ARPA language model, or estimate one with modified Kneser-Ney smoothing.

Reads   LANG; SOURCE: an ARPA file, a text with a sentence on each line, or a data directory (see --kind);
        --from-model, a model folder whose language model is mixed with the estimated one
Writes  OUTPUT/ngrams.json and its arrays; OUTPUT/lm.arpa.gz; OUTPUT/{not_in_lexicon,not_in_lm,warnings}.txt;
        if it has words that LANG lacks, OUTPUT/{guessed.txt, lexiconp.txt, lang.json}

Example: python steps/prepare_lm.py --kind data exp/lang exp/data/train exp/lm
"""

from collections.abc import Iterable
from pathlib import Path

from dwell.cli.arguments import positive, stage_parser, switch
from dwell.cli.process import run_stage
from dwell.io.files.atomic import atomic_folder, write_lines
from dwell.io.files.tables import read_table
from dwell.io.files.text import read_lines, tokens
from dwell.lang.lexicon.entries import Lexicon, read_lang
from dwell.lang.lexicon.guessing import GUESSED, Guesser, with_guesses, write_guesses
from dwell.lang.lexicon.pinyin import add_chinese_words
from dwell.lang.lexicon.transcripts import Speller
from dwell.lang.lexicon.vocabulary import match_vocabulary
from dwell.lang.ngrams.files import read_language_model, write_as_arpa, write_ngrams
from dwell.lang.ngrams.kneser_ney import estimate_ngrams
from dwell.lang.ngrams.mixing import with_more_text
from dwell.lang.ngrams.model import NgramModel


def mixed_with_old(folder: Path, sentences: list[list[str]], lexicon: Lexicon, order: int) -> NgramModel:
    """Words that the old lexicon had, but not the old language model, stay out unless they are said."""
    old, _ = read_language_model(folder / "graph")
    match_vocabulary(old, lexicon)
    was_known = Speller(with_guesses(read_lang(folder / "lang"), folder / "graph")).find
    said = {word for sentence in sentences for word in sentence}
    words = {word for word in lexicon.entries if (word in said or not was_known(word)) and not lexicon.is_filler(word)}
    model, share = with_more_text(old, sentences, words, order)
    print(f"the new transcripts have a share of {share:.1f}, against the old language model")
    return model


def main() -> None:
    parser = stage_parser(__doc__, "lang", "source", "output")
    parser.add_argument("--kind", choices=["arpa", "text", "data"], default="arpa")
    parser.add_argument("--lm-order", type=positive, default=3)
    parser.add_argument("--encoding", default="")
    parser.add_argument("--guess-words", type=switch, default=True)
    parser.add_argument("--from-model", type=Path)
    args = parser.parse_args()
    lexicon = read_lang(args.lang)
    speller = Speller(lexicon)
    guess = Guesser(speller).add_written if args.guess_words else lambda words: []

    def lines() -> Iterable[str]:
        if args.kind == "data":
            return read_table(args.source / "text").values()
        return (line for _, line in read_lines(args.source, args.encoding))

    if args.kind == "arpa":
        model, warnings = read_language_model(args.source, args.encoding)
        guessed = guess(model.producible())
    else:
        written = {token for line in lines() for token in tokens(line)}
        add_chinese_words(lexicon, (token for token in written if len(token) <= 4))
        guessed = guess(sorted({word for token in written for word in speller.spell([token])}))
        speller = Speller(lexicon)
        words = {word for word in lexicon.entries if not lexicon.is_filler(word)}
        sentences = (
            sentence if words.issuperset(sentence) and not lexicon.phrases else speller.spoken_words(sentence)
            for sentence in map(tokens, lines())
        )
        if args.from_model:
            model = mixed_with_old(args.from_model, list(sentences), lexicon, args.lm_order)
        else:
            model = estimate_ngrams(sentences, words, args.lm_order)
        warnings = []
    mismatch = match_vocabulary(model, lexicon)
    if guessed:
        warnings.append(f"{len(guessed)} pronunciations are guessed; see {args.output / GUESSED}")
    with atomic_folder(args.output) as folder:
        write_guesses(folder, lexicon, guessed)
        write_ngrams(folder, model)
        write_as_arpa(folder, model)
        write_lines(folder / "not_in_lexicon.txt", mismatch.not_in_lexicon)
        write_lines(folder / "not_in_lm.txt", mismatch.not_in_model)
        write_lines(folder / "warnings.txt", [f"{line}; see {args.output}" for line in mismatch.summary()] + warnings)
    print("n-grams by order:", *model.counts)


if __name__ == "__main__":
    run_stage(main)
