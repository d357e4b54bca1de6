"""Which tiers of a timed transcript hold speech."""

import fnmatch
import itertools
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from dwell.arrays import Array
from dwell.corpus.channels import with_different_speech
from dwell.corpus.corrected_tiers import aligned_tiers
from dwell.corpus.utterances import Corpus, TierChoice
from dwell.errors import InputError, UtteranceError, excerpt, first_few
from dwell.io.annotations.tiers import Tier
from dwell.io.audio.reading import AudioSource
from dwell.messages import setting

# What an aligner adds, and what people call tiers that hold no speech.
_NO_SPEAKER = re.compile(
    r"(.* - (words?|syllables?|phones?|unsure|doubts)|syllables?|phones?|doubts|unsure|untranscribed"
    r"|notes?|comments?|translations?|gloss(es)?"
    r"|interlinear-text.*)(@.*| \(\d+\))?",
    re.IGNORECASE,
)
# Parts of tiers' names, as Toolbox, FieldWorks and people have them. Of those for words, the earlier are likelier.
_ID_NAMES = {"ref", "reference", "id", "segnum"}
_WORDS_NAMES = ("tx", "transcription", "trs", "orthography", "orth", "txt", "text", "utterance", "words", "word", "wd")
_COMMENTARY_NAMES = {"ft", "fte", "ftn", "free", "translation", "trans", "english", "gls", "ge", "gl", "gloss"}
_COMMENTARY_NAMES |= {"mb", "morph", "ps", "pos", "nt", "note", "notes", "comment", "comments", "lit"}
SAME_EDGE_SECONDS = 0.05
LEAST_SAME_SHARE = 0.8
MOST_COMPARED_TIERS = 200
_ID = re.compile(r"(.{0,80}?)(\d{1,9})[a-z]?")


def _plain(name: str) -> str:
    return unicodedata.normalize("NFC", name).strip()


def _patterns(listed: str) -> list[str]:
    """A name may hold a comma, so the whole list is a pattern too."""
    return [_plain(part) for part in (listed, *listed.split(",")) if part.strip()]


def _is_named(tier: Tier, patterns: Sequence[str]) -> bool:
    return any(_plain(tier.name) == one or fnmatch.fnmatchcase(_plain(tier.name), one) for one in patterns)


def _name_parts(tier: Tier) -> set[str]:
    return set(re.findall(r"[^\W\d_]+", tier.name.partition("@")[0].lower()))


def holds_ids(tier: Tier) -> bool:
    """Such as `story.001`, `story.002`."""
    labels = [text.strip() for _, _, text in tier.spans if text.strip()]
    if not labels:
        return False
    if _name_parts(tier) & _ID_NAMES and all(len(label.split()) <= 3 and re.search(r"\d", label) for label in labels):
        return True
    found = list(filter(None, map(_ID.fullmatch, labels)))
    if len(found) < len(labels) or len(set(labels)) < len(labels) or len({match[1] for match in found}) > 1:
        return False
    stem = found[0][1]
    numbers = [match[2] for match in found]
    is_counting = len(numbers) > 2 and all(
        int(after) == int(before) + 1 for before, after in itertools.pairwise(numbers)
    )
    is_padded = numbers[0].startswith("0") and len(numbers[0]) > 1
    if not any(map(str.isalpha, stem)):
        return is_counting and is_padded  # People also read numbers out.
    return len(stem.split()) <= 2 and (is_counting or is_padded or stem.endswith((".", "_")))


class _Family:
    """ELAN's tiers, each under the one that it depends on."""

    def __init__(self, tiers: Sequence[Tier], skipped: Sequence[str]) -> None:
        self._skipped = skipped
        self._children = defaultdict(list)
        for tier in tiers:
            self._children[tier.parent].append(tier)

    def _speech_below(self, parent: Tier) -> list[Tier]:
        """The nearest dependent tiers that may hold words."""
        level = self._children[parent.name] if parent.name else []
        while level:
            usable = [tier for tier in level if not _name_parts(tier) & _COMMENTARY_NAMES]
            found = [tier for tier in usable if tier.is_filled and not holds_ids(tier)]
            if found := [tier for tier in found if not _is_named(tier, self._skipped)]:
                return found
            level = [child for tier in usable for child in self._children[tier.name] if tier.name]
        return []

    def words_below(self, parent: Tier) -> Iterator[Tier]:
        candidates = self._speech_below(parent)
        for name in _WORDS_NAMES:
            if named := [tier for tier in candidates if name in _name_parts(tier)]:
                candidates = named
                break
        if len(candidates) > 1:
            cause = f"the words under {excerpt(parent.name)} may be in {first_few(tier.name for tier in candidates)}"
            raise UtteranceError(f"{cause}; name the tier with {setting('tiers', 'NAME')}")
        return iter(candidates)


def _edges(tier: Tier) -> Array:
    return np.array([span[:2] for span in tier.spans if span[2].strip()]).reshape(-1, 2)


def _repeats_intervals(edges: Array, others: Array) -> bool:
    """Whether most intervals of a tier are also another's."""
    nearest = others[np.minimum(np.searchsorted(others[:, 0], edges[:, 0] - SAME_EDGE_SECONDS), len(others) - 1)]
    return bool(np.isclose(edges, nearest, rtol=0, atol=SAME_EDGE_SECONDS).all(axis=1).mean() > LEAST_SAME_SHARE)


def _is_commentary(tier: Tier) -> bool:
    parts = _name_parts(tier)
    return bool(parts & {"translation", "ft", "fte", "ftn", "gloss"}) or (bool(parts) and parts <= _COMMENTARY_NAMES)


def _without_translations(tiers: list[Tier], audio: AudioSource | None) -> list[Tier]:
    """Two people never speak in the same intervals, unless the file says whose they are, or each has a channel."""
    tiers = [tier for tier in tiers if not _is_commentary(tier)] or tiers
    edges = [_edges(tier) for tier in tiers[:MOST_COMPARED_TIERS]]
    left_out = set()
    for (one, ours), (other, theirs) in itertools.permutations(zip(tiers, edges, strict=False), 2):
        are_two_people = one.speaker is not None and other.speaker is not None and one.speaker != other.speaker
        if are_two_people or not len(ours) or not len(theirs) or not _repeats_intervals(ours, theirs):
            continue
        transcriptions = [tier for tier in (one, other) if _name_parts(tier) & set(_WORDS_NAMES)]
        if len(transcriptions) != 1:
            channels = with_different_speech(audio) if audio and len(ours) == len(theirs) == 1 else None
            if channels and len(channels.distinct) >= len(tiers):
                continue
            cause = f"the tiers {excerpt(one.name)} and {excerpt(other.name)} have the same intervals"
            raise UtteranceError(
                f"{cause}, so one may be a translation; name the speech with {setting('tiers', 'NAME')}"
            )
        left_out.add(other.name if one in transcriptions else one.name)
    return [tier for tier in tiers if tier.name not in left_out]


def _by_default(tiers: Sequence[Tier], skipped: Sequence[str], audio: AudioSource | None) -> list[Tier]:
    family = _Family(tiers, skipped)
    tops = [tier for tier in tiers if not tier.parent and not tier.points]
    chosen: list[Tier] = []
    for tier in tops:
        if holds_ids(tier) or not tier.is_filled:
            chosen += family.words_below(tier)
        elif not _NO_SPEAKER.fullmatch(tier.name.strip()) and not _is_named(tier, skipped):
            chosen.append(tier)
    if not chosen:
        chosen = [below for tier in tops if _is_named(tier, skipped) for below in family.words_below(tier)]
    aligned = {each.tier.name for each in aligned_tiers(tiers)} | {"words"}
    return _without_translations([tier for tier in chosen if tier.name not in aligned] or chosen, audio)


def named_tiers(tiers: Sequence[Tier], choice: TierChoice) -> list[Tier]:
    named = [tier for tier in tiers if tier.is_filled and _is_named(tier, _patterns(choice.tiers))]
    return [tier for tier in named if not _is_named(tier, _patterns(choice.skip_tiers))]


def speech_tiers(
    tiers: Sequence[Tier], given: TierChoice, remembered: TierChoice, audio: AudioSource | None = None
) -> list[Tier]:
    """What the user names now must be there. What a model was trained with holds where a file has such tiers."""
    if given.tiers:
        return named_tiers(tiers, given)
    choice = remembered._replace(skip_tiers=given.skip_tiers or remembered.skip_tiers)
    return named_tiers(tiers, choice) or _by_default(tiers, _patterns(choice.skip_tiers), audio)


def without_skipped(tiers: Sequence[Tier], given: TierChoice, remembered: TierChoice) -> list[Tier]:
    return [tier for tier in tiers if not _is_named(tier, _patterns(given.skip_tiers or remembered.skip_tiers))]


def report_tiers(data: Corpus, given: TierChoice) -> None:
    """A name that fits no tier is an error. Tiers that nobody asked to leave out get a warning."""
    every = [tier for recording in data.recordings.values() for tier in recording.tiers if not tier.points]
    if not every:
        return
    for listed in given:
        whole, *parts = _patterns(listed) or ["*"]
        absent = [part for part in parts if not any(_is_named(tier, [part]) for tier in every)]
        if absent and not any(_is_named(tier, [whole]) for tier in every):
            remedy = f"Choose among {first_few((tier.name for tier in every), 30)}"
            data.problems.append(InputError(data.path, None, f"no tier is named {first_few(absent)}", remedy))
    used = {utterance.tier for utterance in data.utterances}
    used.update(name for recording in data.recordings.values() for name in recording.corrected)
    used.update(tier.name for tier in every if tier.name.rpartition(" - ")[2] in ("doubts", "untranscribed", "unsure"))
    skipped = _patterns(given.skip_tiers)
    left = [tier.name for tier in every if tier.is_filled and tier.name not in used and not _is_named(tier, skipped)]
    if left and not given.tiers:
        data.warnings.append(f"these tiers are not taken as speech: {first_few(left)}; {setting('tiers')} chooses")
