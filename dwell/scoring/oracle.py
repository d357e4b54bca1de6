"""The fewest errors that any path through a lattice makes."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from dwell.io.kaldi.lattices import WordLattice, final_state, read_lattices, read_words
from dwell.scoring.units import Tokeniser


def oracle_errors(lattice: WordLattice, spelt: Sequence[Sequence[str]], reference: Sequence[str]) -> int:
    """`spelt` has the tokens of each word number."""
    said = np.array(reference, object)
    places = np.arange(len(reference) + 1)
    rows = {0: places}  # For a state, the fewest errors against each beginning of the reference.
    for source, target, word in dict.fromkeys(arc[:3] for arc in lattice):
        row = rows[source]
        for token in spelt[word]:
            inserted = row + 1
            np.minimum(inserted[1:], row[:-1] + (said != token), out=inserted[1:])
            row = np.minimum.accumulate(inserted - places) + places  # Deletions.
        rows[target] = np.minimum(row, rows.get(target, row))
    return int(rows[final_state(lattice)][-1])


def oracle_rate(folders: Sequence[Path], references: Mapping[str, Sequence[str]], split: Tokeniser) -> float:
    """In percent, of the shards of one decoding. An utterance with no lattice counts as deletions."""
    said = {key: split(words) for key, words in references.items()}
    errors = {key: len(tokens) for key, tokens in said.items()}
    words = read_words(folders[0])
    spelt = [[], *(split([word]) for word in words)]
    for folder in folders:
        found = read_lattices(folder, len(words))
        errors |= {key: oracle_errors(lattice, spelt, said[key]) for key, lattice in found if key in said}
    return round(100 * sum(errors.values()) / max(sum(map(len, said.values())), 1), 2)
