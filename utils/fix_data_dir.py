"""Rewrite a data directory in place: UTF-8, C order, matching keys, and no unusable utterances.

Reads   DATA and its audio or features
Writes  DATA's tables, after copying the old ones to DATA/.backup/N (a new N each time); DATA/utt2old_id, if ids had to
        change so that they sort as their speakers do

Example: python utils/fix_data_dir.py data/train
"""

import itertools
import os
import shutil
import tempfile
from pathlib import Path

from dwell.cli.arguments import options_from, stage_parser
from dwell.cli.process import guarded
from dwell.corpus.extra_tables import extra_tables, rewrite
from dwell.corpus.kaldi import TABLES, scan_data_dir
from dwell.corpus.utterances import InputOptions
from dwell.corpus.validation import measure
from dwell.errors import InputError, raise_all


def main() -> None:
    args = stage_parser(__doc__, "data", options=[InputOptions]).parse_args()
    data = scan_data_dir(args.data, options_from(args, InputOptions), forgive_repeats=True)
    measure(data)
    raise_all(data.problems)
    if not data.utterances:
        raise InputError(
            args.data, None, "no utterance is usable, so nothing was changed", "Run validate_data_dir.py to see why"
        )
    present = [name for name in {*TABLES, *extra_tables(args.data)} if (args.data / name).exists()]
    backups = (args.data / ".backup" / str(number) for number in itertools.count(1))
    backup = next(path for path in backups if not path.exists())
    backup.mkdir(parents=True)
    for name in present:
        shutil.copy2(args.data / name, backup)
    with tempfile.TemporaryDirectory(dir=args.data, prefix=".fixing") as folder:
        rewrite([args.data], Path(folder), data.utterances)
        written = [name for name in os.listdir(folder) if not name.startswith(".")]
        for name in written:
            os.replace(Path(folder, name), args.data / name)
    for name in set(present) - set(written):
        (args.data / name).unlink()
    for key, reason in data.skipped.items():
        print(f"removed {key}: {reason}")
    print(f"kept {len(data.utterances)} utterances; the old tables are in {backup}")


if __name__ == "__main__":
    guarded(main)
