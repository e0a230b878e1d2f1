"""What each row's own local fit would predict if the row were left out of it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gwcore.arrays import Array
from gwcore.models.design import Design
from gwcore.models.linalg import apply
from gwcore.models.panel import Runs
from gwcore.solver.estimates import Estimate, solve_normal
from gwcore.solver.newton import maximise
from gwcore.spatial.weights import Block, Kernel, Weights

# Above this many rows, refitting a global model without each row in turn would take too long.
_MOST_GLOBAL_REFITS = 1000


def left_out_residuals(design: Design, fitted: Array, leverage: Array) -> Array:
    """The leave-one-out residuals of least squares, e_i/(1 − S_ii). Rows are the last axis.

    A row that no others can predict gets 0.
    """
    left_out = (design.y[:, 0] - fitted) / np.maximum(1 - leverage, 1e-12)
    return np.where(design.predictable, left_out, 0)


def left_out_means(estimate: Estimate) -> Array:
    """(row, logit): each row's mean under its own fit, with the row given weight zero.

    In a panel the row's whole place is left out.
    """
    design = estimate.design
    if design.family.least_squares:
        return _by_subtraction(estimate)
    is_global = estimate.smoother.weights.kernel is None
    if is_global and design.n > _MOST_GLOBAL_REFITS and not design.effects:
        eta = _by_one_step(estimate)
    else:
        eta = _by_refitting(estimate)
    return design.family.mean(eta.T).T


def _by_subtraction(estimate: Estimate) -> Array:
    """Take the place's own part out of the normal equations. Infinite where the rest are singular."""
    smoother = estimate.smoother
    design = estimate.design
    products = smoother.normal_products
    sums_of_others = smoother.weights.sums(products) - Runs(design.places).totals(products)
    solution = solve_normal(sums_of_others, design.x.shape[1])
    eta = replace(smoother, theta=solution.theta).eta
    return np.where(solution.aliased[:, None] < 0, eta, np.inf)


def _by_one_step(estimate: Estimate) -> Array:
    """One Newton step from the full fit: η − Q(I − AQ)⁻¹·score, where Q = x'(X'AX)⁻¹x."""
    smoother = estimate.smoother
    identity = np.eye(estimate.design.logits)
    inflation = np.linalg.pinv(identity - smoother.own_information @ smoother.own_forms)
    return smoother.eta - apply(smoother.own_forms @ inflation, smoother.terms.score)


def _by_refitting(estimate: Estimate) -> Array:
    """Each row's linear predictor, after its likelihood is maximised again without it."""
    smoother = estimate.smoother
    design = estimate.design
    weights = smoother.weights
    if weights.kernel is None:
        # Equal weights still, but with a line of its own for each row.
        weights = Weights(design.space, Kernel("boxcar", adaptive=False))
    unit = _units_left_out(design)

    def refit(block: Block) -> Array:
        # (fit, col).
        is_other = unit[block.rows, None] != unit[block.cols]
        likelihood = estimate.likelihood(block.cols)
        return maximise(likelihood, block.weights * is_other, smoother.theta[block.rows]).theta

    return replace(smoother, theta=weights.gather(refit)).eta


def _units_left_out(design: Design) -> Array:
    """A number for each row, which the rows that are left out together share."""
    if design.effects:
        return design.places
    # The copies of a row are consecutive, and their values in `once` add up to 1.
    return np.ceil(np.cumsum(design.once) - 1e-6)
