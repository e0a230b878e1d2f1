"""LeSage and Pace's impacts: the mean change in the outcome for one unit more of a predictor.

With β its slope and θ that of its neighbours' mean, the changes are (I − ρW)⁻¹(βI + θW) = βI + (ρβ + θ)A,
where A = W(I − ρW)⁻¹. The direct impact is the mean of the diagonal, and the total one the mean row sum.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev
from numpy.polynomial.chebyshev import chebpts1
from scipy.special import ndtr, ndtri

from gwcore.arrays import Array
from gwcore.progress import steps
from gwcore.solver.dependence.likelihood import DependentEstimate
from gwcore.solver.dependence.spatial_filter import SpatialFilter

EFFECTS = ("direct", "indirect", "total")
_DRAWS = 20_000
_SEED = 2009
# A's means are exact at so many values of ρ, and interpolated between them for the draws.
_NODES = 9


class Impacts(NamedTuple):
    """By slope and by `EFFECTS`."""

    # (slope, effect).
    estimates: Array
    # (draw, slope, effect), from the estimates' normal law.
    draws: Array
    # (slope): (β + θ)/(1 − ρ), which is the total only if every row has a neighbour.
    shortcut_totals: Array


class _Reach(NamedTuple):
    """The means of A's diagonal and of its row sums. Each is one number, or (draw, 1)."""

    returning: Array
    overall: Array


def lag_impacts(estimate: DependentEstimate, lagged: Array, spatial_filter: SpatialFilter) -> Impacts:
    """`lagged` says of each slope whether its neighbours' mean is a term too. Those follow the slopes."""
    rho = estimate.coef[-1]
    coef = estimate.coef[None]
    reach = _Reach(*_exact_reach(spatial_filter, rho))
    shortcut = _impacts(coef, lagged, reach._replace(overall=1 / (1 - rho)))
    draws = _draws(estimate, spatial_filter.lowest)
    return Impacts(
        estimates=_impacts(coef, lagged, reach)[0],
        draws=_impacts(draws, lagged, _interpolated_reach(spatial_filter, draws[:, -1:])),
        shortcut_totals=shortcut[0, :, EFFECTS.index("total")],
    )


def _impacts(coef: Array, lagged: Array, reach: _Reach) -> Array:
    """(draw, slope, effect), from `coef` (draw, term)."""
    first_lag = 1 + len(lagged)
    slopes = coef[:, 1:first_lag]
    passed_on = coef[:, -1:] * slopes
    passed_on[:, lagged] += coef[:, first_lag:-1]
    direct = slopes + passed_on * reach.returning
    total = slopes + passed_on * reach.overall
    return np.stack([direct, total - direct, total], axis=-1)


def _exact_reach(spatial_filter: SpatialFilter, rho: float) -> Array:
    n = spatial_filter.n
    return np.array([spatial_filter.trace(rho) / n, spatial_filter.spread(rho, np.ones(n)).mean()])


def _interpolated_reach(spatial_filter: SpatialFilter, rhos: Array) -> _Reach:
    def without_poles(rho: Array) -> Array:
        """The means run to infinity at both ends of ρ's range. Times this, they are smooth."""
        return (1 - rho) * (rho - spatial_filter.lowest)

    nodes = np.interp(chebpts1(_NODES), [-1, 1], [rhos.min(), rhos.max()])
    exact = np.array([_exact_reach(spatial_filter, rho) for rho in steps(nodes.tolist())])
    curves = [Chebyshev.fit(nodes, means * without_poles(nodes), _NODES - 1) for means in exact.T]
    return _Reach(*(curve(rhos) / without_poles(rhos) for curve in curves))


def _draws(estimate: DependentEstimate, lowest: float) -> Array:
    """(draw, term). ρ takes evenly spaced quantiles within its range, and the rest are drawn given ρ."""
    rho = estimate.coef[-1]
    covariance = estimate.covariance
    rho_se = np.sqrt(covariance[-1, -1])
    first, last = ndtr((np.array([lowest, 1]) - rho) / rho_se)
    rho_steps = rho_se * ndtri(first + (last - first) * (np.arange(_DRAWS) + 0.5) / _DRAWS)

    with_rho = covariance[-1] / covariance[-1, -1]
    draws = estimate.coef + np.outer(rho_steps, with_rho)
    # The impacts have no use for the intercept. The slopes are drawn as z-scores, whatever their units.
    given_rho = (covariance - np.outer(with_rho, covariance[-1]))[1:-1, 1:-1]
    spreads = np.sqrt(np.diag(given_rho))
    sizes, axes = np.linalg.eigh(given_rho / np.outer(spreads, spreads))
    root = (axes * np.sqrt(np.maximum(sizes, 0))) @ axes.T
    draws[:, 1:-1] += spreads * (np.random.default_rng(_SEED).normal(size=(_DRAWS, len(spreads))) @ root)
    return draws
