"""Write a features folder: a data directory with its archive, and what the front end was."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from dwell.arrays import Array
from dwell.corpus.kaldi_writing import write_data_dir
from dwell.corpus.utterances import Corpus
from dwell.corpus.validation import too_many_skipped
from dwell.errors import raise_all
from dwell.features.archive import write_silences
from dwell.features.front_end import FrontEnd
from dwell.features.groups import GroupFeatures
from dwell.io.files.atomic import atomic_folder
from dwell.io.files.locations import portable
from dwell.io.files.tables import write_json, write_table
from dwell.io.kaldi.archives import write_ark
from dwell.processes import cpu_seconds

ARCHIVE = "feats.ark"


class FeaturesFolder(NamedTuple):
    path: Path
    front_end: FrontEnd
    cell_bytes: int = 0  # As for `write_ark`.

    def write(self, data: Corpus, groups: Iterable[GroupFeatures], max_skipped: float) -> dict[str, int]:
        """The `groups` are those of `data`, and their copies. Returns each entry's offset in the archive."""
        kept = []
        skipped = {}
        silences = {}

        def entries() -> Iterator[tuple[str, Array]]:
            for loaded in groups:
                kept.extend(loaded.utterances)
                skipped.update(loaded.skipped)
                silences.update(loaded.silences)
                yield from zip((utterance.key for utterance in loaded.utterances), loaded.matrices, strict=True)

        with atomic_folder(self.path) as folder:
            starts = write_ark(folder / ARCHIVE, entries(), self.cell_bytes)
            raise_all(too_many_skipped(data.path, skipped, len(data.utterances), max_skipped))
            archive = portable(self.path / ARCHIVE)
            for utterance in kept:
                utterance.audio = None
                utterance.features = f"{archive}:{starts[utterance.key]}"
                utterance.frame_shift = self.front_end.clock.shift_seconds
            write_data_dir(folder, kept)
            write_table(folder / "skipped.txt", skipped)
            write_silences(folder, silences)
            write_json(folder / "front_end.json", self.front_end.settings())
            write_json(folder / "cost.json", {"cpu_seconds": cpu_seconds()})
        return starts
