"""Give the words that were skipped as unspoken a second hearing.

The search that skips them knows no durations, and pays as little for a sentence as for a word. So where speech is hard
to make out it may stretch a few words over it, and skip the rest. Here each skipped run is weighed by forward-backward
among its neighbours, with and without it. Words that were not spoken cost much for each of their states.
"""

from collections.abc import Sequence

import numpy as np

from dwell.alignment.segmentation.frame_costs import FrameCostScorer
from dwell.alignment.segmentation.locating import Symbols
from dwell.alignment.segmentation.passages import runs
from dwell.alignment.segmentation.placing import WordPosteriors
from dwell.arrays import Array
from dwell.graph.word_slots import SlotPath

NEIGHBOURS = 6  # Words to either side.
MOST_SECONDS = 40.0
FREE_SHARE = 0.3  # With a mere mixture to beat, any text would win speech that has none.
# Words are kept if they cost no more than chance would: this many nats, times the root of their number of states.
CHANCE_NATS = 8.0


def _with_words(path: SlotPath, frames: slice, words: Array, found: WordPosteriors) -> SlotPath:
    """With this part of it replaced."""
    slots, places = found.median_path()
    following = path.words[frames.stop] if frames.stop < len(path.words) else words[-1] + 1
    new = SlotPath(path.words.copy(), path.places.copy())
    new.words[frames] = np.append(words, max(following, words[-1]))[slots]
    new.places[frames] = places
    return new


def heard_again(
    path: SlotPath, table: Array, pronunciations: Sequence[Sequence[Symbols]], scorer: FrameCostScorer
) -> SlotPath:
    """`path` is the one that `locate` found in `table`."""
    is_found = np.isin(np.arange(len(pronunciations)), path.words[path.is_word])
    for first, last in runs(~is_found):
        before = np.flatnonzero(is_found[:first])[-NEIGHBOURS - 1 :]
        after = last + np.flatnonzero(is_found[last:])[: NEIGHBOURS + 1]
        # The outermost of them only bound the frames, unless they are the transcript's first or last.
        start = 0
        end = len(table)
        if len(before) > NEIGHBOURS:
            start = int(np.searchsorted(path.words, before[0], "right"))
            before = before[1:]
        if len(after) > NEIGHBOURS:
            end = int(np.flatnonzero((path.words == after[-1]) & path.is_word)[0])
            after = after[:-1]
        words = np.concatenate([before, np.arange(first, last), after])
        states = [min(len(scorer.columns_of(symbols)) for symbols in pronunciations[word]) for word in words]
        if not sum(states) <= end - start <= scorer.model.clock.frames_in(MOST_SECONDS):
            continue
        with_them = WordPosteriors(table[start:end], [pronunciations[word] for word in words], scorer, FREE_SHARE)
        without = WordPosteriors(
            table[start:end], [pronunciations[word] for word in (*before, *after)], scorer, FREE_SHARE
        )
        skipped_states = sum(states[len(before) : len(words) - len(after)])
        if without.log_likelihood - with_them.log_likelihood <= CHANCE_NATS * skipped_states**0.5:
            path = _with_words(path, slice(start, end), words, with_them)
            is_found[words] = np.isin(words, path.words[start:end][path.is_word[start:end]])
    return path
