"""Check a corpus and write it as a clean data directory, its transcripts in the lexicon's spelling.

Reads   LANG; DATA, a corpus of any kind; any --alignments; any --sentences, from cut_recordings.py
Writes  OUTPUT as a data directory, and in it: reference (all transcripts, also of skipped utterances),
        skipped.txt, unused.tsv, oov.txt, warnings.txt; with times, utt2corrections

Example: python steps/validate_data.py exp/lang corpus/train exp/data/train
"""

from pathlib import Path

from dwell.cli.arguments import options_from, stage_parser
from dwell.cli.process import run_stage
from dwell.corpus.given_alignments import attach_alignments
from dwell.corpus.kaldi_writing import write_data_dir
from dwell.corpus.sentences import cut_into_sentences
from dwell.corpus.splitting import assign_groups, keep_part
from dwell.corpus.utterances import InputOptions
from dwell.corpus.validation import read_checked
from dwell.errors import MOST_PROBLEMS_SHOWN, InputError, first_few
from dwell.io.files.atomic import atomic_folder, write_lines
from dwell.io.files.tables import write_table, write_tsv
from dwell.lang.lexicon.entries import read_lang
from dwell.lang.lexicon.guessing import Guesser
from dwell.lang.lexicon.transcripts import Speller, check_coverage
from dwell.messages import collected_warnings


def main() -> None:
    parser = stage_parser(__doc__, "lang", "data", "output", options=[InputOptions])
    parser.add_argument("--part", choices=["all", "kept", "held-out"], default="all")
    parser.add_argument("--base", type=Path, help="where relative paths are tried first")
    parser.add_argument("--sample-rate", type=int, default=16000)
    parser.add_argument("--alignments", type=Path, help="CTM files or TextGrids, whose times training keeps to")
    parser.add_argument("--sentences", type=Path, action="append", default=[], help="in place of long utterances")
    args = parser.parse_args()
    lexicon = read_lang(args.lang)
    with collected_warnings() as warnings:
        data = read_checked(args.data, options_from(args, InputOptions), lexicon, args.base, args.sample_rate)
    data.warnings += warnings[:MOST_PROBLEMS_SHOWN]
    if guessed := first_few(each.recording for each in data.utterances if each.key in data.unsure_channels):
        data.warnings.append(
            f"loudness does not show whose channel is whose, so the tiers are taken in order: {guessed}"
        )
    if not data.references:
        raise InputError(args.data, None, "has no transcripts", "Add transcripts, or use `dwell transcribe`")
    if args.sentences:
        cut_into_sentences(data, args.sentences)
    keep_part(data, args.part)
    if args.alignments:
        attach_alignments(data, args.alignments, args.encoding, lexicon.phones)
    speller = Speller(lexicon)
    if lexicon.digraphs is not None:
        Guesser(speller).add_spoken(data.references.values())
    references = {key: speller.spell(words) for key, words in data.references.items()}
    unknown = check_coverage(list(references.values()), lexicon, data, args.output)
    for utterance in data.utterances:
        utterance.words = references[utterance.key]
    assign_groups(data.utterances)
    with atomic_folder(args.output) as folder:
        write_data_dir(folder, data.utterances)
        write_table(folder / "reference", {key: " ".join(words) for key, words in references.items()})
        write_table(folder / "skipped.txt", data.skipped)
        write_tsv(folder / "unused.tsv", ["file", "reason"], data.unused.items())
        write_table(folder / "oov.txt", unknown)
        write_lines(folder / "warnings.txt", data.warnings)
    minutes = sum(utterance.seconds for utterance in data.utterances) / 60
    print(f"{len(data.utterances)} utterances, {minutes:.1f} minutes, {len(data.skipped)} skipped")


if __name__ == "__main__":
    run_stage(main)
