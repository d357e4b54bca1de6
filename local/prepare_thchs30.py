"""Prepare THCHS-30 (OpenSLR 18) from a local copy.

Reads   --source/[data_thchs30/]{train,dev,test}/SPEAKER_N.wav and their .wav.trn files. A .trn file's first
        line holds the words, or the path of the .trn file under data/ that does.
Writes  OUTPUT/{train,dev,test}

Example: python local/prepare_thchs30.py --source ~/data_thchs30 data/thchs30
"""

from pathlib import Path

from dwell.cli.arguments import stage_parser
from dwell.cli.process import run_stage
from dwell.corpus.files import audio_files
from dwell.corpus.kaldi_writing import write_data_dir
from dwell.corpus.utterances import Utterance
from dwell.errors import InputError
from dwell.io.audio.reading import file_source
from dwell.io.files.atomic import atomic_folder
from dwell.io.files.text import read_lines, tokens


def _first_line(path: Path) -> str:
    return next((line for _, line in read_lines(path)), "")


def _words(audio: Path) -> list[str]:
    line = _first_line(audio.with_name(f"{audio.name}.trn"))
    line = _first_line(audio.parent / line) if line.endswith(".trn") else line
    return tokens(line.replace(" l =", ""))  # A stray mark in the published transcripts.


def prepare_thchs30(source: Path, folder: Path) -> None:
    root = source / "data_thchs30" if (source / "data_thchs30").is_dir() else source
    for part in ("train", "dev", "test"):
        if not (files := audio_files(root / part)):
            raise InputError(root / part, None, "holds no audio", "Name the unpacked data_thchs30 folder")
        write_data_dir(
            folder / part,
            (Utterance(file.stem, file.stem.split("_")[0], _words(file), file_source(file)) for file in files),
        )


def main() -> None:
    parser = stage_parser(__doc__, "output")
    parser.add_argument("--source", type=Path, required=True)
    args = parser.parse_args()
    with atomic_folder(args.output) as folder:
        prepare_thchs30(args.source, folder)


if __name__ == "__main__":
    run_stage(main)
