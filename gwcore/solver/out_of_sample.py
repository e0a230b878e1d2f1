"""Local fits at places that are not among the rows."""

from __future__ import annotations

import numpy as np

from gwcore.arrays import Array
from gwcore.models.linalg import invert
from gwcore.models.new_rows import NewRows
from gwcore.models.panel import PanelDesign
from gwcore.solver.estimates import Estimate, solve_normal
from gwcore.solver.newton import maximise


def predictor_at(estimate: Estimate, rows: NewRows) -> Array:
    """(row, logit); NaN where there are too few neighbours for a fit."""
    design, smoother = estimate.design, estimate.smoother
    patch = smoother.weights.space.from_outside(rows.coords, rows.periods)
    weights = np.nan_to_num(smoother.weights.over(patch))
    if smoother.weights.kernel is None:
        theta = smoother.theta[np.zeros(len(weights), int)]
    else:
        # The nearest sound fit is the best start.
        nearest = np.where(estimate.converged, np.minimum(patch.squared, 1e300), np.inf).argmin(axis=1)
        theta = _solved(estimate, weights, smoother.theta[nearest])
    beta = theta[:, : smoother.inverse.shape[1]].reshape(len(theta), design.logits, -1)
    held = (rows.columns / design.scale)[:, ~design.is_local] @ estimate.gamma.reshape(design.logits, -1).T
    if not isinstance(design, PanelDesign):
        return np.einsum("iap,ip->ia", beta, design.standardised(rows.columns)) + held + rows.offset[:, None]
    assert design.periods is not None
    rest = theta @ design.unswept(design.columns, design.periods).T + smoother.offset[:, 0]
    # A known place has its own effect, and a new one that of its neighbours.
    own = np.where(rows.places[:, None] < 0, weights, rows.places[:, None] == design.places)
    y = own @ design.y[:, 0]
    if design.family.least_squares:
        level = (y - (own * rest).sum(axis=1)) / own.sum(axis=1)
    else:
        level = np.log(np.maximum(y, 1e-10) / (own * design.family.mean(rest)).sum(axis=1))
    return (
        held
        + (level + (theta * design.unswept(rows.columns, rows.periods)).sum(axis=1) + rows.offset)[:, None]
    )


def _solved(estimate: Estimate, weights: Array, start: Array) -> Array:
    design, smoother = estimate.design, estimate.smoother
    cols = np.flatnonzero(weights.any(axis=0))
    if design.family.least_squares:
        trusted = weights if smoother.trust is None else weights * smoother.trust
        theta, _, aliased = solve_normal(trusted @ smoother.normal_products, design.x.shape[1])
        return np.where(aliased[:, None] < 0, theta, np.nan)
    theta = np.full(start.shape, np.nan)
    sound = invert(estimate.likelihood(np.arange(design.n)).gram(weights[None, None]))[1] < 0
    if sound.any():
        found, converged = maximise(estimate.likelihood(cols), weights[sound][:, cols], start[sound])
        theta[sound] = np.where(converged[:, None], found, np.nan)
    return theta
