"""What is read from the files that jobs write: how far one is, why it failed, and what a set holds."""

import contextlib
import re
from pathlib import Path

from dwell.corpus.kaldi_writing import speakers_in
from dwell.errors import first_few
from dwell.io.files.tables import read_table
from dwell.messages import counted

_COUNT = re.compile(r"^(epoch|round|chunk|group|utterance) ([\d.]+) of ([\d.]+)", re.M)
_ERROR = re.compile(r"^(?:\S+\.py: )?error: ", re.M)
AGAIN = "The same command goes on from here."


def _tail(log: Path, size: int) -> str:
    with contextlib.suppress(OSError), open(log, "rb") as file:
        file.seek(max(log.stat().st_size - size, 0))
        return file.read().decode("utf-8", "replace")
    return ""


def how_far(log: Path) -> tuple[str, float]:
    """In words, and as a share."""
    if not (counts := _COUNT.findall(_tail(log, 4000))):
        return "", 0.0
    unit = counts[-1][0]
    done = float(counts[-1][1])
    total = float(counts[-1][2])
    whole = max(round(total), 1)
    return f"{unit} {min(int(done) + 1, whole)} of {whole}", min(done / max(total, 1e-9), 1.0)


def cause_of_failure(log: Path, stage: str, schedulers_reason: str = "") -> str:
    text = _tail(log, 1 << 16).strip()
    if found := _ERROR.search(text):
        return text[found.end() :]
    if "Traceback (most recent call last)" in text:
        return f"{stage} met a fault in Dwell ({text.splitlines()[-1]}). Please report it, with the log."
    if not log.exists():
        cause = f"{stage} did not start. The scheduler's own output is under .snakemake/"
        return f"{schedulers_reason.strip()}\n{cause}. {AGAIN}".strip()
    cause = f"{stage} was stopped from outside, most often for lack of memory or time"
    return f"{schedulers_reason.strip()}\n{cause}. Allow more, or use more shards. {AGAIN}".strip()


def what_was_found(name: str, data: Path) -> str:
    """One line about a validated set."""
    seconds = read_table(data / "utt2dur").values()
    voices = read_table(data / "utt2voices") if (data / "utt2voices").exists() else {}
    speakers = {name for key, speaker in speakers_in(data).items() for name in voices.get(key, "").split() or [speaker]}
    minutes = sum(map(float, seconds)) / 60
    unknown = read_table(data / "oov.txt")
    length = f"{minutes:.1f} minutes" if minutes < 60 else f"{minutes / 60:.1f} hours"
    parts = [length, counted(len(seconds), "utterance"), counted(len(speakers), "speaker")]
    parts.append(f"{counted(len(unknown), 'word')} missing from the lexicon")
    if unknown:
        parts[-1] += f" ({first_few(sorted(unknown, key=lambda word: -int(unknown[word]))[:3])})"
    if skipped := read_table(data / "skipped.txt"):
        parts.append(f"{len(skipped):,} skipped")
    return f"Found in {name}: {', '.join(parts)}"
