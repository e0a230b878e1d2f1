"""A user's own boundaries: from a file of any format to valid outlines, or points, in degrees."""

from __future__ import annotations

import sqlite3
from dataclasses import dataclass
from xml.parsers import expat

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pandas.api.types import is_numeric_dtype
from pyproj import CRS
from pyproj.exceptions import ProjError

from gwcore.arrays import Array
from gwcore.files import limits
from gwcore.files.formats.layer import Layer
from gwcore.files.formats.registry import read_layer
from gwcore.files.grid import TEXT
from gwcore.files.headings import CODE_HEADING
from gwcore.files.numbers import Cells
from gwcore.files.persons.personal_columns import personal_attributes
from gwcore.memory import remembered_property
from gwcore.messages import InputError, Message
from gwcore.places.coordinates import WGS84, are_degrees, parse_crs
from gwcore.places.plane import PLANE, Plane

# As many vertices as a browser draws without delay.
_DISPLAY_VERTICES = 120_000
# The dimensions of shapes.
_NO_SHAPE = -1
_POINT = 0
_AREA = 2
# What the readers and their libraries raise when a file is not what its ending says.
_SIGNS_OF_A_BAD_FILE = (
    ValueError,
    KeyError,
    TypeError,
    AttributeError,
    IndexError,
    RuntimeError,
    sqlite3.Error,
    expat.ExpatError,
    ProjError,
    shapely.errors.ShapelyError,
)


@dataclass(frozen=True, eq=False)
class Boundaries:
    """The usable shapes of a file. `attributes`, `outlines` and `centres` have a row for each."""

    attributes: pd.DataFrame
    # In longitude and latitude: the outlines simplified for display, and the centres of the full ones.
    outlines: Array
    centres: Array
    # The names of all the file's layers.
    layers: tuple[str, ...]
    notes: list[Message]
    # Where the degrees only stand in for a plane of an unknown system.
    plane: Plane | None = None

    @remembered_property
    def personal(self) -> tuple[str, ...]:
        """The attributes that tell of persons, such as an owner's name."""
        return personal_attributes(self.attributes)

    @property
    def are_points(self) -> bool:
        """Whether the file has points and no areas. The `outlines` are then those points."""
        return isinstance(self.outlines[0], shapely.Point)


def read_boundaries(name: str, content: bytes, layer: str | None = None, crs: str = "") -> Boundaries:
    """Read a boundary file. `crs`, if given, replaces the coordinate system that the file states.

    It is an EPSG code, or `PLANE`.
    """
    try:
        stored = read_layer(name, content, layer)
        if len(stored.shapes) > limits.SHAPES:
            raise InputError("place.too_many_shapes", file=name, limit=limits.SHAPES)
        notes = list(stored.notes)
        if len(stored.names) > 1 and not layer:
            notes.append(Message("place.layer_chosen", layer=stored.names[0], layers=stored.names))
        return _as_boundaries(name, stored, crs, notes)
    except InputError:
        raise
    except _SIGNS_OF_A_BAD_FILE as error:
        raise InputError("place.bad_boundaries", file=name) from error


def _as_boundaries(name: str, layer: Layer, crs: str, notes: list[Message]) -> Boundaries:
    shapes = layer.shapes
    outlines = shapely.force_2d(shapes.geometry.to_numpy())
    dimensions = np.where(shapely.is_empty(outlines), _NO_SHAPE, shapely.get_dimensions(outlines))
    if not np.isin(dimensions, (_POINT, _AREA)).any():
        raise InputError("place.no_polygons", file=name)

    plane = None
    if crs == PLANE:
        plane = Plane.around(shapely.get_coordinates(outlines))
        outlines = shapely.transform(outlines, plane.to_degrees)
    else:
        system = parse_crs(crs) if crs else shapes.crs
        outlines = _in_degrees(outlines, system, notes)
    corners = shapely.total_bounds(outlines).reshape(2, 2)
    if not are_degrees(corners).all():
        raise InputError("place.needs_crs", file=name)

    if (dimensions == _AREA).any():
        outlines = _valid_polygons(outlines, notes)
        usable = shapely.area(outlines) > 0
        left_out = "place.shapeless"
    else:
        outlines = shapely.centroid(outlines)
        usable = dimensions == _POINT
        left_out = "formats.pointless"
    if not usable.any():
        raise InputError("place.no_polygons", file=name)
    if not usable.all():
        notes.append(Message(left_out, rows=np.flatnonzero(~usable)[:200] + 1))
    outlines = outlines[usable]

    stored = pd.DataFrame(shapes.drop(columns=shapes.geometry.name))[usable].reset_index(drop=True)
    attributes = {str(column): _numbers_if_certain(values) for column, values in stored.items()}
    return Boundaries(
        attributes=pd.DataFrame(attributes, stored.index),
        outlines=_simplified(outlines),
        centres=shapely.get_coordinates(shapely.centroid(outlines)),
        layers=layer.names,
        notes=notes,
        plane=plane,
    )


def _in_degrees(outlines: Array, system: CRS | None, notes: list[Message]) -> Array:
    if system is None:
        notes.append(Message("place.crs_assumed"))
        return outlines
    # ArcGIS and AutoCAD write such a system for a drawing that has none.
    if system.is_engineering:
        return _in_degrees(outlines, None, notes)
    return gpd.GeoSeries(outlines, crs=system).to_crs(WGS84).to_numpy().copy()


def _valid_polygons(outlines: Array, notes: list[Message]) -> Array:
    """Each shape, repaired if it was invalid. One that has no area becomes empty."""
    invalid = ~shapely.is_valid(outlines) & ~shapely.is_missing(outlines)
    if invalid.any():
        outlines[invalid] = shapely.make_valid(outlines[invalid], method="structure", keep_collapsed=False)
        notes.append(Message("place.repaired", count=invalid.sum()))
    return np.array([polygons_of(outline) for outline in outlines])


def _numbers_if_certain(values: pd.Series) -> pd.Series:
    """An attribute as numbers, if it is figures stored as text and can be read without a guess."""
    if is_numeric_dtype(values):
        return values
    text = values.astype(object).map(str, na_action="ignore")
    cells = Cells.from_text(text.astype(TEXT).fillna("").str.strip())
    has_leading_zero = cells.text.str.contains(r"^0\d").any()
    if has_leading_zero or CODE_HEADING.search(str(values.name)):
        return text
    decimal = cells.decimal_mark(file_mark=".")
    if decimal.is_proven and cells.is_number.any() and not cells.is_word.any():
        return pd.Series(cells.values(decimal.mark))
    return text


def polygons_of(shape: shapely.Geometry | None) -> shapely.Geometry:
    """The polygons in a shape, without its points and lines."""
    if isinstance(shape, shapely.Polygon | shapely.MultiPolygon):
        return shape
    # Twice, since a collection may hold multipolygons.
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.MultiPolygon([part for part in parts if isinstance(part, shapely.Polygon)])


def _simplified(outlines: Array) -> Array:
    """Outlines with few enough vertices for a browser. A small shape loses less, and so keeps its form."""
    widths = np.sqrt(shapely.area(outlines))
    simplified = outlines
    # As a share of each shape's width.
    tolerance = 0.002
    while shapely.get_num_coordinates(simplified).sum() > _DISPLAY_VERTICES and tolerance < 0.1:
        simplified = shapely.simplify(outlines, widths * tolerance)
        tolerance *= 2
    return simplified
