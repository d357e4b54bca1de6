"""ELAN files, written out by hand so that they can be as odd as the schema allows."""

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
