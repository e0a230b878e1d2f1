"""Gathering the loose parts of a shapefile into one file: a zip that has the name of the .shp part.

It may still lack parts. So they can arrive in several drops, and are kept with the project meanwhile.
"""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from gwcore.files import limits
from gwcore.files.bounded_zip import is_zip, open_zip

# The shapes, their index, and their attributes.
REQUIRED_PARTS = (".shp", ".shx", ".dbf")
# The coordinate system, and the encoding of the attributes.
OPTIONAL_PARTS = (".prj", ".cpg")
# GIS programs also leave indexes, styles and descriptions beside a shapefile. These hold no figures.
_PART_NAME = re.compile(
    r"(?i)(?P<stem>.+?)(?P<ending>\.(?:shp|shx|dbf|prj|cpg|sbn|sbx|qix|fix|qmd|qml|qpj|cst|shp\.xml))"
)


class File(NamedTuple):
    """A file's name and bytes."""

    name: str
    content: bytes


def is_part(name: str) -> bool:
    """Whether a file's name is that of a part of a shapefile."""
    return bool(_PART_NAME.fullmatch(name))


def are_of_one_shapefile(name: str, other_name: str) -> bool:
    """Whether two names are those of parts of the same shapefile."""
    return is_part(name) and is_part(other_name) and _stem(name).lower() == _stem(other_name).lower()


def gathered(files: Iterable[tuple[str, bytes]]) -> list[File]:
    """The files, with the parts of each shapefile as one. Of two parts of a kind, the later stays.

    A dbf file with no other part is a table, and stays as it is.
    """
    groups: list[list[File]] = []
    for name, content in files:
        group = next((group for group in groups if are_of_one_shapefile(group[0].name, name)), None)
        if group is None:
            groups.append([File(name, content)])
        else:
            group.append(File(name, content))
    return [_as_one(group) for group in groups]


def _stem(name: str) -> str:
    part_name = _PART_NAME.fullmatch(Path(name).name)
    assert part_name is not None
    return part_name["stem"]


def _as_one(group: list[File]) -> File:
    last = group[-1]
    is_table = all(file.name.lower().endswith(".dbf") for file in group)
    if not is_part(last.name) or is_table or (len(group) == 1 and _is_gathered(last)):
        return last
    parts = {}
    for file in group:
        parts.update(_parts_in(file))
    stem = _stem(group[0].name)
    return File(f"{stem}.shp", _zipped(stem, parts))


def _is_gathered(file: File) -> bool:
    return file.name.lower().endswith(".shp") and is_zip(file.content)


def _parts_in(file: File) -> dict[str, bytes]:
    """The parts that are needed, by their endings."""
    needed = (*REQUIRED_PARTS, *OPTIONAL_PARTS)
    if not _is_gathered(file):
        ending = Path(file.name).suffix.lower()
        if ending not in needed:
            return {}
        if ending in REQUIRED_PARTS:
            limits.check_size(file.name, len(file.content))
        return {ending: file.content}
    with open_zip(*file) as archive:
        members = {Path(member).suffix.lower(): member for member in archive.visible_names}
        return {
            end: archive.read(member, limits.FILE_BYTES) for end, member in members.items() if end in needed
        }


def _zipped(stem: str, parts: Mapping[str, bytes]) -> bytes:
    """The same parts always give the same bytes, since a `ZipInfo` has no date of its own."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for ending in sorted(parts):
            archive.writestr(zipfile.ZipInfo(stem + ending), parts[ending], zipfile.ZIP_DEFLATED, 1)
    return buffer.getvalue()
