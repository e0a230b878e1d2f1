"""How a large map is cut into patches of nearby places, and which points stand in for it across them."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from gwcore.arrays import Array


def spread_out(points: Array, count: int) -> list[int]:
    """Up to `count` of the points, each the farthest from those before it. A small map keeps all."""
    if len(points) <= count // 2:
        return list(range(len(points)))
    from_centre = cdist(points.mean(axis=0)[None], points)[0]
    chosen = [int(from_centre.argmax())]
    apart = cdist(points[chosen], points)[0]
    while len(chosen) < count and apart.max() > 0:
        chosen.append(int(apart.argmax()))
        apart = np.minimum(apart, cdist(points[chosen[-1:]], points)[0])
    return chosen


def patch_places(points: Array, sizes: Array, parents: Array | None, most_rows: int) -> list[Array]:
    """The places of each patch, from each place's point, number of rows, and parent.

    A parent's places stay together if one patch can hold them, so that what they share is exact.
    """
    # A unit is such a parent, or else a single place.
    units = np.arange(len(points))
    if parents is not None:
        fits_in_patch = np.bincount(parents, sizes)[parents] <= most_rows
        units = np.unique(np.where(fits_in_patch, len(points) + parents, units), return_inverse=True)[1]
    counts = np.bincount(units)
    centres = np.column_stack([np.bincount(units, axis) / counts for axis in points.T])
    groups = _halved(centres, np.bincount(units, sizes), np.arange(len(counts)), most_rows)
    return [np.flatnonzero(np.isin(units, group)) for group in groups]


def _halved(points: Array, sizes: Array, units: Array, most_rows: int) -> list[Array]:
    """These units, cut in two across their longer side until every group is small enough."""
    if len(units) == 1 or sizes[units].sum() <= most_rows:
        return [units]
    along = points[units, np.ptp(points[units], axis=0).argmax()]
    halves = np.array_split(units[np.argsort(along, kind="stable")], 2)
    return [group for half in halves for group in _halved(points, sizes, half, most_rows)]
