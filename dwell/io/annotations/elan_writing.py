"""Write ELAN files: a new one, or a user's own with more tiers. What is added follows the schema of EAF 3.0."""

import heapq
import itertools
import mimetypes
import os
import re
from collections.abc import Collection, Iterable, Sequence
from datetime import UTC, datetime
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from dwell.io.annotations.elan import UNITS_A_SECOND, parse_elan, places_of
from dwell.io.annotations.tiers import Span, Tier, without_overlaps
from dwell.io.files.atomic import final_path, write_lines

_SCHEMA = {
    "{http://www.w3.org/2001/XMLSchema-instance}noNamespaceSchemaLocation": "http://www.mpi.nl/tools/elan/EAFv3.0.xsd"
}
# The schema's order of a document's parts.
_PARTS = ("LICENSE", "HEADER", "TIME_ORDER", "TIER", "LINGUISTIC_TYPE", "LOCALE", "LANGUAGE", "CONSTRAINT")
_INCLUDED_IN = "Included_In"
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_LINKS = {"MEDIA_DESCRIPTOR": "RELATIVE_MEDIA_URL", "LINKED_FILE_DESCRIPTOR": "RELATIVE_LINK_URL"}
_LAST_ID = "lastUsedAnnotationId"


def _text(text: str) -> str:
    return _NOT_XML.sub("\ufffd", text)


def _url(text: str) -> str:
    """Only what the schema forbids is escaped. ELAN reads a space as it stands, and does not always undo `%20`."""
    return re.sub(r"[%\[\]#?\\\t\n\r]", lambda sign: f"%{ord(sign[0]):02X}", _text(text))


def _absolute_url(file: Path) -> str:
    return _url(f"file://{os.path.abspath(file)}")


def _relative_url(file: Path, folder: Path) -> str:
    relative = os.path.relpath(os.path.realpath(file.parent), os.path.realpath(folder))
    start = "" if relative.startswith(".") else "./"
    return _url(f"{start}{relative}/{file.name}")


def _media_type(file: Path) -> str:
    guessed, _ = mimetypes.guess_type(file.name)
    if file.suffix.lower() == ".wav":
        return "audio/x-wav"
    return (
        guessed
        if guessed in ("video/mp4", "video/mpeg", "video/quicktime")
        else f"{(guessed or 'audio').split('/')[0]}/*"
    )


def _numbers_in(names: Iterable[str | None]) -> list[int]:
    return [int(found[0]) for name in names if (found := re.search(r"\d{1,15}$", name or ""))]


class ElanDocument:
    def __init__(self, root: Element, folder: Path | None = None, origin: float = 0.0) -> None:
        """`folder` is where its links start from, and `origin` the time in the recording at which its clock does."""
        self._root = root
        self._folder = folder
        self._origin = origin
        self._header = self._only("HEADER")
        self._slots = self._only("TIME_ORDER")
        self._units = UNITS_A_SECOND[self._header.get("TIME_UNITS", "milliseconds")]
        self._times = {slot.get("TIME_SLOT_ID"): slot.get("TIME_VALUE") for slot in self._slots}
        self._new_slots: list[Element] = []
        ids = [value for element in root.iter() for name, value in element.items() if name.endswith("_ID")]
        ids += [entry.text or "" for entry in self._header.iterfind(f"PROPERTY[@NAME='{_LAST_ID}']")]
        self._numbers = itertools.count(max(_numbers_in(ids), default=0) + 1)

    @classmethod
    def empty(cls) -> "ElanDocument":
        date = datetime.now(UTC).isoformat(timespec="seconds")
        root = Element("ANNOTATION_DOCUMENT", _SCHEMA, AUTHOR="", DATE=date, FORMAT="3.0", VERSION="3.0")
        SubElement(root, "HEADER", MEDIA_FILE="", TIME_UNITS="milliseconds")
        return cls(root)

    @classmethod
    def opened(cls, path: Path, origin: float, encoding: str = "") -> "ElanDocument":
        return cls(parse_elan(path, encoding), path.parent, origin)

    def _insert(self, part: Element) -> Element:
        earlier = _PARTS[: _PARTS.index(part.tag) + 1]
        places = [place + 1 for place, child in enumerate(self._root) if child.tag in earlier]
        self._root.insert(max(places, default=0), part)
        return part

    def _only(self, tag: str) -> Element:
        found = self._root.find(tag)
        return self._insert(Element(tag)) if found is None else found

    @property
    def _tiers(self) -> dict[str, Element]:
        return {tier.attrib["TIER_ID"]: tier for tier in self._root.iterfind("TIER")}

    def remove(self, names: Collection[str]) -> None:
        """But not a tier on which one that stays depends."""
        while True:
            parents = {tier.get("PARENT_REF") for tier in self._tiers.values()}
            leaves = [tier for name, tier in self._tiers.items() if name in names and name not in parents]
            if not leaves:
                break
            for tier in leaves:
                self._root.remove(tier)
        used = {slot for part in self._root.iter("ALIGNABLE_ANNOTATION") for slot in part.attrib.values()}
        self._slots[:] = [slot for slot in self._slots if not names or slot.get("TIME_SLOT_ID") in used]

    def restore_order(self, names: Sequence[str]) -> None:
        """Tiers of these names come first, in this order."""
        ranks = {name: rank for rank, name in enumerate(names)}
        places = [place for place, child in enumerate(self._root) if child.tag == "TIER"]
        tiers = sorted(self._root.iterfind("TIER"), key=lambda tier: ranks.get(tier.attrib["TIER_ID"], len(ranks)))
        for place, tier in zip(places, tiers, strict=True):
            self._root[place] = tier

    def _extents(self, tier: Element) -> list[tuple[int, int]] | None:
        """Its annotations' times. None unless each has its own."""
        extents = []
        for part in tier.iterfind("ANNOTATION/*"):
            start, end = (self._times.get(part.get(name)) for name in ("TIME_SLOT_REF1", "TIME_SLOT_REF2"))
            if not start or not end:
                return None
            extents.append((int(start), int(end)))
        return sorted(extents)

    def _timed_ancestor(self, name: str) -> Element | None:
        """Only a tier with times can hold one. Words are often in a tier that takes its times from another."""
        tier = self._tiers.get(name)
        while tier is not None and self._extents(tier) is None:
            tier = self._tiers.get(tier.get("PARENT_REF", ""))
        return tier

    def _type(self, is_dependent: bool) -> str:
        """The name of a linguistic type of our own, which has no vocabulary."""
        wanted = {"LINGUISTIC_TYPE_ID": "included" if is_dependent else "independent", "TIME_ALIGNABLE": "true"}
        wanted |= {"GRAPHIC_REFERENCES": "false", **({"CONSTRAINTS": _INCLUDED_IN} if is_dependent else {})}
        types = {kind.get("LINGUISTIC_TYPE_ID"): kind.attrib for kind in self._root.iterfind("LINGUISTIC_TYPE")}
        while types.get(wanted["LINGUISTIC_TYPE_ID"], wanted) != wanted:
            wanted["LINGUISTIC_TYPE_ID"] += "+"
        if wanted["LINGUISTIC_TYPE_ID"] not in types:
            self._insert(Element("LINGUISTIC_TYPE", wanted))
        if is_dependent and self._root.find(f"CONSTRAINT[@STEREOTYPE='{_INCLUDED_IN}']") is None:
            description = "Annotations with times of their own, inside those of the parent tier"
            self._insert(Element("CONSTRAINT", STEREOTYPE=_INCLUDED_IN, DESCRIPTION=description))
        return wanted["LINGUISTIC_TYPE_ID"]

    def _slot(self, time: int) -> str:
        name = f"ts{next(self._numbers)}"
        self._new_slots.append(Element("TIME_SLOT", TIME_SLOT_ID=name, TIME_VALUE=str(time)))
        self._times[name] = str(time)
        return name

    def _on_its_clock(self, spans: Iterable[Span], parent: Element | None) -> Iterable[tuple[int, int, str]]:
        """Each is cut to the parent's annotation that it has most in common with."""
        extents = (parent is not None and self._extents(parent)) or [(0, 2**32 - 1)]
        place = 0
        for *times, label in spans:
            start, end = (round((time - self._origin) * self._units) for time in times)
            while place + 1 < len(extents) and 2 * extents[place][1] <= start + end:
                place += 1
            start = max(start, extents[place][0])
            end = min(end, extents[place][1])
            if start < end and label:
                yield start, end, label

    def _add_layer(self, name: str, spans: Iterable[Span], parent: Element | None, speaker: str | None) -> str:
        names = itertools.chain([name], (f"{name} ({number})" for number in itertools.count(2)))
        name = next(free for free in names if free not in self._tiers)
        tier = Element("TIER", TIER_ID=name, LINGUISTIC_TYPE_REF=self._type(is_dependent=parent is not None))
        if parent is not None:
            tier.set("PARENT_REF", parent.attrib["TIER_ID"])
        if participant := speaker if parent is None else parent.get("PARTICIPANT"):
            tier.set("PARTICIPANT", _text(participant))
        for start, end, label in self._on_its_clock(spans, parent):
            slots = {"TIME_SLOT_REF1": self._slot(start), "TIME_SLOT_REF2": self._slot(end)}
            annotation = SubElement(tier, "ANNOTATION")
            part = SubElement(annotation, "ALIGNABLE_ANNOTATION", {"ANNOTATION_ID": f"a{next(self._numbers)}"} | slots)
            SubElement(part, "ANNOTATION_VALUE").text = _text(label)
        self._insert(tier)
        return name

    def add(self, tier: Tier) -> str:
        """Gives its name, which has a number if it was taken. Spans that overlap go to further tiers."""
        parent = self._timed_ancestor(tier.parent) if tier.parent else None
        layers = without_overlaps(tier)
        first, *_ = (self._add_layer(_text(layer.name), layer.spans, parent, tier.speaker) for layer in layers)
        return first

    def _linked_file(self, link: Element, recording: Path | None) -> Path | None:
        urls = (url for name, url in sorted(link.items(), reverse=True) if name.endswith("_URL"))
        places = [place for url in urls for place in places_of(url)]
        if recording and any(place.name.lower() == recording.name.lower() for place in places):
            return recording
        files = (Path(self._folder or "", place) for place in places)
        return next(filter(os.path.isfile, files), None)

    def _link(self, recording: Path | None, folder: Path) -> None:
        """So that the file finds its media from its new place."""
        if recording and self._header.find("MEDIA_DESCRIPTOR") is None:
            link = Element("MEDIA_DESCRIPTOR", MEDIA_URL=_absolute_url(recording), MIME_TYPE=_media_type(recording))
            self._header.insert(0, link)
        for link in self._header:
            if link.tag in _LINKS and (file := self._linked_file(link, recording)):
                link.set(_LINKS[link.tag], _relative_url(file, folder))

    def _merge_slots(self) -> None:
        """The user's keep their order, which is all that places those with no time."""
        times = itertools.accumulate((int(slot.get("TIME_VALUE") or 0) for slot in self._slots), max)
        new = sorted(((int(slot.attrib["TIME_VALUE"]), slot) for slot in self._new_slots), key=lambda pair: pair[0])
        merged = heapq.merge(list(zip(times, self._slots, strict=True)), new, key=lambda pair: pair[0])
        self._slots[:] = [slot for _, slot in merged]
        self._new_slots = []

    def write(self, path: Path, recording: Path | None) -> None:
        self._link(recording, final_path(path).parent)
        self._merge_slots()
        last_id = self._header.find(f"PROPERTY[@NAME='{_LAST_ID}']")
        last_id = SubElement(self._header, "PROPERTY", NAME=_LAST_ID) if last_id is None else last_id
        last_id.text = str(next(self._numbers))
        ElementTree.indent(self._root, "    ")
        write_lines(path, ['<?xml version="1.0" encoding="UTF-8"?>', ElementTree.tostring(self._root, "unicode")])
