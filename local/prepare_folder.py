"""Prepare a plain folder of audio. Each recording has a .txt or .lab file beside it; subfolders are speakers.

Reads   --source
Writes  OUTPUT/train; OUTPUT/skipped.txt for recordings with no transcript

Example: python local/prepare_folder.py --source ~/recordings data/folder
"""

from pathlib import Path

from dwell.cli.arguments import number, stage_parser
from dwell.cli.process import run_stage
from dwell.corpus.folders import read_folder
from dwell.corpus.kaldi import write_data_dir
from dwell.corpus.validation import too_many_skipped
from dwell.errors import raise_all
from dwell.io.atomic import atomic_folder
from dwell.io.tables import write_table


def main() -> None:
    parser = stage_parser(__doc__, "output")
    parser.add_argument("--source", type=Path, required=True)
    parser.add_argument("--encoding", default="")
    parser.add_argument("--max-skipped", type=number, default=0.05)
    args = parser.parse_args()
    data = read_folder(args.source, transcribed=True, encoding=args.encoding, speaker_first=True)
    raise_all(
        data.problems
        + too_many_skipped(args.source, data.skipped, len(data.utterances) + len(data.skipped), args.max_skipped)
    )
    with atomic_folder(args.output) as folder:
        write_data_dir(folder / "train", data.utterances)
        write_table(folder / "skipped.txt", data.skipped)


if __name__ == "__main__":
    run_stage(main)
