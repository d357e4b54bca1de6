"""The speech that the aligner learns from. Its few Gaussians gain nothing from more than an hour."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from dwell.alignment.transcripts import Transcripts
from dwell.arrays import Array
from dwell.corpus.splitting import shuffled
from dwell.corpus.utterances import Utterance
from dwell.features.archive import Shard, stored_features
from dwell.features.catalogue import parts_of
from dwell.features.front_end import FrontEnd
from dwell.features.streams import Features
from dwell.lang.lexicon.entries import Lexicon
from dwell.lang.lexicon.units import Units, label_of
from dwell.training.aligner.model import Transcribed

MOST_SECONDS = 3600.0
LEAST_EXAMPLES = 20  # Of a phone. Beyond the hour, utterances are added for those that have fewer.


def sampled_keys(utterances: Sequence[Utterance], transcripts: Transcripts) -> set[str]:
    """Scattered utterances, the corrected ones first. They are the same on any number of shards."""
    by_key = {utterance.key: utterance for utterance in utterances}
    examples = Counter[int]()
    seconds = 0.0
    keys = set()
    for key in sorted(shuffled(list(by_key)), key=lambda key: not any(by_key[key].corrections)):
        spellings = (next(iter(transcripts.spellings(word))) for word in by_key[key].words or ())
        labels = [label_of(symbol) for symbols in spellings for symbol in symbols]
        if seconds < MOST_SECONDS or any(examples[label] < LEAST_EXAMPLES for label in labels):
            keys.add(key)
            examples.update(labels)
            seconds += by_key[key].seconds
    return keys


def _streams(matrix: Array, front_ends: Sequence[FrontEnd]) -> Features:
    """An encoder's frames are kept as bytes."""
    cepstra, *encoders = front_ends
    if not encoders:
        return Features({cepstra.name: matrix})
    encoded = np.rint(matrix[:, cepstra.width :]).astype(np.int8)
    return Features({cepstra.name: matrix[:, : cepstra.width].copy(), encoders[0].name: encoded})


def _transcribed(shard: Shard, group: list[Utterance], transcripts: Transcripts) -> Iterator[Transcribed]:
    for utterance, matrix in zip(group, stored_features(group), strict=True):
        frames = matrix if any(utterance.corrections) else shard.sounding(utterance.key, matrix)
        raw = _streams(frames, parts_of(shard.front_end))
        yield Transcribed(raw, transcripts.spoken(utterance.words or ()), utterance.corrections)


def stored_sample(shards: Sequence[Shard], lexicon: Lexicon) -> list[list[Transcribed]]:
    """A list for each group of a speaker's utterances."""
    transcripts = Transcripts(lexicon, Units.of(lexicon))
    groups = sorted(((group, shard) for shard in shards for group in shard.groups), key=lambda pair: pair[0][0].group)
    keys = sampled_keys([utterance for group, _ in groups for utterance in group], transcripts)
    return [
        list(_transcribed(shard, [utterance for utterance in group if utterance.key in keys], transcripts))
        for group, shard in groups
    ]
