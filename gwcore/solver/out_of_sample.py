"""Local fits at places that are not among the rows."""

from __future__ import annotations

import numpy as np

from gwcore.arrays import Array
from gwcore.models.new_rows import NewRows
from gwcore.models.panel import PanelDesign
from gwcore.solver.estimates import Estimate, solve_normal
from gwcore.solver.likelihood import FEWEST_CASES
from gwcore.solver.newton import maximise
from gwcore.solver.smoother import NOT_ALIASED

# Stands in for the infinite distance to a later row, which is still a better start than a failed fit.
_VERY_FAR = 1e300


def predictor_at(estimate: Estimate, rows: NewRows) -> Array:
    """(new row, logit): the linear predictor; NaN where there are too few neighbours for a fit."""
    design = estimate.design
    smoother = estimate.smoother
    patch = smoother.weights.space.from_outside(rows.coords, rows.periods)
    # (new row, row).
    weights = np.nan_to_num(smoother.weights.over(patch))
    if smoother.weights.kernel is None:
        theta = np.tile(smoother.theta[0], (len(weights), 1))
    elif design.family.least_squares:
        theta = _least_squares(estimate, weights)
    else:
        # The nearest sound fit is the best start.
        to_sound_fits = np.where(estimate.converged, np.minimum(patch.squared, _VERY_FAR), np.inf)
        theta = _maximum_likelihood(estimate, weights, smoother.theta[to_sound_fits.argmin(axis=1)])

    global_columns = (rows.columns / design.scale)[:, ~design.is_local]
    global_part = global_columns @ estimate.gamma.reshape(design.logits, -1).T
    if isinstance(design, PanelDesign):
        level = _place_effects(design, smoother.offset[:, 0], rows, weights, theta)
        local_part = (theta * design.unswept(rows.columns, rows.periods)).sum(axis=1)
        return global_part + (level + local_part + rows.offset)[:, None]
    local_part = np.einsum("iap,ip->ia", smoother.by_logit(theta), design.standardised(rows.columns))
    return local_part + global_part + rows.offset[:, None]


def _least_squares(estimate: Estimate, weights: Array) -> Array:
    """(new row, term); NaN where the system is singular."""
    smoother = estimate.smoother
    if smoother.trust is not None:
        weights = weights * smoother.trust
    solution = solve_normal(weights @ smoother.normal_products, estimate.design.x.shape[1])
    return np.where(solution.aliased[:, None] == NOT_ALIASED, solution.theta, np.nan)


def _maximum_likelihood(estimate: Estimate, weights: Array, start: Array) -> Array:
    """(new row, parameter); NaN where the fit is singular or does not converge."""
    theta = np.full(start.shape, np.nan)
    all_rows = np.arange(estimate.design.n)
    is_solvable = estimate.likelihood(all_rows).aliased(weights) == NOT_ALIASED
    if is_solvable.any():
        cols = np.flatnonzero(weights.any(axis=0))
        maxima = maximise(estimate.likelihood(cols), weights[is_solvable][:, cols], start[is_solvable])
        theta[is_solvable] = np.where(maxima.converged[:, None], maxima.theta, np.nan)
    return theta


def _place_effects(design: PanelDesign, offset: Array, rows: NewRows, weights: Array, theta: Array) -> Array:
    """(new row): a known place's own effect, and for a new place the weighted one of its neighbours."""
    assert design.periods is not None
    # (new row, row): each row's linear predictor under each new fit, without its place's effect.
    eta = theta @ design.unswept(design.columns, design.periods).T + offset
    is_new_place = rows.places[:, None] < 0
    shares = np.where(is_new_place, weights, rows.places[:, None] == design.places)
    observed = shares @ design.y[:, 0]
    if design.family.least_squares:
        return (observed - (shares * eta).sum(axis=1)) / shares.sum(axis=1)
    expected = (shares * design.family.mean(eta)).sum(axis=1)
    return np.log(np.maximum(observed, FEWEST_CASES) / expected)
