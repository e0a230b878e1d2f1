"""The estimates of the lag and the error model, with Anselin's (1988) asymptotic covariances.

Lag: y = ρWy + Xβ + ε. Error: y = Xβ + u, with u = λWu + ε. Durbin's is the lag model with WX among the X.
Here ρ stands for λ too. For a given ρ the rest is least squares, so the search is over ρ alone.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import minimize_scalar

from gwcore.arrays import Array
from gwcore.progress import steps
from gwcore.solver.dependence.spatial_filter import SpatialFilter, Traces

# A small table's likelihood can have two peaks, so the search starts from a grid.
_GRID_POINTS = 21
# At the very ends of ρ's range B is singular.
_MARGIN = 1e-7
_PRECISION = 1e-10


class DependentEstimate(NamedTuple):
    """One model at its maximum."""

    # β, and then ρ.
    coef: Array
    covariance: Array
    # The estimates of ε.
    residuals: Array
    loglik: float
    # Other values of ρ at which the likelihood has a peak.
    lesser_peaks: list[float]


def normal_loglik(residuals: Array) -> float:
    """The log-likelihood of independent normal errors, at the variance that suits them best."""
    return float(-len(residuals) / 2 * (np.log(2 * math.pi * np.mean(residuals**2)) + 1))


def residuals_of(y: Array, x: Array) -> Array:
    """What least squares on x leaves of y, which may have several columns."""
    return y - x @ np.linalg.lstsq(x, y)[0]


def lag_model(y: Array, x: Array, spatial_filter: SpatialFilter) -> DependentEstimate:
    """`x` is (row, term), with the intercept, and with columns of like size."""
    lagged_y = spatial_filter.weights @ y
    left_of_y = residuals_of(y, x)
    left_of_lag = residuals_of(lagged_y, x)
    rho, *lesser_peaks = _peaks(spatial_filter, lambda rho: left_of_y - rho * left_of_lag)
    beta = np.linalg.lstsq(x, y - rho * lagged_y)[0]
    residuals = left_of_y - rho * left_of_lag
    variance = np.mean(residuals**2)

    # The information matrix, inverted by blocks: ρ acts as the slope of the expected Wy.
    expected_lag = spatial_filter.spread(rho, x @ beta)
    shift = np.linalg.lstsq(x, expected_lag)[0]
    information = _information(spatial_filter.traces(rho), len(y))
    information += ((expected_lag - x @ shift) ** 2).sum() / variance
    with_rho = np.r_[-shift, 1]
    covariance = block_diag(variance * _inverse_moments(x), 0) + np.outer(with_rho, with_rho) / information
    loglik = normal_loglik(residuals) + spatial_filter.log_determinant(rho)
    return DependentEstimate(np.r_[beta, rho], covariance, residuals, loglik, lesser_peaks)


def error_model(y: Array, x: Array, spatial_filter: SpatialFilter) -> DependentEstimate:
    """As `lag_model`."""
    lagged_y = spatial_filter.weights @ y
    lagged_x = spatial_filter.weights @ x
    rho, *lesser_peaks = _peaks(
        spatial_filter, lambda rho: residuals_of(y - rho * lagged_y, x - rho * lagged_x)
    )
    filtered_y = y - rho * lagged_y
    filtered_x = x - rho * lagged_x
    beta = np.linalg.lstsq(filtered_x, filtered_y)[0]
    residuals = filtered_y - filtered_x @ beta

    information = _information(spatial_filter.traces(rho), len(y))
    covariance = block_diag(np.mean(residuals**2) * _inverse_moments(filtered_x), 1 / information)
    loglik = normal_loglik(residuals) + spatial_filter.log_determinant(rho)
    return DependentEstimate(np.r_[beta, rho], covariance, residuals, loglik, lesser_peaks)


def _inverse_moments(x: Array) -> Array:
    """(X'X)⁻¹."""
    inverse = np.linalg.pinv(x)
    return inverse @ inverse.T


def _information(traces: Traces, n: int) -> float:
    """What the errors' correlation tells of ρ, given that their variance is unknown."""
    return traces.squared + traces.crossed - 2 * traces.plain**2 / n


def _peaks(spatial_filter: SpatialFilter, residuals_at: Callable[[float], Array]) -> list[float]:
    """The values of ρ at which the likelihood has a peak, the highest first."""

    def misfit(rho: float) -> float:
        return -normal_loglik(residuals_at(rho)) - spatial_filter.log_determinant(rho)

    grid = np.linspace(spatial_filter.lowest + _MARGIN, 1 - _MARGIN, _GRID_POINTS)
    misfits = np.array([misfit(rho) for rho in steps(grid.tolist())])
    padded = np.pad(misfits, 1, constant_values=np.inf)
    searches = []
    for point in np.flatnonzero((misfits < padded[:-2]) & (misfits <= padded[2:])).tolist():
        bounds = (grid[max(point - 1, 0)], grid[min(point + 1, _GRID_POINTS - 1)])
        searches.append(minimize_scalar(misfit, bounds=bounds, options={"xatol": _PRECISION}))
    return [float(search.x) for search in sorted(searches, key=lambda search: search.fun)]
