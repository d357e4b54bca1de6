"""Report everything that is wrong with a data directory. Nothing is written.

Reads   DATA and its audio or features; --lexicon, to check the transcripts' words

Example: python utils/validate_data_dir.py --lexicon lexicon.txt data/train
"""

from pathlib import Path

from dwell.cli.arguments import options_from, stage_parser
from dwell.cli.process import guarded
from dwell.corpus.utterances import InputOptions
from dwell.corpus.validation import read_checked
from dwell.lang.lexicon.reading import read_lexicon
from dwell.lang.lexicon.transcripts import Speller, check_coverage


def main() -> None:
    parser = stage_parser(__doc__, "data", options=[InputOptions])
    parser.add_argument("--lexicon", type=Path)
    parser.set_defaults(max_skipped=0.0)
    args = parser.parse_args()
    lexicon = read_lexicon(args.lexicon, args.encoding) if args.lexicon else None
    data = read_checked(args.data, options_from(args, InputOptions), lexicon or ())
    if lexicon:
        unknown = check_coverage(list(map(Speller(lexicon).spell, data.references.values())), lexicon, data, args.data)
        for word, count in unknown.most_common():
            print(f"not in the lexicon: {word} {count}")
    for key, reason in data.skipped.items():
        print(f"unusable: {key}: {reason}")
    for name, reason in data.unused.items():
        print(f"not used, {reason}: {name}")
    speakers = {utterance.speaker for utterance in data.utterances}
    minutes = sum(utterance.seconds for utterance in data.utterances) / 60
    print(f"{args.data}: {len(data.utterances)} usable utterances, {len(speakers)} speakers, {minutes:.1f} minutes")


if __name__ == "__main__":
    guarded(main)
