"""WAV or bare PCM from a pipe. A recorder cannot know its length, so a header's is only a hint."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array
from dwell.errors import InputError
from dwell.io.audio.bare_samples import (
    COMPRESSED,
    DEFAULT_FORMAT,
    SAMPLE_FORMATS,
    FormatCheck,
    SampleFormat,
    decode_samples,
)

PCM = 1
FLOAT = 3
A_LAW = 6
MU_LAW = 7
EXTENSIBLE = 0xFFFE
_SUBTYPES = {(PCM, 1): "PCM_U8", (PCM, 2): "PCM_16", (PCM, 3): "PCM_24", (PCM, 4): "PCM_32"}
_SUBTYPES |= {(FLOAT, 4): "FLOAT", (FLOAT, 8): "DOUBLE", (A_LAW, 1): "ALAW", (MU_LAW, 1): "ULAW"}
_OPENINGS = (b"RIFF", b"RF64")
_TRAILERS = (b"LIST", b"id3 ", b"ID3 ", b"cue ", b"PEAK", b"smpl", b"bext", b"iXML")
_OTHER_FORMATS = {
    b"fLaC": "FLAC",
    b"OggS": "Ogg",
    b"FORM": "AIFF",
    b".snd": "AU",
    b".SoX": "SoX's own format",
    b"caff": "CAF",
    b"RIFX": "big-endian WAV",
    b"riff": "Wave64",
    b"\x1aE\xdf\xa3": "WebM or Matroska",
    b"ftyp": "MP4 or M4A",
    b"ID3\2": "MP3",
    b"ID3\3": "MP3",
    b"ID3\4": "MP3",
    b"#!AM": "AMR",
    b"NIST": "SPHERE",
    b"0&\xb2u": "WMA",
}
LONGEST_CHUNK = 1 << 24
AS_WAV = "Send WAV, as `ffmpeg -i INPUT -f wav -` does"


class _Form(NamedTuple):
    rate: int
    channels: int = 1
    samples: SampleFormat = SAMPLE_FORMATS[DEFAULT_FORMAT]
    gain: int = 1


class WavStream:
    """Reads the header from `pieces` of bytes. Iterating gives samples by channels, from -1 to 1."""

    def __init__(
        self, pieces: Iterator[bytes], name: str, bare_rate: int | None, bare_format: str | None = None
    ) -> None:
        self._pieces = pieces
        self._name = name
        self._held = b""
        self._check: FormatCheck | None = None
        self._stated = 0  # Bytes of audio that the header still promises. 0: unknown.
        opening = self._peek(4)
        if opening in _OPENINGS:
            self._form = self._read_header()
        elif other := _OTHER_FORMATS.get(opening) or _OTHER_FORMATS.get(self._peek(8)[4:]):
            raise InputError(name, None, f"is not WAV but {other}", AS_WAV)
        elif bare_rate:
            self._form = _Form(bare_rate, samples=SAMPLE_FORMATS[bare_format or DEFAULT_FORMAT])
            self._check = None if bare_format else FormatCheck()
        elif not opening:
            raise InputError(name, None, "is empty", "Check the command that should write to it")
        else:
            raise InputError(name, None, "is not WAV", f"{AS_WAV}, or bare 16-bit samples with --sample-rate")
        self.rate = self._form.rate

    def _peek(self, count: int) -> bytes:
        while len(self._held) < count and (piece := next(self._pieces, b"")):
            self._held += piece
        return self._held[:count]

    def _take(self, count: int) -> bytes:
        taken = self._peek(count)
        self._held = self._held[count:]
        return taken

    def _read_form(self, chunk: bytes) -> _Form:
        kind, channels, rate, _, frame_bytes, bits = struct.unpack_from("<HHIIHH", chunk.ljust(16, b"\0"))
        width = frame_bytes // max(channels, 1)
        # arecord's S24_LE leaves the top byte of four unused.
        gain = 256 if (kind, bits, width) == (PCM, 24, 4) else 1
        kind = int.from_bytes(chunk[24:26], "little") if kind == EXTENSIBLE else kind
        if (kind, width) not in _SUBTYPES or not 0 < channels <= 64:
            raise InputError(self._name, None, "is compressed WAV, or has a damaged header", AS_WAV)
        return _Form(rate, channels, SampleFormat(width, _SUBTYPES[kind, width]), gain)

    def _read_header(self) -> _Form:
        form = None
        is_wave = self._take(12).endswith(b"WAVE")
        while is_wave and len(head := self._take(8)) == 8:
            tag, size = struct.unpack("<4sI", head)
            if tag == b"data" and form:
                self._stated = size
                return form
            chunk = self._take(min(size + size % 2, LONGEST_CHUNK))
            form = self._read_form(chunk) if tag == b"fmt " else form
        raise InputError(self._name, None, "has a header that is cut short, or not WAV's", AS_WAV)

    def _after_the_stated_end(self) -> None:
        """Tags may follow, or another file, or more audio."""
        if self._peek(5)[:1] == b"\0" and self._held[1:5] in (*_OPENINGS, *_TRAILERS):
            self._take(1)
        while self._peek(4) in _TRAILERS:
            size = int.from_bytes(self._take(8)[4:], "little")
            self._take(min(size + size % 2, LONGEST_CHUNK))
        if self._peek(4) in _OPENINGS and self._read_header() != self._form:
            raise InputError(self._name, None, "goes on with a WAV of another format", "Join the files with SoX")

    def _bytes(self) -> Iterator[bytes]:
        while self._peek(1):
            taken = self._take(min(len(self._held), self._stated or len(self._held)))
            yield taken
            if self._stated:
                self._stated -= len(taken)
                if not self._stated:
                    self._after_the_stated_end()

    def _check_format(self, piece: bytes, is_last: bool = False) -> None:
        if self._check and (name := self._check.push(piece, is_last)):
            cause = f"cannot be 16-bit samples, and looks like {name}"
            if name == COMPRESSED:
                raise InputError(self._name, None, cause, AS_WAV)
            remedy = f"Give --sample-format {name}, or another of {', '.join(SAMPLE_FORMATS)}"
            raise InputError(self._name, None, cause, remedy)

    def __iter__(self) -> Iterator[Array]:
        form = self._form
        data = b""
        for piece in self._bytes():
            self._check_format(piece)
            data += piece
            if whole := len(data) - len(data) % (form.channels * form.samples.width):
                block = data[:whole]
                data = data[whole:]
                if form.gain > 1:
                    block = (np.frombuffer(block, "<i4") * form.gain).tobytes()
                yield decode_samples(block, form.samples, form.channels)
        self._check_format(b"", is_last=True)
