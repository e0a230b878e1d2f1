"""A user's own boundaries. Each format goes to its own reader alone, since GDAL left to guess would
also open formats that point at other files and addresses."""

from __future__ import annotations

import json
import re
import sqlite3
import tempfile
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyproj.exceptions import ProjError

from gwcore.arrays import Array
from gwcore.files import limits
from gwcore.files.formats.delimited import decode
from gwcore.files.grid import TEXT
from gwcore.files.numbers import Cells
from gwcore.files.roles import CODE_HEADING
from gwcore.messages import InputError, Message
from gwcore.places.coordinates import are_degrees, parse_crs

_DISPLAY_VERTICES = 120_000


@dataclass(frozen=True, eq=False)
class Boundaries:
    attributes: pd.DataFrame
    # In EPSG:4326: outlines simplified for display, and centres of the full ones.
    outlines: Array
    centres: Array
    layers: tuple[str, ...]
    notes: list[Message]


def read_boundaries(name: str, content: bytes, layer: str | None = None, crs: str = "") -> Boundaries:
    limits.check_size(name, len(content))
    reader = {"zip": _shapefile, "gpkg": _geopackage}.get(Path(name).suffix.lower().lstrip("."), _geojson)
    try:
        shapes, layers = reader(name, content, layer)
        if len(shapes) > limits.SHAPES:
            raise InputError("place.too_many_shapes", file=name, limit=limits.SHAPES)
        notes = (
            [Message("place.layer_chosen", layer=layers[0], layers=layers)]
            if len(layers) > 1 and not layer
            else []
        )
        return _prepare(name, shapes, crs, layers, notes)
    except InputError:
        raise
    except (
        ValueError,
        KeyError,
        TypeError,
        AttributeError,
        IndexError,
        RuntimeError,
        sqlite3.Error,
        ProjError,
        shapely.errors.ShapelyError,
    ) as error:
        raise InputError("place.bad_boundaries", file=name) from error


def _geojson(name: str, content: bytes, _: str | None) -> tuple[gpd.GeoDataFrame, tuple[str, ...]]:
    document = json.loads(decode(name, content)[0])
    features = [document] if document["type"] == "Feature" else document["features"]
    named = str(((document.get("crs") or {}).get("properties") or {}).get("name", ""))
    code = re.search(r"(?i)EPSG:[\d.]*:?(\d{4,6})$", named)
    shapes = gpd.GeoDataFrame(
        pd.DataFrame(
            [{k: v for k, v in (f.get("properties") or {}).items() if k != "geometry"} for f in features]
        ),
        geometry=[shapely.geometry.shape(f["geometry"]) if f.get("geometry") else None for f in features],
        crs=parse_crs(re.split(":", named)[-1]) if code else None,
    )
    if shapes.crs is None and are_degrees(shapes.total_bounds.reshape(2, 2)).all():
        shapes = shapes.set_crs(4326)
    return shapes, ()


def _shapefile(name: str, content: bytes, layer: str | None) -> tuple[gpd.GeoDataFrame, tuple[str, ...]]:
    with tempfile.TemporaryDirectory() as folder:
        with limits.open_archive(name, content) as archive:
            members = {m.lower(): m for m in archive.namelist() if not PurePosixPath(m).name.startswith("._")}
            layers = tuple(member[:-4] for key, member in members.items() if key.endswith(".shp"))
            chosen = (layer if layer in layers else next(iter(layers), "")) or ""
            if lacking := [end for end in (".shp", ".shx", ".dbf") if chosen.lower() + end not in members]:
                raise InputError("place.incomplete_shapefile", file=name, parts=lacking)
            # Names of our own, so that no member can choose where it is written.
            for end in (".shp", ".shx", ".dbf", ".prj", ".cpg"):
                if member := members.get(chosen.lower() + end):
                    Path(folder, "layer" + end).write_bytes(archive.read(member))
        with Path(folder, "layer.shp").open("rb") as stream:
            if stream.read(4) != b"\x00\x00\x27\x0a":
                raise ValueError("Not a shapefile")
        stated = Path(folder, "layer.cpg").exists()
        encoding = None if stated else _dbf_encoding(Path(folder, "layer.dbf").read_bytes())
        return pyogrio.read_dataframe(
            Path(folder, "layer.shp"), max_features=limits.SHAPES + 1, on_invalid="fix", encoding=encoding
        ), layers


def _dbf_encoding(content: bytes) -> str | None:
    """GDAL would take Latin-1, which no office writes. None where the file names some other code page."""
    text = content[int.from_bytes(content[8:10], "little") :].decode(errors="replace")
    # A field's width may cut a character short, so a few broken ones do not rule UTF-8 out.
    if len(re.findall("[^\x00-\x7f\ufffd]", text)) > text.count("\ufffd"):
        return "utf-8"
    return "cp1252" if content[29:30] in (b"\x00", b"\x03", b"\x57") else None


def _geopackage(_: str, content: bytes, layer: str | None) -> tuple[gpd.GeoDataFrame, tuple[str, ...]]:
    if not content.startswith(b"SQLite format 3\x00"):
        raise ValueError("Not a GeoPackage")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "layers.gpkg")
        path.write_bytes(content)
        with closing(sqlite3.connect(path)) as database:
            # Views and virtual tables can run code that reads elsewhere; only stored tables are opened.
            stored = {
                row[0]
                for row in database.execute(
                    "select name from sqlite_master where type = 'table' and rootpage > 0"
                )
            }
            if not {"gpkg_contents", "gpkg_geometry_columns", "gpkg_spatial_ref_sys"} <= stored:
                raise ValueError("Not a GeoPackage")
            listed = database.execute(
                "select table_name from gpkg_geometry_columns order by geometry_type_name not like '%POLYGON'"
            )
            layers = tuple(row[0] for row in listed if row[0] in stored)
        chosen = layer if layer in layers else layers[0]
        return pyogrio.read_dataframe(
            path, layer=chosen, max_features=limits.SHAPES + 1, on_invalid="fix"
        ), layers


def _prepare(
    name: str, shapes: gpd.GeoDataFrame, crs: str, layers: tuple[str, ...], notes: list[Message]
) -> Boundaries:
    if crs:
        shapes = shapes.set_crs(parse_crs(crs), allow_override=True)
    elif shapes.crs is None:
        shapes = shapes.set_crs(4326)
        notes.append(Message("place.crs_assumed"))
    geometry = shapely.force_2d(shapes.to_crs(4326).geometry.to_numpy())
    if (shapely.get_dimensions(geometry) < 2).all():
        raise InputError("place.no_polygons", file=name)
    if not are_degrees(shapely.total_bounds(geometry).reshape(2, 2)).all():
        raise InputError("place.needs_crs", file=name)
    if (broken := ~shapely.is_valid(geometry) & ~shapely.is_missing(geometry)).any():
        geometry[broken] = shapely.make_valid(geometry[broken], method="structure", keep_collapsed=False)
        notes.append(Message("place.repaired", count=broken.sum()))
    geometry = np.array([polygons_of(shape) for shape in geometry])
    usable = shapely.area(geometry) > 0
    if not usable.any():
        raise InputError("place.no_polygons", file=name)
    if not usable.all():
        notes.append(Message("place.shapeless", rows=np.flatnonzero(~usable)[:200] + 1))
    attributes = pd.DataFrame(shapes.drop(columns=shapes.geometry.name))[usable].reset_index(drop=True)
    attributes = pd.DataFrame(
        {str(column): _attribute(values) for column, values in attributes.items()}, attributes.index
    )
    centres = shapely.get_coordinates(shapely.centroid(geometry[usable]))
    return Boundaries(attributes, simplified(geometry[usable]), centres, layers, notes)


def _attribute(values: pd.Series) -> pd.Series:
    """Figures stored as text become numbers, where that can be done without a guess."""
    if pd.api.types.is_numeric_dtype(values):
        return values
    text = values.astype(object).map(str, na_action="ignore")
    cells = Cells(text.astype(TEXT).fillna("").str.strip(), *np.zeros((2, len(text)), bool))
    mark, proven = cells.decimal_mark(".")
    coded = CODE_HEADING.search(str(values.name)) or cells.text.str.contains(r"^0\d").any()
    return (
        pd.Series(cells.values(mark))
        if proven and cells.number.any() and not cells.word.any() and not coded
        else text
    )


def polygons_of(shape: shapely.Geometry | None) -> shapely.Geometry:
    if isinstance(shape, shapely.Polygon | shapely.MultiPolygon):
        return shape
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.MultiPolygon([part for part in parts if isinstance(part, shapely.Polygon)])


def simplified(geometry: Array, budget: int = _DISPLAY_VERTICES) -> Array:
    """Few enough vertices for a browser; a small shape is simplified less, and so keeps its form."""
    sizes, result, share = np.sqrt(shapely.area(geometry)), geometry, 0.002
    while shapely.get_num_coordinates(result).sum() > budget and share < 0.1:
        result, share = shapely.simplify(geometry, sizes * share), share * 2
    return result
