"""Kernel-weighted log-likelihoods and their derivatives, for many local fits at once.

Fit i has the log-likelihood Σ_j w_ij·ℓ(y_j, η_ij), where η_ij = x_j'β_i + offset_j. Throughout, `theta` is
(fit, parameter), with the coefficients logit by logit and then any dispersion, and `weights` is (fit, col).
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gwcore.arrays import Array
from gwcore.memory import remembered_property
from gwcore.models.design import Design
from gwcore.models.linalg import gram, invert, quadratic_forms, unpack
from gwcore.models.panel import Runs

# A linear predictor is cut off here, so that its exponential cannot overflow.
_LARGEST_ETA = 60
# A place with no cases counts as having this many, so that its effect is finite.
FEWEST_CASES = 1e-10
# Stands in for a sum of weights that is zero.
TINY = 1e-300


class Point(NamedTuple):
    """Each fit's log-likelihood and derivatives at some parameters."""

    # (fit).
    value: Array
    # (fit, parameter).
    gradient: Array
    # (fit, parameter, parameter): minus the Hessian.
    curvature: Array


class _Penalty(NamedTuple):
    """Firth's penalty, ½·ln det I. Its slopes are by fit and col, and are still to be weighted."""

    # (fit): the log-likelihood with the penalty added.
    penalised_value: Array
    eta_slope: Array
    dispersion_slope: Array | None


@dataclass(eq=False)
class Likelihood:
    """The likelihood of any family, over the rows `cols` of a design."""

    design: Design
    cols: Array
    # (row, logit), for all rows of the design.
    offset: Array
    firth: bool = False
    # (row, logit, logit): what global terms add to each row's x'I⁻¹x in Firth's penalty.
    global_forms: Array | None = None

    def by_trials(self, weights: Array) -> Array:
        """The weights times each row's trials, if the outcome is a proportion."""
        if self.design.trials is None:
            return weights
        return weights * self.design.trials[self.cols]

    def predictor(self, theta: Array) -> tuple[Array, Array]:
        """η, which is (logit, fit, col), and the dispersion, which broadcasts against (fit, col)."""
        design = self.design
        terms = design.x.shape[1]
        beta = theta[:, : design.logits * terms].reshape(len(theta), design.logits, terms)
        by_logit = np.ascontiguousarray(beta.transpose(1, 0, 2))
        eta = by_logit @ design.x[self.cols].T
        eta += self.offset[self.cols].T[:, None]
        if design.family.dispersed:
            return eta, theta[:, -1:]
        return eta, np.zeros((1, 1))

    def gram(self, weights: Array) -> Array:
        """X'WX for weights shaped (logit, logit, fit, col): (fit, logit · term, logit · term)."""
        return gram(weights, self.design.products.take(self.cols, axis=0), self.design.x.shape[1])

    def aliased(self, weights: Array) -> Array:
        """(fit): the column that makes X'WX singular, or −1."""
        _, aliased = invert(self.gram(weights[None, None]))
        return aliased

    def expected(self, theta: Array) -> Array:
        """(logit, logit, fit, col): each row's expected information A under each fit's parameters."""
        family = self.design.family
        eta, dispersion = self.predictor(theta)
        return family.information(family.mean(eta), dispersion)

    def information(self, theta: Array, weights: Array) -> Array:
        """Each fit's expected information about its coefficients, X'WAX."""
        return self.gram(self.expected(theta) * self.by_trials(weights))

    def at(self, theta: Array, weights: Array) -> Point:
        """Each fit's log-likelihood and its derivatives, with Firth's penalty if that is in use."""
        design = self.design
        x = design.x[self.cols]
        weights = self.by_trials(weights)
        eta, dispersion = self.predictor(theta)
        by_row = design.family.terms(design.y[self.cols].T[:, None], eta, dispersion)
        value = _weighted_sums(weights, by_row.loglik)
        curvature = self.gram(by_row.curvature * weights)
        score = by_row.score
        penalty = None
        if self.firth:
            penalty = self._penalty(eta, dispersion, weights, value, curvature)
            value = penalty.penalised_value
            score = score + penalty.eta_slope
        # (logit, fit, term).
        by_logit = (score * weights) @ x
        gradient = by_logit.transpose(1, 0, 2).reshape(len(theta), -1)
        if by_row.dispersion is None:
            return Point(value, gradient, curvature)

        # The dispersion is one more parameter, which borders the gradient and the curvature.
        dispersion_score, cross_curvature, dispersion_curvature = by_row.dispersion
        if penalty is not None and penalty.dispersion_slope is not None:
            dispersion_score = dispersion_score + penalty.dispersion_slope
        gradient = np.column_stack([gradient, _weighted_sums(weights, dispersion_score)])
        border = (cross_curvature * weights) @ x
        parameters = theta.shape[1]
        bordered = np.empty((len(theta), parameters, parameters))
        bordered[:, :-1, :-1] = curvature
        bordered[:, -1, :-1] = border
        bordered[:, :-1, -1] = border
        bordered[:, -1, -1] = _weighted_sums(weights, dispersion_curvature)
        return Point(value, gradient, bordered)

    def _penalty(
        self, eta: Array, dispersion: Array, weights: Array, value: Array, curvature: Array
    ) -> _Penalty:
        design = self.design
        family = design.family
        assert family.penalty is not None
        mean = family.mean(eta)
        # Without a dispersion, the expected information is the observed one.
        information = curvature
        if family.dispersed:
            information = self.gram(family.information(mean, dispersion) * weights)
        inverse, aliased = invert(information)
        _, log_determinant = np.linalg.slogdet(information)
        value = np.where(aliased < 0, value + 0.5 * log_determinant, -np.inf)

        # (logit, logit, fit, col): Q = x'I⁻¹x. The penalty's slopes are those of ½·tr(QA).
        forms = quadratic_forms(inverse, design.products[self.cols], design.x.shape[1])
        if self.global_forms is not None:
            global_forms = self.global_forms[self.cols].transpose(1, 2, 0)[:, :, None]
            value += 0.5 * (global_forms * family.information(mean, dispersion) * weights).sum(axis=(0, 1, 3))
            forms += global_forms
        eta_slope, dispersion_slope = family.penalty(mean, dispersion, forms)
        if dispersion_slope is None:
            return _Penalty(value, 0.5 * eta_slope, None)
        return _Penalty(value, 0.5 * eta_slope, 0.5 * dispersion_slope)


class PoissonLikelihood(Likelihood):
    """A quicker form for Poisson counts, in which all follows from Σ w·μ·x·x', Σ w·μ·x and Σ w·μ.

    The value leaves out Σ w·y·offset, which no parameter changes.
    """

    # (fit, col). Every step works in this one array, since fresh ones cost more than the sums do.
    _buffer: Array | None = None

    def information(self, theta: Array, weights: Array) -> Array:
        """Σ w·μ·x·x'."""
        return unpack(self._expected_sums(theta, weights), theta.shape[1])

    def at(self, theta: Array, weights: Array) -> Point:
        """The value is β'·Σ w·y·x − Σ w·μ, and the gradient Σ w·(y − μ)·x."""
        terms = theta.shape[1]
        sums = self._expected_sums(theta, weights)
        expected_total = sums[:, -1]
        expected_x = sums[:, -1 - terms : -1]
        observed_x = weights @ self._x_times_y
        value = (theta * observed_x).sum(axis=1) - expected_total
        return Point(value, observed_x - expected_x, unpack(sums, terms))

    @remembered_property
    def _x(self) -> Array:
        return self.design.x[self.cols]

    @remembered_property
    def _x_times_y(self) -> Array:
        return self._x * self.design.y[self.cols]

    @remembered_property
    def _x_and_offset(self) -> Array:
        """(term + 1, col). The offset is one more term, whose coefficient is 1."""
        return np.vstack([self._x.T, self.offset[self.cols, 0]])

    @remembered_property
    def _summed(self) -> Array:
        """(col, column): x·x' beside x and 1."""
        return np.column_stack([self.design.products[self.cols], self._x, np.ones(len(self.cols))])

    def _expected_sums(self, theta: Array, weights: Array) -> Array:
        """(fit, column): Σ w·μ times each column of `_summed`."""
        fits = len(theta)
        if self._buffer is None or len(self._buffer) < fits:
            self._buffer = np.empty(weights.shape)
        coefficients = np.column_stack([theta, np.ones(fits)])
        eta = np.matmul(coefficients, self._x_and_offset, out=self._buffer[:fits])
        np.minimum(eta, _LARGEST_ETA, out=eta)
        weighted_means = np.exp(eta, out=eta)
        weighted_means *= weights
        return weighted_means @ self._summed


class PanelLikelihood(Likelihood):
    """Poisson's likelihood with the effects of place at their best, which has a closed form."""

    def predictor(self, theta: Array) -> tuple[Array, Array]:
        """η with the effects of place in it, and the dispersion."""
        eta, dispersion = super().predictor(theta)
        y = self.design.y[self.cols, 0]
        return eta + place_effects(self.design, self._runs, y, eta), dispersion

    def gram(self, weights: Array) -> Array:
        """X'WX, with X taken about each place's weighted mean."""
        # (fit, 1, col).
        row_weights = weights[0, 0][:, None]
        # (fit, term, place).
        sums = self._runs.sums(row_weights * self.design.x[self.cols].T, -1)
        means = sums / np.maximum(self._runs.sums(row_weights, -1), TINY)
        return super().gram(weights) - means @ sums.transpose(0, 2, 1)

    @remembered_property
    def _runs(self) -> Runs:
        return Runs(self.design.places[self.cols])


def likelihood_of(
    design: Design, cols: Array, offset: Array, firth: bool = False, global_forms: Array | None = None
) -> Likelihood:
    """The form of the likelihood that suits the design."""
    if firth or not design.family.log_linear:
        return Likelihood(design, cols, offset, firth, global_forms)
    if design.effects:
        return PanelLikelihood(design, cols, offset)
    return PoissonLikelihood(design, cols, offset)


def place_effects(design: Design, runs: Runs, y: Array, eta: Array) -> Array:
    """The best effect of each row's place, given the rest of its linear predictor. Rows are the last axis.

    For a measure that is the place's mean of y − η, and for counts ln(Σy/Σexp η).
    """
    if design.family.least_squares:
        return runs.totals(y - eta, -1) / runs.totals(np.ones(len(y)))
    observed = np.maximum(runs.totals(y), FEWEST_CASES)
    return np.log(observed / runs.totals(design.family.mean(eta), -1))


def _weighted_sums(weights: Array, values: Array) -> Array:
    """(fit), from two arrays that are (fit, col)."""
    return np.einsum("ij,ij->i", weights, values)
