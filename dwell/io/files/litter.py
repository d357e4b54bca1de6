"""Files that operating systems and file servers leave in any folder. They are nobody's work, and no input."""

import re

_LITTER = re.compile(
    r"""
    \._.* | \.DS_Store | \.AppleDouble | __MACOSX | \.localized | Icon\r  # macOS
    | (?i: thumbs\.db | ehthumbs\.db | desktop\.ini ) | .*:Zone\.Identifier  # Windows
    | \.directory | \.nfs[0-9a-f]+ | \.fuse_hidden[0-9a-f]+ | @eaDir  # Linux and file servers
    | ~\$.* | \.~lock\..*\#  # An office program has the file open.
    """,
    re.VERBOSE | re.DOTALL,
)
UNFINISHED_NAME = re.compile(r"\..*\.partial-(?P<process>\d+)(?:-on-(?P<host>\d+))?(?:-old)?", re.DOTALL)


def is_unfinished(name: str) -> bool:
    """Whether it is what Dwell writes an output to, before that gets its own name."""
    return bool(UNFINISHED_NAME.fullmatch(name))


def is_litter(name: str) -> bool:
    return bool(_LITTER.fullmatch(name))
