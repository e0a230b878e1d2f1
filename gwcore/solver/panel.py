"""The linear map of a panel's fit: a place's own mean, plus the local fit of what changes within places."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gwcore.arrays import Array
from gwcore.memory import remembered_property
from gwcore.models.design import Design
from gwcore.models.panel import PanelDesign, Runs
from gwcore.solver.likelihood import TINY, likelihood_of, place_effects
from gwcore.solver.smoother import Smoother
from gwcore.spatial.weights import Block


@dataclass(eq=False)
class PanelSmoother(Smoother):
    """A `Smoother` whose maps each gain the mean of the row's own place, weighted by information.

    A row's intercept is its fixed effects: what its predictors leave of its linear predictor.
    """

    design: PanelDesign

    @remembered_property
    def eta(self) -> Array:
        """(row, 1): the linear predictor, with the effect of the row's place."""
        design = self.design
        within = np.einsum("ip,ip->i", self.theta, design.x) + self.offset[:, 0]
        effects = place_effects(design, design.runs, design.y[:, 0], within)
        return (within + effects)[:, None]

    @property
    def beta(self) -> Array:
        """(row, term): the local coefficients in the data's units, with the fixed effects first."""
        design = self.design
        beta = super().beta
        from_predictors = (beta * design.columns[:, design.is_local]).sum(axis=1)
        beta[:, 0] = (self.eta - self.offset)[:, 0] - from_predictors
        return beta

    @remembered_property
    def _mean_variance(self) -> Array:
        """(row, 1): the variance of the mean of the row's place."""
        return 1 / self.design.runs.totals(self.own_information[:, 0])

    def _place_mean(self, values: Array, root: bool = False) -> Array:
        """(row, column): the mean of `values` in the row's place."""
        information = self._row_information(self.dispersion, root)[:, 0]
        return self.design.runs.totals(information * values) * self._mean_variance

    @remembered_property
    def _x(self) -> Array:
        return self.design.x - self._place_mean(self.design.x)

    @remembered_property
    def _to_units(self) -> Array:
        """(row, term, parameter): the intercept's line differs by row."""
        design = self.design
        to_units = np.tile(design.to_units, (design.n, 1, 1))
        to_units[:, 0] = self._x - design.columns[:, design.is_local] @ design.to_units
        return to_units

    def _smooth(self, values: Array) -> Array:
        return super()._smooth(values) + self._place_mean(values)

    def _smooth_transposed(self, values: Array) -> Array:
        shares = self.own_information[:, 0] * self._mean_variance
        return super()._smooth_transposed(values) + shares * self.design.runs.totals(values)

    def _local_coefficients(self, values: Array, root: bool = False) -> Array:
        coefficients = super()._local_coefficients(values, root)
        coefficients[:, 0] += self._place_mean(values, root)
        return coefficients

    def _unweighted_lines(self, block: Block, left: Array) -> Array:
        lines = super()._unweighted_lines(block, left)
        if self.design.family.least_squares:
            return lines
        # Counts weigh a place's periods by their means, which differ from one local fit to the next.
        likelihood = likelihood_of(self.design, block.cols, self.offset)
        # (fit, 1, 1, col).
        means = likelihood.expected(self.theta[block.fitted_rows])[0, 0][:, None, None]
        runs = Runs(self.design.places[block.cols])
        return lines - runs.totals(lines * means, -1) / np.maximum(runs.totals(means, -1), TINY)

    @property
    def _forms(self) -> Array:
        return super()._forms + self._mean_variance[:, None]

    @property
    def _coefficient_variances(self) -> Array:
        variances = super()._coefficient_variances
        variances[:, :1] += self._mean_variance
        return variances

    @property
    def _fitted_variance(self) -> Array:
        return super()._fitted_variance + self._mean_variance[:, None]


def smoother_class(design: Design) -> type[Smoother]:
    """The kind of smoother that a design needs."""
    return PanelSmoother if design.effects else Smoother
