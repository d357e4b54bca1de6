"""A speaker's name at the start of a line, as in `Ana: hello`."""

import re

_LABELLED = re.compile(
    r"""
    \s* (?: >> | [-*] )? \s*
    [\[(]? ( \w [\w.'’#-]{0,29} (?: [ ] [\w.'’#-]{1,29} ){0,2} ) [\])]?
    [ ]? (?: : (?: \s+ | $ ) | ： \s* )
    (.*)
    """,
    re.VERBOSE | re.DOTALL,
)


def split_label(line: str) -> tuple[str, str]:
    """What may be a label, and the rest of the line. With no label, nothing and the whole line."""
    found = _LABELLED.fullmatch(line)
    if not found or not any(map(str.isalpha, found[1])):
        return "", line
    return found[1], found[2]


def looks_like_a_name(label: str) -> bool:
    """As against the start of a sentence, such as `He said`."""
    return not any(word[0].islower() for word in label.split())
