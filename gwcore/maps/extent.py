"""Where to look: the part of a region that fills the map, and a point inside each place."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import shapely

from gwcore.arrays import Array
from gwcore.dataset.dataset import Dataset
from gwcore.memory import remembered

# With more places than this, they cannot all be named.
CROWDED = 130


@dataclass(frozen=True, eq=False)
class Framing:
    # West, south, east and north of every place's main part, so that remote islets cannot shrink the rest.
    bounds: Array
    anchors: Array
    # The square root of each main part's area, in degrees; 0 for a point.
    sizes: Array
    # From each anchor to the nearest other, in degrees.
    gaps: Array


def subjects(dataset: Dataset) -> Array:
    """The places that a map is about. A user's file of boundaries may cover far more than her table."""
    return dataset.places.index.isin(dataset.place_ids) | (dataset.geometry_kind != "own")


def aspect(dataset: Dataset) -> float:
    """The region's width over its height."""
    west, south, east, north = framing(dataset).bounds
    middle_latitude = math.radians((south + north) / 2)
    return float((east - west) * math.cos(middle_latitude) / (north - south))


def is_crowded(dataset: Dataset) -> bool:
    """Whether there are too many places to name them all."""
    return bool(subjects(dataset).sum() > CROWDED)


@remembered
def framing(dataset: Dataset) -> Framing:
    shapes, wanted = dataset.places.geometry.to_numpy(), subjects(dataset)
    parts, owners = shapely.get_parts(shapes, return_index=True)
    areas = shapely.area(parts)
    order = np.lexsort([-areas, owners])
    first = order[np.unique(owners[order], return_index=True)[1]]
    main = parts[first]
    anchors = shapely.get_coordinates(shapely.point_on_surface(main))
    # Inscribed circles centre a label best, but cost too much for hundreds of shapes.
    if len(main) <= CROWDED and (areas[first] > 0).all():
        circles = shapely.maximum_inscribed_circle(main, np.sqrt(areas[first]) / 50)
        anchors = shapely.get_coordinates(shapely.get_point(circles, 0))
    # An island nearly as large as its place's main part belongs in the picture too.
    bounds = shapely.total_bounds(parts[(areas >= 0.5 * areas[first][owners]) & wanted[owners]])
    margin = max(0.025 * float((bounds[2:] - bounds[:2]).max()), 1e-4)
    points, gaps = shapely.points(anchors), np.full(len(anchors), 360.0)
    pairs, distances = shapely.STRtree(points).query_nearest(points, exclusive=True, return_distance=True)
    gaps[pairs[0]] = distances
    return Framing(bounds + margin * np.array([-1, -1, 1, 1]), anchors, np.sqrt(areas[first]), gaps)
