"""Prepare AN4, Carnegie Mellon University's corpus of spoken letters, digits and dates.

Reads   --source, a copy of the cmusphinx/an4 repository: etc/an4_{train,test}.{fileids,transcription},
        etc/an4.dic, etc/an4.lm and wav/. Without it, an archive of the repository is downloaded.
Writes  OUTPUT/{train,test}, OUTPUT/lexicon.txt, OUTPUT/lm.arpa, and OUTPUT/download if it downloads

Example: python local/prepare_an4.py --source ~/an4 data/an4
"""

import re
import shutil
from pathlib import Path

from dwell.cli.arguments import stage_parser
from dwell.cli.process import run_stage
from dwell.corpus.kaldi_writing import write_data_dir
from dwell.corpus.utterances import Utterance
from dwell.errors import InputError
from dwell.io.audio.reading import AudioSource
from dwell.io.files.atomic import atomic_folder
from dwell.io.files.downloads import download, unpack, with_secrets_apart
from dwell.io.files.locations import portable
from dwell.io.files.text import read_lines, tokens

# GitHub makes this archive on demand and promises no checksum for it, so none is built in.
URL = "https://github.com/cmusphinx/an4/archive/b567d132f43304e70a2b2eca6077f22255311812.tar.gz"
_TRANSCRIPT = re.compile(r"(?:<s>)?(.*?)(?:</s>)?\s*\((\S+)\)")


def download_an4(url: str, sha256: str, folder: Path) -> None:
    archive = folder.with_name("an4.tar.gz")
    digest = download(url, archive, "sha256", sha256)
    print(f"downloaded {url}; to insist on this copy, set sha256={digest}")
    unpack(archive, folder)
    archive.unlink()


def _utterances(etc: Path, wav: Path, part: str) -> list[Utterance]:
    transcripts = {}
    path = etc / f"an4_{part}.transcription"
    for number, line in read_lines(path):
        if not (found := _TRANSCRIPT.fullmatch(line)):
            raise InputError(path, number, "is not `words (id)`", "Copy the corpus again")
        transcripts[found[2]] = [re.sub(r"\(\d+\)$", "", word) for word in tokens(found[1])]
    utterances = []
    path = etc / f"an4_{part}.fileids"
    for number, name in read_lines(path):
        stem = Path(name).name
        speaker = Path(name).parent.name or Path(name).name
        if stem not in transcripts:
            raise InputError(path, number, f"{stem} has no transcript", "Copy the corpus again")
        utterances.append(
            Utterance(f"{speaker}-{stem}", speaker, transcripts[stem], AudioSource(portable(wav / f"{name}.wav")))
        )
    return utterances


def prepare_an4(source: Path, final_source: Path, folder: Path) -> None:
    """`final_source` is where `source` will be once the output is in place."""
    dictionary = next(source.rglob("etc/an4.dic"), None)
    if dictionary is None:
        raise InputError(source, None, "has no etc/an4.dic", "Name a copy of the cmusphinx/an4 repository")
    etc = dictionary.parent
    for part in ("train", "test"):
        write_data_dir(folder / part, _utterances(etc, final_source / etc.parent.relative_to(source) / "wav", part))
    shutil.copyfile(dictionary, folder / "lexicon.txt")
    shutil.copyfile(etc / "an4.lm", folder / "lm.arpa")


def main() -> None:
    parser = stage_parser(__doc__, "output")
    parser.add_argument("--source", type=Path)
    parser.add_argument("--url", type=with_secrets_apart, default=URL)
    parser.add_argument("--sha256", default="")
    args = parser.parse_args()
    with atomic_folder(args.output) as folder:
        if args.source is None:
            download_an4(args.url, args.sha256, folder / "download")
        prepare_an4(args.source or folder / "download", args.source or args.output / "download", folder)


if __name__ == "__main__":
    run_stage(main)
