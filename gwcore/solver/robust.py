"""MM estimation: one robustness weight per row, which multiplies its kernel weights everywhere."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gwcore.arrays import Array
from gwcore.models.design import Design
from gwcore.models.linalg import own_fits
from gwcore.solver.estimates import Estimate, least_squares
from gwcore.spatial.weights import Weights

S_TUNING, M_TUNING, MEAN_RHO = 1.547, 4.685, 0.199
# A row keeps a trace of weight, so that a neighbourhood of outliers still has a solvable system.
LEAST_TRUST = 1e-6
SETTLED = 1e-3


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


class Fits(NamedTuple):
    """Several fits under robustness weights, a line each. `fitted` is NaN where some system is singular."""

    fitted: Array
    leverage: Array
    trust: Array
    # The robust scale, as a column.
    scale: Array
    # How far each weight was still moving.
    change: Array


def _refit(design: Design, weights: Sequence[Weights], trust: Array) -> tuple[Array, Array]:
    if design.held:
        fitted, leverage = np.full((2, *trust.shape), np.nan)
        for k, own in enumerate(weights):
            if (found := least_squares(design, own, trust[k])).sound:
                fitted[k], leverage[k] = found.mean[:, 0], found.leverage
        return fitted, leverage
    trusted = design.normal_products * trust[:, :, None]
    sums = np.array([own.sums(values) for own, values in zip(weights, trusted, strict=True)])
    fitted, form, singular = own_fits(sums, design.x)
    fitted[singular.any(axis=1)] = np.nan
    return fitted, form * trust


def reweigh(design: Design, weights: Sequence[Weights], rough: bool) -> Fits:
    """At each of several bandwidths, side by side. `rough` stops once they can be compared."""
    trust = np.ones((len(weights), design.n))
    fitted, leverage = _refit(design, weights, trust)
    residuals, floor = _deleted(design, fitted, leverage, None), 1e-9 * float(design.y.std())
    centred = residuals - np.median(residuals, axis=1, keepdims=True)
    scale = np.maximum(np.median(np.abs(centred), axis=1, keepdims=True) / 0.6745, floor)
    spent, change = np.minimum(leverage.mean(axis=1, keepdims=True), 0.3), np.zeros(trust.shape)
    for tuning, rounds, tolerance in ((S_TUNING, 25, 1e-2), (M_TUNING, 400, SETTLED if rough else 1e-7)):
        if tuning == M_TUNING:
            # The S stage fits its best half too closely. Uncorrected, its scale is 30% short in one
            # province, and sound rows look like outliers.
            scale /= 1 - spent
        live = np.flatnonzero(np.isfinite(fitted[:, 0]))
        pace, last = np.ones((len(live), design.n)), np.zeros((len(live), design.n))
        for _ in range(rounds):
            inside = np.maximum(1 - (residuals[live] / (scale[live] * tuning)) ** 2, 0)
            change[live] = step = np.maximum(inside * inside, LEAST_TRUST) - trust[live]
            if not (moving := np.abs(step).max(axis=1) >= tolerance).all():
                live, step, pace, last = live[moving], step[moving], pace[moving], last[moving]
            if not len(live):
                break
            # Two neighbours can take turns at being the outlier; a row that turns back moves more slowly.
            pace, last = np.where(step * last < 0, pace / 2, np.minimum(pace * 1.2, 1)), step
            trust[live] = own = trust[live] + pace * step
            fitted[live], leverage[live] = found = _refit(design, [weights[k] for k in live.tolist()], own)
            residuals[live] = left = _deleted(design, *found, own)
            if tuning == S_TUNING:
                loss = rho(left / scale[live], tuning).sum(axis=1, keepdims=True) / design.n
                scale[live] = np.maximum(scale[live] * np.sqrt(loss / MEAN_RHO), floor)
    return Fits(fitted, leverage, trust, scale, np.abs(change))


def mm_estimate(design: Design, weights: Weights) -> Estimate:
    if not (plain := least_squares(design, weights)).sound:
        return plain
    found = reweigh(design, [weights], rough=False)
    estimate = least_squares(design, weights, found.trust[0])
    if np.isnan(found.fitted[0, 0]):
        return replace(estimate, converged=np.zeros(design.n, bool))
    return replace(estimate, scale=float(found.scale[0, 0]), converged=found.change[0] < SETTLED)
