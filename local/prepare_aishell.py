"""Prepare AISHELL-1 (OpenSLR 33) from a local copy.

Reads   --source/[data_aishell/]transcript/aishell_transcript_v0.8.txt and wav/{train,dev,test}/SPEAKER/*.wav
Writes  OUTPUT/{train,dev,test}. Recordings with no transcript, of which the corpus has a few, are left out.

Example: python local/prepare_aishell.py --source ~/data_aishell data/aishell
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
from dwell.io.files.tables import read_table
from dwell.io.files.text import tokens


def prepare_aishell(source: Path, folder: Path) -> None:
    root = source / "data_aishell" if (source / "data_aishell").is_dir() else source
    transcripts = read_table(root / "transcript" / "aishell_transcript_v0.8.txt")
    for part in ("train", "dev", "test"):
        if not (files := audio_files(root / "wav" / part)):
            raise InputError(root / "wav" / part, None, "holds no audio", "Unpack each speaker's .tar.gz inside wav/")
        kept = [
            Utterance(file.stem, file.parent.name, tokens(transcripts[file.stem]), file_source(file))
            for file in files
            if file.stem in transcripts
        ]
        write_data_dir(folder / part, kept)
        print(f"{part}: {len(kept)} utterances; {len(files) - len(kept)} recordings have no transcript")


def main() -> None:
    parser = stage_parser(__doc__, "output")
    parser.add_argument("--source", type=Path, required=True)
    args = parser.parse_args()
    with atomic_folder(args.output) as folder:
        prepare_aishell(args.source, folder)


if __name__ == "__main__":
    run_stage(main)
