"""Check a data directory's audio or features, and hold skipped utterances to a limit."""

import math
from collections.abc import Container, Mapping
from pathlib import Path

from dwell.corpus.channels import assign_channels
from dwell.corpus.reading import read_corpus
from dwell.corpus.utterances import Corpus, InputOptions
from dwell.errors import MOST_PROBLEMS_SHOWN, DwellError, InputError, UtteranceError, excerpt, raise_all
from dwell.io.audio.reading import probe_audio
from dwell.io.kaldi.archives import read_entry
from dwell.messages import setting

KALDI_FRAME_SECONDS = 0.01
# A share means little in a small corpus. At the usual limit or above, this many may be skipped, up to a larger share.
FEW_SKIPPED = 3
LARGEST_SHARE_OF_FEW = 1 / 8


def measure(data: Corpus, rate: int = 0) -> None:
    """Fill in durations and channels, and move utterances whose audio is unusable to `skipped`."""
    usable = []
    narrow = []
    width = None
    for utterance in data.utterances:
        try:
            if utterance.audio:
                utterance.seconds, found_rate = probe_audio(utterance.audio)
                if found_rate < rate:
                    narrow.append(f"{utterance.key} at {found_rate} Hz")
            elif utterance.features:
                shape = read_entry(utterance.features, utterance.key).shape
                if len(shape) == 2 and not width:
                    width = shape[1]
                if len(shape) != 2 or shape[1] != width:
                    cause = f"the features have size {shape}, but others have {width} columns"
                    remedy = "Compute them all with one configuration"
                    raise InputError(data.path / "feats.scp", excerpt(utterance.key), cause, remedy)
                utterance.seconds = shape[0] * (utterance.frame_shift or KALDI_FRAME_SECONDS)
            usable.append(utterance)
        except UtteranceError as error:
            data.skipped[utterance.key] = str(error)
        except InputError as error:
            data.problems.append(error)
    data.utterances = usable
    assign_channels(data)
    if narrow:
        data.warnings.append(
            f"{data.path}: {len(narrow)} utterances have less bandwidth than the model's {rate} Hz "
            f"(first: {narrow[0]}); expect more errors, or train with that sample_rate"
        )


def too_many_skipped(where: Path, skipped: Mapping[str, str], total: int, share: float) -> list[DwellError]:
    allowed = share * total
    if share >= InputOptions.max_skipped:
        allowed = max(allowed, min(FEW_SKIPPED, LARGEST_SHARE_OF_FEW * total))
    if len(skipped) <= allowed and (len(skipped) < total or not total):
        return []
    reasons = [f"\n    {key}: {reason}" for key, reason in sorted(skipped.items())[:MOST_PROBLEMS_SHOWN]]
    cause = f"{where}: {len(skipped)} of {total} utterances cannot be used"
    enough = setting("max_skipped", f"{math.ceil(100 * len(skipped) / total) / 100:g}")
    remedy = "Correct them" if len(skipped) >= total else f"Correct them, or go on without them with {enough}"
    return [DwellError(f"{cause}. {remedy}:{''.join(reasons)}")]


def read_checked(
    path: Path, options: InputOptions, known: Container[str] = (), base: Path | None = None, rate: int = 0
) -> Corpus:
    """Read a user's corpus, reporting all that is wrong with it at once."""
    data = read_corpus(path, options, known, base)
    measure(data, rate)
    total = len(data.utterances) + len(data.skipped)
    # A table that cannot be read makes every utterance look absent, which would bury the cause.
    if data.utterances or not data.problems:
        data.problems += too_many_skipped(path, data.skipped, total, options.max_skipped)
    if not total and not data.problems:
        data.problems.append(InputError(path, None, "holds no utterances", "List them in wav.scp"))
    raise_all(data.problems)
    return data
