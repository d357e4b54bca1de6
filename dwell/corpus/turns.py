"""Utterances from a TextGrid or ELAN file: a tier is a speaker, and a filled interval an utterance."""

import fnmatch
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator

from dwell.corpus.utterances import Corpus, InputOptions, Utterance
from dwell.errors import InputError
from dwell.io.text import tokens
from dwell.io.tiers import Tier

# What an aligner adds, and what people call tiers that hold no speech.
_NO_SPEAKER = re.compile(
    r"(.* - (words|syllables|phones)|syllables?|phones?|doubts|notes?|comments?|translations?|gloss(es)?)( \(\d+\))?",
    re.IGNORECASE,
)


def _patterns(listed: str) -> list[str]:
    return [_plain(part) for part in (listed, *listed.split(",")) if part.strip()]


def _plain(name: str) -> str:
    return unicodedata.normalize("NFC", name).strip()


def _matches(tier: Tier, patterns: Iterable[str]) -> bool:
    return any(_plain(tier.name) == one or fnmatch.fnmatchcase(_plain(tier.name), one) for one in patterns)


def spoken_tiers(tiers: Iterable[Tier], options: InputOptions) -> list[Tier]:
    filled = [tier for tier in tiers if not tier.points and any(text.strip() for _, _, text in tier.spans)]
    if options.tiers:
        chosen = [tier for tier in filled if _matches(tier, _patterns(options.tiers))]
    else:
        chosen = [tier for tier in filled if not tier.parent and not _NO_SPEAKER.fullmatch(tier.name.strip())]
        chosen = [tier for tier in chosen if tier.name != "words"] or chosen
    return [tier for tier in chosen if not _matches(tier, _patterns(options.skip_tiers))]


def turns(whole: Utterance, tiers: Iterable[Tier]) -> Iterator[Utterance]:
    """`whole` is the recording as one utterance."""
    assert whole.audio
    counts = Counter[str]()
    for tier in tiers:
        speaker = "_".join(tokens(tier.name)) or "_"
        for start, end, text in tier.spans:
            if words := tokens(text.replace("\ufeff", "")):
                counts[speaker] += 1
                audio, key = (
                    whole.audio._replace(start=max(start, 0.0), end=end),
                    f"{whole.key}-{speaker}-{counts[speaker]:04d}",
                )
                yield Utterance(key, speaker, words, audio, whole.key, tier=tier.name)


def report_tiers(data: Corpus, options: InputOptions) -> None:
    """A name that fits no tier is an error. Tiers that nobody asked to leave out get a warning."""
    every = [tier for recording in data.recordings.values() for tier in recording.tiers if not tier.points]
    names = ", ".join(dict.fromkeys(tier.name for tier in every))
    for listed in (options.tiers, options.skip_tiers) if every else ():
        whole, *parts = _patterns(listed) or ["*"]
        absent = [part for part in (whole, *parts) if not any(_matches(tier, [part]) for tier in every)]
        if whole in absent and absent[1:]:
            cause = f"no tier is named {', '.join(absent[1:])}"
            data.problems.append(InputError(data.path, None, cause, f"Choose among {names}"))
    used = {utterance.tier for utterance in data.utterances}
    filled = (tier for tier in every if any(text.strip() for _, _, text in tier.spans))
    left = [tier.name for tier in filled if tier.name not in used and not _matches(tier, _patterns(options.skip_tiers))]
    if left and not options.tiers:
        data.warnings.append(f"these tiers are not taken as speech: {', '.join(dict.fromkeys(left))}; --tiers chooses")
