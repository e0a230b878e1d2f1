"""The linear map of a panel's fit: a place's own mean, plus the local fit of what changes within places."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gwcore.arrays import Array
from gwcore.memory import remembered_property
from gwcore.models.design import Design
from gwcore.models.panel import PanelDesign, Runs
from gwcore.solver.likelihood import likelihood_of, place_effects
from gwcore.solver.smoother import Smoother
from gwcore.spatial.weights import Block


@dataclass(frozen=True, eq=False)
class PanelSmoother(Smoother):
    """The intercept is a row's fixed effects: what its predictors leave of its linear predictor."""

    design: PanelDesign

    @remembered_property
    def eta(self) -> Array:
        design = self.design
        rest = np.einsum("ip,ip->i", self.theta, design.x) + self.offset[:, 0]
        return (rest + place_effects(design, design.runs, design.y[:, 0], rest))[:, None]

    @property
    def beta(self) -> Array:
        design, beta = self.design, super().beta
        beta[:, 0] = (self.eta - self.offset)[:, 0] - (beta * design.columns[:, design.is_local]).sum(axis=1)
        return beta

    @remembered_property
    def _mean_variance(self) -> Array:
        return 1 / self.design.runs.totals(self.own_information[:, 0])

    def _place_mean(self, values: Array, root: bool = False) -> Array:
        return self.design.runs.totals(self._own(root)[:, 0] * values) * self._mean_variance

    @remembered_property
    def _x(self) -> Array:
        return self.design.x - self._place_mean(self.design.x)

    @remembered_property
    def own_forms(self) -> Array:
        return super().own_forms + self._mean_variance[:, None]

    def _spread(self, block: Block, left: Array) -> Array:
        spread = super()._spread(block, left)
        if self._least_squares:
            return spread
        # Counts weigh a place's periods by their means, which differ from one local fit to the next.
        theta, runs = self.theta[block.rows[: len(block.weights)]], Runs(self.design.places[block.cols])
        mu = likelihood_of(self.design, block.cols, self.offset).expected(theta)[0, 0][:, None, None]
        return spread - runs.totals(spread * mu, -1) / np.maximum(runs.totals(mu, -1), 1e-300)

    def _smooth(self, values: Array) -> Array:
        return super()._smooth(values) + self._place_mean(values)

    def _smooth_transposed(self, values: Array) -> Array:
        shares = self.own_information[:, 0] * self._mean_variance
        return super()._smooth_transposed(values) + shares * self.design.runs.totals(values)

    @remembered_property
    def _back(self) -> Array:
        design = self.design
        back = np.tile(design.to_units, (design.n, 1, 1))
        back[:, 0] = self._x - design.columns[:, design.is_local] @ design.to_units
        return back

    def _local(self, values: Array, root: bool = False) -> Array:
        local = super()._local(values, root)
        local[:, 0] += self._place_mean(values, root)
        return local

    @property
    def _own_variance(self) -> Array:
        return super()._own_variance + self._mean_variance[:, None]

    @remembered_property
    def variances(self) -> tuple[Array, Array]:
        local, held = super().variances
        local[:, :1] += self._mean_variance
        return local, held


def smoother_of(design: Design) -> type[Smoother]:
    return PanelSmoother if design.effects else Smoother
