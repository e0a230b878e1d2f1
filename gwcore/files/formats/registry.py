"""Which module of this folder reads which files. A new format is a module and a line here.

A table format's module has `read(name, content, reading) -> Grid`.
A boundary format's module has `read(name, content, layer) -> Layer`.

A reader keeps to `limits`, and opens no path or address that a file names. So GDAL is never left to guess
a format: it would also open those that point at other files.
"""

from __future__ import annotations

from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from gwcore.files import limits
from gwcore.files.formats import workbook
from gwcore.files.grid import Grid
from gwcore.files.reading import Reading
from gwcore.messages import InputError

if TYPE_CHECKING:
    from gwcore.files.formats.layer import Layer

# From a module's name to the endings of its files. Modules are imported when first used, since some load
# large libraries.
TABLE_FORMATS = {
    "delimited": ("csv", "tsv", "txt"),
    "workbook": ("xlsx", "xlsm", "xls", "ods"),
    "dbf": ("dbf",),
    "labelled": ("sav", "zsav", "dta"),
}
BOUNDARY_FORMATS = {
    "geojson": ("geojson", "json"),
    "shapefile": ("zip", "shp"),
    "kml": ("kml", "kmz"),
    "geopackage": ("gpkg",),
}

TABLE_TYPES = tuple(ending for endings in TABLE_FORMATS.values() for ending in endings)
BOUNDARY_TYPES = tuple(ending for endings in BOUNDARY_FORMATS.values() for ending in endings)


def read_grid(name: str, content: bytes, reading: Reading) -> Grid:
    """Read the cells of a table file of any format."""
    reader = _reader_of(name, TABLE_FORMATS)
    if reader is None:
        raise InputError("read.unknown_type", file=name, types=TABLE_TYPES)
    limits.check_size(name, len(content))
    # People "convert" a workbook by changing its ending to .csv.
    if workbook.is_workbook(content):
        reader = workbook
    return reader.read(name, content, reading)


def read_layer(name: str, content: bytes, layer: str | None) -> Layer:
    """Read one layer of a boundary file of any format; the first, if `layer` is not among them."""
    reader = _reader_of(name, BOUNDARY_FORMATS)
    if reader is None:
        raise InputError("read.unknown_type", file=name, types=BOUNDARY_TYPES)
    limits.check_size(name, len(content))
    return reader.read(name, content, layer)


def _reader_of(name: str, formats: Mapping[str, tuple[str, ...]]) -> ModuleType | None:
    ending = Path(name).suffix.lower().lstrip(".")
    for module, endings in formats.items():
        if ending in endings:
            return import_module(f"{__package__}.{module}")
    return None
