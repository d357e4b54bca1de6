"""From the content of any audio file to blocks of samples: by libsndfile if it reads all of it, and else by PyAV."""

import io
import itertools
from collections.abc import Iterable, Iterator

from dwell import limits
from dwell.arrays import Array
from dwell.errors import UtteranceError
from dwell.io.audio import containers
from dwell.io.audio.pipes import without_shorten
from dwell.io.audio.resampling import resampled

Decoded = Iterator[tuple[Array, int]]  # Samples by channels, each block with its rate.


def _decode_part(content: containers.Content, name: str) -> Decoded:
    from dwell.io.audio.sndfile import open_simply, read_blocks

    content = containers.with_true_length(content)
    if containers.states_its_length(content) and (sound := open_simply(io.BytesIO(content), content[:1024], name)):
        with sound:
            yield from ((block, sound.samplerate) for block in read_blocks(sound, name, 0, sound.frames))
        return
    from dwell.io.audio.media import decode_media

    try:
        yield from decode_media(io.BytesIO(content) if isinstance(content, bytes) else content, name)
    except UtteranceError:
        if b"shorten" not in content[:1024]:
            raise
        yield from _decode_part(without_shorten(name), name)


def _with_channels(block: Array, count: int) -> Array:
    return block if block.shape[1] == count else block[:, [int(block.var(axis=0).argmax())] * count]


def _uniform(decoded: Iterable[tuple[Array, int]], name: str) -> Decoded:
    """Joined files may differ. All are brought to the first one's rate and channels."""
    rate = channels = frames = 0
    for (part_rate, part_channels), run in itertools.groupby(decoded, lambda item: (item[1], item[0].shape[1])):
        if not limits.SAMPLE_RATES[0] <= part_rate <= limits.SAMPLE_RATES[1]:
            raise UtteranceError(f"{name} claims a sample rate of {part_rate} Hz; correct its header")
        rate = rate or part_rate
        channels = channels or part_channels
        for block in resampled((_with_channels(block, channels) for block, _ in run), part_rate, rate):
            frames += len(block)
            if frames > limits.DECODED_SECONDS * rate:
                cause = f"{name} is over the limit of {limits.DECODED_SECONDS // 3600} hours for its format"
                raise UtteranceError(f"{cause}; convert it to WAV or FLAC")
            yield block, rate


def decode(content: containers.Content, name: str) -> Decoded:
    """To its true end, at one rate. Files that were joined end to end are decoded one by one."""
    edges = [*containers.joins(content), len(content)]
    parts = [content] if len(edges) == 2 else (content[start:end] for start, end in itertools.pairwise(edges))
    return _uniform((decoded for part in parts for decoded in _decode_part(part, name)), name)
