"""What a recording's bytes say about it before it is decoded: its kind, its length, and whether files were joined.

Both decoders take a header's length on trust, and say nothing of a file that is cut short or goes on.
"""

import mmap
import os
import re
import struct
from pathlib import Path
from typing import NamedTuple

from dwell.errors import UtteranceError

Content = bytes | mmap.mmap
_SOUND = """wav wave bwf w64 rf64 flac ogg oga opus spx mp3 mp2 mpga m4a m4b m4r aac caf amr awb 3ga wma weba mka sph
    nist wv1 wv2 shn aiff aif aifc au snd ac3 ape wv tta dss ds2 qcp silk voc gsm g722 g729 ul ulaw al alaw sln sln16
    vox pcm raw"""
_VIDEO = "mp4 m4v mov 3gp 3gpp 3g2 webm mkv ogv avi wmv asf flv mts m2ts mpg mpeg mod mxf dv vob"
MEDIA_SUFFIXES = frozenset(f".{suffix}" for suffix in f"{_SOUND} {_VIDEO}".split())
_MEDIA_START = re.compile(
    rb"(RIF[FX]|RF64)....(WAVE|AVI )|OggS\x00|fLaC|ID3[\x02-\x04]|\xff[\xf1\xf2\xf3\xf9\xfa\xfb]|#!AMR|NIST_1A"
    rb"|FORM....AIF|caff\x00|\.snd|\x1aE\xdf\xa3|0&\xb2u|....ftyp(?!hei|mif1|avif|crx)|G.{187}G.{187}G.{187}G",
    re.DOTALL,
)
_PLACEHOLDER_BYTES = 0x7FFF0000  # Programs that cannot seek write a length of 0, or one at least this large.
_WAV_START = re.compile(rb"RIFF....WAVE", re.DOTALL)
_FLAC_START = re.compile(rb"fLaC[\x00\x80]\x00\x00\x22")
_AMR_START = re.compile(rb"#!AMR(-WB)?\n")
_ANOTHER_FILE = re.compile(rb"RIFF....WAVE|fLaC|OggS\x00|FORM....AIF|....ftyp", re.DOTALL)
_MP3_SIZE = re.compile(rb"\xff.{8,40}(?:Xing|Info)\0\0\0[\x03\x07\x0b\x0f]....(....)", re.DOTALL)
_OGG_START = re.compile(rb"OggS\x00\x02")


def looks_like_media(path: Path) -> bool:
    """By its suffix or, since browsers save recordings with none, by its first bytes."""
    if path.suffix.lower() in MEDIA_SUFFIXES:
        return True
    if path.suffix.lower() in (".txt", ".lab") or not path.is_file() or not os.access(path, os.R_OK):
        return False
    with open(path, "rb") as file:
        return bool(_MEDIA_START.match(file.read(600)))


def starts_like_media(head: bytes) -> bool:
    """For bytes that may also be bare samples. Two of those can look like the start of an MP3 or AAC frame."""
    return bool(_MEDIA_START.match(head)) and not head.startswith((b"\xff", b"G"))


def wav_samples(content: Content, start: int = 0) -> tuple[int, int] | None:
    """Where the samples of the WAV file at `start` begin, and their length by its header."""
    position = start + 12
    while _WAV_START.match(content, start) and position + 8 <= len(content):
        name, size = struct.unpack_from("<4sI", content, position)
        position += 8
        if name == b"data":
            return position, size
        position += size + size % 2
    return None


class PlainWav(NamedTuple):
    """16-bit samples, which need no decoder."""

    rate: int
    channels: int
    frames: int
    offset: int


def plain_wav(head: bytes) -> PlainWav | None:
    samples = wav_samples(head)
    if samples is None or head[12:16] != b"fmt ":
        return None
    offset, size = samples
    if offset < 44:
        return None
    coding, channels, rate, frame_bytes, bits = struct.unpack_from("<HHI4xHH", head, 20)
    if (coding, bits, frame_bytes) != (1, 16, 2 * channels) or not channels:
        return None
    return PlainWav(rate=rate, channels=channels, frames=size // frame_bytes, offset=offset)


def _is_closing_tag(content: Content, position: int) -> bool:
    """An ID3 or APE tag, which runs to the end of the file. A padding byte may come first."""
    for start in (position + position % 2, position):
        head = content[start : start + 8]
        if head.startswith((b"ID3", b"APETAGEX")) or (head.startswith(b"TAG") and len(content) - position < 400):
            return True
    return False


def _chunk_end(content: Content, start: int) -> int | None:
    """None if no whole chunk begins at `start`."""
    head = content[start : start + 8]
    if not re.match(rb"[\w ]{4}....", head, re.DOTALL):
        return None
    end = start + 8 + int.from_bytes(head[4:], "little")
    return end if end <= len(content) + 1 else None


def _after_chunks(content: Content, position: int) -> int:
    """Skip the tags and other chunks that may follow a WAV file's samples. Not every writer pads them."""
    if _is_closing_tag(content, position):
        return len(content)
    while True:
        for start in (position + position % 2, position):
            if _ANOTHER_FILE.match(content, start) or start >= len(content):
                return start
            if end := _chunk_end(content, start):
                position = end
                break
        else:
            return position


def _wav_end(content: Content, start: int) -> tuple[int, bool]:
    """Where the WAV file at `start` ends, and whether its header says so."""
    samples = wav_samples(content, start)
    if samples is None:
        return len(content), True
    first, claimed = samples
    if claimed and first + claimed <= len(content) + 1:
        end = _after_chunks(content, first + claimed)
        if len(content) - end < 64:
            return len(content), True
        if _ANOTHER_FILE.match(content, end):
            return end, True
    # A recorder that stopped suddenly leaves samples after the length that it last wrote.
    following = _WAV_START.search(content, first)
    return (following.start() if following else len(content)), False


def wav_is_cut_short(content: Content) -> str:
    """How much is there, if a WAV file holds less than its header promises."""
    first, claimed = wav_samples(content) or (0, 0)
    if first + claimed > len(content) + 1 and claimed < _PLACEHOLDER_BYTES:
        return f"{len(content) - first} of {claimed} bytes"
    return ""


def _ogg_is_cut_short(content: Content) -> bool:
    """Streams from browsers and messengers lack an end mark, so only a broken last page shows a cut."""
    if content[:4] != b"OggS":
        return False
    page = content.rfind(b"OggS\x00")
    lengths = content[page + 27 : page + 27 + int.from_bytes(content[page + 26 : page + 27])]
    return page + 27 + len(lengths) + sum(lengths) > len(content)


def with_true_length(part: Content) -> Content:
    """A WAV file whose header is corrected to the length that it has. Other files stay as they are."""
    samples = wav_samples(part)
    _, is_stated = _wav_end(part, 0)
    if samples is None or is_stated:
        return part
    first, _ = samples

    def length_after(position: int) -> bytes:
        return struct.pack("<I", min(len(part) - position, 2**32 - 1))

    return b"".join((b"RIFF", length_after(8), part[8 : first - 4], length_after(first), part[first:]))


def _ogg_end(content: Content, start: int) -> int:
    for page in _OGG_START.finditer(content, start + 1):
        # Streams that play together open on neighbouring pages.
        if not _OGG_START.match(content, max(content.rfind(b"OggS\x00", 0, page.start()), 0)):
            return page.start()
    return len(content)


def _boxes_end(content: Content, start: int) -> int:
    """The end of the MP4 file at `start`. Each file has one `ftyp` box, as its first."""
    position = start
    while position + 16 <= len(content):
        size, kind, long_size = struct.unpack_from(">I4sQ", content, position)
        if kind == b"ftyp" and position > start:
            return position
        if size == 1:
            size = long_size
        if size < 8:
            break
        position += size
    return len(content)


def _end(content: Content, start: int) -> int:
    """The end of the file that begins at `start`."""
    if _WAV_START.match(content, start):
        return _wav_end(content, start)[0]
    if content[start : start + 4] == b"OggS":
        return _ogg_end(content, start)
    if content[start + 4 : start + 8] == b"ftyp":
        return _boxes_end(content, start)
    if content[start : start + 4] == b"FORM":
        end = start + 8 + int.from_bytes(content[start + 4 : start + 8])
        return end if _ANOTHER_FILE.match(content, min(end, len(content))) else len(content)
    for opening in (_FLAC_START, _AMR_START):
        if opening.match(content, start) and (following := opening.search(content, start + 1)):
            return following.start()
    return len(content)


def joins(content: Content) -> list[int]:
    """Where each of several files that were joined end to end begins. MP3 needs no cut: it is a run of frames."""
    starts = [0]
    while (end := _end(content, starts[-1])) < len(content):
        starts.append(end)
    return starts


def _crc8(data: bytes) -> int:
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc << 1 ^ 0x07 * (crc >> 7)) & 0xFF
    return crc


def _flac_frame_start(head: bytes, block_size: int) -> int | None:
    """The first sample of the FLAC frame that begins with `head`, or None if its checksum shows that none does."""
    if len(head) < 8:
        return None
    number_bytes = max(8 - (head[4] ^ 0xFF).bit_length(), 1)  # The frame's number is coded as UTF-8 codes a letter.
    block_size_bytes = {6: 1, 7: 2}.get(head[2] >> 4, 0)
    rate_bytes = {12: 1, 13: 2, 14: 2}.get(head[2] & 15, 0)
    size = 4 + number_bytes + block_size_bytes + rate_bytes
    if size >= len(head) or _crc8(head[:size]) != head[size]:
        return None
    number = head[4] & (0xFF >> number_bytes)
    for byte in head[5 : 4 + number_bytes]:
        number = number << 6 | byte & 0x3F
    counts_samples = head[1] & 1
    return number if counts_samples else number * block_size


def _flac_length_is_true(content: Content) -> bool:
    """The header states a length, and the last frame begins inside it."""
    block_size = int.from_bytes(content[10:12])
    stated_samples = int.from_bytes(content[21:26]) % 2**36
    tail = content[-(1 << 16) :]
    for sync_code in reversed(list(re.finditer(rb"\xff[\xf8\xf9]", tail))):
        first_sample = _flac_frame_start(tail[sync_code.start() : sync_code.start() + 16], block_size)
        if first_sample is not None:
            return first_sample < stated_samples
    return stated_samples > 0


def states_its_length(content: Content) -> bool:
    """Whether this is one file that libsndfile would read to its true end."""
    if _WAV_START.match(content):
        return _wav_end(content, 0) == (len(content), True)
    if content[:4] == b"fLaC":
        return _flac_length_is_true(content) and len(joins(content)) == 1
    if content[:4] in (b"OggS", b"FORM"):
        return len(joins(content)) == 1
    return content[:4] in (b"RF64", b"RIFX", b"riff", b"NIST", b".snd")


def _id3_bytes(content: Content) -> int:
    """The length of the tag that opens an MP3 file. Its header gives it in four bytes of seven bits."""
    if content[:3] != b"ID3":
        return 0
    return 10 + sum(byte << 7 * (3 - place) for place, byte in enumerate(content[6:10]))


def _mp3_is_cut_short(content: Content) -> bool:
    """By the size that an encoder states in the first frame. Without that a cut cannot be told from an end."""
    start = _id3_bytes(content)
    stated = _MP3_SIZE.match(content[start : start + 64])
    return stated is not None and len(content) - start < 0.98 * int.from_bytes(stated[1])


def check_whole(content: Content, name: str) -> None:
    if held := wav_is_cut_short(content):
        raise UtteranceError(f"{name} is truncated: {held}; copy it again")
    if _ogg_is_cut_short(content) or _mp3_is_cut_short(content):
        raise UtteranceError(f"{name} is truncated; copy it again")


def archived_audio(content: Content, offset: int) -> bytes:
    """A recording in a Kaldi wave archive, or as kaldiio packs other formats."""
    if content[offset : offset + 5] == b"AUDIO":
        start = offset + 6 + int.from_bytes(content[offset + 5 : offset + 6])
        return content[start : start + int.from_bytes(content[offset + 6 : start], "little")]
    first, size = wav_samples(content, offset) or (offset, 0)
    return content[offset : first + size]
