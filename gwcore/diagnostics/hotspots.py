"""Hot and cold spots by Getis and Ord's Gi*."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from gwcore.arrays import Array
from gwcore.diagnostics import moran
from gwcore.inference.corrections import benjamini_hochberg


class Spots(NamedTuple):
    z: Array
    # Two-sided, by conditional permutation.
    p: Array
    # Significant with the false discovery rate held at α.
    firm: Array
    # The quadrant of the local Moran statistic, or "none" where `p` is not below α.
    clusters: Array


def getis_ord(values: Array, weights: sparse.csr_array) -> Array:
    """Gi* as a z-score: the sum over a place and its neighbours, with the place as its heaviest neighbour."""
    n, heaviest = len(values), weights.max(axis=1).toarray().ravel()
    total = weights.sum(axis=1) + heaviest
    squares = (weights * weights).sum(axis=1) + heaviest**2
    z = (values - values.mean()) / values.std()
    variance = (n * squares - total**2) / (n - 1)
    # A place whose neighbours are all the others has nothing to stand out from.
    return np.where(
        variance > 1e-12, (weights @ z + heaviest * z) / np.sqrt(np.maximum(variance, 1e-12)), 0.0
    )


def spots(values: Array, weights: sparse.csr_array, alpha: float) -> Spots:
    """With a place's own value held fixed, Gi* and the local Moran statistic have the same p-value."""
    # Enough draws that a lone spot in a province can pass the correction.
    z, lag, folded = moran.local_moran(values, weights, 4999 if len(values) <= 120 else 999)
    score, p = getis_ord(values, weights), np.minimum(2 * folded, 1)
    # The test is of the neighbours. A very high place among low ones is an outlier and no cold spot.
    firm = benjamini_hochberg(p[:, None], alpha)[:, 0] & (score * lag > 0)
    return Spots(score, np.where(score * lag > 0, p, 1.0), firm, moran.cluster_names(z, lag, p < alpha))
