"""Read a lexicon, or make one, and cut its words into syllables.

Reads   LEXICON, a file or a Kaldi dict folder, and --transcripts, a corpus whose other words are guessed; or with
        --from-transcripts a corpus, which --language or pypinyin pronounces, or else its letters and any --digraphs;
        --from-model, a model folder whose words are kept, and which says how new ones are pronounced
Writes  OUTPUT/lexiconp.txt (a dot ends each syllable), OUTPUT/lang.json, OUTPUT/{guessed,warnings}.txt;
        OUTPUT/tiers.json, if tiers were chosen

Example: python steps/prepare_lang.py lexicon.txt exp/lang
"""

import argparse
import dataclasses
from pathlib import Path

from dwell.checks import require
from dwell.cli.arguments import options_from, stage_parser, switch
from dwell.cli.process import run_stage
from dwell.corpus.reading import is_data_dir, read_corpus
from dwell.corpus.tier_memory import remember_tiers
from dwell.corpus.utterances import InputOptions
from dwell.corpus.validation import too_many_skipped
from dwell.errors import DwellError, raise_all
from dwell.features.encoders.letter_scores import LetterScores
from dwell.io.files.atomic import atomic_folder, write_lines
from dwell.io.files.tables import read_table
from dwell.io.files.text import tokens
from dwell.lang.lexicon.additions import grown
from dwell.lang.lexicon.entries import Lexicon, lexicon_lines, read_lang, write_lang
from dwell.lang.lexicon.guessing import GUESSED, Guesser, with_guesses
from dwell.lang.lexicon.in_language import has_its_phones, in_language, pronounced_lexicon
from dwell.lang.lexicon.letters import LETTERS_AS_PHONES, letter_lexicon, read_digraphs, spelling_warnings
from dwell.lang.lexicon.pinyin import chinese_lexicon
from dwell.lang.lexicon.reading import read_lexicon
from dwell.lang.lexicon.transcripts import Speller
from dwell.lang.text.unspaced import are_chinese
from dwell.messages import collected_warnings


def training_transcripts(args: argparse.Namespace) -> list[list[str]]:
    """Also those that are held out for tuning, since the model should know every word that the user typed."""
    options = options_from(args, InputOptions)
    if is_data_dir(args.lexicon) and (args.lexicon / "text").is_file():
        return list(map(tokens, read_table(args.lexicon / "text", args.encoding).values()))
    data = read_corpus(args.lexicon, options, typed_in=args.base)
    total = len(data.utterances) + len(data.skipped)
    raise_all(data.problems or too_many_skipped(args.lexicon, data.skipped, total, options.max_skipped))
    return list(data.references.values())


def made_lexicon(args: argparse.Namespace, nuclei: list[str], warnings: list[str]) -> Lexicon:
    transcripts = training_transcripts(args)
    if args.language:
        args.transcripts, args.guess_words = args.lexicon, True
        return pronounced_lexicon(transcripts, args.language, nuclei)
    if are_chinese(transcripts):
        return chinese_lexicon(transcripts)
    digraphs = read_digraphs(args.digraphs, args.encoding, args.keep_case) if args.digraphs else {}
    warnings += spelling_warnings(transcripts, digraphs, args.keep_case)
    return letter_lexicon(transcripts, digraphs, nuclei, args.keep_case)


def grown_lexicon(args: argparse.Namespace) -> Lexicon:
    old = with_guesses(read_lang(args.from_model / "lang"), args.from_model / "graph")
    if not args.from_transcripts:
        return grown(old, read_lexicon(args.lexicon, args.encoding), are_given=True)
    if old.digraphs is not None:
        new = letter_lexicon(training_transcripts(args), old.digraphs, keep_case=old.keeps_case)
        return grown(old, new, are_given=False)
    args.transcripts = args.lexicon
    return old


def is_for_pretrained(args: argparse.Namespace) -> bool:
    """Such a model hears letters, and the lexicon only serves to score it."""
    return bool(args.from_model) and (args.from_model / LetterScores.name).is_dir()


def with_language(args: argparse.Namespace, lexicon: Lexicon, warnings: list[str]) -> Lexicon:
    """No model is bound to its phones yet, and one that is gone on from can take new ones."""
    if args.language and args.from_model and not is_for_pretrained(args):
        lexicon = in_language(lexicon, args.language)
    elif args.language and not args.from_model:
        if not (lexicon.language or has_its_phones(lexicon, args.language)):
            warnings.append("the lexicon's phones are not eSpeak NG's, so a model must learn each sound twice")
        lexicon = in_language(dataclasses.replace(lexicon, takes_new_phones=True), args.language)
    return dataclasses.replace(lexicon, takes_new_phones=bool(lexicon.language))


def guess_missing(args: argparse.Namespace, lexicon: Lexicon) -> list[str]:
    try:
        data = read_corpus(args.transcripts, options_from(args, InputOptions), lexicon, args.base)
    except DwellError:
        return []  # validate_data.py explains it.
    return Guesser(Speller(lexicon)).add_spoken(data.references.values())


def main() -> None:
    parser = stage_parser(__doc__, "lexicon", "output", options=[InputOptions])
    parser.add_argument("--from-transcripts", action="store_true")
    parser.add_argument("--base", type=Path, help="where the corpus's relative paths are tried first")
    parser.add_argument("--nuclei", default="", help="comma-separated phones; default: guessed from the phone set")
    parser.add_argument("--digraphs", type=Path)
    parser.add_argument("--language", default="", help="eSpeak NG pronounces the words that no lexicon gives")
    parser.add_argument("--keep-case", type=switch, default=False, help="capitals are other letters than small ones")
    parser.add_argument("--transcripts", type=Path)
    parser.add_argument("--from-model", type=Path)
    parser.add_argument("--guess-words", type=switch, default=True)
    args = parser.parse_args()
    nuclei = args.nuclei.replace(",", " ").split()
    with collected_warnings() as warnings:
        if args.from_model:
            lexicon = grown_lexicon(args)
        elif args.from_transcripts:
            lexicon = made_lexicon(args, nuclei, warnings)
        else:
            lexicon = read_lexicon(args.lexicon, args.encoding, nuclei)
    lexicon = with_language(args, lexicon, warnings)
    guessed = guess_missing(args, lexicon) if args.transcripts and args.guess_words else []
    guessed = sorted(lexicon.guessed) if lexicon.language else guessed
    require(lexicon.entries, "no word of the transcripts can be pronounced. Check their language, or give a lexicon")
    if lexicon.digraphs is not None and not is_for_pretrained(args):
        guessed = list(lexicon.entries)
        warnings.append(f"{LETTERS_AS_PHONES}. They are listed in {args.output / GUESSED}")
    elif guessed:
        warnings.append(f"{len(guessed)} pronunciations are guessed; see {args.output / GUESSED}")
    with atomic_folder(args.output) as folder:
        write_lang(folder, lexicon)
        remember_tiers(folder, options_from(args, InputOptions))
        write_lines(folder / GUESSED, lexicon_lines(lexicon, guessed))
        write_lines(folder / "warnings.txt", warnings)
    print(f"{len(lexicon.entries)} words, {len(lexicon.syllables)} syllables, {len(lexicon.phones)} phones")
    print(*lexicon.describe(), sep="\n")


if __name__ == "__main__":
    run_stage(main)
