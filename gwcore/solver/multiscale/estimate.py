"""The estimates at given bandwidths.

A measure needs one backfit. Counts and proportions need local scoring: the working response is backfitted,
weighted by each row's information, and both are renewed until the fit settles.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gwcore.arrays import Array
from gwcore.memory import remembered_property
from gwcore.models.design import Design
from gwcore.models.new_rows import NewRows
from gwcore.progress import stage
from gwcore.solver.estimates import Estimate
from gwcore.solver.likelihood import TINY
from gwcore.solver.linear_map import WorkingModel
from gwcore.solver.multiscale.backfit import DIRECT_ROWS, Backfit, TermWeights
from gwcore.solver.multiscale.term_order import strongest_first
from gwcore.solver.newton import dispersion_unit
from gwcore.spatial.weights import Kernel, Weights

# Above `DIRECT_ROWS`, variances and traces come from this many random responses.
_PROBES = 384
_MOST_SCORING_STEPS = 80
# No row's linear predictor moves by more than this in a step.
_LONGEST_STEP = 1.5
# Local scoring cannot settle more closely than this where the weights are in single precision.
_SINGLE_PRECISION_TOLERANCE = 1e-4
_LEAST_INFORMATION = 1e-12


class Scatter(NamedTuple):
    """How a multiscale fit responds to noise."""

    # (row, term): each coefficient's variance in the data's units, for σ = 1.
    variances: Array
    # (row, term): each term's part of the row's leverage.
    leverage: Array
    # tr S'S, on the scale where the errors are alike.
    trace_squared: float


@dataclass(eq=False)
class Multiscale:
    """A multiscale model's coefficients at some bandwidths. They are estimates once it has been `solved`."""

    design: Design
    kernel: Kernel
    # One for each term.
    weights: Sequence[TermWeights]
    # The terms' numbers, in the order in which they are refitted and searched.
    turns: Sequence[int]
    # (term, row), standardised.
    beta: Array
    # One for the whole map.
    dispersion: float = 0.0

    @classmethod
    def starting(cls, design: Design, kernel: Kernel, pooled: Estimate) -> Multiscale:
        """The global model `pooled`, as a multiscale model with infinite bandwidths."""
        in_units = pooled.smoother.beta[0]
        beta = in_units * design.scale
        beta[0] += _centre(design) @ in_units
        return cls(
            design,
            kernel,
            weights=[TermWeights(design.space, kernel, np.inf)] * len(beta),
            turns=strongest_first(pooled),
            beta=np.tile(beta[:, None], design.n),
            dispersion=pooled.smoother.dispersion[0],
        )

    def at(self, bandwidths: Sequence[float]) -> Multiscale:
        """The same coefficients with other bandwidths, as a start for `solved`."""
        by_bandwidth = {weights.bandwidth: weights for weights in self.weights}
        for bandwidth in set(bandwidths) - by_bandwidth.keys():
            by_bandwidth[bandwidth] = TermWeights(self.design.space, self.kernel, bandwidth)
        return replace(self, weights=[by_bandwidth[bandwidth] for bandwidth in bandwidths])

    @property
    def bandwidths(self) -> tuple[float, ...]:
        """One for each term. A global term's is infinite."""
        return tuple(weights.bandwidth for weights in self.weights)

    @remembered_property
    def x(self) -> Array:
        """(term, row): the standardised columns."""
        return np.ascontiguousarray(self._standardised(self.design.columns))

    def in_units(self, beta: Array) -> Array:
        """(row, term, ...) in the data's units, from standardised coefficients shaped (term, row, ...)."""
        scaled = (beta.T / self.design.scale.astype(beta.dtype)).T
        scaled[0] -= np.tensordot(_centre(self.design).astype(beta.dtype), scaled, 1)
        return scaled.swapaxes(0, 1)

    @remembered_property
    def eta(self) -> Array:
        """(row): the linear predictor."""
        return (self.x * self.beta).sum(axis=0) + self.design.offset

    @remembered_property
    def mean(self) -> Array:
        """(row, 1): the fitted means."""
        return self.design.family.mean(self.eta[None]).T

    @remembered_property
    def backfit(self) -> Backfit:
        """The additive model, weighted by the rows' information at these coefficients."""
        return Backfit(self.x, self._information(self.dispersion), self.weights, self.turns)

    @remembered_property
    def working(self) -> Array:
        """(row): the working response η + score/information, less any exposure."""
        design = self.design
        score = design.terms_at(self.eta[:, None], np.full(design.n, self.dispersion)).score[:, 0]
        return self.eta - design.offset + score / self.backfit.information

    @property
    def working_residuals(self) -> Array:
        """(row): what the fit leaves of the working response."""
        return self.working - self.eta + self.design.offset

    def solved(self, tolerance: float = 1e-9) -> Multiscale | None:
        """The estimates at these bandwidths; None if they do not settle."""
        if not self.design.family.least_squares:
            return self._by_local_scoring(tolerance)
        solution = self._backfitted(tolerance)
        if solution is not None:
            # The information does not depend on the coefficients, so any maps that were made still hold.
            solution.backfit = self.backfit
        return solution

    @remembered_property
    def scatter(self) -> Scatter:
        """The variances, leverages and trace: exact up to `DIRECT_ROWS`, and estimated above."""
        if self.design.n > DIRECT_ROWS:
            return self._probed_scatter()
        maps = self.backfit.maps
        root = np.sqrt(self.backfit.information)
        # (term, row, row): the coefficients' response to standard normal noise.
        responses = maps / root
        hat = np.einsum("ki,kij->ij", self.x * root, responses)
        in_units = self.in_units(responses)
        variances = np.einsum("ikj,ikj->ik", in_units, in_units)
        leverage = self.x * np.einsum("kii->ki", maps)
        return Scatter(variances, leverage.T, float((hat**2).sum()))

    @property
    def leverage(self) -> Array:
        """(row): the diagonal of the hat matrix."""
        return self.scatter.leverage.sum(axis=1)

    def working_model(self, logit: int) -> WorkingModel:
        """The fit as a linear model. It has only one logit."""
        variance = None
        if not self.design.family.least_squares:
            variance = 1 / np.maximum(self._information(dispersion=0), self.backfit.information)
        return WorkingModel(
            self.working, variance, lambda values: self.in_units(self.backfit.coefficients(values))
        )

    def predictor_at(self, rows: NewRows) -> Array:
        """(new row, 1): the linear predictor. Each term is fitted there to what the other terms leave."""
        space = self.design.space
        patch = space.from_outside(rows.coords, None)
        new_x = self._standardised(rows.columns)
        residuals = self.working_residuals
        eta = rows.offset.copy()
        for term, bandwidth in enumerate(self.bandwidths):
            x = self.x[term]
            kernel = self.kernel if np.isfinite(bandwidth) else None
            # (new row, row).
            weighted_x = Weights(space, kernel, bandwidth).over(patch) * (self.backfit.information * x)
            partial_residuals = residuals + x * self.beta[term]
            eta += new_x[term] * (weighted_x @ partial_residuals) / (weighted_x @ x)
        return eta[:, None]

    def _standardised(self, columns: Array) -> Array:
        """(term, row), from (row, term) in the data's units."""
        return ((columns - _centre(self.design)) / self.design.scale).T

    def _information(self, dispersion: float) -> Array:
        """(row): the information about each row's linear predictor."""
        design = self.design
        information = design.family.information(self.mean.T[:, None], np.full((1, 1), dispersion))[0, 0, 0]
        if design.trials is not None:
            information = information * design.trials
        return np.maximum(information, _LEAST_INFORMATION)

    def _backfitted(self, tolerance: float) -> Multiscale | None:
        """With the coefficients that fit the present working response."""
        # The response's mean is taken out of the intercept, where it would set the scale of the tolerance.
        mean = self.working.mean()
        level = np.zeros((len(self.beta), 1))
        level[0] = mean
        beta = self.backfit.solve(self.working - mean, self.beta - level, tolerance)
        if beta is None or not np.isfinite(beta).all():
            return None
        return replace(self, beta=beta + level)

    def _by_local_scoring(self, tolerance: float) -> Multiscale | None:
        # The outer iteration can be no more precise than the backfits inside it.
        settled = 100 * tolerance
        if self.design.n > DIRECT_ROWS:
            settled = max(settled, _SINGLE_PRECISION_TOLERANCE)
        current = self
        for _ in range(_MOST_SCORING_STEPS):
            proposed = current._backfitted(tolerance)
            if proposed is None:
                return None
            change = np.abs(proposed.eta - current.eta).max()
            if change > _LONGEST_STEP:
                shortened = (proposed.beta - current.beta) * _LONGEST_STEP / change
                current = replace(current, beta=current.beta + shortened)
                continue
            dispersion = proposed._next_dispersion()
            change += abs(dispersion - current.dispersion) / (
                abs(dispersion) + dispersion_unit(self.design.y)
            )
            current = replace(proposed, dispersion=dispersion)
            if change < settled:
                return current
        return None

    def _next_dispersion(self) -> float:
        """The dispersion after one bounded Newton step, with the means held."""
        design = self.design
        family = design.family
        if family.least_dispersion is None:
            return 0.0
        by_row = family.terms(design.y.T[:, None], self.eta[None, None], np.full((1, 1), self.dispersion))
        assert by_row.dispersion is not None
        scores, _, curvatures = by_row.dispersion
        longest = 0.5 * (abs(self.dispersion) + dispersion_unit(design.y))
        step = np.clip(scores.sum() / max(abs(curvatures.sum()), TINY), -longest, longest)
        floor = family.least_dispersion(design.y)
        if floor != 0:
            # Near a negative limit the likelihood runs away, so a step goes at most halfway to it.
            floor = (floor + self.dispersion) / 2
        return float(max(self.dispersion + step, floor))

    def _probed_scatter(self) -> Scatter:
        """Estimated from the coefficients' response to random signs.

        A term's own local fit, whose variance and leverage are known, cancels most of the signs' noise.
        """
        backfit = self.backfit
        root = np.sqrt(backfit.information)[:, None]
        # (row, probe).
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (self.design.n, _PROBES))
        with stage(0, 0.9):
            # (term, row, probe).
            responses = backfit.coefficients(signs / root)
        variances = (self.in_units(responses) ** 2).mean(axis=2).astype(float)
        leverage = np.empty(variances.shape)
        for term, x in enumerate(self.x):
            alone = backfit.alone(term, signs / root)
            information = backfit.information * x * x
            denominator = backfit.denominators[term]
            # In the data's units a local intercept mixes all the terms, so its own fit says little of it.
            is_local_intercept = term == 0 and self.design.is_local[0]
            if not is_local_intercept:
                numerator = self.weights[term].sums(information[:, None], squared=True)[:, 0]
                variances[:, term] *= numerator / denominator**2 / (alone**2).mean(axis=1)
            from_other_terms = x * ((responses[term] - alone) * signs * root).mean(axis=1)
            leverage[:, term] = information / denominator + from_other_terms
        hat_of_signs = np.einsum("ki,kic->ic", self.x * root.T, responses)
        return Scatter(variances, leverage, float((hat_of_signs**2).sum()) / _PROBES)


def _centre(design: Design) -> Array:
    """(term): what is taken from each column. Uncentred, a term's local fit would depend on its origin."""
    centre = design.columns.mean(axis=0)
    centre[0] = 0
    if not design.is_local[0]:
        # A global intercept cannot absorb the shift of a local term.
        centre[design.is_local] = 0
    return centre
