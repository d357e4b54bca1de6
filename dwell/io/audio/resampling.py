"""Another sample rate, by soxr. It is imported only if the rate is another."""

from collections.abc import Iterable, Iterator

import numpy as np

from dwell.arrays import Array


def resample(samples: Array, from_rate: float, to_rate: float) -> Array:
    if from_rate == to_rate:
        return samples
    import soxr

    return np.asarray(soxr.resample(samples, from_rate, to_rate))


def resampled(blocks: Iterable[Array], from_rate: float, to_rate: float) -> Iterator[Array]:
    """Blocks of samples, or of samples by channels."""
    if from_rate == to_rate:
        yield from blocks
        return
    import soxr

    stream = None
    for block in blocks:
        stream = stream or soxr.ResampleStream(from_rate, to_rate, block.shape[1] if block.ndim > 1 else 1)
        yield stream.resample_chunk(np.ascontiguousarray(block))
    if stream:
        yield stream.resample_chunk(np.ascontiguousarray(block[:0]), last=True)
