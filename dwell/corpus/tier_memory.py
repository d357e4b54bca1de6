"""The tiers that a model was trained on, kept in its folder beside the lexicon."""

from pathlib import Path

from dwell.corpus.utterances import InputOptions, TierChoice
from dwell.io.files.array_folders import checking
from dwell.io.files.tables import read_json, write_json

_NAME = "tiers.json"


def remember_tiers(lang: Path, options: InputOptions) -> None:
    if options.tiers or options.skip_tiers:
        write_json(lang / _NAME, TierChoice(options.tiers, options.skip_tiers)._asdict())


def remembered_tiers(lang: Path) -> TierChoice:
    path = lang / _NAME
    if not path.exists():
        return TierChoice()
    with checking(path):
        stored = read_json(path)
        return TierChoice(str(stored["tiers"]), str(stored["skip_tiers"]))
