"""One model of one data set, which can be estimated and scored at any bandwidth."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from gwcore.arrays import Array
from gwcore.memory import remembered_property
from gwcore.models.design import Design
from gwcore.progress import stage, steps
from gwcore.solver import estimates
from gwcore.solver.criteria import criteria, residual_criteria
from gwcore.solver.estimates import Estimate
from gwcore.solver.robust import SETTLED, mm_estimate, reweigh
from gwcore.solver.scans.least_squares import Scan
from gwcore.solver.scans.poisson import PoissonScan
from gwcore.solver.semiparametric import penalised, semiparametric
from gwcore.spatial.quick import is_quick
from gwcore.spatial.space import Space
from gwcore.spatial.weights import Kernel, Weights

# Small fits always start from the global model: Firth's likelihood can have several maxima, and a
# searched bandwidth should give what the same bandwidth gives when typed.
_WARM_FROM = 60


class Trial(NamedTuple):
    # Infinite if the candidate is inadmissible.
    score: float
    # The least that a wider bandwidth can score, given that it fits no closer.
    floor: float = -math.inf


@dataclass(eq=False)
class Model:
    design: Design
    kernel: Kernel
    robust: bool = False
    firth: bool = False
    _recent: list[tuple[float, Array, Array]] = field(default_factory=list, init=False)
    _scan: Scan | None = field(default=None, init=False)
    _poisson: PoissonScan | None = field(default=None, init=False)

    @property
    def direct(self) -> bool:
        """Whether one pass over the data solves it, which makes candidates cheap."""
        design = self.design
        return (
            design.family.least_squares
            and not (self.robust or design.held or design.effects)
            and design.copies is None
        )

    @remembered_property
    def pooled(self) -> Estimate:
        """The global counterpart."""
        design = self.design.holding(())
        if not design.family.least_squares:
            return estimates.global_likelihood(design, self.firth)
        return (mm_estimate if self.robust else estimates.least_squares)(design, Weights(design.space))

    def holding(self, terms: Sequence[str]) -> Model:
        other = replace(self, design=self.design.holding(terms))
        other.pooled = self.pooled
        return other

    def estimate(self, space: Space, bandwidth: float, searching: bool = False) -> Estimate:
        design, weights = self.design, Weights(space, self.kernel, bandwidth)
        if self.robust:
            return mm_estimate(design, weights)
        if design.family.least_squares:
            return estimates.least_squares(design, weights)
        starts = [estimates.start_from(self.pooled, design)]
        if self._recent and design.n > _WARM_FROM:
            warm = self._warm_start(bandwidth)
            if searching:
                starts = [warm]
            elif self.firth or design.family.dispersed or design.held:
                starts.append(warm)
            else:
                # A concave likelihood has one maximum, so the nearer start can go first.
                starts.insert(0, warm)
        for theta, gamma in starts:
            if design.held:
                estimate = (penalised if self.firth else semiparametric)(
                    design, weights, theta, gamma, searching
                )
            else:
                quick = self._quickly(weights, theta) if searching else None
                estimate = quick or estimates.local_likelihood(
                    design, weights, theta, gamma, self.firth, searching
                )
            if estimate.sound:
                self._recent = [(bandwidth, estimate.smoother.theta, estimate.gamma), *self._recent[:11]]
                break
        return estimate

    def _quickly(self, weights: Weights, start: Array) -> Estimate | None:
        if self.firth or not (self.design.family.log_linear and is_quick(weights.space, self.kernel)):
            return None
        if self._poisson is None or self._poisson.space is not weights.space:
            self._poisson = PoissonScan(self.design, weights.space)
        return self._poisson.estimate(weights, start)

    def _warm_start(self, bandwidth: float) -> tuple[Array, Array]:
        """Between the nearest recent fits on either side, which often saves a Newton step."""
        ranked = sorted(self._recent, key=lambda kept: abs(math.log(kept[0] / bandwidth)))
        near, theta, gamma = ranked[0]
        for far, far_theta, far_gamma in ranked[1:]:
            if (near - bandwidth) * (far - bandwidth) < 0:
                share = math.log(bandwidth / near) / math.log(far / near)
                return theta + share * (far_theta - theta), gamma + share * (far_gamma - gamma)
        return theta, gamma

    def trials(self, space: Space, bandwidths: Sequence[float], criterion: str) -> list[Trial]:
        if self.direct:
            return [
                self.trial(scores, criterion, space.n)
                for scores in self.scan(space).scores(bandwidths, criterion)
            ]
        if self.robust:
            return self._robust_trials(space, bandwidths, criterion)
        found = {}
        # From wide to narrow, so that each fit starts from a sound one.
        for done, bandwidth in enumerate(sorted(bandwidths, reverse=True)):
            with stage(done / len(bandwidths), (done + 1) / len(bandwidths)):
                estimate = self.estimate(space, bandwidth, searching=True)
                scores = criteria(estimate, criterion == "cv", distinct=True) if estimate.sound else None
            found[bandwidth] = self.trial(scores, criterion, estimate.rows_kept)
        return [found[bandwidth] for bandwidth in bandwidths]

    def trial(self, scores: dict[str, float] | None, criterion: str, kept: float) -> Trial:
        n = self.design.distinct_rows
        if scores is None or not scores["trace_s"] < kept - 2 or not math.isfinite(scores[criterion]):
            return Trial(math.inf)
        if criterion in ("cv", "gcv"):
            rss = scores["gcv"] * (n - scores["trace_s"]) ** 2 / n
            return Trial(scores[criterion], rss if criterion == "cv" else rss / n)
        return Trial(scores[criterion], -2 * scores["loglik"])

    def _robust_trials(self, space: Space, bandwidths: Sequence[float], criterion: str) -> list[Trial]:
        design, trials = self.design, []
        size = max(1, 3000 // design.n)
        for first in steps(range(0, len(bandwidths), size)):
            weights = [
                Weights(space, self.kernel, bandwidth) for bandwidth in bandwidths[first : first + size]
            ]
            for fitted, leverage, trust, scale, change in zip(
                *reweigh(design, weights, rough=True), strict=True
            ):
                sound = np.isfinite(fitted[0]) and change.max() < SETTLED
                scores = residual_criteria(design, fitted, leverage, trust, scale[0], True) if sound else None
                trials.append(self.trial(scores, criterion, float((trust * design.once).sum())))
        return trials

    def scan(self, space: Space) -> Scan:
        if self._scan is None or self._scan.space is not space:
            self._scan = Scan(self.design, space, self.kernel)
        return self._scan

    def forget_scan(self) -> None:
        """Frees the distances that it kept."""
        self._scan = self._poisson = None
