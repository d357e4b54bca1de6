"""Turn letters into phones, or phones into letters, with an n-gram over *graphones*: letters, each with the phones it
stands for. After Bisani and Ney, "Joint-sequence models for grapheme-to-phoneme conversion".

The names here are for letters to phones. For the other way, the two only change places.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, divide_up, integers, offsets
from dwell.compiled import kernel
from dwell.io.kaldi.arpa import END, MARKERS
from dwell.lang.ngrams.kneser_ney import estimate_ngrams
from dwell.lang.ngrams.model import NgramModel, begin, look_up

BEAM = 12
FIRST_WEIGHTS = (0.1, 1.0, 0.03, 0.0003)  # Of a letter that stands for no phone, for one, for two and for three.
ROUNDS = 6
ENTRIES_PER_ROUND = 20_000
# With more letters, a script does not spell sounds.
MOST_LETTERS = 500
LONGEST_WORD = 60
Entry = tuple[Sequence[str], Sequence[str]]  # Letters, and phones.


class _EntryArrays(NamedTuple):
    letters: Array
    letter_starts: Array
    runs: Array  # phone places x lengths: the number of the run of phones that starts there
    phone_starts: Array  # Each word has one place more than it has phones.


@kernel
def _align(entries: _EntryArrays, weights: Array, stride: int, sums: Array, counts: Array, lengths: Array) -> None:
    """Add each graphone's expected count to `counts`, and give each letter its likeliest number of phones.

    Forward-backward, on every `stride`th entry. `before[i, j]` sums the ways to spell the first j phones with the
    first i letters, and `after[i, j]` those to spell the rest with the rest.
    """
    before = sums[0]
    after = sums[1]
    for turn in range(divide_up(len(entries.letter_starts) - 1, stride)):
        entry = turn * stride
        first = entries.letter_starts[entry]
        runs = entries.runs[entries.phone_starts[entry] : entries.phone_starts[entry + 1]]
        letters = entries.letters[first : entries.letter_starts[entry + 1]]
        phones = len(runs) - 1
        for j in range(phones + 1):
            before[0, j] = j == 0
            after[len(letters), j] = j == phones
        for i in range(len(letters)):
            back = len(letters) - 1 - i
            for j in range(phones + 1):
                before[i + 1, j] = 0
                after[back, j] = 0
                for size in range(runs.shape[1]):
                    if size <= j:
                        before[i + 1, j] += before[i, j - size] * weights[letters[i], runs[j - size, size]]
                    if j + size <= phones:
                        after[back, j] += after[back + 1, j + size] * weights[letters[back], runs[j, size]]
        total = after[0, 0]
        reached = 0
        for i in range(len(letters) if total > 0 else 0):
            best = 0.0
            for j in range(phones + 1):
                for size in range(min(runs.shape[1], phones - j + 1)):
                    onward = weights[letters[i], runs[j, size]] * after[i + 1, j + size]
                    counts[letters[i], runs[j, size]] += before[i, j] * onward / total
                    if j == reached and onward > best:
                        best = onward
                        lengths[first + i] = size
            reached += lengths[first + i]


def _as_arrays(entries: Sequence[Entry], alphabet: dict[str, int]) -> tuple[_EntryArrays, list[int]]:
    """Also the number of different runs of phones of each length."""
    names = dict.fromkeys(phone for _, phones in entries for phone in phones)
    numbers = {phone: number for number, phone in enumerate(names, 1)}
    flat = np.array([numbers.get(phone, 0) for _, phones in entries for phone in (*phones, "")] + [0, 0])
    keys = [np.zeros(len(flat) - 2, np.int64)]  # For each length: the run that starts at each place, as one number.
    for size in range(len(FIRST_WEIGHTS) - 1):
        keys.append(keys[-1] * (len(numbers) + 1) + flat[size : len(flat) - 2 + size])
    numbered = [np.unique(column, return_inverse=True) for column in keys]
    sizes = [len(distinct) for distinct, _ in numbered]
    arrays = _EntryArrays(
        letters=integers([alphabet[letter] for letters, _ in entries for letter in letters]),
        letter_starts=offsets([len(letters) for letters, _ in entries]),
        runs=integers(np.column_stack([runs for _, runs in numbered]) + offsets(sizes)[:-1]),
        phone_starts=offsets([len(phones) + 1 for _, phones in entries]),
    )
    return arrays, sizes


def _phones_per_letter(entries: Sequence[Entry], alphabet: dict[str, int]) -> list[int]:
    """By expectation-maximisation. The letters of an entry that cannot be aligned get -1."""
    arrays, sizes = _as_arrays(entries, alphabet)
    weights = np.tile(np.repeat(FIRST_WEIGHTS, sizes), (len(alphabet), 1))
    sums = np.zeros((2, LONGEST_WORD + 1, LONGEST_WORD + 1))
    floor = weights[0] * 1e-4
    sample_stride = len(entries) // ENTRIES_PER_ROUND + 1
    for stride in [sample_stride] * ROUNDS + [1]:
        counts = np.zeros_like(weights)
        lengths = np.full(len(arrays.letters), -1, np.int32)
        _align(arrays, weights, stride, sums, counts, lengths)
        weights = (counts + floor) / (counts + floor).sum(axis=1, keepdims=True)
    return list(lengths.tolist())


def _graphones(entries: Sequence[Entry], alphabet: dict[str, int]) -> Iterable[list[str]]:
    """Each entry that can be aligned, as `letter phone ...` for each of its letters."""
    all_sizes = iter(_phones_per_letter(entries, alphabet))
    for letters, phones in entries:
        sizes = list(itertools.islice(all_sizes, len(letters)))
        if min(sizes) >= 0:
            spans = itertools.pairwise(itertools.accumulate(sizes, initial=0))
            yield [" ".join((letter, *phones[start:end])) for letter, (start, end) in zip(letters, spans, strict=True)]


def learn_graphones(entries: Iterable[Entry], order: int) -> NgramModel | None:
    """None if the entries teach nothing. It reads backwards, since a word's ending says much about its stress."""
    pairs = [(letters[::-1], phones[::-1]) for letters, phones in entries]
    pairs = [(letters, phones) for letters, phones in pairs if max(len(letters), len(phones)) <= LONGEST_WORD]
    alphabet = {letter: n for n, letter in enumerate(sorted({letter for letters, _ in pairs for letter in letters}))}
    sentences = list(_graphones(pairs, alphabet)) if 0 < len(alphabet) <= MOST_LETTERS else []
    if not sentences:
        return None
    return estimate_ngrams(sentences, {graphone for one in sentences for graphone in one}, order)


class Transducer:
    def __init__(self, model: NgramModel) -> None:
        self._model = model
        self._choices: dict[str, list[int]] = defaultdict(list)
        for number, graphone in enumerate(model.vocabulary, len(MARKERS)):
            self._choices[graphone.split(" ")[0]].append(number)

    def knows(self, letter: str) -> bool:
        return letter in self._choices

    def best(self, letters: Sequence[str]) -> list[str]:
        """Nothing if a letter is unknown."""
        if not 0 < len(letters) <= LONGEST_WORD or not all(map(self.knows, letters)):
            return []
        trie = self._model.trie
        histories = np.array([begin(trie)[1]])
        scores = np.zeros(1)
        paths = np.zeros((1, 0), int)
        for choices in [*(self._choices[letter] for letter in reversed(letters)), [END]]:
            owners = np.arange(len(scores)).repeat(len(choices))
            graphones = np.array(choices * len(scores))
            gains, histories = look_up(trie, histories[owners], graphones, stepping=True)
            scores = scores[owners] + gains
            kept = np.argsort(-scores, kind="stable")[:BEAM]
            histories = histories[kept]
            scores = scores[kept]
            paths = np.column_stack([paths[owners[kept]], graphones[kept]])
        for path in paths.tolist():
            if phones := [phone for graphone in path[:-1] for phone in self._model.words[graphone].split(" ")[1:]]:
                return phones[::-1]
        return []
