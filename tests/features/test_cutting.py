import numpy as np
import pytest

from dwell.features.clock import FrameClock
from dwell.features.cutting import Lengths, cut_at_pauses

LENGTHS = Lengths(shortest=1.0, longest=3.0, leeway=0.5, moment=0.1)


@pytest.mark.parametrize("seed", range(10))
def test_pieces_cover_the_audio_keep_their_lengths_and_end_in_the_quietest_moment(seed):
    random = np.random.default_rng(seed)
    loudness = random.normal(size=random.integers(1, 2000))
    *pieces, (last_start, end) = cut_at_pauses(loudness, LENGTHS, FrameClock())
    assert [0, *(last for _, last in pieces)] == [*(first for first, _ in pieces), last_start]
    assert end == len(loudness) <= last_start + 350
    for first, last in pieces:
        assert last == min(range(first + 105, first + 296), key=lambda cut: loudness[cut - 5 : cut + 5].sum())
