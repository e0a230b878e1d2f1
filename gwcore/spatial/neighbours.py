"""Who counts as whose neighbour, as a sparse n × n matrix whose rows sum to 1, or to 0 for an island."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely
from scipy import sparse

from gwcore.arrays import Array
from gwcore.messages import InputError
from gwcore.spatial.space import EARTH_RADIUS_KM, Space

# Inverse-distance weights join every pair up to this many rows.
ALL_PAIRS_ROWS = 1500
# Beyond that, they join each row to this many of the nearest.
NEAREST_OF_MANY = 50
# No rule may make more links than those of all pairs do.
MOST_LINKS = ALL_PAIRS_ROWS**2
# Simplified outlines leave slivers between neighbours, up to this share of the median place's width.
_SLIVER = 0.02
# Around a mere corner, about two gaps' length of one outline lies within a gap of the other.
_GAPS_IN_A_BORDER = 4
_ROUNDING = 1e-9
_NEARLY_ALL = 0.99


class _Nearest(NamedTuple):
    """Each row's k nearest other rows. Both arrays are (row, k), the nearest first."""

    numbers: Array
    # Straight distances between `Space.points`.
    distances: Array


def nearest(space: Space, k: int) -> sparse.csr_array:
    """Equal weights for each row's k nearest other rows."""
    numbers = _nearest(space, k).numbers
    return _from_lists(numbers, np.ones(numbers.shape))


def inverse_distance(space: Space, power: float = 1) -> sparse.csr_array:
    """Weights in proportion to 1/distance, raised to this power."""
    count = space.n if space.n <= ALL_PAIRS_ROWS else NEAREST_OF_MANY
    numbers, straight = _nearest(space, count)
    distances = _on_ground(space, straight)
    # Rows at one location count as much as the closest pair that is apart.
    closest = distances[distances > 0].min() if distances.any() else 1
    return _from_lists(numbers, np.maximum(distances, closest) ** -float(power))


def queen(shapes: Array, tolerance: bool) -> sparse.csr_array:
    """Equal weights for the shapes that touch. With `tolerance`, a sliver may lie between them."""
    return _from_pairs(_touching(shapes, _gap(shapes, tolerance)), len(shapes))


def rook(shapes: Array, tolerance: bool) -> sparse.csr_array:
    """Equal weights for the shapes that share a stretch of border, and not only a corner."""
    gap = _gap(shapes, tolerance)
    pairs = _touching(shapes, gap)
    # The DE-9IM matrix begins with the dimension of the overlap; its fifth entry is that of the border.
    relations = shapely.relate(*shapes[pairs.T])
    shares_border = np.array([relation[0] == "2" or relation[4] == "1" for relation in relations], bool)
    if gap:
        first, second = shapes[pairs[~shares_border].T]
        alongside = shapely.intersection(shapely.boundary(first), shapely.buffer(second, gap, quad_segs=2))
        shares_border[~shares_border] = shapely.length(alongside) > _GAPS_IN_A_BORDER * gap
    return _from_pairs(pairs[shares_border], len(shapes))


def within(space: Space, band: float) -> sparse.csr_array:
    """Equal weights for the rows at most `band` apart, in kilometres or in the plane's unit."""
    links = _links_within(space, band)
    if links > MOST_LINKS:
        raise InputError("neighbours.band_too_wide", band=band, links=links, most=MOST_LINKS)
    return _from_pairs(space.tree.query_pairs(_radius(space, band), output_type="ndarray"), space.n)


def usual_band(space: Space) -> float:
    """The shortest band that gives every row a neighbour; or nearly every row, if that links too many."""
    to_nearest = _on_ground(space, _nearest(space, 1).distances)
    band = float(to_nearest.max())
    if _links_within(space, band) > MOST_LINKS:
        return float(np.quantile(to_nearest, _NEARLY_ALL))
    return band


def _radius(space: Space, band: float) -> float:
    """A band as a straight distance between `Space.points`, with room for rounding."""
    radius = band * (1 + _ROUNDING)
    if not space.lonlat:
        return radius
    return float(np.sin(min(radius / (2 * EARTH_RADIUS_KM), np.pi / 2)))


def _links_within(space: Space, band: float) -> int:
    return int(space.tree.count_neighbors(space.tree, _radius(space, band))) - space.n


def link_lengths(space: Space, weights: sparse.csr_array) -> Array:
    """The distance that each link spans, in the order of `weights.data`."""
    links = weights.tocoo()
    return _on_ground(space, np.linalg.norm(space.points[links.row] - space.points[links.col], axis=1))


def islands(weights: sparse.csr_array) -> Array:
    """The numbers of the rows that have no neighbour."""
    return np.flatnonzero(np.diff(weights.indptr) == 0)


def with_islands_linked(space: Space, weights: sparse.csr_array) -> sparse.csr_array:
    """The same weights, in which each island has the nearest row as its neighbour."""
    alone = islands(weights)
    closest = _nearest(space, 1).numbers[alone, 0]
    return weights + sparse.csr_array((np.ones(len(alone)), (alone, closest)), shape=weights.shape)


def standardised(weights: sparse.sparray) -> sparse.csr_array:
    """The weights, each divided by its row's sum. An island's row stays empty."""
    links = sparse.coo_array(weights)
    is_link = links.data != 0
    return _standardised(links.row[is_link], links.col[is_link], links.data[is_link], links.shape[0])


def _gap(shapes: Array, tolerance: bool) -> float:
    if not tolerance:
        return 0.0
    return _SLIVER * float(np.median(np.sqrt(shapely.area(shapes))))


def _touching(shapes: Array, gap: float) -> Array:
    """(pair, 2): each pair of shapes that are at most `gap` apart, once."""
    tree = shapely.STRtree(shapes)
    if gap:
        pairs = tree.query(shapes, predicate="dwithin", distance=gap).T
    else:
        pairs = tree.query(shapes, predicate="intersects").T
    return pairs[pairs[:, 0] < pairs[:, 1]]


def _on_ground(space: Space, straight: Array) -> Array:
    """From straight distances between `Space.points` to kilometres, or to the plane's unit."""
    if not space.lonlat:
        return straight
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(straight, 1))


def _from_pairs(pairs: Array, n: int) -> sparse.csr_array:
    """Equal weights, by which the two rows of each pair are each other's neighbours."""
    rows, cols = np.vstack([pairs, pairs[:, ::-1]]).T
    return _standardised(rows, cols, np.ones(len(rows)), n)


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
