"""MM estimation: one robustness weight per row, which multiplies its kernel weights everywhere.

The S stage finds a scale of the residuals that outliers cannot inflate. The M stage holds that scale, and
reweighs with a milder loss, which wastes little on sound data.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gwcore.arrays import Array
from gwcore.models.design import Design
from gwcore.models.linalg import own_fits
from gwcore.solver.cross_validation import left_out_residuals
from gwcore.solver.estimates import Estimate, least_squares, not_converged
from gwcore.solver.local_smoother import LEAST_MEAN_SLOPE
from gwcore.spatial.weights import Weights

# Tukey's c for a breakdown point of 50%, and the mean loss of normal errors under it.
S_TUNING = 1.547
_MEAN_RHO = 0.199
# Tukey's c for an efficiency of 95% with normal errors.
M_TUNING = 4.685
# The median absolute deviation of a standard normal.
_NORMAL_MAD = 0.6745
# A row keeps a trace of weight, so that a neighbourhood of outliers still has a solvable system.
_LEAST_TRUST = 1e-6
# The scale is corrected for the share of the rows that the fit spends, up to this share.
_MOST_SPENT = 0.3

# A stage ends when no weight moves by more than its tolerance, or after its rounds.
_S_TOLERANCE = 1e-2
_S_ROUNDS = 25
_M_TOLERANCE = 1e-7
_M_ROUNDS = 400
# Weights that move by less than this count as converged, and are close enough to compare bandwidths.
_SETTLED = 1e-3
# A weight's pace is halved when it turns back, and otherwise grows by this factor, up to a whole step.
_PACE_GROWTH = 1.2


class RobustFit(NamedTuple):
    """The outcome of reweighing at one bandwidth. The arrays are (row)."""

    # NaN throughout if some system is singular.
    fitted: Array
    leverage: Array
    trust: Array
    scale: float
    converged: Array

    @property
    def is_singular(self) -> bool:
        """Whether some row's system could not be solved."""
        return not np.isfinite(self.fitted[0])


def mm_estimate(design: Design, weights: Weights) -> Estimate:
    """The robust estimate at one bandwidth."""
    plain = least_squares(design, weights)
    if not plain.sound:
        return plain
    (robust,) = reweigh(design, [weights], rough=False)
    estimate = least_squares(design, weights, robust.trust)
    if robust.is_singular:
        return not_converged(estimate)
    return replace(estimate, scale=robust.scale, converged=robust.converged)


def reweigh(design: Design, weights: Sequence[Weights], rough: bool) -> list[RobustFit]:
    """Find the robustness weights at several bandwidths. `rough` stops once the fits can be compared."""
    fits = _Reweighing(design, weights)
    spent = np.minimum(fits.leverage.mean(axis=1, keepdims=True), _MOST_SPENT)
    fits.iterate(S_TUNING, _S_ROUNDS, _S_TOLERANCE, update_scale=True)
    # The S stage fits its best half too closely. Uncorrected, its scale is 30% short in one province,
    # and sound rows look like outliers.
    fits.scale /= 1 - spent
    fits.iterate(M_TUNING, _M_ROUNDS, _SETTLED if rough else _M_TOLERANCE, update_scale=False)
    converged = np.abs(fits.change) < _SETTLED
    return [
        RobustFit(fits.fitted[k], fits.leverage[k], fits.trust[k], float(fits.scale[k, 0]), converged[k])
        for k in range(len(weights))
    ]


def rho(u: Array, c: float) -> Array:
    """Tukey's bisquare loss: about u²/2 near zero, and c²/6 beyond c."""
    inside = np.maximum(1 - (u / c) ** 2, 0)
    return c * c / 6 * (1 - inside * inside * inside)


def prediction_spread(leverage: Array, trust: Array | None) -> Array:
    """About how much wider than σ each leave-one-out residual scatters, since its prediction is uncertain.

    With leverage h and weight w, that is √(1 + h/w/(1 − h)).
    """
    leverage = np.minimum(np.maximum(leverage, 0), 1 - 1e-12)
    unweighted = leverage
    if trust is not None:
        unweighted = leverage / trust
    return np.sqrt(1 + unweighted / (1 - leverage))


def error_variance(estimate: Estimate) -> float:
    """The σ² of the standard errors: Huber's s²·E ψ²/(E ψ')², less what the weights already account for.

    The S scale alone is too unsteady in one province, and gives too many false alarms.
    """
    assert estimate.scale is not None
    design = estimate.design
    residuals = _scaled_residuals(design, estimate.mean[:, 0], estimate.leverage, estimate.smoother.trust)
    residuals = residuals[design.predictable]
    u2 = np.minimum((residuals / (estimate.scale * M_TUNING)) ** 2, 1)
    # ψ(r) = weight·r, and ψ' = slope.
    weight = (1 - u2) ** 2
    slope = (1 - u2) * (1 - 5 * u2)
    weighted_variance = np.mean((weight * residuals) ** 2) / np.mean(weight**2)
    inflation = (weight.mean() / max(slope.mean(), LEAST_MEAN_SLOPE)) ** 2
    floor = (1e-3 * estimate.scale) ** 2
    return max(float(weighted_variance * inflation), floor)


def _scaled_residuals(design: Design, fitted: Array, leverage: Array, trust: Array | None) -> Array:
    """Leave-one-out residuals, each divided by its own spread.

    With plain residuals an outlier would pull its own fit and hide. With unscaled ones, a sound row with few
    neighbours would look like an outlier.
    """
    if design.copies is not None:
        leverage = leverage * design.copies
    return left_out_residuals(design, fitted, leverage) / prediction_spread(leverage, trust)


class _Reweighing:
    """Fits at several bandwidths, which are reweighed side by side. The arrays are (bandwidth, row)."""

    def __init__(self, design: Design, weights: Sequence[Weights]) -> None:
        self.design = design
        self.weights = weights
        self.trust = np.ones((len(weights), design.n))
        # How far each weight was from its target in the latest round.
        self.change = np.zeros(self.trust.shape)
        self.fitted, self.leverage = _refit(design, weights, self.trust)
        self.residuals = _scaled_residuals(design, self.fitted, self.leverage, None)
        self._least_scale = 1e-9 * float(design.y.std())
        centred = self.residuals - np.median(self.residuals, axis=1, keepdims=True)
        mad = np.median(np.abs(centred), axis=1, keepdims=True)
        # (bandwidth, 1).
        self.scale = np.maximum(mad / _NORMAL_MAD, self._least_scale)

    def iterate(self, tuning: float, rounds: int, tolerance: float, update_scale: bool) -> None:
        """Move the weights towards Tukey's bisquare of the residuals, and refit, until they settle."""
        # The bandwidths whose weights are still moving. The arrays below have lines for these alone.
        active = np.flatnonzero(np.isfinite(self.fitted[:, 0]))
        pace = np.ones((len(active), self.design.n))
        last_step = np.zeros(pace.shape)
        for _ in range(rounds):
            inside = np.maximum(1 - (self.residuals[active] / (self.scale[active] * tuning)) ** 2, 0)
            step = np.maximum(inside * inside, _LEAST_TRUST) - self.trust[active]
            self.change[active] = step
            is_moving = np.abs(step).max(axis=1) >= tolerance
            if not is_moving.any():
                break
            if not is_moving.all():
                active = active[is_moving]
                step = step[is_moving]
                pace = pace[is_moving]
                last_step = last_step[is_moving]
            # Two neighbours can take turns at being the outlier; a row that turns back moves more slowly.
            turns_back = step * last_step < 0
            pace = np.where(turns_back, pace / 2, np.minimum(pace * _PACE_GROWTH, 1))
            last_step = step
            self._set_trust(active, self.trust[active] + pace * step)
            if update_scale:
                self._update_scale(active, tuning)

    def _set_trust(self, active: Array, trust: Array) -> None:
        weights = [self.weights[k] for k in active.tolist()]
        fitted, leverage = _refit(self.design, weights, trust)
        self.trust[active] = trust
        self.fitted[active] = fitted
        self.leverage[active] = leverage
        self.residuals[active] = _scaled_residuals(self.design, fitted, leverage, trust)

    def _update_scale(self, active: Array, tuning: float) -> None:
        """One step towards the scale at which the mean loss is that of normal errors."""
        scale = self.scale[active]
        mean_loss = rho(self.residuals[active] / scale, tuning).sum(axis=1, keepdims=True) / self.design.n
        self.scale[active] = np.maximum(scale * np.sqrt(mean_loss / _MEAN_RHO), self._least_scale)


def _refit(design: Design, weights: Sequence[Weights], trust: Array) -> tuple[Array, Array]:
    """The fitted values and the leverages, (bandwidth, row). The first are NaN at a singular bandwidth."""
    if design.held:
        fitted = np.full(trust.shape, np.nan)
        leverage = np.full(trust.shape, np.nan)
        for k, kernel_weights in enumerate(weights):
            estimate = least_squares(design, kernel_weights, trust[k])
            if estimate.sound:
                fitted[k] = estimate.mean[:, 0]
                leverage[k] = estimate.leverage
        return fitted, leverage
    # Both are (bandwidth, row, column).
    products = design.normal_products * trust[:, :, None]
    sums = np.array([kernel_weights.sums(products[k]) for k, kernel_weights in enumerate(weights)])
    fitted, forms, singular = own_fits(sums, design.x)
    fitted[singular.any(axis=1)] = np.nan
    return fitted, forms * trust
