"""Hot and cold spots: places that stand out together with their neighbours.

A place that resembles its neighbours is firm if it passes either of two permutation tests:

- The local test, of its neighbours against random ones, with the false discovery rate held at α. It finds
  broad spots. Half of its false alarms are at places unlike their neighbours, so it spends at most α/2.
- The map-wide test, of its Gi* or of its patch's mass against the largest on maps dealt at random. It finds
  a few places that stand far out, which the local test cannot, as that sees little more than their ranks.

A patch is a set of adjoining places that are all well above the mean, or all well below it, and its mass is
the sum of their distances from the mean. A patch with a firm place is firm throughout.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gwcore.arrays import Array
from gwcore.diagnostics import moran
from gwcore.inference.corrections import benjamini_hochberg
from gwcore.inference.model_tests import SEED

# The share of α for the map-wide test. The local test spends far less than its half in a province.
_MAPWIDE_SHARE = 0.7
# A place resembles others if it lies at least this share of their distance from the map's mean.
_RESEMBLANCE = 1 / 3
# The places of a patch lie at least this many standard deviations from the map's mean, and at least this
# share as far as the patch's typical place.
_PATCH_LEVEL = 1.25
_PATCH_SHARE = 0.5
# A spot needs three places to be told from chance, so the two most extreme values count as the third.
_CAPPED = 2
_PROVINCE_PLACES = 120
_VALUES_AT_ONCE = 500_000
_ROUNDING = 1e-9


class Spots(NamedTuple):
    """For each place, whether it lies in a hot or cold spot."""

    # Gi*: above zero for a hot spot, and below for a cold one.
    z: Array
    # Two-sided. It is 1 for a place unlike its neighbours; in a firm patch it is the patch's smallest.
    p: Array
    firm: Array
    # The quadrant of the local Moran statistic, or "none" where that is not significant at α.
    clusters: Array


def spots(values: Array, weights: sparse.csr_array, alpha: float) -> Spots:
    """Find the spots in values that are not all equal. About α of maps of noise get a firm one."""
    local = moran.local_moran(values, weights)
    score = getis_ord(values, weights)
    side = np.sign(score)
    z = _capped_scores(values)
    close = close_neighbours(weights)
    patches = _patches(z[None], close)[0]

    is_alike = (side * local.lag > 0) & _resembles(z, weights @ z, side) & _resembles(z, close @ z, side)
    # An ordinary place that is just high enough to touch a far higher patch is no part of it.
    in_patch = _mass(z, patches) > 0
    in_patch &= (side * z > 0) & (np.abs(z) >= _PATCH_SHARE * _typical_sizes(z, patches))
    mapwide = _mapwide_test(z, weights, close)
    mapwide_p = np.minimum(np.where(is_alike, mapwide.of_place, 1), np.where(in_patch, mapwide.of_patch, 1))
    mapwide_p /= _MAPWIDE_SHARE
    local_p = np.where(is_alike, local.p, 1)
    firm = (is_alike & _discoveries(local, alpha)) | (mapwide_p < alpha)
    p = np.minimum(local_p, mapwide_p)

    for patch in np.unique(patches[firm & in_patch]):
        members = in_patch & (patches == patch)
        firm[members] = True
        p[members] = p[members].min()
    return Spots(score, p, firm, local.clusters(alpha))


def getis_ord(values: Array, weights: sparse.csr_array) -> Array:
    """Gi* as a z-score: the standardised sum over each place and its neighbours."""
    return _gi_star_matrix(weights) @ ((values - values.mean()) / values.std())


def _gi_star_matrix(weights: sparse.csr_array) -> sparse.csr_array:
    """The matrix that turns standardised values into Gi*. A place counts as its own heaviest neighbour."""
    n = weights.shape[0]
    with_self = weights + sparse.diags_array(weights.max(axis=1).toarray().ravel())
    variance = (n * (with_self * with_self).sum(axis=1) - with_self.sum(axis=1) ** 2) / (n - 1)
    # A place whose neighbours are all the others has nothing to stand out from.
    can_vary = variance > 1e-12
    scale = np.zeros(n)
    scale[can_vary] = 1 / np.sqrt(variance[can_vary])
    return sparse.csr_array(sparse.diags_array(scale) @ with_self)


def _capped_scores(values: Array) -> Array:
    """Standardised values, with the most extreme pulled in so that one wild figure hides no spot."""
    ordered = np.sort(values)
    capped = values.clip(ordered[_CAPPED], ordered[-1 - _CAPPED])
    if np.ptp(capped) == 0:
        capped = values
    return (capped - capped.mean()) / capped.std()


def close_neighbours(weights: sparse.csr_array) -> sparse.csr_array:
    """Row-standardised weights of the neighbours that have at least half of a place's heaviest weight.

    That is all of them, unless weights fall with distance.
    """
    pairs = weights.tocoo()
    heaviest = weights.max(axis=1).toarray().ravel()
    is_close = pairs.data >= heaviest[pairs.row] / 2
    rows = pairs.row[is_close]
    shares = 1 / np.bincount(rows)[rows]
    return sparse.csr_array((shares, (rows, pairs.col[is_close])), weights.shape)


def _resembles(z: Array, others: Array, side: Array) -> Array:
    """Where a place and some others both lie on its `side` of the mean, and it is not far behind them."""
    return (side * others > 0) & (side * z >= _RESEMBLANCE * side * others)


def _discoveries(local: moran.LocalMoran, alpha: float) -> Array:
    """Benjamini and Hochberg's rule, for each side apart: many hot places make a cold one no likelier."""
    is_high = local.lag > 0
    by_side = np.column_stack([np.where(is_high, local.p, 1), np.where(is_high, 1, local.p)])
    return benjamini_hochberg(by_side, alpha).any(axis=1) & (local.p < alpha)


# Patches.


def _patches(maps: Array, close: sparse.csr_array) -> Array:
    """For standardised values (map, place): a number for each patch, and for each place that is in none."""
    count, n = maps.shape
    pairs = sparse.triu(close + close.T).tocoo()
    sides = (maps >= _PATCH_LEVEL).astype(np.int8) - (maps <= -_PATCH_LEVEL)
    which_map, pair = np.nonzero(sides[:, pairs.row] * sides[:, pairs.col] > 0)
    # All the maps are laid side by side as one graph.
    ends = (which_map * n + pairs.row[pair], which_map * n + pairs.col[pair])
    graph = sparse.csr_array((np.ones(len(pair)), ends), (count * n, count * n))
    return connected_components(graph, directed=False)[1].reshape(count, n)


def _mass(z: Array, patches: Array) -> Array:
    """For each place, the sum of |z| over its patch; 0 for a place by itself. Both arrays have one shape."""
    masses = np.bincount(patches.ravel(), np.abs(z).ravel())
    masses[np.bincount(patches.ravel()) == 1] = 0
    return masses[patches]


def _typical_sizes(z: Array, patches: Array) -> Array:
    """For each place, the mean of |z| over its patch, in which each place weighs by its share of the mass."""
    sizes = np.abs(z) + _ROUNDING
    return (np.bincount(patches, sizes**2) / np.bincount(patches, sizes))[patches]


# The map-wide test.


class _MapwideTest(NamedTuple):
    """For each place, the map-wide p-values of its Gi* and of its patch's mass."""

    of_place: Array
    of_patch: Array


def _mapwide_test(z: Array, weights: sparse.csr_array, close: sparse.csr_array) -> _MapwideTest:
    """Deal the values to the places at random, and keep each such map's largest |Gi*| and largest mass."""
    n = len(z)
    to_gi_star = _gi_star_matrix(weights)
    if to_gi_star.nnz > n * n / 4:
        # With weights between all pairs, a dense product is many times faster.
        to_gi_star = to_gi_star.toarray()
    draws = 4999 if n <= _PROVINCE_PLACES else 999
    rng = np.random.default_rng(SEED)
    at_once = max(1, _VALUES_AT_ONCE // n)
    largest_gi = np.empty(draws)
    largest_mass = np.empty(draws)
    for first in range(0, draws, at_once):
        batch = slice(first, min(first + at_once, draws))
        # (draw, place).
        dealt = rng.permuted(np.tile(z, (batch.stop - batch.start, 1)), axis=1)
        largest_gi[batch] = np.abs(to_gi_star @ dealt.T).max(axis=0)
        largest_mass[batch] = _mass(dealt, _patches(dealt, close)).max(axis=1)

    # A map is as extreme as the rarer of its two statistics, so that they share α with no waste.
    rarest = np.minimum(_share_as_large(largest_gi, largest_gi), _share_as_large(largest_mass, largest_mass))
    gi_share = _share_as_large(largest_gi, np.abs(to_gi_star @ z))
    mass_share = _share_as_large(largest_mass, _mass(z, _patches(z[None], close)[0]))
    return _MapwideTest(_share_as_large(-rarest, -gi_share), _share_as_large(-rarest, -mass_share))


def _share_as_large(draws: Array, values: Array) -> Array:
    """For each value, the share of the draws that are at least as large, counting itself as one more."""
    smaller = np.searchsorted(np.sort(draws), values - _ROUNDING)
    return (len(draws) - smaller + 1) / (len(draws) + 1)
