"""ELAN's annotation format (EAF), as its schema allows it."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING
from urllib.parse import unquote

from dwell import limits
from dwell.errors import InputError, excerpt
from dwell.io.annotations.tiers import Annotations, LinkedMedia, Span, Tier
from dwell.io.files.text import open_bytes, read_text

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

UNITS_A_SECOND = {"milliseconds": 1000, "PAL-frames": 25, "NTSC-frames": 30000 / 1001}
_REMEDY = "Open it in ELAN, and save it again"


def _declared_encoding(path: Path) -> str:
    with open_bytes(path) as file:
        declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""", file.read(200))
    return declared[1].decode() if declared else ""


def _check_depth(path: Path, root: "Element") -> None:
    level = [root]
    for _ in range(limits.XML_DEPTH):
        level = [child for element in level for child in element]
    if level:
        raise InputError(path, None, f"nests its elements over the limit of {limits.XML_DEPTH} deep", _REMEDY)


def parse_elan(path: Path, encoding: str) -> "Element":
    from xml.etree import ElementTree  # Transcribing one file has no use for it.

    declared = _declared_encoding(path)
    is_unicode = declared.lower().startswith("utf")
    text = read_text(path, encoding if is_unicode else declared or encoding, limits.DOCUMENT_CHARACTERS)
    if "<!ENTITY" in text:
        raise InputError(path, None, "declares XML entities, which no ELAN file does", _REMEDY)
    try:
        root = ElementTree.fromstring(text.strip())
    except ElementTree.ParseError as error:
        raise InputError(path, error.position[0], "is not well-formed XML", _REMEDY) from None
    if root.tag != "ANNOTATION_DOCUMENT":
        raise InputError(path, None, "is not an ELAN file", _REMEDY)
    _check_depth(path, root)
    return root


def _chain_ends(path: Path, links: Mapping[str, str]) -> dict[str, tuple[str, int]]:
    """For each id, the one at which following `links` ends, and the number of steps to it."""
    ends: dict[str, tuple[str, int]] = {}
    for name in links:
        trail: dict[str, None] = {}
        while name in links and name not in ends:
            if name in trail:
                raise InputError(path, excerpt(name), "refers to itself, directly or through others", _REMEDY)
            trail[name] = None
            name = links[name]
        end, steps = ends.get(name, (name, 0))
        for distance, passed in enumerate(reversed(trail), 1):
            ends[passed] = (end, steps + distance)
    return ends


def places_of(url: str) -> Iterable[PurePosixPath]:
    """ELAN escapes a space in an address on some systems, and not on others."""
    plain = url.replace("\\", "/").removeprefix("file://").removeprefix("file:")
    return map(PurePosixPath, dict.fromkeys([plain, unquote(plain)]))


class _Document:
    def __init__(self, path: Path, root: "Element") -> None:
        self._path = path
        self._root = root
        header = root.find("HEADER")
        self._header = {} if header is None else header.attrib
        self._units = UNITS_A_SECOND[self._header.get("TIME_UNITS", "milliseconds")]
        self._read_time_slots()
        references = {
            element.attrib["ANNOTATION_ID"]: element.attrib["ANNOTATION_REF"] for element in root.iter("REF_ANNOTATION")
        }
        self._anchors = _chain_ends(path, references)
        self._times: dict[str, tuple[float, float]] = {}
        self._ranks: dict[str, int] = {}  # Among the parts of one annotation that have no times of their own.
        for tier in root.iterfind("TIER"):
            self._time_aligned(list(tier.iter("ALIGNABLE_ANNOTATION")))
            parts = (element.attrib for element in tier.iter("REF_ANNOTATION"))
            before = {
                part["ANNOTATION_ID"]: part["PREVIOUS_ANNOTATION"] for part in parts if "PREVIOUS_ANNOTATION" in part
            }
            self._ranks |= {name: steps for name, (_, steps) in _chain_ends(path, before).items()}
        self._references = references

    def _read_time_slots(self) -> None:
        """A slot with no time lies somewhere between those around it."""
        slots = {slot.attrib["TIME_SLOT_ID"]: slot.get("TIME_VALUE") for slot in self._root.iter("TIME_SLOT")}
        self._timed = {name: int(value) / self._units for name, value in slots.items() if value}
        self._earliest = self._last_time_passed(slots, at_first=0.0)
        self._latest = self._last_time_passed(reversed(slots), at_first=math.inf)

    def _last_time_passed(self, slots: Iterable[str], at_first: float) -> dict[str, float]:
        times = {}
        time = at_first
        for slot in slots:
            time = self._timed.get(slot, time)
            times[slot] = time
        return times

    def _time_aligned(self, elements: list["Element"]) -> None:
        """Parts that meet at a slot with no time all get the times of the whole."""
        slots = {
            element.attrib["ANNOTATION_ID"]: (element.attrib["TIME_SLOT_REF1"], element.attrib["TIME_SLOT_REF2"])
            for element in elements
        }
        pairs = [(first, last) for first, last in slots.values() if first != last]
        backwards = _chain_ends(self._path, {last: first for first, last in pairs if last not in self._timed})
        forwards = _chain_ends(self._path, {first: last for first, last in pairs if first not in self._timed})
        for name, (first, last) in slots.items():
            opening, self._ranks[name] = backwards.get(first, (first, 0))
            closing, _ = forwards.get(last, (last, 0))
            self._times[name] = (self._earliest[opening], self._latest[closing])

    def _spans(self, tier: "Element", places: Mapping[str, int]) -> list[Span]:
        """Annotations that share their times are parts of one span. `places` has their order in the file."""
        parts_by_times = defaultdict(list)
        for element in tier.iterfind("ANNOTATION/*"):
            name = element.attrib["ANNOTATION_ID"]
            anchor, _ = self._anchors.get(name, (name, 0))
            parent = self._references.get(name, name)
            order = (self._ranks[anchor], self._ranks.get(parent, 0), places.get(parent, 0), self._ranks.get(name, 0))
            parts_by_times[self._times[anchor]].append((order, element.findtext("ANNOTATION_VALUE") or ""))
        spans = []
        for (start, end), parts in parts_by_times.items():
            parts.sort(key=lambda part: part[0])
            spans.append((start, end, " ".join(text for _, text in parts)))
        return sorted(spans)

    def tiers(self) -> list[Tier]:
        elements = {tier.attrib["TIER_ID"]: tier for tier in self._root.iterfind("TIER")}
        parents = {name: tier.attrib["PARENT_REF"] for name, tier in elements.items() if tier.get("PARENT_REF")}
        tops = _chain_ends(self._path, parents)
        participants = {name: tier.get("PARTICIPANT", "").strip() for name, tier in elements.items()}
        places = {name: place for place, name in enumerate(self._references)}
        tiers = []
        for name, tier in elements.items():
            top, _ = tops.get(name, (name, 0))
            speaker = participants[name] or participants.get(top) or None
            slots = (part.get(f"TIME_SLOT_REF{end}") for part in tier.iterfind("ANNOTATION/*") for end in (1, 2))
            is_timed = all(slot in self._timed for slot in slots)
            spans = self._spans(tier, places)
            tiers.append(Tier(name, spans, parent=parents.get(name, ""), speaker=speaker, has_own_times=is_timed))
        return tiers

    def media(self) -> list[LinkedMedia]:
        linked = []
        for descriptor in self._root.iter("MEDIA_DESCRIPTOR"):
            urls = filter(None, map(descriptor.get, ("RELATIVE_MEDIA_URL", "MEDIA_URL")))
            linked.append(
                LinkedMedia(
                    places=[place for url in urls for place in places_of(url)],
                    origin=int(descriptor.get("TIME_ORIGIN") or 0) / 1000,
                    is_video=descriptor.get("MIME_TYPE", "").startswith("video"),
                )
            )
        if not linked and (url := self._header.get("MEDIA_FILE")):  # As the first versions had it.
            linked.append(LinkedMedia(list(places_of(url))))
        return linked


def read_elan(path: Path, encoding: str) -> Annotations:
    root = parse_elan(path, encoding)
    try:
        document = _Document(path, root)
        return Annotations(document.tiers(), document.media())
    except KeyError as error:
        raise InputError(path, None, f"is damaged: {excerpt(str(error.args[0]))} is missing", _REMEDY) from None
    except (ValueError, OverflowError):
        raise InputError(path, None, "has a time that is not a whole number", _REMEDY) from None
