"""Shapefiles, whose several parts come together in a zip file: the user's, or one from `loose_parts`."""

from __future__ import annotations

import shutil
import tempfile
from pathlib import Path

import geopandas as gpd

from gwcore.files import limits
from gwcore.files.bounded_zip import open_zip
from gwcore.files.formats import dbf
from gwcore.files.formats.layer import Layer, names_a_file, read_with_gdal
from gwcore.files.loose_parts import OPTIONAL_PARTS, REQUIRED_PARTS, is_part
from gwcore.messages import InputError

_SHP_SIGNATURE = b"\x00\x00\x27\x0a"
# The index has a header, and then an entry for each shape.
_INDEX_HEADER_BYTES = 100
_INDEX_ENTRY_BYTES = 8
_LARGEST_OPTIONAL_PART = limits.MB


def read(name: str, content: bytes, layer: str | None) -> Layer:
    """Read one shapefile of a zip file. Each shapefile in it counts as a layer."""
    with open_zip(name, content) as archive, tempfile.TemporaryDirectory() as folder:
        members = {path.lower(): path for path in archive.visible_names}
        layers = tuple(path[: -len(".shp")] for key, path in members.items() if key.endswith(".shp"))
        if layer is None or layer not in layers:
            layer = next(iter(layers), Path(name).stem)
        # The names are ours, so that an upload cannot choose where it is written.
        path = Path(folder, "layer.shp")
        for ending in (*REQUIRED_PARTS, *OPTIONAL_PARTS):
            member = members.get(layer.lower() + ending)
            limit = _LARGEST_OPTIONAL_PART if ending in OPTIONAL_PARTS else None
            if member:
                with archive.open(member, limit) as stream, path.with_suffix(ending).open("wb") as file:
                    shutil.copyfileobj(stream, file)
        try:
            return Layer(_read_parts(name, path), layers)
        # These are faults of the shapes, and not of the zip file.
        except InputError:
            raise
        except (ValueError, RuntimeError) as error:
            raise InputError("place.bad_boundaries", file=name) from error


def _read_parts(name: str, path: Path) -> gpd.GeoDataFrame:
    """Read the shapefile at this path, once its parts are seen to be what their endings say."""
    lacking = [ending for ending in REQUIRED_PARTS if not path.with_suffix(ending).exists()]
    if lacking and is_part(name):
        files = [Path(name).stem + ending for ending in lacking]
        raise InputError("formats.parts_question", file=name, parts=files)
    if lacking:
        raise InputError("place.incomplete_shapefile", file=name, parts=lacking)
    with path.open("rb") as file:
        if file.read(len(_SHP_SIGNATURE)) != _SHP_SIGNATURE:
            raise ValueError("Not a shapefile")

    header = dbf.checked_header(name, path.with_suffix(".dbf"))
    shape_count = (path.with_suffix(".shx").stat().st_size - _INDEX_HEADER_BYTES) // _INDEX_ENTRY_BYTES
    # Loose parts may come from two copies of a map, and GDAL would pair their rows all the same.
    if is_part(name) and shape_count != header.records:
        raise InputError("formats.parts_disagree", file=name, shapes=shape_count, rows=header.records)
    system = path.with_suffix(".prj")
    if system.exists() and names_a_file(system.read_text(encoding="latin-1")):
        system.unlink()
    encoding = None if path.with_suffix(".cpg").exists() else header.encoding
    return read_with_gdal(path, encoding=encoding)
