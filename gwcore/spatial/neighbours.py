"""Who counts as whose neighbour, as a sparse n × n matrix whose rows each sum to 1."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely
from scipy import sparse

from gwcore.arrays import Array
from gwcore.spatial.space import Space

NEIGHBOURS = ("queen", "nearest", "inverse_distance")
# Inverse-distance weights join every pair up to this many rows.
ALL_PAIRS_ROWS = 1500
# Beyond that, they join each row to this many of the nearest.
NEAREST_OF_MANY = 50
# Simplified outlines leave slivers between neighbours, up to this share of the median place's width.
_SLIVER = 0.02


class _Nearest(NamedTuple):
    """Each row's k nearest other rows. Both arrays are (row, k), the nearest first."""

    numbers: Array
    # Straight distances between `Space.points`.
    distances: Array


def nearest(space: Space, k: int) -> sparse.csr_array:
    """Equal weights for each row's k nearest other rows."""
    numbers = _nearest(space, k).numbers
    return _from_lists(numbers, np.ones(numbers.shape))


def inverse_distance(space: Space) -> sparse.csr_array:
    """Weights in proportion to 1/distance."""
    count = space.n if space.n <= ALL_PAIRS_ROWS else NEAREST_OF_MANY
    numbers, distances = _nearest(space, count)
    if space.lonlat:
        # From chords to arcs. Their unit cancels when the rows are standardised.
        distances = np.arcsin(np.minimum(distances, 1))
    # Rows at one location count as much as the closest pair that is apart.
    closest = distances[distances > 0].min() if distances.any() else 1
    return _from_lists(numbers, 1 / np.maximum(distances, closest))


def queen(space: Space, shapes: Array) -> tuple[sparse.csr_array, Array]:
    """Equal weights for the shapes that touch, and the numbers of the islands, which touch none.

    An island gets its nearest neighbour.
    """
    median_width = float(np.median(np.sqrt(shapely.area(shapes))))
    rows, cols = shapely.STRtree(shapes).query(shapes, predicate="dwithin", distance=_SLIVER * median_width)
    is_other = rows != cols
    rows = rows[is_other]
    cols = cols[is_other]

    islands = np.setdiff1d(np.arange(space.n), rows)
    rows = np.r_[rows, islands]
    cols = np.r_[cols, _nearest(space, 1).numbers[islands, 0]]
    return _standardised(rows, cols, np.ones(len(rows)), space.n), islands


def _nearest(space: Space, k: int) -> _Nearest:
    k = min(k, space.n - 1)
    distances, numbers = space.tree.query(space.points, k + 1)
    # Where rows share a location, a row need not be the first in its own list. It is sorted to the end.
    is_itself = numbers == np.arange(space.n)[:, None]
    others = np.argsort(is_itself, axis=1, kind="stable")[:, :k]
    return _Nearest(np.take_along_axis(numbers, others, 1), np.take_along_axis(distances, others, 1))


def _from_lists(numbers: Array, weights: Array) -> sparse.csr_array:
    """The matrix in which row i gives `weights[i]` to the rows `numbers[i]`. Both are (row, k)."""
    n, k = numbers.shape
    rows = np.repeat(np.arange(n), k)
    return _standardised(rows, numbers.ravel(), weights.ravel(), n)


def _standardised(rows: Array, cols: Array, weights: Array, n: int) -> sparse.csr_array:
    totals = np.bincount(rows, weights, minlength=n)
    return sparse.csr_array((weights / totals[rows], (rows, cols)), shape=(n, n))
