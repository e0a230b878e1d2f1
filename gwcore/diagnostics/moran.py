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

CLUSTERS = ("high_high", "low_low", "high_low", "low_high", "none")


class Moran(NamedTuple):
    i: float
    expected: float
    variance: float

    @property
    def p(self) -> float:
        """Two-sided."""
        return (
            2 * float(ndtr(-abs(self.i - self.expected) / math.sqrt(self.variance)))
            if self.variance > 1e-14
            else math.nan
        )


def shuffles(n: int) -> int:
    return 999 if n <= 2000 else 199


def _i(z: Array, weights: sparse.csr_array) -> float:
    return float(z @ (weights @ z) / (z @ z))


def moran(values: Array, weights: sparse.csr_array, normal: bool = False) -> Moran:
    """Under normality, or else under randomisation."""
    z, n = values - values.mean(), len(values)
    s1, s2 = (weights * (weights + weights.T)).sum(), ((1 + weights.sum(axis=0)) ** 2).sum()
    if normal:
        square = (n * n * s1 - n * s2 + 3 * n * n) / ((n * n - 1) * n * n)
    else:
        kurtosis = n * (z**4).sum() / (z @ z) ** 2
        square = n * ((n * n - 3 * n + 3) * s1 - n * s2 + 3 * n * n) - kurtosis * (
            (n * n - n) * s1 - 2 * n * s2 + 6 * n * n
        )
        square /= (n - 1) * (n - 2) * (n - 3) * n * n
    return Moran(_i(z, weights), -1 / (n - 1), square - 1 / (n - 1) ** 2)


def permutation_p(values: Array, weights: sparse.csr_array) -> float:
    z, rng = values - values.mean(), np.random.default_rng(SEED)
    draws = np.array([_i(rng.permutation(z), weights) for _ in range(shuffles(len(z)))])
    tail = min((draws >= _i(z, weights)).sum(), (draws <= _i(z, weights)).sum())
    return min(1.0, 2 * float(tail + 1) / (len(draws) + 1))


def residual_moran(y: Array, x: Array, weights: sparse.csr_array) -> Moran:
    """Of the residuals of y on x, with Cliff and Ord's moments."""
    left, sizes, _ = np.linalg.svd(x, full_matrices=False)
    basis = left[:, sizes > 1e-10 * sizes[0]]
    spare, both = len(y) - basis.shape[1], (weights + weights.T) / 2
    lagged = both @ basis
    inner = basis.T @ lagged
    trace, trace_squared = -np.trace(inner), (both * both).sum() - 2 * (lagged**2).sum() + (inner**2).sum()
    variance = (2 * trace_squared + trace**2) / (spare * (spare + 2)) - (trace / spare) ** 2
    return Moran(_i(y - basis @ (basis.T @ y), weights), trace / spare, variance)


def local_moran(values: Array, weights: sparse.csr_array, draws: int = 0) -> tuple[Array, Array, Array]:
    """Standardised values, their neighbours' mean, and the folded p-value of conditional permutation."""
    z, n, rng = (values - values.mean()) / values.std(), len(values), np.random.default_rng(SEED)
    lag, counts, draws = weights @ z, np.diff(weights.indptr), draws or shuffles(len(values))
    # One set of draws from the n − 1 other rows serves every row.
    picks = np.array([rng.choice(n - 1, counts.max(), replace=False) for _ in range(draws)])
    p = np.empty(n)
    for first in steps(range(0, n, 500)):
        for i in range(first, min(first + 500, n)):
            others = picks[:, : counts[i]]
            simulated = z[others + (others >= i)] @ weights.data[weights.indptr[i] : weights.indptr[i + 1]]
            p[i] = (min((simulated >= lag[i] - 1e-12).sum(), (simulated <= lag[i] + 1e-12).sum()) + 1) / (
                draws + 1
            )
    return z, lag, p


def cluster_names(z: Array, lag: Array, significant: Array) -> Array:
    names = np.where(
        z > 0, np.where(lag > 0, "high_high", "high_low"), np.where(lag > 0, "low_high", "low_low")
    )
    return np.where(significant, names, "none")
