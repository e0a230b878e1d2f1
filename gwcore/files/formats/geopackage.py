"""GeoPackage: an SQLite database with a table for each layer."""

from __future__ import annotations

import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from gwcore.files.formats.layer import Layer, names_a_file, read_with_gdal

_SQLITE_SIGNATURE = b"SQLite format 3\x00"
_REQUIRED_TABLES = {"gpkg_contents", "gpkg_geometry_columns", "gpkg_spatial_ref_sys"}
# Views and virtual tables have no page of their own. They are left out, since they can read other files.
_STORED_TABLES = "select name from sqlite_master where type = 'table' and rootpage > 0"
_LAYERS_POLYGONS_FIRST = (
    "select table_name from gpkg_geometry_columns order by geometry_type_name not like '%POLYGON'"
)


def read(name: str, content: bytes, layer: str | None) -> Layer:
    """Read one layer of a GeoPackage; by default, the first one of polygons."""
    if not content.startswith(_SQLITE_SIGNATURE):
        raise ValueError("Not a GeoPackage")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "layers.gpkg")
        path.write_bytes(content)
        layers = _stored_layers(path)
        if layer not in layers:
            layer = layers[0]
        return Layer(read_with_gdal(path, layer=layer), layers)


def _stored_layers(path: Path) -> tuple[str, ...]:
    with closing(sqlite3.connect(path)) as database:
        stored_tables = {table for (table,) in database.execute(_STORED_TABLES)}
        if not stored_tables >= _REQUIRED_TABLES:
            raise ValueError("Not a GeoPackage")
        for system in database.execute("select * from gpkg_spatial_ref_sys"):
            if any(names_a_file(str(value)) for value in system):
                raise ValueError("A coordinate system that names a file")
        layers = [table for (table,) in database.execute(_LAYERS_POLYGONS_FIRST)]
    return tuple(layer for layer in layers if layer in stored_tables)
