"""Group short recordings that have no speaker labels by their voices and rooms.

One sentence is too little to learn a speaker's phones from, or their mean.
"""

import functools
from collections import Counter
from collections.abc import Sequence

import numpy as np

from dwell.arrays import Array
from dwell.corpus.utterances import Utterance, seconds_of
from dwell.errors import UtteranceError
from dwell.features.extraction import load_features
from dwell.features.spectral import Cepstra
from dwell.parallel import ordered_map

GROUP_SECONDS = 40.0  # On average. A recording of half as much has enough of its own.
MOST_AT_ONCE = 2000  # Clustering takes the square of this in memory.


def voice_print(cepstra: Array) -> Array:
    """The mean of the louder half of the frames, and that of the quietest quarter."""
    quiet, loud = np.percentile(cepstra[:, 0], [25, 50])
    return np.append(cepstra[cepstra[:, 0] >= loud].mean(axis=0), cepstra[cepstra[:, 0] <= quiet].mean(axis=0))


def clusters(prints: Array, count: int) -> Array:
    """A number for each row, by Ward's method."""
    from scipy.cluster.hierarchy import fcluster, linkage

    return np.asarray(fcluster(linkage(prints / (prints.std(axis=0) + 1e-6), "ward"), count, "maxclust"))


def _print_of(utterance: Utterance, front_end: Cepstra) -> Array | None:
    try:
        return voice_print(load_features(utterance, front_end)[0])
    except UtteranceError:
        return None  # Whatever reads it next will say why.


def group_by_voice(utterances: Sequence[Utterance], threads: int) -> None:
    """Sets the groups of those that are their speaker's only one. Fewer than would fill two groups stay alone."""
    counts = Counter(utterance.speaker for utterance in utterances)
    lone = [
        utterance
        for utterance in utterances
        if counts[utterance.speaker] == 1 and utterance.audio and utterance.seconds < GROUP_SECONDS / 2
    ]
    for first in range(0, len(lone), MOST_AT_ONCE):
        some = lone[first : first + MOST_AT_ONCE]
        count = int(seconds_of(some) / GROUP_SECONDS)
        if count < 2:
            continue
        prints = ordered_map(functools.partial(_print_of, front_end=Cepstra()), some, threads)
        heard = [(utterance, found) for utterance, found in zip(some, prints, strict=True) if found is not None]
        numbers = clusters(np.array([found for _, found in heard]), count) if len(heard) > 1 else [0] * len(heard)
        for (utterance, _), number in zip(heard, numbers, strict=True):
            utterance.group = f"voice {first}.{number}"
