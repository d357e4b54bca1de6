"""A speaker's name at the start of a line, as in `Ana: hello` or `[00:01:05] Ana: hello`."""

import re

_TIME = r"[\[(]? \d{1,2} (?: :\d\d ){1,2} (?: [.,]\d+ )? [\])]?"
_LABELLED = re.compile(
    rf"""
    \s*+ (?: >> | [-*] )? \s*+
    (?: {_TIME} \s+ )?
    [\[(]? (?P<label> \w [\w.'’#-]{{0,29}} (?: [ ] [\w.'’#-]{{1,29}} ){{0,2}}? ) [\])]?
    (?: [ ] {_TIME} | [ ]? [\[(] [^()\[\]]{{1,40}} [\])] )?  # Or a note, such as (whispering).
    [ ]? (?: : (?: \s+ | $ | (?P<unspaced> (?= [^\W\d] ) ) ) | ： \s* )
    (?P<rest> .* )
    """,
    re.VERBOSE | re.DOTALL,
)
_REPORTED_SPEECH = ("说", "說", "道", "问", "問", "答", "曰")  # Before a colon in Chinese: "says", "asks" and the like.
# A colon inside a word marks a long vowel, so with no space after it only a label such as `A` or `S1` counts.
_INITIALS = re.compile(r"[A-Z]\d{0,2}")


def split_label(line: str) -> tuple[str, str]:
    """What may be a label, and the rest of the line. With no label, nothing and the whole line."""
    found = _LABELLED.fullmatch(line)
    if not found or not any(map(str.isalpha, found["label"])) or found["label"].endswith(_REPORTED_SPEECH):
        return "", line
    if found["unspaced"] is not None and not (_INITIALS.fullmatch(found["label"]) and not found["rest"][0].islower()):
        return "", line
    return found["label"], found["rest"]


def looks_like_a_name(label: str) -> bool:
    """As against the start of a sentence, such as `He said`."""
    return not any(word[0].islower() for word in label.split())


def is_surely_a_name(label: str, rest: str) -> bool:
    """Even if it comes only once: `WOMAN: hello`, or `Speaker 2: hello`."""
    return (label.isupper() and not rest.isupper()) or (label[-1].isdigit() and looks_like_a_name(label))
