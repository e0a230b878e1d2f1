"""One model of one data set, which can be estimated at any bandwidth."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from gwcore.memory import remembered_property
from gwcore.models.design import Design
from gwcore.solver.estimates import (
    Estimate,
    Start,
    global_likelihood,
    least_squares,
    local_likelihood,
    start_from,
)
from gwcore.solver.robust import mm_estimate
from gwcore.solver.scans.poisson import PoissonScan
from gwcore.solver.semiparametric import penalised, semiparametric
from gwcore.spatial.space import Space
from gwcore.spatial.weights import Kernel, Weights

# Up to this many rows, fits always start from the global model. Firth's likelihood can have several maxima,
# and a searched bandwidth should give what the same bandwidth gives when typed.
_COLD_START_ROWS = 60
_RECENT_FITS = 12


class _RecentFit(NamedTuple):
    bandwidth: float
    parameters: Start


@dataclass(eq=False)
class Model:
    """A design, a kernel and a method of estimation: all of a model but its bandwidth and its time."""

    design: Design
    kernel: Kernel
    robust: bool = False
    firth: bool = False

    def __post_init__(self) -> None:
        # The latest sound likelihood fits, the newest first. They are good starts for the next.
        self._recent: deque[_RecentFit] = deque(maxlen=_RECENT_FITS)

    @property
    def direct(self) -> bool:
        """Whether one pass over the data solves it, which makes the candidates of a search cheap."""
        design = self.design
        needs_more_passes = self.robust or design.held or design.effects or design.copies is not None
        return design.family.least_squares and not needs_more_passes

    @remembered_property
    def pooled(self) -> Estimate:
        """The estimate of the global counterpart."""
        design = self.design.holding(())
        if not design.family.least_squares:
            return global_likelihood(design, self.firth)
        if self.robust:
            return mm_estimate(design, Weights(design.space))
        return least_squares(design, Weights(design.space))

    def holding(self, terms: Sequence[str]) -> Model:
        """The same model with these terms global, and the rest local."""
        other = replace(self, design=self.design.holding(terms))
        other.pooled = self.pooled
        return other

    def estimate(self, space: Space, bandwidth: float) -> Estimate:
        """The estimate at one bandwidth. If it is not `sound`, it tells which rows failed and why."""
        weights = Weights(space, self.kernel, bandwidth)
        if self.design.family.least_squares:
            return self._least_squares(weights)
        for start in self._starts(bandwidth):
            estimate = self._maximum_likelihood(weights, start, hasty=False)
            if estimate.sound:
                self._keep_as_start(estimate)
                break
        return estimate

    def candidate(self, space: Space, bandwidth: float, scan: PoissonScan | None) -> Estimate:
        """As `estimate`, but only close enough to rank bandwidths. A `scan` is tried first."""
        weights = Weights(space, self.kernel, bandwidth)
        if self.design.family.least_squares:
            return self._least_squares(weights)
        start = self._warm_start(bandwidth) or start_from(self.pooled, self.design)
        estimate = None
        if scan is not None:
            estimate = scan.estimate(weights, start.theta)
        if estimate is None:
            estimate = self._maximum_likelihood(weights, start, hasty=True)
        if estimate.sound:
            self._keep_as_start(estimate)
        return estimate

    def _least_squares(self, weights: Weights) -> Estimate:
        if self.robust:
            return mm_estimate(self.design, weights)
        return least_squares(self.design, weights)

    def _maximum_likelihood(self, weights: Weights, start: Start, hasty: bool) -> Estimate:
        if not self.design.held:
            return local_likelihood(self.design, weights, start, firth=self.firth, hasty=hasty)
        if self.firth:
            return penalised(self.design, weights, start, hasty)
        return semiparametric(self.design, weights, start, hasty)

    def _keep_as_start(self, estimate: Estimate) -> None:
        parameters = Start(estimate.smoother.theta, estimate.gamma)
        self._recent.appendleft(_RecentFit(estimate.smoother.weights.bandwidth, parameters))

    def _starts(self, bandwidth: float) -> list[Start]:
        """The starts for a final fit, in the order in which they are tried."""
        cold = start_from(self.pooled, self.design)
        warm = self._warm_start(bandwidth)
        if warm is None:
            return [cold]
        if self.firth or self.design.family.dispersed or self.design.held:
            return [cold, warm]
        # A concave likelihood has one maximum, so the nearer start can go first.
        return [warm, cold]

    def _warm_start(self, bandwidth: float) -> Start | None:
        """A start between the nearest recent fits on either side, which often saves a Newton step."""
        if not self._recent or self.design.n <= _COLD_START_ROWS:
            return None
        nearest, *others = sorted(self._recent, key=lambda fit: abs(math.log(fit.bandwidth / bandwidth)))
        for other in others:
            is_on_other_side = (nearest.bandwidth - bandwidth) * (other.bandwidth - bandwidth) < 0
            if is_on_other_side:
                share = math.log(bandwidth / nearest.bandwidth) / math.log(
                    other.bandwidth / nearest.bandwidth
                )
                return _between(nearest.parameters, other.parameters, share)
        return nearest.parameters


def _between(first: Start, second: Start, share: float) -> Start:
    theta = first.theta + share * (second.theta - first.theta)
    gamma = first.gamma + share * (second.gamma - first.gamma)
    return Start(theta, gamma)
