"""Picking the placemarks out of a KML document. All else is passed over: styles, pictures and links."""

from __future__ import annotations

import html
import re
import unicodedata
from dataclasses import dataclass, field
from typing import IO

from gwcore.files import limits
from gwcore.files.formats.spreadsheet_xml import Attributes, without_prefix, xml_parser
from gwcore.messages import InputError

NAME = "name"
_DESCRIPTION = "description"
_GEOMETRY_TAGS = (
    "MultiGeometry",
    "Polygon",
    "outerBoundaryIs",
    "innerBoundaryIs",
    "LinearRing",
    "LineString",
    "Point",
    "coordinates",
)
_NUMBER_TYPES = ("int", "uint", "short", "ushort", "float", "double")
_COORDINATES = re.compile(r"[-+0-9.,eE\s]*")
# A row of two cells. ArcGIS writes a shape's attributes as such a table, in its description.
_TABLE_ROW = re.compile(
    r"(?i)<tr\b[^<>]*>\s*<t[dh]\b[^<>]*>([^<]+)</t[dh]>\s*<td\b[^<>]*>([^<]*)</td>\s*</tr>"
)
_ARCGIS_NULL = "<Null>"
_DEEPEST_NESTING = 100


@dataclass
class Placemark:
    """One placemark, with the name of the folder that it lies in, or ""."""

    folder: str
    attributes: dict[str, str] = field(default_factory=dict)
    # As KML that holds only the `_GEOMETRY_TAGS` and numbers.
    geometry: bytearray = field(default_factory=bytearray)

    @property
    def has_polygon(self) -> bool:
        """Whether it is an area, or has one among its parts."""
        return b"<Polygon>" in self.geometry


class PlacemarkCollector:
    """Collects the placemarks of one file, which may have several documents."""

    def __init__(self, file_name: str) -> None:
        self.placemarks: list[Placemark] = []
        # The fields that the file declares to be numbers.
        self.number_fields: set[str] = set()
        self.has_links = False
        self._file_name = file_name
        self._headings: set[str] = set()
        self._open_tags: list[str] = []
        self._folders = [""]
        self._placemark: Placemark | None = None
        self._field = ""
        self._text: list[str] = []

    def read(self, stream: IO[bytes]) -> None:
        """Add the placemarks of a document."""
        parser = xml_parser()
        parser.buffer_text = True
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._text.append
        # Blank lines before the declaration are common, and not allowed.
        parser.Parse(stream.read(limits.MB).lstrip())
        parser.ParseFile(stream)

    def _start(self, tag: str, attributes: Attributes) -> None:
        tag = without_prefix(tag)
        self._open_tags.append(tag)
        self._text.clear()
        if len(self._open_tags) > _DEEPEST_NESTING:
            raise ValueError("Nested deeper than any map")
        if tag in ("Folder", "Document"):
            self._folders.append(self._folders[-1])
        elif tag == "Placemark":
            self._open_placemark()
        elif tag == "NetworkLink":
            self.has_links = True
        elif tag == "SimpleField" and attributes.get("type") in _NUMBER_TYPES:
            self.number_fields.add(attributes.get("name", ""))
        elif tag in ("Data", "SimpleData"):
            self._field = attributes.get("name", "")
        elif tag in _GEOMETRY_TAGS and self._placemark:
            self._placemark.geometry += f"<{tag}>".encode()

    def _open_placemark(self) -> None:
        if len(self.placemarks) >= limits.SHAPES:
            raise InputError("place.too_many_shapes", file=self._file_name, limit=limits.SHAPES)
        self._placemark = Placemark(self._folders[-1])
        self.placemarks.append(self._placemark)

    def _end(self, _: str) -> None:
        tag = self._open_tags.pop()
        parent = self._open_tags[-1] if self._open_tags else ""
        text = "".join(self._text).strip()
        self._text.clear()
        if tag in ("Folder", "Document"):
            self._folders.pop()
        elif tag == NAME and parent in ("Folder", "Document"):
            self._folders[-1] = text
        elif tag == "Placemark":
            self._placemark = None
            limits.check_extent(self._file_name, len(self.placemarks), len(self._headings))
        elif self._placemark:
            self._end_in_placemark(self._placemark, tag, parent, text)

    def _end_in_placemark(self, placemark: Placemark, tag: str, parent: str, text: str) -> None:
        if tag == "coordinates":
            if not _COORDINATES.fullmatch(text):
                raise ValueError("Coordinates that are no numbers")
            placemark.geometry += text.encode()
        if tag in _GEOMETRY_TAGS:
            placemark.geometry += f"</{tag}>".encode()
        elif tag == "SimpleData" or (parent, tag) == ("Data", "value"):
            self._set(placemark, self._field, text)
        elif (parent, tag) == ("Placemark", NAME):
            self._set(placemark, NAME, text)
        elif (parent, tag) == ("Placemark", _DESCRIPTION):
            self._read_description(placemark, text)

    def _read_description(self, placemark: Placemark, text: str) -> None:
        if "<" not in text:
            self._set(placemark, _DESCRIPTION, text)
        for row in _TABLE_ROW.finditer(text):
            heading, value = (html.unescape(cell).strip() for cell in row.groups())
            if value != _ARCGIS_NULL:
                self._set(placemark, heading, value)

    def _set(self, placemark: Placemark, heading: str, value: str) -> None:
        if not value or heading in ("", "geometry"):
            return
        placemark.attributes[heading] = " ".join(unicodedata.normalize("NFC", value).split())
        self._headings.add(heading)
        limits.check_extent(self._file_name, 1, len(self._headings))
