"""Find the word and phone tiers of a timed transcript, and give each utterance its part of them."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from dwell.corpus.corrections import Corrections
from dwell.corpus.turns import TRANSCRIPT_TIER
from dwell.corpus.utterances import Utterance
from dwell.io.annotations.tiers import Span, Tier

_ALIGNED_TIER = re.compile(
    r"(?:(?P<before>.+?)(?P<mark> - |[ _-]))?(?P<kind>word|syllable|phone)s?(?:@(?P<after>.+))?", re.IGNORECASE
)
_PAUSES = ("", "sil", "sp", "<sil>", "<eps>", "<p:>", "pau", "h#", "!sil")  # As aligners label them.
UNSURE_TIER = "unsure"  # Only a draft has it.
SENTENCE_PAUSE_SECONDS = 0.5
SENTENCE_MARGIN_SECONDS = 0.2


class AlignedTier(NamedTuple):
    tier: Tier
    speaker: str  # Empty if its name has none.
    kind: str

    @property
    def spans(self) -> list[Span]:
        spans = ((start, end, text.strip()) for start, end, text in self.tier.spans if start < end < math.inf)
        return [span for span in spans if span[2].lower() not in _PAUSES]


def aligned_tiers(tiers: Iterable[Tier]) -> list[AlignedTier]:
    """Those named as aligners name theirs. `Ana_words` or `words@Ana` is one only with such phones beside it."""
    named = (
        (tier, _ALIGNED_TIER.fullmatch(tier.name.strip())) for tier in tiers if tier.is_filled and tier.has_own_times
    )
    found = [
        (AlignedTier(tier, name["before"] or name["after"] or "", name["kind"].lower()), name)
        for tier, name in named
        if name
    ]
    kinds = {(each.speaker, each.kind) for each, _ in found}
    return [
        each
        for each, name in found
        if not each.speaker or name["mark"] == " - " or {(each.speaker, "word"), (each.speaker, "phone")} <= kinds
    ]


def _unsure_tiers(tiers: Iterable[Tier]) -> list[Tier]:
    return [tier for tier in tiers if tier.name.rpartition(" - ")[2] == UNSURE_TIER]


def is_draft(tiers: Sequence[Tier]) -> bool:
    """Whether its words are a recogniser's. A draft's tier `unsure` repeats some of them, and a user's does not."""
    words = {span[:2] for each in aligned_tiers(tiers) if each.kind == "word" for span in each.spans}
    unsure = [span[:2] for tier in _unsure_tiers(tiers) for span in tier.spans if span[2].strip()]
    return bool(words and _unsure_tiers(tiers)) and 2 * sum(times in words for times in unsure) >= len(unsure)


def corrected_tiers(tiers: Sequence[Tier], speech: Sequence[Tier]) -> list[AlignedTier]:
    """With no phones beside it, a `speech` tier called `words` is a word list, whose intervals are loose."""
    if is_draft(tiers):  # People correct its utterances.
        return []
    aligned = [each for each in aligned_tiers(tiers) if each.kind != "syllable"]
    with_phones = {each.speaker for each in aligned if each.kind == "phone"}
    return [
        each
        for each in aligned
        if each.tier not in speech or (each.kind == "word" and each.speaker in with_phones and _holds_one_word(each))
    ]


def _holds_one_word(words: AlignedTier) -> bool:
    """In most of its intervals."""
    return 2 * sum(len(text.split()) == 1 for _, _, text in words.spans) > len(words.spans)


def _as_sentences(words: AlignedTier) -> Tier:
    spans = words.spans
    gaps = (after[0] - before[1] for before, after in itertools.pairwise(spans))
    cuts = [place for place, gap in enumerate(gaps, 1) if gap >= SENTENCE_PAUSE_SECONDS]
    tier_end = max(end for _, end, _ in words.tier.spans)
    sentences = [
        (
            max(round(spans[first][0] - SENTENCE_MARGIN_SECONDS, 6), 0.0),
            min(round(spans[last - 1][1] + SENTENCE_MARGIN_SECONDS, 6), tier_end),
            " ".join(text for _, _, text in spans[first:last]),
        )
        for first, last in itertools.pairwise([0, *cuts, len(spans)] if spans else [])
    ]
    return Tier(words.tier.name, sentences, speaker=words.speaker or TRANSCRIPT_TIER)


def with_words_joined(speech: Sequence[Tier], corrected: Sequence[AlignedTier]) -> Sequence[Tier]:
    """The tiers of speech. Where a file has only its words for a transcript, they are joined into sentences."""
    words = [each for each in corrected if each.kind == "word"]
    if words and all(tier in (each.tier for each in words) for tier in speech):
        return list(map(_as_sentences, words))
    return speech


def replaced_tiers(tiers: Sequence[Tier], corrected: Sequence[AlignedTier]) -> set[str]:
    """The names of those whose place a new alignment may take."""
    if is_draft(tiers):
        return {tier.name for tier in _unsure_tiers(tiers)} | {each.tier.name for each in aligned_tiers(tiers)}
    speakers = {each.speaker for each in corrected}
    syllables = (each for each in aligned_tiers(tiers) if each.kind == "syllable" and each.speaker in speakers)
    # Beside new words, an empty tier `unsure` would mean a draft.
    empty = {tier.name for tier in _unsure_tiers(tiers) if not tier.is_filled}
    return {each.tier.name for each in (*corrected, *syllables)} | empty


def _spans_for(utterance: Utterance, tiers: Sequence[AlignedTier], kind: str) -> Iterator[Span]:
    """A text file's utterance may hold every speaker."""
    for each in tiers:
        is_theirs = not utterance.tier or each.speaker in ("", utterance.shown_speaker, utterance.tier)
        if each.kind == kind and is_theirs:
            yield from each.spans


def corrections_for(utterance: Utterance, tiers: Sequence[AlignedTier]) -> Corrections:
    """All those of its speaker, on the tiers' clock."""
    return Corrections(*(sorted(_spans_for(utterance, tiers, kind)) for kind in ("word", "phone")))


def attach_corrections(utterances: Iterable[Utterance], tiers: Sequence[AlignedTier]) -> None:
    """An utterance grows to hold a word that reaches out of it."""
    by_speaker: dict[tuple[str, str], Corrections] = {}
    for utterance in utterances:
        audio = utterance.audio
        assert audio
        speaker = (utterance.shown_speaker, utterance.tier)
        if speaker not in by_speaker:
            by_speaker[speaker] = corrections_for(utterance, tiers)
        end = audio.end if audio.end > 0 else math.inf
        words = [word for word in by_speaker[speaker].words if audio.start <= (word[0] + word[1]) / 2 < end]
        start = max(min([audio.start, *(first for first, _, _ in words)]), 0.0)
        end = max([end, *(last for _, last, _ in words)])
        utterance.audio = audio._replace(start=start, end=end if audio.end > 0 else audio.end)
        utterance.corrections = by_speaker[speaker]._replace(words=words).between(start, end)
