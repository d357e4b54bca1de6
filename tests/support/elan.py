"""ELAN files, written out by hand so that they can be as odd as the schema allows."""

import itertools
from typing import NamedTuple
from xml.etree import ElementTree
from xml.sax.saxutils import escape

from support.files import write


def media(url, origin=0, kind="audio/x-wav"):
    return (
        f'<MEDIA_DESCRIPTOR MEDIA_URL="file:///C:/fieldwork/{url.rpartition("/")[2]}" RELATIVE_MEDIA_URL="{url}" '
        f'MIME_TYPE="{kind}" TIME_ORIGIN="{origin}"/>'
    )


def timed(name, first, last, text):
    """From the slot `first` to the slot `last`."""
    return (
        f'<ANNOTATION><ALIGNABLE_ANNOTATION ANNOTATION_ID="{name}" TIME_SLOT_REF1="t{first}" TIME_SLOT_REF2="t{last}">'
        f"<ANNOTATION_VALUE>{escape(text)}</ANNOTATION_VALUE></ALIGNABLE_ANNOTATION></ANNOTATION>"
    )


def referring(name, to, text, after=None):
    previous = f' PREVIOUS_ANNOTATION="{after}"' if after else ""
    return (
        f'<ANNOTATION><REF_ANNOTATION ANNOTATION_ID="{name}" ANNOTATION_REF="{to}"{previous}>'
        f"<ANNOTATION_VALUE>{escape(text)}</ANNOTATION_VALUE></REF_ANNOTATION></ANNOTATION>"
    )


def tier(name, *annotations, parent=None, participant=None):
    more = (f' PARENT_REF="{parent}"' if parent else "") + (f' PARTICIPANT="{participant}"' if participant else "")
    return f'<TIER TIER_ID="{name}" LINGUISTIC_TYPE_REF="any"{more}>{"".join(annotations)}</TIER>'


def eaf(path, *tiers, slots=(0, 500), linked="", before_header=""):
    """`slots` are in milliseconds. None is a slot with no time."""
    values = ("" if time is None else f' TIME_VALUE="{time}"' for time in slots)
    order = "".join(f'<TIME_SLOT TIME_SLOT_ID="t{number}"{value}/>' for number, value in enumerate(values))
    return write(
        path,
        f'<?xml version="1.0" encoding="UTF-8"?>\n<ANNOTATION_DOCUMENT AUTHOR="" VERSION="3.0">{before_header}'
        f"<HEADER>{linked}</HEADER><TIME_ORDER>{order}</TIME_ORDER>{''.join(tiers)}</ANNOTATION_DOCUMENT>",
    )


class ReadTier(NamedTuple):
    parent: str | None
    labels: list
    times: list  # In milliseconds, of the annotations that have their own.


def checked_tiers(path):
    """A written file's tiers, once it has been held to the schema's order and keys and to ELAN's own constraints."""
    root = ElementTree.parse(path).getroot()
    order = ["HEADER", "TIME_ORDER", "TIER", "LINGUISTIC_TYPE", "CONSTRAINT"]
    assert [part.tag for part in root] == sorted((part.tag for part in root), key=order.index)
    ids = [value for part in root.iter() for name, value in part.items() if name in ("ANNOTATION_ID", "TIME_SLOT_ID")]
    assert len(ids) == len(set(ids))
    slots = {slot.get("TIME_SLOT_ID"): int(slot.get("TIME_VALUE")) for slot in root.iter("TIME_SLOT")}
    assert list(slots.values()) == sorted(slots.values())
    constraints = {kind.get("LINGUISTIC_TYPE_ID"): kind.get("CONSTRAINTS") for kind in root.iter("LINGUISTIC_TYPE")}
    assert set(constraints.values()) - {None} == {rule.get("STEREOTYPE") for rule in root.iter("CONSTRAINT")}
    tiers = {}
    for element in root.iter("TIER"):
        parts = element.iter("ALIGNABLE_ANNOTATION")
        times = [(slots[part.get("TIME_SLOT_REF1")], slots[part.get("TIME_SLOT_REF2")]) for part in parts]
        parent = element.get("PARENT_REF")
        assert all(start < end for start, end in times)
        assert all(before[1] <= after[0] for before, after in itertools.pairwise(times))
        if times and parent:
            assert constraints[element.get("LINGUISTIC_TYPE_REF")] == "Included_In"
            assert all(any(first <= start < end <= last for first, last in tiers[parent].times) for start, end in times)
        assert element.get("TIER_ID") not in tiers
        tiers[element.get("TIER_ID")] = ReadTier(
            parent, [value.text for value in element.iter("ANNOTATION_VALUE")], times
        )
    return tiers
