"""The compiler uses numba's private modules, so it runs only with the releases that it was written against."""

import re

from dwell.errors import DwellError

# As in pyproject.toml.
OLDEST_NUMBA = (0, 62)
FIRST_UNTESTED_NUMBA = (0, 69)


def check_numba(version: str) -> None:
    if not OLDEST_NUMBA <= tuple(map(int, re.findall(r"\d+", version)[:2])) < FIRST_UNTESTED_NUMBA:
        wanted = "numba>={}.{},<{}.{}".format(*OLDEST_NUMBA, *FIRST_UNTESTED_NUMBA)
        raise DwellError(f"Dwell cannot compile its kernels with numba {version}. Run: pip install '{wanted}'")
