"""Outlines for points that have none: each gets its Voronoi cell, the area that is nearest to it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely

from gwcore.arrays import Array
from gwcore.files.boundaries import polygons_of
from gwcore.places import gazetteer

# Both in degrees, of which one is about 111 km. The built-in coast is simplified, so it is given some room.
_COAST_TOLERANCE = 0.1
_ISLET_RADIUS = 0.02


class PointCells(NamedTuple):
    """A cell for each point, and whether the cells were cut to Indonesia's coast."""

    outlines: Array
    are_cut_to_coast: bool


def are_ashore(points: Array) -> Array:
    """For each shapely point, whether it lies on Indonesian land, or nearly."""
    tree = gazetteer.district_shapes().sindex
    near_land, _ = tree.query(points, predicate="dwithin", distance=_COAST_TOLERANCE)
    return np.isin(np.arange(len(points)), near_land)


def voronoi_cells(centres: Array) -> PointCells:
    """The cells of (n, 2) points in degrees. Points that coincide share one."""
    distinct, cell_of_point = np.unique(centres.round(7), axis=0, return_inverse=True)
    points = shapely.points(distinct)
    all_points = shapely.multipoints(points)

    # The outer cells end a little over half the usual spacing beyond the outer points.
    margin = 0.6 * np.ptp(distinct, axis=0).max() / np.sqrt(len(distinct))
    extent = shapely.buffer(shapely.convex_hull(all_points), margin)
    cells = shapely.get_parts(shapely.voronoi_polygons(all_points, extend_to=extent, ordered=True))
    cells = shapely.intersection(shapely.make_valid(cells), extent)

    on_land = bool(are_ashore(points).mean() > 0.9)
    if on_land:
        _cut_to_coast(cells, points)
    return PointCells(cells[cell_of_point.ravel()], on_land)


def _cut_to_coast(cells: Array, points: Array) -> None:
    """Take the sea out of the cells, in place. One on an island that the coast lacks becomes a small disc."""
    provinces = gazetteer.province_shapes()
    _, nearby = provinces.sindex.query(points, predicate="dwithin", distance=_COAST_TOLERANCE)
    land = shapely.union_all(provinces.geometry.iloc[np.unique(nearby)].to_numpy())
    islands = shapely.get_parts(land)
    island_tree = shapely.STRtree(islands)

    # Cutting is slow, so the cells that lie wholly inland are left as they are.
    _, inland = shapely.STRtree(cells).query(islands, predicate="contains")
    for coastal in np.setdiff1d(np.arange(len(cells)), inland):
        cell = cells[coastal]
        pieces = shapely.intersection(islands[island_tree.query(cell)], cell)
        if shapely.area(pieces).sum() > 0:
            cells[coastal] = polygons_of(shapely.geometrycollections(pieces))
        else:
            cells[coastal] = cell.intersection(points[coastal].buffer(_ISLET_RADIUS))
