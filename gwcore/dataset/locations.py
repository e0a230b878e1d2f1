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
from gwcore.dataset.recipe import Recipe
from gwcore.files.audit import PLACE
from gwcore.files.boundaries import Boundaries, polygons_of
from gwcore.messages import InputError, Message
from gwcore.places import gazetteer as gaz
from gwcore.places import small_places
from gwcore.places.coordinate_check import Check, check_coordinates
from gwcore.places.coordinates import are_degrees, parse_crs, to_degrees

_INDONESIA = shapely.box(94, -11.5, 141.5, 6.5)


@dataclass(eq=False)
class Location:
    places: gpd.GeoDataFrame
    kind: GeometryKind
    coords: Array
    lonlat: bool = True
    # Which coordinates are in use: "own", "repaired" or "centres".
    used: str = "centres"
    check: Check | None = None
    credits: list[Message] = field(default_factory=list)
    notes: list[Message] = field(default_factory=list)
    # What looks wrong with the table's coordinates.
    doubts: list[Message] = field(default_factory=list)


def locate(
    frame: pd.DataFrame, level: str, names: Mapping[str, str], recipe: Recipe, own: Boundaries | None
) -> Location:
    if level == "points":
        return _from_points(frame, names, recipe)
    kind: GeometryKind
    if own is not None:
        table = {
            "name": list(names.values()),
            "province": "",
            "lon": own.centres[:, 0],
            "lat": own.centres[:, 1],
        }
        places, kind = gpd.GeoDataFrame(table, geometry=own.outlines, index=list(names), crs=4326), "own"
    elif level in ("subdistricts", "villages"):
        places = small_places.places_around(level, frame[PLACE].unique())
        kind = "villages" if level == "villages" else "subdistricts"
    elif level == "provinces":
        places, kind = gaz.province_shapes().copy(), "provinces"
    else:
        places, kind = (
            gaz.district_shapes().loc[gaz.provinces_around(frame[PLACE].unique().tolist())],
            "districts",
        )
    centres = places.loc[frame[PLACE], ["lon", "lat"]].to_numpy()
    location = Location(places, kind, centres, credits=[] if own else [Message("place.credit")])
    if "district" in places:
        _about_small_places(location, frame[PLACE], recipe)
    if X in frame:
        _own_coordinates(location, frame, recipe)
    return location


def _about_small_places(location: Location, ids: pd.Series, recipe: Recipe) -> None:
    places, level = location.places, Message(f"place.level_{location.kind}")
    location.credits.insert(0, Message(f"place.approximate_{location.kind}"))
    if len(absent := places["name"].drop([*ids.unique(), *recipe.excluded], errors="ignore")):
        location.notes.append(
            Message("place.small_absent", level=level, count=len(absent), rows=absent.head(200))
        )
    if location.kind == "villages":
        placed = small_places.villages().table.loc[ids.unique(), "placed"]
        if not placed.all():
            location.notes.append(Message("place.no_centre", rows=places.loc[placed.index[~placed], "name"]))


def _planar(typed: Array, recipe: Recipe) -> Array | None:
    """Kilometres on the chosen projection; None for degrees."""
    if not recipe.crs or not (crs := parse_crs(recipe.crs)).is_projected:
        return None
    return typed if recipe.kilometres else typed * crs.axis_info[0].unit_conversion_factor / 1000


def _own_coordinates(location: Location, frame: pd.DataFrame, recipe: Recipe) -> None:
    typed, places = frame[[X, Y]].to_numpy(float), location.places
    degrees = to_degrees(typed, recipe.crs, recipe.kilometres)
    # A panel repeats each place's coordinates, so each distinct one is checked once.
    first, back = np.unique(
        frame.groupby([PLACE, X, Y], dropna=False).ngroup(), return_index=True, return_inverse=True
    )[1:]
    # The centre of an island district may well lie in the sea between its islands.
    homes = places.convex_hull.loc[frame[PLACE].iloc[first]].to_numpy()
    found = check_coordinates(typed[first], degrees[first], homes, location.coords[first])
    repaired = None if found.repaired is None else found.repaired[back]
    location.check = check = Check(found.outside[back], found.cause, repaired)
    if check.outside.any():
        strays = places.loc[frame.loc[check.outside, PLACE].unique(), "name"]
        location.doubts = [Message("place.outside", count=len(strays), rows=strays.head(200))]
        location.doubts += [check.cause] if check.cause else []
    wanted = (
        recipe.coordinates if recipe.coordinates != "auto" else "centres" if check.outside.any() else "own"
    )
    if wanted == "repaired" and repaired is not None and are_degrees(repaired).all():
        location.coords, location.used = repaired, "repaired"
    elif wanted == "own" and are_degrees(degrees).all():
        planar = _planar(typed, recipe)
        location.coords, location.lonlat, location.used = (
            degrees if planar is None else planar,
            planar is None,
            "own",
        )
    location.notes.append(Message(f"place.using_{location.used}"))


def _from_points(frame: pd.DataFrame, names: Mapping[str, str], recipe: Recipe) -> Location:
    typed = frame[[X, Y]].to_numpy(float)
    degrees = to_degrees(typed, recipe.crs, recipe.kilometres)
    if not are_degrees(degrees).all():
        if not recipe.crs and are_degrees(typed[:, ::-1]).all():
            raise InputError("place.points_swapped")
        strays = frame.loc[~are_degrees(degrees), PLACE].map(names).unique()
        raise InputError("place.points_not_degrees", rows=strays[:50])
    spots = pd.DataFrame(degrees, columns=["lon", "lat"]).groupby(frame[PLACE].to_numpy(), sort=False).first()
    points = shapely.points(spots.to_numpy())
    voronoi = recipe.display == "voronoi" and len(spots.drop_duplicates()) > 2
    cells, on_land = _cells(spots.to_numpy()) if voronoi else (points, False)
    places = gpd.GeoDataFrame(
        spots.assign(name=spots.index.map(names), province=""), geometry=cells, crs=4326
    )
    planar = _planar(typed, recipe)
    credits = [Message("place.voronoi")] * voronoi + [Message("place.credit")] * on_land
    location = Location(
        places,
        "voronoi" if voronoi else "points",
        degrees if planar is None else planar,
        planar is None,
        "own",
        credits=credits,
    )
    if shapely.intersects(_INDONESIA, points).all() and _ashore(points).mean() < 0.5:
        flipped = _ashore(shapely.points(spots.to_numpy() * [1, -1])).mean() > 0.9
        location.doubts = [Message("place.at_sea"), *[Message("place.slip_sign")] * bool(flipped)]
    return location


def _ashore(points: Array) -> Array:
    hits = gaz.district_shapes().sindex.query(points, predicate="dwithin", distance=0.1)[0]
    return np.isin(np.arange(len(points)), hits)


def _cells(spots: Array) -> tuple[Array, bool]:
    """Each point's Voronoi cell, cut to the land where that is known; and whether it was."""
    distinct, back = np.unique(spots.round(7), axis=0, return_inverse=True)
    points = shapely.points(distinct)
    reach = 0.6 * np.ptp(distinct, axis=0).max() / np.sqrt(len(distinct))
    outline = shapely.buffer(shapely.convex_hull(shapely.multipoints(points)), reach)
    cells = shapely.get_parts(
        shapely.voronoi_polygons(shapely.multipoints(points), extend_to=outline, ordered=True)
    )
    cells = shapely.intersection(shapely.make_valid(cells), outline)
    on_land = bool(_ashore(points).mean() > 0.9)
    if on_land:
        coast = gaz.province_shapes()
        land = shapely.get_parts(
            shapely.union_all(
                coast.geometry.iloc[
                    np.unique(coast.sindex.query(points, "dwithin", distance=0.1)[1])
                ].to_numpy()
            )
        )
        tree = shapely.STRtree(land)
        inland = np.unique(shapely.STRtree(cells).query(land, predicate="contains")[1])
        for i in np.setdiff1d(np.arange(len(cells)), inland):
            pieces = shapely.intersection(land[tree.query(cells[i])], cells[i])
            cut = polygons_of(shapely.geometrycollections(pieces)) if len(pieces) else shapely.Polygon()
            cells[i] = cut if cut.area > 0 else cells[i].intersection(points[i].buffer(0.02))
    return cells[back.ravel()], on_land
