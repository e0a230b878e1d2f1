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
    names: list[str]
    anchors: Array
    # The square root of each one's area, in degrees.
    sizes: Array
    # Line strings, where two of them meet. Coasts are left out: a heavy line would hide the islands.
    borders: Array


def is_approximate(dataset: Dataset) -> bool:
    return dataset.geometry_kind in _APPROXIMATE


@remembered
def parent_areas(dataset: Dataset) -> ParentAreas | None:
    """None where all places lie in one."""
    places, frame = dataset.places, framing(dataset)
    column = places["district" if "district" in places else "province"]
    groups, names = pd.factorize(column.where(subjects(dataset) & (column != "")))
    if len(names) < 2:
        return None
    anchors, sizes = [], []
    for group in range(len(names)):
        own, areas = frame.anchors[groups == group], frame.sizes[groups == group] ** 2
        middle = np.average(own, axis=0, weights=areas + 1e-12)
        # On one of its own places: the middle of a regency may well be the city that it surrounds.
        anchors.append(own[np.hypot(*(own - middle).T).argmin()])
        sizes.append(np.sqrt(areas.sum()))
    bare = pd.Series(names, dtype=str).str.removeprefix("Kabupaten ")
    short = bare.mask(("Kota " + bare).isin(names), "Kab. " + bare)
    lines = _borders(places.geometry.to_numpy(), groups, frame.sizes)
    return ParentAreas(short.tolist(), np.array(anchors), np.array(sizes), lines)


def _borders(shapes: Array, groups: Array, sizes: Array) -> Array:
    """The edges that have another group just outside. Unlike a union, this forgives slivers, and is quick."""
    parts, owners = shapely.get_parts(shapely.orient_polygons(shapes), return_index=True)
    rings, ring_parts = shapely.get_rings(parts, return_index=True)
    points, on_ring = shapely.get_coordinates(rings, return_index=True)
    starts = np.flatnonzero((on_ring[1:] == on_ring[:-1]) & (points[1:] != points[:-1]).any(axis=1))
    if not len(starts):
        return np.array([], object)
    steps, owner = points[starts + 1] - points[starts], owners[ring_parts[on_ring[starts]]]
    outward = steps[:, ::-1] * [1, -1] / np.hypot(*steps.T)[:, None]
    reach = 0.04 * np.minimum(sizes[owner], np.median(sizes))
    probes = shapely.points(points[starts] + steps / 2 + outward * reach[:, None])
    neighbour, edge = shapely.STRtree(probes).query(shapes, predicate="contains")
    # Of the two sides of a border, one is enough.
    own = groups[owner[edge]]
    kept = starts[np.unique(edge[(own >= 0) & (own < groups[neighbour])])]
    segments = shapely.linestrings(np.stack([points[kept], points[kept + 1]], axis=1))
    return (
        shapely.get_parts(shapely.line_merge(shapely.multilinestrings(segments))) if len(kept) else segments
    )
