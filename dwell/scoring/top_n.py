"""Top-N accuracy from N-best lists, as the two EasyTalk papers report it."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np

from dwell.io.annotations.timed import Alternative
from dwell.lang.lexicon.entries import Lexicon
from dwell.lang.lexicon.units import toneless
from dwell.scoring.edits import align_tokens

DEEPEST = 10
MOST_READINGS = 64


def _readings(words: Sequence[str], lexicon: Lexicon) -> list[list[str]]:
    """The toneless syllable strings that the words may be read as."""
    choices = [
        [["_".join(toneless(syllable)) for syllable in way.syllables] for way in lexicon.entries.get(word, ())]
        or [[word]]
        for word in words
    ]
    return [
        [syllable for word in way for syllable in word]
        for way in itertools.islice(itertools.product(*choices), MOST_READINGS)
    ]


def top_n(
    references: Mapping[str, Sequence[str]], lists: Mapping[str, Sequence[Alternative]], lexicon: Lexicon
) -> dict[str, list[float]]:
    """Percent right within the first 1 to 10 candidates.

    `exact`: the utterance's words. `toneless`: its toneless syllable string, so that homophones count as one
    candidate. `syllable`: each toneless syllable, at its aligned place in any of the candidates.
    """
    ranks: dict[str, list[int]] = {"exact": [], "toneless": [], "syllable": []}
    for key, written in references.items():
        words = [word for word in written if not lexicon.is_filler(word)]
        alternatives = lists.get(key, ())
        readings = _readings(words, lexicon)
        recognised = [
            tuple("_".join(toneless(tuple(name.split("_")))) for name in alternative.syllables)
            for alternative in alternatives
        ]
        distinct = [list(string) for string in dict.fromkeys(recognised)]
        ranks["exact"].append(
            next((n for n, alternative in enumerate(alternatives) if alternative.words == list(words)), DEEPEST)
        )
        ranks["toneless"].append(next((n for n, string in enumerate(distinct) if string in readings), DEEPEST))
        reference = next((string for string in distinct if string in readings), readings[0])
        found = np.full(len(reference), DEEPEST)
        for rank, string in enumerate(distinct[:DEEPEST]):
            right = np.array([said == got for said, got in align_tokens(reference, string) if said], bool)
            found[right] = np.minimum(found[right], rank)
        ranks["syllable"] += found.tolist()
    return {
        name: [round(100 * sum(rank <= n for rank in found) / max(len(found), 1), 2) for n in range(DEEPEST)]
        for name, found in ranks.items()
    }
