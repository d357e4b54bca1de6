"""Divide utterances into groups, shards and held-out parts."""

import heapq
import math
import zlib
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

from dwell.corpus.copies import fill_origins, is_augmented, originals
from dwell.corpus.utterances import Corpus, Utterance, seconds_of
from dwell.errors import DwellError

# Ample for a speaker transform, and small enough to hold in memory.
GROUP_SECONDS = 300.0
# Small groups are packed into batches, to share the cost of statistics. A small corpus still gets enough to split.
BATCH_SECONDS = 250.0
FEWEST_BATCHES = 48
HELD_OUT_SHARE = 0.1
HELD_OUT_SECONDS = 1800.0
SPEAKERS_TO_HOLD_ONE_OUT = 8


def _by_speaker(utterances: list[Utterance]) -> dict[str, list[Utterance]]:
    speakers = defaultdict(list)
    for utterance in utterances:
        speakers[utterance.speaker].append(utterance)
    return speakers


def assign_groups(utterances: list[Utterance]) -> None:
    """Cut each speaker into even groups."""
    speakers = _by_speaker(utterances)
    totals = {name: seconds_of(members) for name, members in speakers.items()}
    for name, members in speakers.items():
        parts = max(1, math.ceil(totals[name] / GROUP_SECONDS - 1e-6))
        before = 0.0
        for utterance in members:
            part = min(int(parts * (before + utterance.seconds / 2) / max(totals[name], 1e-9)), parts - 1)
            utterance.group = f"{name}#{part + 1}"
            before += utterance.seconds


def assign_batches(utterances: list[Utterance]) -> None:
    """Pack the groups."""
    groups = Corpus(Path(), utterances).groups()
    wanted = min(BATCH_SECONDS, seconds_of(utterances) / FEWEST_BATCHES)
    batches = list[list[Utterance]]()
    seconds = math.inf
    for group in groups:
        if seconds >= wanted:
            batches.append([])
            seconds = 0.0
        batches[-1] += group
        seconds += seconds_of(group)
    for batch in batches:
        for utterance in batch:
            utterance.batch = batch[0].group


def split_shards(
    utterances: list[Utterance], count: int, part_of: Callable[[Utterance], str] = lambda utterance: utterance.batch
) -> list[list[Utterance]]:
    """Whole parts, longest first, each to the shard with the least audio so far.

    Groups and batches are the same for any count, and so are the results. Some shards may therefore be empty.
    """
    assign_groups(utterances)
    assign_batches(utterances)
    parts = defaultdict(list)
    for utterance in utterances:
        parts[part_of(utterance)].append(utterance)
    shards: list[list[Utterance]] = [[] for _ in range(count)]
    loads = [(0.0, index) for index in range(count)]
    sizes = [(seconds_of(members), name) for name, members in parts.items()]
    for seconds, name in sorted(sizes, reverse=True):
        load, index = loads[0]
        shards[index] += parts[name]
        heapq.heapreplace(loads, (load + seconds, index))
    return shards


def shuffled(names: list[str]) -> list[str]:
    """An order that looks random and does not change when other names are added."""
    return sorted(names, key=lambda name: (zlib.crc32(name.encode()), name))


def sample_groups(groups: list[list[Utterance]], seconds: float) -> list[list[Utterance]]:
    """Scattered groups until they hold `seconds` of audio, the same ones on any sharding."""
    named = {group[0].group: group for group in groups}
    chosen = []
    for name in shuffled(list(named)):
        if seconds > 0:
            chosen.append(named[name])
            seconds -= seconds_of(named[name])
    return chosen


def hold_out(utterances: list[Utterance]) -> set[str]:
    """Keys of a tuning set: whole speakers if there are enough, else scattered utterances."""
    if len(utterances) < 2:
        raise DwellError("one utterance is too few to hold some out for tuning. Add more, or give dev=.")
    parts = _by_speaker(utterances)
    if len(parts) < SPEAKERS_TO_HOLD_ONE_OUT:
        parts = {utterance.key: [utterance] for utterance in utterances}
    wanted = min(HELD_OUT_SHARE * seconds_of(utterances), HELD_OUT_SECONDS)
    sizes = {name: seconds_of(members) for name, members in parts.items()}
    held: set[str] = set()
    seconds = 0.0
    for name in shuffled([name for name in parts if sizes[name] <= max(2 * wanted, min(sizes.values()))]):
        if held and seconds >= wanted:
            break
        held.update(utterance.key for utterance in parts[name])
        seconds += sizes[name]
    return held


def keep_part(data: Corpus, part: str) -> None:
    """Narrow a corpus to `all`, or to its `kept` or its `held-out` part. Copies of what is held out are in neither."""
    fill_origins(data.utterances)
    if part != "all":
        first = originals(data.utterances)
        held = hold_out(list(first.values()))
        if part == "held-out":
            wanted = held
            data.skipped = {}
            data.unused = {}
            data.warnings = []
        else:
            wanted = {
                utterance.key for utterance in data.utterances if first[utterance.origin].key not in held
            } | data.skipped.keys()
            if copies := len(data.utterances) + len(data.skipped) - len(wanted) - len(held):
                data.warnings.append(f"{data.path}: {copies} copies of held-out utterances are not trained on")
        data.utterances = [utterance for utterance in data.utterances if utterance.key in wanted]
        data.references = {key: words for key, words in data.references.items() if key in wanted}
    if not is_augmented(data.utterances):
        for utterance in data.utterances:
            utterance.origin = ""
