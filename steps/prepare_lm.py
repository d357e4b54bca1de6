"""Check an ARPA language model, or estimate one with modified Kneser-Ney smoothing.

Reads   LANG; SOURCE: an ARPA file, a text with a sentence on each line, or a data directory (see --kind);
        --extra-text, more sentences, or single words; --from-model, a model folder whose language model is mixed with
        the estimated one; --dev, the tuning set, which shows how often a word is unseen
Writes  OUTPUT/ngrams.json and its arrays; OUTPUT/lm.arpa.gz; OUTPUT/{not_in_lexicon,not_in_lm,warnings}.txt;
        if it has words that LANG lacks, OUTPUT/{guessed.txt, lexiconp.txt, lang.json};
        if it can spell, OUTPUT/{sounds,letters}.json and their arrays, and OUTPUT/held_out.txt

Example: python steps/prepare_lm.py --kind data exp/lang exp/data/train exp/lm
"""

import argparse
import itertools
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from dwell.checks import require
from dwell.cli.arguments import positive, stage_parser, switch
from dwell.cli.process import run_stage
from dwell.errors import InputError
from dwell.io.files.atomic import atomic_folder, write_lines
from dwell.io.files.tables import read_table
from dwell.io.files.text import read_lines, tokens
from dwell.lang.lexicon.entries import Lexicon, read_lang
from dwell.lang.lexicon.guessing import GUESSED, Guesser, with_guesses, write_guesses
from dwell.lang.lexicon.open_vocabulary import Opened, is_worth_opening, opened, unseen_words
from dwell.lang.lexicon.pinyin import add_chinese_words
from dwell.lang.lexicon.spelling import HELD_OUT, write_spelling
from dwell.lang.lexicon.transcripts import Speller
from dwell.lang.lexicon.vocabulary import match_vocabulary
from dwell.lang.ngrams.files import read_language_model, write_as_arpa, write_ngrams
from dwell.lang.ngrams.kneser_ney import estimate_ngrams
from dwell.lang.ngrams.mixing import with_more_text
from dwell.lang.ngrams.model import SPELT, NgramModel
from dwell.messages import setting


def mixed_with_old(
    old: NgramModel, folder: Path, sentences: list[list[str]], lexicon: Lexicon, order: int
) -> NgramModel:
    """Words that the old lexicon had, but not the old language model, stay out unless they are said."""
    was_known = Speller(with_guesses(read_lang(folder / "lang"), folder / "graph")).find
    said = {word for sentence in sentences for word in sentence}
    words = {word for word in lexicon.entries if (word in said or not was_known(word)) and not lexicon.is_filler(word)}
    model, share = with_more_text(old, sentences, words, order)
    print(f"the new transcripts have a share of {share:.1f}, against the old language model")
    return model


class Estimate(NamedTuple):
    model: NgramModel
    guessed: list[str]
    unsaid: set[str]  # Words of the model that no text has.
    warnings: list[str]


def guesser_of(args: argparse.Namespace, speller: Speller) -> Callable[[Collection[str]], list[str]]:
    return Guesser(speller).add_written if args.guess_words else lambda words: []


def given_model(args: argparse.Namespace, lexicon: Lexicon) -> Estimate:
    require(not args.extra_text, f"{setting('extra_text')} adds to an estimated language model. Leave lm out")
    model, warnings = read_language_model(args.source, args.encoding)
    return Estimate(model, guesser_of(args, Speller(lexicon))(model.producible()), set(), warnings)


def estimated_model(args: argparse.Namespace, lexicon: Lexicon) -> Estimate:
    def file_lines(path: Path | None) -> Iterator[list[str]]:
        return (tokens(line) for _, line in read_lines(path, args.encoding)) if path else iter(())

    def source_lines() -> Iterator[list[str]]:
        if args.kind == "data":
            return map(tokens, read_table(args.source / "text").values())
        return file_lines(args.source)

    if args.extra_text and not any(file_lines(args.extra_text)):
        raise InputError(args.extra_text, None, "has no words", "Write a sentence or a word on each line")
    written = {token for line in itertools.chain(source_lines(), file_lines(args.extra_text)) for token in line}
    speller = Speller(lexicon)
    add_chinese_words(lexicon, (token for token in written if len(token) <= 4))
    said = {word for token in written for word in speller.spell([token])}
    guessed = guesser_of(args, speller)(sorted(said))
    speller = Speller(lexicon)
    words = {word for word in lexicon.entries if not lexicon.is_filler(word)}
    # A line of one word in the extra text is an entry of a list, and says nothing of how sentences begin or end.
    lines = itertools.chain(source_lines(), (line for line in file_lines(args.extra_text) if len(line) > 1))
    sentences = (
        line if words.issuperset(line) and not lexicon.phrases else speller.spoken_words(line) for line in lines
    )
    unsaid = words.difference(map(speller.find, said))
    if not args.from_model:
        return Estimate(estimate_ngrams(sentences, words, args.lm_order), guessed, unsaid, [])
    old, _ = read_language_model(args.from_model / "graph")
    match_vocabulary(old, lexicon)
    model = mixed_with_old(old, args.from_model, list(sentences), lexicon, args.lm_order)
    return Estimate(model, guessed, unsaid - set(old.words), [])


def with_vocabulary(args: argparse.Namespace, estimate: Estimate, lexicon: Lexicon) -> tuple[Opened, set[str]]:
    """Also the words that the model knows only because the tuning set was held out of the user's transcripts."""
    speller = Speller(lexicon)
    texts = read_table(args.dev / "text").values() if args.dev else ()
    tuning_text = [speller.spoken_words(tokens(text)) for text in texts]
    made_for_transcripts = lexicon.entries if lexicon.digraphs is not None else lexicon.guessed
    held_out = {word for sentence in tuning_text for word in sentence if word in made_for_transcripts} & estimate.unsaid
    unseen = unseen_words(estimate.model, tuning_text, held_out)
    print(f"{len(unseen)} of the tuning set's {sum(map(len, tuning_text))} words are unseen")
    is_wanted = is_worth_opening(unseen, tuning_text) or SPELT in estimate.model.words
    if args.vocabulary == "open" or (args.vocabulary == "auto" and is_wanted):
        return opened(estimate.model, lexicon, tuning_text, held_out), held_out
    return Opened(estimate.model), set()


def main() -> None:
    parser = stage_parser(__doc__, "lang", "source", "output")
    parser.add_argument("--kind", choices=["arpa", "text", "data"], default="arpa")
    parser.add_argument("--lm-order", type=positive, default=3)
    parser.add_argument("--encoding", default="")
    parser.add_argument("--guess-words", type=switch, default=True)
    parser.add_argument("--vocabulary", choices=["auto", "open", "closed"], default="auto")
    for flag in ("--from-model", "--extra-text", "--dev"):
        parser.add_argument(flag, type=Path)
    args = parser.parse_args()
    lexicon = read_lang(args.lang)
    estimate = given_model(args, lexicon) if args.kind == "arpa" else estimated_model(args, lexicon)
    mismatch = match_vocabulary(estimate.model, lexicon)
    (model, spelling, characters), held_out = with_vocabulary(args, estimate, lexicon)
    if model is not estimate.model:
        mismatch = mismatch._replace(not_in_model=[])
    warnings = [*(f"{line}; see {args.output}" for line in mismatch.summary()), *estimate.warnings]
    if estimate.guessed:
        warnings.append(f"{len(estimate.guessed)} pronunciations are guessed; see {args.output / GUESSED}")
    with atomic_folder(args.output) as folder:
        write_guesses(folder, lexicon, [*estimate.guessed, *characters])
        write_ngrams(folder, model)
        write_as_arpa(folder, model)
        if spelling:
            write_spelling(folder, spelling)
            write_lines(folder / HELD_OUT, sorted(held_out))
        write_lines(folder / "not_in_lexicon.txt", mismatch.not_in_lexicon)
        write_lines(folder / "not_in_lm.txt", mismatch.not_in_model)
        write_lines(folder / "warnings.txt", warnings)
    print("n-grams by order:", *model.counts)


if __name__ == "__main__":
    run_stage(main)
