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
    """The bounds of a map, and for each place a point inside it and its size."""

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


def _anchors(main_parts: Array, areas: Array) -> Array:
    """An inscribed circle centres a label best, but costs too much for hundreds of shapes."""
    if len(main_parts) > CROWDED or not (areas > 0).all():
        return shapely.get_coordinates(shapely.point_on_surface(main_parts))
    circles = shapely.maximum_inscribed_circle(main_parts, np.sqrt(areas) / 50)
    return shapely.get_coordinates(shapely.get_point(circles, 0))


def _nearest_gaps(anchors: Array) -> Array:
    points = shapely.points(anchors)
    pairs, distances = shapely.STRtree(points).query_nearest(points, exclusive=True, return_distance=True)
    # A lone place has the whole globe to itself.
    gaps = np.full(len(anchors), 360.0)
    gaps[pairs[0]] = distances
    return gaps


@remembered
def framing(dataset: Dataset) -> Framing:
    """The same for every map of a dataset."""
    parts, place_of_part = shapely.get_parts(dataset.places.geometry.to_numpy(), return_index=True)
    areas = shapely.area(parts)
    largest_first = np.lexsort([-areas, place_of_part])
    _, first_of_place = np.unique(place_of_part[largest_first], return_index=True)
    main = largest_first[first_of_place]
    # An island nearly as large as its place's main part belongs in the picture too.
    is_large = areas >= 0.5 * areas[main][place_of_part]
    bounds = shapely.total_bounds(parts[is_large & subjects(dataset)[place_of_part]])
    margin = max(0.025 * float((bounds[2:] - bounds[:2]).max()), 1e-4)
    bounds = bounds + margin * np.array([-1, -1, 1, 1])
    anchors = _anchors(parts[main], areas[main])
    return Framing(bounds, anchors, np.sqrt(areas[main]), _nearest_gaps(anchors))
