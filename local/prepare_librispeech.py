"""Prepare LibriSpeech (OpenSLR 12) or, with --mini, mini-LibriSpeech (OpenSLR 31), with the official lexicon and
language model (OpenSLR 11). The corpus is by Panayotov, Chen, Povey and Khudanpur, under CC BY 4.0.

Reads   --source: each part as a folder or a .tar.gz, librispeech-lexicon.txt and an official .arpa.gz, there or up to
        two folders down. Without --source, they are downloaded to `downloads` beside OUTPUT, and kept.
Writes  OUTPUT/train, a data directory for each other part, OUTPUT/{lexicon.txt, lm.arpa.gz}, and OUTPUT/LibriSpeech
        for the parts that had to be unpacked

Example: python local/prepare_librispeech.py --mini --source ~/corpora data/mini-librispeech
"""

import shutil
from pathlib import Path

from dwell.cli.arguments import stage_parser
from dwell.cli.process import run_stage
from dwell.corpus.kaldi_writing import write_data_dir
from dwell.corpus.reading import read_corpus
from dwell.corpus.utterances import Corpus, InputOptions
from dwell.errors import InputError, raise_all
from dwell.io.audio.reading import file_source
from dwell.io.files.atomic import atomic_folder, write_lines
from dwell.io.files.downloads import download, unpack, with_secrets_apart
from dwell.io.files.tables import write_table

URL = "https://www.openslr.org/resources"
MD5 = {
    "train-clean-5": "5df7d4e78065366204ca6845bb08f490",
    "dev-clean-2": "6d7ab67ac6a1d2c993d050e16d61080d",
    "train-clean-100": "2a93770f6d5c6c964bc36631d331a522",
    "train-clean-360": "c0e676e450a7ff2f54aeade5171606fa",
    "train-other-500": "d1a0fd59409feb2c614ce4d30c387708",
    "dev-clean": "42e2234ba48799c1f50f24a7926300a1",
    "test-clean": "32fa31d27d2e1cad72775fee3f4849a9",
    "test-other": "fb5a50374b501bb3bac4815ee91d3135",
}
MINI_PARTS = list(MD5)[:2]
WHOLE_PARTS = list(MD5)[2:]
LEXICON = "librispeech-lexicon.txt"
MODELS = ["4-gram.arpa.gz", "3-gram.arpa.gz", "3-gram.pruned.1e-7.arpa.gz", "3-gram.pruned.3e-7.arpa.gz"]


def _parts(mini: bool) -> list[str]:
    return MINI_PARTS if mini else WHOLE_PARTS


def _models(mini: bool) -> list[str]:
    """The language models that will do, the best first. For the small corpus the largest is the last resort."""
    return [*MODELS[1:], MODELS[0]] if mini else MODELS


def download_librispeech(url: str, mini: bool, folder: Path) -> None:
    for name in (LEXICON, _models(mini)[0]):
        download(f"{url}/11/{name}", folder / name)
    for part in _parts(mini):
        # A mirror of one's own may hold other files. gzip's checksum still guards those.
        checksum = MD5[part] if "openslr" in url else ""
        download(f"{url}/{31 if mini else 12}/{part}.tar.gz", folder / f"{part}.tar.gz", "md5", checksum)


def _find(source: Path, *names: str) -> Path | None:
    return next(
        (path for name in names for depth in ("", "*/", "*/*/") for path in sorted(source.glob(depth + name))), None
    )


def _read_part(found: Path, part: str, folder: Path, output: Path) -> Corpus:
    """`folder` is about to become `output`."""
    if found.is_file():
        unpack(found, folder)
    data = read_corpus(folder / "LibriSpeech" / part if found.is_file() else found, InputOptions())
    raise_all(data.problems)
    if not found.is_file():
        return data
    for utterance in data.utterances:
        assert utterance.audio
        utterance.audio = file_source(output / Path(utterance.audio.location).absolute().relative_to(folder))
    return data


def prepare_librispeech(source: Path, mini: bool, folder: Path, output: Path) -> None:
    wanted = _parts(mini)
    parts = {part: found for part in wanted if (found := _find(source, part, f"{part}.tar.gz"))}
    training = [part for part in parts if part.startswith("train")]
    if missing := [part for part in wanted if part not in parts and not (training and part.startswith("train"))]:
        raise InputError(source, None, f"has no {', '.join(missing)}", "Add them, or leave out source= to download")
    warnings = [f"{source} has no {part}, so it is not trained on" for part in wanted if part not in parts]
    for name, choices in (("lexicon.txt", [LEXICON]), ("lm.arpa.gz", _models(mini))):
        if not (found := _find(source, *choices)):
            raise InputError(source, None, f"has no {choices[0]}", f"Put it there, from {URL}/11/{choices[0]}")
        shutil.copyfile(found, folder / name)
        if found.name != choices[0]:
            warnings.append(f"{source} has no {choices[0]}, so {found.name} is used")
    sets = {part: _read_part(found, part, folder, output) for part, found in parts.items()}
    write_data_dir(folder / "train", [utterance for part in training for utterance in sets[part].utterances])
    for part in parts.keys() - training:
        write_data_dir(folder / part, sets[part].utterances)
    write_table(folder / "skipped.txt", {key: why for data in sets.values() for key, why in data.skipped.items()})
    write_lines(folder / "warnings.txt", warnings)


def main() -> None:
    parser = stage_parser(__doc__, "output")
    parser.add_argument("--source", type=Path)
    parser.add_argument("--url", type=with_secrets_apart, default=URL)
    parser.add_argument("--mini", action="store_true")
    args = parser.parse_args()
    source = args.source or args.output.with_name("downloads")
    if not args.source:
        download_librispeech(args.url.rstrip("/"), args.mini, source)
    with atomic_folder(args.output) as folder:
        prepare_librispeech(source, args.mini, folder, args.output)


if __name__ == "__main__":
    run_stage(main)
