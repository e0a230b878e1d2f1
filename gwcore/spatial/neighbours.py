"""Who counts as whose neighbour, as a row-standardised sparse matrix."""

from __future__ import annotations

import numpy as np
import shapely
from scipy import sparse

from gwcore.arrays import Array
from gwcore.spatial.space import Space

NEIGHBOURS = ("queen", "nearest", "inverse_distance")
# Inverse-distance weights join every pair up to this many rows, and beyond it only the nearest.
ALL_PAIRS_ROWS, NEAREST_OF_MANY = 1500, 50


def _standardised(rows: Array, cols: Array, values: Array, n: int) -> sparse.csr_array:
    totals = np.bincount(rows, values, minlength=n)
    return sparse.csr_array((values / totals[rows], (rows, cols)), shape=(n, n))


def _nearest(space: Space, k: int) -> tuple[Array, Array]:
    """Each row's k nearest other rows, and the straight distances to them."""
    k = min(k, space.n - 1)
    distance, found = space.tree.query(space.points, k + 1)
    # Where rows share a location, a row need not be the first in its own list.
    keep = np.argsort(found == np.arange(space.n)[:, None], axis=1, kind="stable")[:, :k]
    return np.take_along_axis(found, keep, 1), np.take_along_axis(distance, keep, 1)


def nearest(space: Space, k: int) -> sparse.csr_array:
    found = _nearest(space, k)[0]
    return _standardised(
        np.repeat(np.arange(space.n), found.shape[1]), found.ravel(), np.ones(found.size), space.n
    )


def inverse_distance(space: Space) -> sparse.csr_array:
    found, distance = _nearest(space, space.n if space.n <= ALL_PAIRS_ROWS else NEAREST_OF_MANY)
    distance = np.arcsin(np.minimum(distance, 1)) if space.lonlat else distance
    # Rows at one location count as much as the closest pair that is apart.
    distance = np.maximum(distance, distance[distance > 0].min(initial=np.inf) if distance.any() else 1)
    return _standardised(
        np.repeat(np.arange(space.n), found.shape[1]), found.ravel(), 1 / distance.ravel(), space.n
    )


def queen(space: Space, shapes: Array) -> tuple[sparse.csr_array, Array]:
    """Contiguity, and the islands, which get their nearest neighbour."""
    # Simplified outlines leave slivers between neighbours, in proportion to their size.
    tolerance = 0.02 * float(np.median(np.sqrt(shapely.area(shapes))))
    rows, cols = shapely.STRtree(shapes).query(shapes, predicate="dwithin", distance=tolerance)
    rows, cols = rows[rows != cols], cols[rows != cols]
    islands = np.setdiff1d(np.arange(space.n), rows)
    rows, cols = np.r_[rows, islands], np.r_[cols, _nearest(space, 1)[0][islands, 0]]
    return _standardised(rows, cols, np.ones(len(rows)), space.n), islands
