"""Kaldi tables that Dwell does not use, carried along when a data directory is rewritten."""

from collections.abc import Sequence
from pathlib import Path

from dwell.corpus.kaldi import write_data_dir
from dwell.corpus.utterances import Utterance
from dwell.io.atomic import atomic_folder
from dwell.io.tables import read_table, write_table

# Each table's name, and the table whose keys it must have.
EXTRA_TABLES = {
    **dict.fromkeys(("feats.scp", "utt2dur", "utt2num_frames", "utt2lang", "utt2uniq", "vad.scp"), "utt2spk"),
    **dict.fromkeys(("spk2gender", "cmvn.scp"), "spk2utt"),
    **dict.fromkeys(("reco2dur", "reco2file_and_channel"), "wav.scp"),
}


def copy_extra_tables(sources: Sequence[Path], folder: Path) -> None:
    """A table that lacks some of the keys is left out, as Kaldi would refuse it."""
    for name, master in EXTRA_TABLES.items():
        rows = {
            key: value
            for source in sources
            if (source / name).is_file()
            for key, value in read_table(source / name).items()
        }
        if rows and (folder / master).exists() and not (folder / name).exists():
            keys = read_table(folder / master).keys()
            if keys <= rows.keys():
                write_table(folder / name, {key: rows[key] for key in keys})


def write_derived(sources: Sequence[Path], output: Path, utterances: Sequence[Utterance]) -> None:
    with atomic_folder(output) as folder:
        write_data_dir(folder, utterances)
        copy_extra_tables(sources, folder)
    print(f"{output}: {len(utterances)} utterances")
