"""Where each row is measured from, and the shape that it is drawn as."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gwcore.arrays import Array
from gwcore.dataset.dataset import GeometryKind
from gwcore.dataset.parts import X, Y
from gwcore.dataset.point_cells import are_ashore, voronoi_cells
from gwcore.dataset.recipe import Recipe
from gwcore.files.boundaries import Boundaries
from gwcore.files.long_table import PLACE
from gwcore.messages import InputError, Message
from gwcore.places import gazetteer, small_places
from gwcore.places.coordinate_check import Check, check_coordinates
from gwcore.places.coordinates import WGS84, are_degrees, parse_crs, to_degrees
from gwcore.places.plane import PLANE, Plane

_INDONESIA = shapely.box(94, -11.5, 141.5, 6.5)
_MOST_NAMES_NOTED = 200


@dataclass(eq=False)
class Location:
    """The places on the map, and the coordinates of each row. The first four are as in `Dataset`."""

    places: gpd.GeoDataFrame
    kind: GeometryKind
    # (rows, 2)
    coords: Array
    lonlat: bool = True
    # Which coordinates those are: the table's "own", the same "repaired", or the "centres" of the places.
    used: str = "centres"
    # The table's coordinates checked against their places, if it has both.
    check: Check | None = None
    credits: list[Message] = field(default_factory=list)
    notes: list[Message] = field(default_factory=list)
    # What looks wrong with the table's coordinates.
    doubts: list[Message] = field(default_factory=list)
    # As in `Dataset`.
    plane: Plane | None = None


def locate(
    frame: pd.DataFrame, level: str, names: Mapping[str, str], recipe: Recipe, boundaries: Boundaries | None
) -> Location:
    """Locate the rows of the joined table. `level` and `names` are those of its `Links`."""
    if level == "points":
        return _locate_points(frame, names, recipe)
    ids = frame[PLACE]
    if boundaries is not None:
        location = _at_own_shapes(boundaries, names, ids, recipe)
    else:
        location = _at_built_in_places(level, ids)
        location.credits.append(Message("place.credit"))
    if location.kind in ("subdistricts", "villages"):
        _describe_small_places(location, ids, recipe)
    if X in frame and location.plane is None:
        _use_table_coordinates(location, frame, recipe)
    return location


def _at_centres(places: gpd.GeoDataFrame, kind: GeometryKind, ids: pd.Series) -> Location:
    return Location(places, kind, coords=places.loc[ids, ["lon", "lat"]].to_numpy())


def _at_own_shapes(
    boundaries: Boundaries, names: Mapping[str, str], ids: pd.Series, recipe: Recipe
) -> Location:
    location = _at_centres(_places_of(boundaries, names), "own", ids)
    if boundaries.are_points:
        _draw_points(location, recipe)
    if boundaries.plane is not None:
        _measure_on_plane(location, boundaries.plane, boundaries.plane.from_degrees(location.coords))
    return location


def _measure_on_plane(location: Location, plane: Plane, points: Array) -> None:
    location.plane = plane
    location.coords = points
    location.lonlat = False
    location.credits.append(Message("formats.on_a_plane"))


def _places_of(boundaries: Boundaries, names: Mapping[str, str]) -> gpd.GeoDataFrame:
    attributes = {
        "name": list(names.values()),
        "province": "",
        "lon": boundaries.centres[:, 0],
        "lat": boundaries.centres[:, 1],
    }
    return gpd.GeoDataFrame(attributes, geometry=boundaries.outlines, index=list(names), crs=WGS84)


def _at_built_in_places(level: str, ids: pd.Series) -> Location:
    if level == "villages":
        return _at_centres(small_places.places_around(level, ids.unique()), "villages", ids)
    if level == "subdistricts":
        return _at_centres(small_places.places_around(level, ids.unique()), "subdistricts", ids)
    if level == "provinces":
        return _at_centres(gazetteer.province_shapes().copy(), "provinces", ids)
    districts = gazetteer.provinces_around(ids.unique().tolist())
    return _at_centres(gazetteer.district_shapes().loc[districts], "districts", ids)


def _describe_small_places(location: Location, ids: pd.Series, recipe: Recipe) -> None:
    """Say that the outlines are approximate, and note the places that lack a row or a known centre."""
    names = location.places["name"]
    location.credits.insert(0, Message(f"place.approximate_{location.kind}"))
    absent = names.drop([*ids.unique(), *recipe.excluded], errors="ignore")
    if len(absent):
        level = Message(f"place.level_{location.kind}")
        rows = absent.head(_MOST_NAMES_NOTED)
        location.notes.append(Message("place.small_absent", level=level, count=len(absent), rows=rows))
    if location.kind == "villages":
        has_centre = small_places.villages().table.loc[ids.unique(), "placed"]
        if not has_centre.all():
            location.notes.append(Message("place.no_centre", rows=names.loc[has_centre.index[~has_centre]]))


def _use_table_coordinates(location: Location, frame: pd.DataFrame, recipe: Recipe) -> None:
    """Check the table's coordinates, and measure from them if they are sound or the user wants it."""
    typed = frame[[X, Y]].to_numpy(float)
    if recipe.crs == PLANE:
        # Nothing relates that plane to the places, so their centres serve.
        location.notes.append(Message("place.using_centres"))
        return
    degrees = to_degrees(typed, recipe.crs, recipe.kilometres)
    check = _check_rows(location, frame, typed, degrees)
    location.check = check
    if check.outside.any():
        strays = location.places.loc[frame.loc[check.outside, PLACE].unique(), "name"]
        rows = strays.head(_MOST_NAMES_NOTED)
        location.doubts.append(Message("place.outside", count=len(strays), rows=rows))
        if check.cause:
            location.doubts.append(check.cause)

    wants_typed = recipe.coordinates == "own" or (recipe.coordinates == "auto" and not check.outside.any())
    if wants_typed and are_degrees(degrees).all():
        _measure_from_table(location, typed, degrees, recipe)
    elif (
        recipe.coordinates == "repaired" and check.repaired is not None and are_degrees(check.repaired).all()
    ):
        location.coords = check.repaired
        location.used = "repaired"
    location.notes.append(Message(f"place.using_{location.used}"))


def _check_rows(location: Location, frame: pd.DataFrame, typed: Array, degrees: Array) -> Check:
    # A panel repeats each place's coordinates, so each distinct point is checked once.
    point_numbers = frame.groupby([PLACE, X, Y], dropna=False).ngroup()
    _, first_rows, point_of_row = np.unique(point_numbers, return_index=True, return_inverse=True)
    # Convex hulls, since the centre of an island district may well lie in the sea between its islands.
    hulls = location.places.convex_hull.loc[frame[PLACE].iloc[first_rows]].to_numpy()
    check = check_coordinates(typed[first_rows], degrees[first_rows], hulls, location.coords[first_rows])
    if check.repaired is None:
        return Check(check.outside[point_of_row])
    return Check(check.outside[point_of_row], check.cause, check.repaired[point_of_row])


def _measure_from_table(location: Location, typed: Array, degrees: Array, recipe: Recipe) -> None:
    """Use the table's coordinates: as kilometres on its plane if they are projected, and else as degrees."""
    location.used = "own"
    location.coords = degrees
    if not recipe.crs:
        return
    crs = parse_crs(recipe.crs)
    if not crs.is_projected:
        return
    location.lonlat = False
    if recipe.kilometres:
        location.coords = typed
    else:
        metres = typed * crs.axis_info[0].unit_conversion_factor
        location.coords = metres / 1000


def _locate_points(frame: pd.DataFrame, names: Mapping[str, str], recipe: Recipe) -> Location:
    typed = frame[[X, Y]].to_numpy(float)
    plane = Plane.around(typed) if recipe.crs == PLANE else None
    degrees = plane.to_degrees(typed) if plane else to_degrees(typed, recipe.crs, recipe.kilometres)
    if not are_degrees(degrees).all():
        if not recipe.crs and are_degrees(typed[:, ::-1]).all():
            raise InputError("place.points_swapped")
        strays = frame.loc[~are_degrees(degrees), PLACE].map(names).unique()
        raise InputError("place.points_not_degrees", rows=strays[:50])

    centres = (
        pd.DataFrame(degrees, columns=["lon", "lat"]).groupby(frame[PLACE].to_numpy(), sort=False).first()
    )
    attributes = centres.assign(name=centres.index.map(names), province="")
    places = gpd.GeoDataFrame(attributes, geometry=shapely.points(centres.to_numpy()), crs=WGS84)
    location = Location(places, "points", degrees, used="own", doubts=_doubts_on_points(centres.to_numpy()))
    _draw_points(location, recipe)
    if plane is None:
        _measure_from_table(location, typed, degrees, recipe)
    else:
        _measure_on_plane(location, plane, typed)
    return location


def _draw_points(location: Location, recipe: Recipe) -> None:
    """Give places that are points their Voronoi cells, unless the user prefers the points."""
    location.kind = "points"
    centres = location.places[["lon", "lat"]]
    if recipe.display != "voronoi" or len(centres.drop_duplicates()) <= 2:
        return
    cells = voronoi_cells(centres.to_numpy())
    location.places = location.places.set_geometry(list(cells.outlines), crs=WGS84)
    location.kind = "voronoi"
    location.credits.append(Message("place.voronoi"))
    if cells.are_cut_to_coast:
        location.credits.append(Message("place.credit"))


def _doubts_on_points(centres: Array) -> list[Message]:
    """Points within Indonesia that are mostly at sea have often lost the minus sign of their latitude."""
    points = shapely.points(centres)
    if not shapely.intersects(_INDONESIA, points).all() or are_ashore(points).mean() >= 0.5:
        return []
    doubts = [Message("place.at_sea")]
    mirrored = shapely.points(centres[:, 0], -centres[:, 1])
    if are_ashore(mirrored).mean() > 0.9:
        doubts.append(Message("place.slip_sign"))
    return doubts
