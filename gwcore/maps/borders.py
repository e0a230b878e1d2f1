"""The larger units that a map's places lie in: districts over kecamatan, provinces over districts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from gwcore.arrays import Array
from gwcore.dataset.dataset import Dataset
from gwcore.maps.extent import framing, subjects
from gwcore.memory import remembered

_APPROXIMATE = ("subdistricts", "villages")


@dataclass(frozen=True, eq=False)
class ParentAreas:
    """Each area's name, where to write it, and the lines between them."""

    names: list[str]
    anchors: Array
    # The square root of each one's area, in degrees.
    sizes: Array
    # Line strings, where two of them meet. Coasts are left out: a heavy line would hide the islands.
    borders: Array


def is_approximate(dataset: Dataset) -> bool:
    """Whether the outlines are the built-in approximate ones, which every map must say."""
    return dataset.geometry_kind in _APPROXIMATE


@remembered
def parent_areas(dataset: Dataset) -> ParentAreas | None:
    """None where all places lie in one."""
    frame = framing(dataset)
    is_known = subjects(dataset) & (dataset.parents != "")
    # For each place, the number of its parent; −1 for none.
    parent_of_place, names = pd.factorize(dataset.parents.where(is_known))
    if len(names) < 2:
        return None
    anchors = []
    sizes = []
    for parent in range(len(names)):
        member_anchors = frame.anchors[parent_of_place == parent]
        areas = frame.sizes[parent_of_place == parent] ** 2
        middle = np.average(member_anchors, axis=0, weights=areas + 1e-12)
        # On one of its own places: the middle of a regency may well be the city that it surrounds.
        anchors.append(member_anchors[np.hypot(*(member_anchors - middle).T).argmin()])
        sizes.append(np.sqrt(areas.sum()))
    bare_names = pd.Series(names, dtype=str).str.removeprefix("Kabupaten ")
    has_twin_city = ("Kota " + bare_names).isin(names)
    short_names = bare_names.mask(has_twin_city, "Kab. " + bare_names)
    borders = _borders(dataset.places.geometry.to_numpy(), parent_of_place, frame.sizes)
    return ParentAreas(short_names.tolist(), np.array(anchors), np.array(sizes), borders)


def _borders(shapes: Array, parent_of_place: Array, sizes: Array) -> Array:
    """The edges that have another parent just outside. Unlike a union, this is quick and forgives slivers."""
    parts, place_of_part = shapely.get_parts(shapely.orient_polygons(shapes), return_index=True)
    rings, part_of_ring = shapely.get_rings(parts, return_index=True)
    points, ring_of_point = shapely.get_coordinates(rings, return_index=True)
    # An edge runs from a point to the next one of its ring.
    is_edge = (ring_of_point[1:] == ring_of_point[:-1]) & (points[1:] != points[:-1]).any(axis=1)
    starts = np.flatnonzero(is_edge)
    if not len(starts):
        return np.array([], object)
    edges = points[starts + 1] - points[starts]
    place_of_edge = place_of_part[part_of_ring[ring_of_point[starts]]]
    # A probe lies a little to the right of each edge's middle, which is outside its place.
    outward = edges[:, ::-1] * [1, -1] / np.hypot(*edges.T)[:, None]
    distances = 0.04 * np.minimum(sizes[place_of_edge], np.median(sizes))
    probes = shapely.points(points[starts] + edges / 2 + outward * distances[:, None])
    neighbours, probed_edges = shapely.STRtree(probes).query(shapes, predicate="contains")
    inside = parent_of_place[place_of_edge[probed_edges]]
    outside = parent_of_place[neighbours]
    # Of the two sides of a border, one is enough.
    kept = starts[np.unique(probed_edges[(inside >= 0) & (inside < outside)])]
    segments = shapely.linestrings(np.stack([points[kept], points[kept + 1]], axis=1))
    if not len(kept):
        return segments
    return shapely.get_parts(shapely.line_merge(shapely.multilinestrings(segments)))
