"""Join data directories into one. An id that means different things in two of them is an error.

Reads   each DATA
Writes  OUTPUT

Example: python utils/combine_data_dirs.py data/train data/dev data/all
"""

from pathlib import Path

from dwell.cli.arguments import options_from, stage_parser
from dwell.cli.process import guarded
from dwell.corpus.extra_tables import write_derived
from dwell.corpus.utterances import InputOptions, Utterance
from dwell.corpus.validation import read_checked
from dwell.errors import DwellError, InputError, raise_all


def main() -> None:
    args = stage_parser(__doc__, "data+", "output", options=[InputOptions]).parse_args()
    seen: dict[str, tuple[Path, Utterance]] = {}
    recordings: dict[str, tuple[Path, str]] = {}
    problems: list[DwellError] = []
    for path in args.data:
        for utterance in read_checked(path, options_from(args, InputOptions)).utterances:
            location = utterance.audio.location if utterance.audio else ""
            first, earlier = seen.setdefault(utterance.key, (path, utterance))
            first_recorded, earlier_location = recordings.setdefault(utterance.recording, (path, location))
            if earlier != utterance or earlier_location != location:
                cause = f"{first if earlier != utterance else first_recorded} uses this id for something else"
                problems.append(InputError(path, utterance.key, cause, "Rename one of the two"))
    utterances = [utterance for _, utterance in seen.values()]
    if len({(utterance.audio is None, utterance.words is None) for utterance in utterances}) > 1:
        problems.append(
            DwellError("some directories have a wav.scp or a text and others do not. Give them all the same tables.")
        )
    raise_all(problems)
    write_derived(args.data, args.output, utterances)


if __name__ == "__main__":
    guarded(main)
