"""Shapefiles, whose several parts come together in a zip file."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Mapping
from pathlib import Path, PurePosixPath

import geopandas as gpd

from gwcore.files import limits
from gwcore.files.formats.layer import Layer, read_with_gdal
from gwcore.messages import InputError

# The shapes, their index, and their attributes.
_REQUIRED_PARTS = (".shp", ".shx", ".dbf")
# The coordinate system, and the encoding of the attributes.
_OPTIONAL_PARTS = (".prj", ".cpg")
_SHP_SIGNATURE = b"\x00\x00\x27\x0a"
# Where the header of a dbf file gives its own length, and its code page.
_DBF_HEADER_LENGTH = slice(8, 10)
_DBF_CODE_PAGE = slice(29, 30)
# Not stated, Windows' Western code page, and "the system's own".
_WESTERN_CODE_PAGES = (b"\x00", b"\x03", b"\x57")
_UNDECODABLE = "\ufffd"
_DECODED_NON_ASCII = re.compile(f"[^\x00-\x7f{_UNDECODABLE}]")


def read(name: str, content: bytes, layer: str | None) -> Layer:
    """Read one shapefile of a zip file. Each shapefile in it counts as a layer."""
    with limits.open_archive(name, content) as archive:
        # macOS adds a hidden "._name" beside every file.
        paths = [path for path in archive.namelist() if not PurePosixPath(path).name.startswith("._")]
        members = {path.lower(): path for path in paths}
        layers = tuple(path[: -len(".shp")] for key, path in members.items() if key.endswith(".shp"))
        if layer is None or layer not in layers:
            layer = next(iter(layers), "")
        parts = {}
        for ending in (*_REQUIRED_PARTS, *_OPTIONAL_PARTS):
            path = members.get(layer.lower() + ending)
            if path:
                parts[ending] = archive.read(path)
    return Layer(read_parts(name, parts), layers)


def read_parts(name: str, parts: Mapping[str, bytes]) -> gpd.GeoDataFrame:
    """Read a shapefile from the contents of its parts, each under its ending, such as ".shp"."""
    lacking = [ending for ending in _REQUIRED_PARTS if ending not in parts]
    if lacking:
        raise InputError("place.incomplete_shapefile", file=name, parts=lacking)
    if not parts[".shp"].startswith(_SHP_SIGNATURE):
        raise ValueError("Not a shapefile")
    encoding = None if ".cpg" in parts else _dbf_encoding(parts[".dbf"])

    with tempfile.TemporaryDirectory() as folder:
        # The names are ours, so that an upload cannot choose where it is written.
        for ending in (*_REQUIRED_PARTS, *_OPTIONAL_PARTS):
            if ending in parts:
                Path(folder, f"layer{ending}").write_bytes(parts[ending])
        return read_with_gdal(Path(folder, "layer.shp"), encoding=encoding)


def _dbf_encoding(content: bytes) -> str | None:
    """The likely encoding of the attributes; None if the file names a code page that GDAL should use.

    Left to itself, GDAL assumes Latin-1, which no office writes.
    """
    header_length = int.from_bytes(content[_DBF_HEADER_LENGTH], "little")
    text = content[header_length:].decode("utf-8", errors="replace")
    # A field's width may cut a character short, so a few broken ones do not rule out UTF-8.
    if len(_DECODED_NON_ASCII.findall(text)) > text.count(_UNDECODABLE):
        return "utf-8"
    if content[_DBF_CODE_PAGE] in _WESTERN_CODE_PAGES:
        return "cp1252"
    return None
