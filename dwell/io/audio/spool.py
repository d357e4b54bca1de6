"""Recordings that can only be decoded from their start, kept in a temporary file so that it happens once."""

import os
import tempfile
import threading
import weakref
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from dwell.arrays import Array
from dwell.errors import DwellError, UtteranceError

MOST_BYTES = 2**32  # Past this the file is let go, and recordings are decoded again when they are next needed.
BLOCK_FRAMES = 1 << 18


class _File:
    def __init__(self) -> None:
        with tempfile.TemporaryFile() as nameless:
            self.descriptor = os.dup(nameless.fileno())
        weakref.finalize(self, os.close, self.descriptor)
        self.size = 0
        self._growing = threading.Lock()

    def append(self, block: Array) -> int:
        with self._growing:
            offset = self.size
            self.size += block.nbytes
        try:
            if os.pwrite(self.descriptor, block.tobytes(), offset) == block.nbytes:
                return offset
        except OSError:
            pass
        raise DwellError(f"{tempfile.gettempdir()} has no room for decoded audio. Free some, or set TMPDIR.")


@dataclass
class Spooled:
    file: _File
    rate: int = 0
    channels: int = 0
    frames: int = 0
    extents: list[tuple[int, int, int]] = field(default_factory=list)  # first frame, frames, offset

    def blocks(self, first: int, last: int) -> Iterator[Array]:
        frame_bytes = 4 * self.channels
        for start, count, offset in self.extents:
            skip = max(first - start, 0)
            stop = min(last - start, count)
            if skip < stop:
                data = os.pread(self.file.descriptor, (stop - skip) * frame_bytes, offset + skip * frame_bytes)
                yield np.frombuffer(data, np.float32).reshape(-1, self.channels)

    def _store(self, pending: list[Array]) -> None:
        if pending:
            block = np.concatenate(pending)
            self.extents.append((self.frames, len(block), self.file.append(block)))
            self.frames += len(block)

    def fill(self, decoded: Iterable[tuple[Array, int]]) -> None:
        pending = list[Array]()
        count = 0
        for block, rate in decoded:
            self.rate = rate
            self.channels = block.shape[1]
            count += len(block)
            pending.append(block)
            if count >= BLOCK_FRAMES:
                self._store(pending)
                pending = []
                count = 0
        self._store(pending)


@dataclass
class _Slot:
    decoding: threading.Lock = field(default_factory=threading.Lock)
    outcome: Spooled | str | None = None  # A failure's message is kept too.


class Spool:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._file: _File | None = None
        self._entries: dict[Hashable, _Slot] = {}
        os.register_at_fork(after_in_child=self._leave_file)

    def _leave_file(self) -> None:
        """A forked process reads what its parent had decoded, and adds to a file of its own."""
        self._file = None
        self._entries = {key: slot for key, slot in self._entries.items() if slot.outcome is not None}

    def get(self, key: Hashable, decode: Callable[[], Iterable[tuple[Array, int]]]) -> Spooled:
        """`decode` gives float32 blocks of one rate and channel count."""
        with self._lock:
            if self._file and self._file.size > MOST_BYTES and key not in self._entries:
                self._file = None
                self._entries = {}
            self._file = self._file or _File()
            entry = self._entries.setdefault(key, _Slot())
            file = self._file
        with entry.decoding:
            if entry.outcome is None:
                try:
                    recording = Spooled(file)
                    recording.fill(decode())
                    entry.outcome = recording
                except UtteranceError as error:
                    entry.outcome = str(error)
        if isinstance(entry.outcome, str):
            raise UtteranceError(entry.outcome)
        return entry.outcome
