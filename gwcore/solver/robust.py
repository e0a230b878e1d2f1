"""MM estimation: one robustness weight per row, which multiplies its kernel weights everywhere."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gwcore.arrays import Array
from gwcore.models.design import Design
from gwcore.models.linalg import own_fits
from gwcore.solver.estimates import Estimate, least_squares
from gwcore.spatial.weights import Weights

S_TUNING, M_TUNING, MEAN_RHO = 1.547, 4.685, 0.199
# A row keeps a trace of weight, so that a neighbourhood of outliers still has a solvable system.
LEAST_TRUST = 1e-6


def rho(u: Array, c: float) -> Array:
    """Tukey's bisquare loss: about u²/2 near zero, and c²/6 beyond c."""
    inside = np.maximum(1 - (u / c) ** 2, 0)
    return c * c / 6 * (1 - inside * inside * inside)


def left_out_residuals(design: Design, fitted: Array, leverage: Array) -> Array:
    """e/(1 − S_ii). With plain residuals an outlier would pull its own fit and hide."""
    return np.where(design.predictable, (design.y[:, 0] - fitted) / np.maximum(1 - leverage, 1e-12), 0)


def prediction_spread(leverage: Array, trust: Array | None) -> Array:
    """About how much wider than σ each leave-one-out residual scatters, since its prediction is uncertain."""
    own = np.minimum(np.maximum(leverage, 0), 1 - 1e-12)
    return np.sqrt(1 + own / (1 if trust is None else trust) / (1 - own))


def _deleted(design: Design, fitted: Array, leverage: Array, trust: Array | None) -> Array:
    """Leave-one-out residuals on one scale. Unscaled, sound rows with few neighbours look like outliers."""
    leverage = leverage if design.copies is None else leverage * design.copies
    return left_out_residuals(design, fitted, leverage) / prediction_spread(leverage, trust)


def deleted_residuals(estimate: Estimate) -> Array:
    return _deleted(estimate.design, estimate.mean[:, 0], estimate.smoother.leverage, estimate.smoother.trust)


def _reweighted(design: Design, weights: Weights, trust: Array) -> Array | None:
    """The deleted residuals under these robustness weights; None if some system is singular."""
    if design.held:
        estimate = least_squares(design, weights, trust)
        return deleted_residuals(estimate) if estimate.sound else None
    fitted, form, singular = own_fits(weights.sums(design.normal_products * trust[:, None]), design.x)
    if singular.any():
        return None
    return _deleted(design, fitted, form * trust, trust)


def error_variance(estimate: Estimate) -> float:
    """The σ² of the standard errors: Huber's s²·E ψ²/(E ψ')², less what the weights already account for.

    The S scale alone is too unsteady in one province, and gives too many false alarms.
    """
    assert estimate.scale is not None
    residuals = deleted_residuals(estimate)[estimate.design.predictable]
    reach = np.minimum((residuals / (estimate.scale * M_TUNING)) ** 2, 1)
    weight, slope = (1 - reach) ** 2, (1 - reach) * (1 - 5 * reach)
    spread = np.mean((weight * residuals) ** 2) / np.mean(weight**2)
    return max(float(spread * (weight.mean() / max(slope.mean(), 0.1)) ** 2), (1e-3 * estimate.scale) ** 2)


def mm_estimate(design: Design, weights: Weights, rough: bool = False) -> Estimate:
    """`rough` stops once the weights have settled enough to compare bandwidths."""
    estimate = least_squares(design, weights)
    if not estimate.sound:
        return estimate
    residuals = deleted_residuals(estimate)
    floor = 1e-9 * float(design.y.std())
    scale = max(float(np.median(np.abs(residuals - np.median(residuals)))) / 0.6745, floor)
    trust, spent = np.ones(design.n), min(float(estimate.smoother.leverage.mean()), 0.3)
    for tuning, rounds, tolerance in ((S_TUNING, 25, 1e-2), (M_TUNING, 400, 1e-3 if rough else 1e-7)):
        if tuning == M_TUNING:
            # The S stage fits its best half too closely. Uncorrected, its scale is 30% short in one
            # province, and sound rows look like outliers.
            scale /= 1 - spent
        pace, last = np.ones(design.n), np.zeros(design.n)
        for _ in range(rounds):
            change = (
                np.maximum(np.maximum(1 - (residuals / (scale * tuning)) ** 2, 0) ** 2, LEAST_TRUST) - trust
            )
            if np.abs(change).max() < tolerance:
                break
            # Two neighbours can take turns at being the outlier; a row that turns back moves more slowly.
            pace = np.where(change * last < 0, pace / 2, np.minimum(pace * 1.2, 1))
            trust, last = trust + pace * change, change
            if (found := _reweighted(design, weights, trust)) is None:
                return replace(least_squares(design, weights, trust), converged=np.zeros(design.n, bool))
            residuals = found
            if tuning == S_TUNING:
                scale = max(scale * float(np.sqrt(rho(residuals / scale, tuning).mean() / MEAN_RHO)), floor)
    return replace(least_squares(design, weights, trust), scale=scale, converged=np.abs(change) < 1e-3)
