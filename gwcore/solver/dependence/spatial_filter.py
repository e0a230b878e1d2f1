"""What the models need to know of B = I − ρW, for row-standardised weights W.

That is its log-determinant, and traces of A = WB⁻¹. All are exact: none is simulated or cut from a series.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import ArpackError, SuperLU, eigs, splu

from gwcore.arrays import Array
from gwcore.memory import remembered

# Up to so many rows, or from this share of all pairs linked, W's eigenvalues are the quicker way.
_DENSE_ROWS = 600
_DENSE_SHARE = 0.1
# An eigenvalue, or its imaginary part, that is smaller than this is zero.
_ROUNDING = 1e-7
_EIGENVALUE_TOLERANCE = 1e-4
_EIGENVALUE_RESTARTS = 300
_IMAGINARY_STEP = 1e-30


class Traces(NamedTuple):
    """tr(A), tr(AA) and tr(A'A)."""

    plain: float
    squared: float
    crossed: float


class SpatialFilter(ABC):
    """B has an inverse for every ρ between `lowest` and 1."""

    def __init__(self, weights: sparse.csr_array, lowest: float) -> None:
        self.weights = weights
        self.n = weights.shape[0]
        self.lowest = lowest

    def matrix(self, rho: float) -> sparse.csr_array:
        """B."""
        return sparse.eye_array(self.n, format="csr") - rho * self.weights

    def spread(self, rho: float, values: Array) -> Array:
        """A·values: what reaches each row from the others, directly and by way of further rows."""
        return self.weights @ _factorised(self.matrix(rho)).solve(values)

    @abstractmethod
    def log_determinant(self, rho: float) -> float:
        """ln |B|."""

    @abstractmethod
    def trace(self, rho: float) -> float:
        """tr(A)."""

    @abstractmethod
    def traces(self, rho: float) -> Traces:
        """Those that the information matrix holds."""


class DenseFilter(SpatialFilter):
    """By W's eigenvalues, as Ord (1975) has it."""

    def __init__(self, weights: sparse.csr_array) -> None:
        self._eigenvalues = np.linalg.eigvals(weights.toarray())
        real = self._eigenvalues.real[np.abs(self._eigenvalues.imag) < _ROUNDING]
        super().__init__(weights, _lowest_rho(real.min(initial=0)))

    def log_determinant(self, rho: float) -> float:
        return float(np.log(np.abs(1 - rho * self._eigenvalues)).sum())

    def trace(self, rho: float) -> float:
        return float((self._eigenvalues / (1 - rho * self._eigenvalues)).sum().real)

    def spread(self, rho: float, values: Array) -> Array:
        return self.weights @ np.linalg.solve(self.matrix(rho).toarray(), values)

    def traces(self, rho: float) -> Traces:
        spreading = np.linalg.solve(self.matrix(rho).toarray(), self.weights.toarray())
        return Traces(np.trace(spreading), (spreading * spreading.T).sum(), (spreading**2).sum())


class SparseFilter(SpatialFilter):
    """By sparse LU factors, so that no n × n array is held."""

    def __init__(self, weights: sparse.csr_array) -> None:
        super().__init__(weights, _lowest_rho(_leftmost_eigenvalue(weights)))

    @remembered
    def log_determinant(self, rho: float) -> float:
        return float(np.log(np.abs(_factorised(self.matrix(rho)).U.diagonal())).sum())

    def trace(self, rho: float) -> float:
        return _trace_of_solution(self.matrix(rho), self.weights)

    def traces(self, rho: float) -> Traces:
        filtering = self.matrix(rho)
        weights = self.weights
        # B and W commute, so that AA = (BB)⁻¹WW.
        squared = _trace_of_solution(filtering @ filtering, weights @ weights)
        crossed = _trace_of_solution(filtering.T @ filtering, weights.T @ weights)
        return Traces(self.trace(rho), squared, crossed)


def spatial_filter(weights: sparse.csr_array) -> SpatialFilter:
    """The filter that is quicker for these weights."""
    n = weights.shape[0]
    if n <= _DENSE_ROWS or weights.nnz > _DENSE_SHARE * n * n:
        return DenseFilter(weights)
    return SparseFilter(weights)


def _lowest_rho(lowest_eigenvalue: float) -> float:
    if lowest_eigenvalue > -_ROUNDING:
        return -1.0
    return 1 / float(lowest_eigenvalue)


def _leftmost_eigenvalue(weights: sparse.csr_array) -> float:
    """A number at or just below the real parts of all the eigenvalues. None lies below −1."""
    start = np.random.default_rng(0).normal(size=weights.shape[0])
    try:
        values, _ = eigs(
            weights, 1, which="SR", v0=start, tol=_EIGENVALUE_TOLERANCE, maxiter=_EIGENVALUE_RESTARTS
        )
    except ArpackError:
        return -1.0
    return max(-1.0, values[0].real * (1 + 10 * _EIGENVALUE_TOLERANCE))


def _factorised(matrix: sparse.sparray) -> SuperLU:
    # Links are nearly symmetric, and an ordering that knows it leaves half the fill.
    options = {"SymmetricMode": True}
    return splu(sparse.csc_array(matrix), "MMD_AT_PLUS_A", diag_pivot_thresh=0.01, options=options)


def _trace_of_solution(left: sparse.sparray, right: sparse.sparray) -> float:
    """tr(left⁻¹·right), which is the derivative of ln |left + t·right| at t = 0.

    A tiny imaginary t gives that derivative with no cancellation, from one factorisation.
    """
    pivots = _factorised(left + 1j * _IMAGINARY_STEP * right).U.diagonal()
    return float((pivots.imag / pivots.real).sum() / _IMAGINARY_STEP)
