"""Frames that earlier runs encoded, found again by a digest of their audio. Only new audio is then encoded.

Snakemake deletes a stage's output before it runs the stage again. So a second link to each archive is kept in one
folder, beside an index from digests to its entries.
"""

import hashlib
import os
import uuid
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from dwell.arrays import Array
from dwell.corpus.utterances import Utterance
from dwell.errors import DwellError
from dwell.features.groups import GroupFeatures, Version
from dwell.io.audio.reading import read_audio
from dwell.io.files.tables import read_table, write_table
from dwell.io.kaldi.archives import read_entry


class EarlierFrames:
    def __init__(self, index: Path, conditions: str, rate: int) -> None:
        """`index` is this job's own, among the others. `conditions` tell all but the audio that frames depend on."""
        self._index = index
        self._conditions = conditions
        self._rate = rate
        self._digests: dict[str, str] = {}
        self._places: dict[str, str] = {}
        self.reused: list[str] = []
        for any_index in index.parent.glob("*.scp"):
            with suppress(DwellError, OSError):
                self._places |= read_table(any_index)

    def _frames(self, utterance: Utterance, label: str) -> Array | None:
        """Whatever cannot be read is encoded again. Another job may have just replaced its archive."""
        if not utterance.audio:
            return None
        with suppress(DwellError, OSError):
            digest = hashlib.sha256(f"{self._conditions} {label} ".encode())
            digest.update(read_audio(utterance.audio, self._rate).data)
            self._digests[utterance.key] = digest.hexdigest()[:32]
            if place := self._places.get(self._digests[utterance.key]):
                return read_entry(str(self._index.parent / place), utterance.key)
        return None

    def loaded(self, version: Version) -> GroupFeatures:
        found = {utterance.key: self._frames(utterance, version.label) for utterance in version.group}
        known = {key: frames for key, frames in found.items() if frames is not None}
        self.reused += known
        new = version.load([utterance for utterance in version.group if utterance.key not in known])
        known |= {utterance.key: frames for utterance, frames in zip(new.utterances, new.matrices, strict=True)}
        utterances = [utterance for utterance in version.group if utterance.key in known]
        return new._replace(utterances=utterances, matrices=[known[utterance.key] for utterance in utterances])

    def keep(self, archive: Path, offsets: Mapping[str, int]) -> None:
        """In place of this job's last archive. On a file system with no links, nothing is kept."""
        folder = self._index.parent
        folder.mkdir(parents=True, exist_ok=True)
        outdated = list(folder.glob(f"{self._index.name}.*.ark"))
        name = f"{self._index.name}.{uuid.uuid4().hex}.ark"
        with suppress(OSError):
            os.link(archive, folder / name)
            entries = {digest: f"{name}:{offsets[key]}" for key, digest in self._digests.items() if key in offsets}
            write_table(self._index, entries)
        for file in outdated:
            file.unlink(missing_ok=True)
