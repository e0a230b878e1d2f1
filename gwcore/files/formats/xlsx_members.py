"""Which members of an xlsx file hold what."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Collection
from typing import NamedTuple

from gwcore.files import limits
from gwcore.files.bounded_zip import BoundedZip
from gwcore.files.formats.spreadsheet_xml import Attributes, walk_xml, without_prefix

_WORKBOOK = re.compile(r"(?:[^/]+/)?workbook\d*\.xml")
# Besides the sheets, all that is needed for their values.
_SUPPORTING = re.compile(r"_rels/\.rels|(?:[^/]+/){0,2}(?:workbook|sharedstrings|styles)\d*\.xml(?:\.rels)?")
# Of the lists of sheets and styles. Excel itself allows 65,490 styles.
_LARGEST_LIST_BYTES = 100 * limits.MB
_MOST_ELEMENTS = 250_000


class Element(NamedTuple):
    """An XML element's tag, without its prefix, and its attributes."""

    tag: str
    attributes: Attributes


def supporting_members(archive: BoundedZip) -> list[str]:
    """The members that list the sheets, and the texts and styles that their cells refer to."""
    return [member for member in archive.names if _SUPPORTING.fullmatch(_plain(member))]


def sheet_members(archive: BoundedZip) -> dict[str, str]:
    """From each sheet's name to the member that holds it. The workbook names a relation, and that a path."""
    members = {_plain(member): member for member in archive.names}
    workbook = next(filter(_WORKBOOK.fullmatch, members), "")
    folder, file = posixpath.split(workbook)
    relations = members.get(posixpath.join(folder, "_rels", f"{file}.rels"), "")

    by_relation = {}
    for _, attributes in elements(archive, relations, ["Relationship"]):
        target = attributes.get("Target", "")
        # Some programs write the path from the root, without the slash that says so.
        paths = (_plain(posixpath.join("/", folder, target)), _plain(target))
        by_relation[attributes.get("Id")] = next((members[path] for path in paths if path in members), "")

    sheets = {}
    for _, attributes in elements(archive, members.get(workbook, ""), ["sheet"]):
        relation = next((value for key, value in attributes.items() if key.endswith(":id")), "")
        if by_relation.get(relation):
            sheets[attributes.get("name", "")] = by_relation[relation]
    return sheets


def elements(archive: BoundedZip, member: str, tags: Collection[str]) -> list[Element]:
    """The elements of a small member that have these tags, in order; none if there is no such member."""
    wanted: list[Element] = []

    def collect(tag: str, attributes: Attributes) -> None:
        if without_prefix(tag) in tags:
            wanted.append(Element(without_prefix(tag), attributes))
        if len(wanted) > _MOST_ELEMENTS:
            raise ValueError("More than any workbook has")

    if member in archive.names:
        with archive.open(member, _LARGEST_LIST_BYTES) as stream:
            walk_xml(stream, collect)
    return wanted


def _plain(path: str) -> str:
    """A member's path as the workbook's readers compare it."""
    return posixpath.normpath(path.replace("\\", "/").lower()).lstrip("/")
