"""Rewrite a user's data directory, with the Kaldi tables that Dwell itself has no use for."""

import dataclasses
import itertools
import shutil
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from dwell.corpus.kaldi import CHANNEL_MARK
from dwell.corpus.kaldi_writing import write_data_dir
from dwell.corpus.utterances import Utterance
from dwell.io.files.atomic import atomic_folder
from dwell.io.files.tables import read_table, write_table

OLD_IDS = "utt2old_id"
# How a table's name starts, and the table whose keys it has.
_KEYED_LIKE = {
    **dict.fromkeys(("utt2", "feats.scp", "vad.scp"), "utt2spk"),
    **dict.fromkeys(("spk2", "cmvn.scp"), "spk2utt"),
    "reco2": "wav.scp",
}


def extra_tables(folder: Path) -> dict[str, str]:
    """Each table's name, and that of the table whose keys it has."""
    names = sorted(path.name for path in folder.glob("*") if path.is_file())
    tables = {name: master for name in names for start, master in _KEYED_LIKE.items() if name.startswith(start)}
    return {name: master for name, master in tables.items() if "." not in name.removesuffix(".scp")}


def _is_in_kaldis_order(utterances: Sequence[Utterance]) -> bool:
    ordered = sorted(utterances, key=lambda utterance: utterance.key)
    return all(
        before.speaker <= after.speaker and before.key != after.key for before, after in itertools.pairwise(ordered)
    )


def _prefixed(utterances: Sequence[Utterance], separator: str) -> Iterator[Utterance]:
    for utterance in utterances:
        prefix = utterance.speaker + separator
        key = prefix + utterance.key.removeprefix(prefix)
        recording = key if utterance.recording == utterance.key else utterance.recording
        yield dataclasses.replace(utterance, key=key, recording=recording)


def _in_kaldis_order(utterances: Sequence[Utterance]) -> Sequence[Utterance]:
    """Kaldi wants ids and speakers to sort alike. If they do not, each id gets its speaker in front."""
    if _is_in_kaldis_order(utterances):
        return utterances
    renamed = list(_prefixed(utterances, "-"))
    return renamed if _is_in_kaldis_order(renamed) else list(_prefixed(utterances, "!"))  # No sign sorts before it.


def _joined_table(sources: Sequence[Path], name: str) -> dict[str, str]:
    rows: dict[str, str] = {}
    for source in sources:
        if (source / name).is_file():
            rows |= read_table(source / name)
    return rows


def _copy_extra_tables(sources: Sequence[Path], folder: Path, old_ids: Mapping[str, str]) -> None:
    masters = {name: master for source in sources for name, master in extra_tables(source).items()}
    for name, master in masters.items():
        if (folder / name).exists() or not (folder / master).exists():
            continue
        rows = _joined_table(sources, name)
        keys = read_table(folder / master)
        kept = {}
        for key in keys:
            old_key = key if master == "spk2utt" else old_ids.get(key, key)
            if old_key not in rows:
                old_key = CHANNEL_MARK.sub("", old_key)
            if old_key in rows:
                kept[key] = rows[old_key]
        lacking = len(keys) - len(kept)
        if lacking and len(sources) > 1:
            print(f"{name} is left out, as it lacks {lacking} keys")
            continue
        if lacking:
            print(f"{name} lacks {lacking} keys. Kaldi will refuse it until they are added")
        write_table(folder / name, kept)
    for source in sources:
        if (source / "frame_shift").is_file() and not (folder / "frame_shift").exists():
            shutil.copyfile(source / "frame_shift", folder / "frame_shift")


def rewrite(sources: Sequence[Path], folder: Path, utterances: Sequence[Utterance]) -> None:
    """Write `utterances`, which come from `sources`, into an empty folder."""
    renamed = _in_kaldis_order(utterances)
    old_ids = {new.key: old.key for new, old in zip(renamed, utterances, strict=True)}
    write_data_dir(folder, renamed)
    if renamed is not utterances:
        write_table(folder / OLD_IDS, old_ids)
        print(f"ids now start with their speaker, so that both sort alike as Kaldi demands; {OLD_IDS} has the old ones")
    _copy_extra_tables(sources, folder, old_ids)


def write_derived(sources: Sequence[Path], output: Path, utterances: Sequence[Utterance]) -> None:
    with atomic_folder(output) as folder:
        rewrite(sources, folder, utterances)
    print(f"{output}: {len(utterances)} utterances")
