"""Moran's I, its moments under three nulls, and its local form. Weights are row-standardised."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import ndtr

from gwcore.arrays import Array
from gwcore.inference.model_tests import SEED
from gwcore.progress import steps
from gwcore.spatial.neighbours import islands

CLUSTERS = ("high_high", "low_low", "high_low", "low_high", "none")
# Sums that differ by less than this are ties.
_ROUNDING = 1e-12
_PROVINCE_PLACES = 120
# The moments under randomisation need so many places with neighbours.
_FEWEST_LINKED = 4
# A place's p-value is found again, with many more draws, if fewer than this many draws were as extreme.
_FEW_AS_EXTREME = 5
# That second round reads about this many values for each place, and takes at most this many places.
_SECOND_ROUND_VALUES = 300_000
_SECOND_ROUND_PLACES = 60
_PLACES_PER_REPORT = 500


class Moran(NamedTuple):
    """Moran's I, with its mean and variance where there is no spatial pattern."""

    i: float
    expected: float
    variance: float

    @property
    def p(self) -> float:
        """Two-sided, by the normal approximation; NaN if I cannot vary."""
        if not self.variance > 1e-14:
            return math.nan
        return 2 * float(ndtr(-abs(self.i - self.expected) / math.sqrt(self.variance)))


class LocalMoran(NamedTuple):
    """The local Moran statistic of each place is `z * lag`."""

    # The standardised value, and the neighbours' mean of those.
    z: Array
    lag: Array
    # Two-sided, by conditional permutation.
    p: Array

    def clusters(self, alpha: float) -> Array:
        """Each place's quadrant, named by its own value and then its neighbours'; "none" unless p < α."""
        is_high = self.z > 0
        among_high = self.lag > 0
        conditions = [self.p >= alpha, is_high & among_high, is_high, among_high]
        return np.select(conditions, ["none", "high_high", "high_low", "low_high"], "low_low")


def shuffles(n: int) -> int:
    """How many permutations a test of a whole map of n places takes."""
    return 999 if n <= 2000 else 199


def _statistic(z: Array, weights: sparse.csr_array) -> float:
    """I = z'Wz / z'z, for centred z."""
    return float(z @ (weights @ z) / (z @ z))


def moran(values: Array, weights: sparse.csr_array, normal: bool = False) -> Moran:
    """Moran's I with Cliff and Ord's moments: under normality, or else under randomisation."""
    z = values - values.mean()
    # As in R's spdep, islands count towards the mean, the variance and the kurtosis, and not towards n.
    n = len(values) - len(islands(weights))
    if n < _FEWEST_LINKED:
        return Moran(_statistic(z, weights), math.nan, math.nan)
    # S1 = ½ Σ (w_ij + w_ji)² and S2 = Σ (row sum + column sum)². S0, the sum of all weights, is n.
    s1 = (weights * (weights + weights.T)).sum()
    s2 = ((weights.sum(axis=1) + weights.sum(axis=0)) ** 2).sum()
    if normal:
        mean_square = (n * n * s1 - n * s2 + 3 * n * n) / ((n * n - 1) * n * n)
    else:
        kurtosis = len(z) * (z**4).sum() / (z @ z) ** 2
        main_part = n * ((n * n - 3 * n + 3) * s1 - n * s2 + 3 * n * n)
        kurtosis_part = kurtosis * ((n * n - n) * s1 - 2 * n * s2 + 6 * n * n)
        mean_square = (main_part - kurtosis_part) / ((n - 1) * (n - 2) * (n - 3) * n * n)
    return Moran(_statistic(z, weights), -1 / (n - 1), mean_square - 1 / (n - 1) ** 2)


def permutation_p(values: Array, weights: sparse.csr_array) -> float:
    """The two-sided p-value of Moran's I, from dealing the values to the places at random."""
    z = values - values.mean()
    rng = np.random.default_rng(SEED)
    observed = _statistic(z, weights)
    # (place, draw).
    dealt = rng.permuted(np.tile(z, (shuffles(len(z)), 1)), axis=1).T
    draws = (dealt * (weights @ dealt)).sum(axis=0) / (z @ z)
    as_extreme = min((draws >= observed - _ROUNDING).sum(), (draws <= observed + _ROUNDING).sum())
    return min(1.0, 2 * float(as_extreme + 1) / (len(draws) + 1))


def residual_moran(y: Array, x: Array, weights: sparse.csr_array) -> Moran:
    """Moran's I of the residuals of y on x (row, term), with Cliff and Ord's moments.

    With M the residual maker, S = (W + W')/2 and d the residual degrees of freedom, the mean is
    tr(MS)/d and the mean square is (2·tr(MSMS) + tr(MS)²) / (d(d + 2)).
    """
    left, sizes, _ = np.linalg.svd(x, full_matrices=False)
    basis = left[:, sizes > 1e-10 * sizes[0]]
    df = len(y) - basis.shape[1]
    symmetric = (weights + weights.T) / 2
    lagged = symmetric @ basis
    inner = basis.T @ lagged
    trace = -np.trace(inner)
    trace_of_square = (symmetric * symmetric).sum() - 2 * (lagged**2).sum() + (inner**2).sum()
    variance = (2 * trace_of_square + trace**2) / (df * (df + 2)) - (trace / df) ** 2
    residuals = y - basis @ (basis.T @ y)
    return Moran(_statistic(residuals, weights), trace / df, variance)


def local_moran(values: Array, weights: sparse.csr_array) -> LocalMoran:
    """Test each place's neighbours against neighbours drawn at random from all the other places."""
    z = (values - values.mean()) / values.std()
    lag = weights @ z
    n = len(z)
    rng = np.random.default_rng(SEED)
    most_neighbours = int(np.diff(weights.indptr).max())
    draws = 4999 if n <= _PROVINCE_PLACES else 999
    picks = _random_sets(rng, n - 1, most_neighbours, draws)
    as_extreme = np.empty(n)
    for first in steps(range(0, n, _PLACES_PER_REPORT)):
        for place in range(first, min(first + _PLACES_PER_REPORT, n)):
            as_extreme[place] = _count_as_extreme(z, weights, place, picks)
    p = 2 * (as_extreme + 1) / (draws + 1)

    # A correction for hundreds of places needs smaller p-values than the first draws can give.
    more_draws = _SECOND_ROUND_VALUES // most_neighbours
    unresolved = np.flatnonzero(as_extreme < _FEW_AS_EXTREME)
    if len(unresolved) and more_draws > draws:
        picks = _random_sets(rng, n - 1, most_neighbours, more_draws)
        strength = np.abs(lag[unresolved]) / np.sqrt((weights * weights).sum(axis=1)[unresolved])
        for place in unresolved[np.argsort(-strength)][:_SECOND_ROUND_PLACES]:
            p[place] = 2 * (_count_as_extreme(z, weights, place, picks) + 1) / (more_draws + 1)
    return LocalMoran(z, lag, np.minimum(p, 1))


def _random_sets(rng: np.random.Generator, among: int, size: int, count: int) -> Array:
    """(draw, member): `count` sets of `size` different numbers below `among`, cut from random orders."""
    sets_per_order = among // size
    orders = np.tile(np.arange(among), (math.ceil(count / sets_per_order), 1))
    rng.permuted(orders, axis=1, out=orders)
    return orders[:, : sets_per_order * size].reshape(-1, size)[:count]


def _count_as_extreme(z: Array, weights: sparse.csr_array, place: int, picks: Array) -> int:
    """In how many draws a place's random neighbours are as far out as its own, on the rarer side.

    `picks` (draw, neighbour) are positions among the other places.
    """
    entries = slice(weights.indptr[place], weights.indptr[place + 1])
    place_weights = weights.data[entries]
    observed = z[weights.indices[entries]] @ place_weights
    simulated = np.delete(z, place)[picks[:, : len(place_weights)]] @ place_weights
    as_high = np.count_nonzero(simulated >= observed - _ROUNDING)
    as_low = np.count_nonzero(simulated <= observed + _ROUNDING)
    return int(min(as_high, as_low))
