"""One model of one data set, which can be estimated and scored at any bandwidth."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gwcore.arrays import Array
from gwcore.cores import spread
from gwcore.models.design import Design
from gwcore.models.linalg import apply
from gwcore.progress import stage
from gwcore.solver import estimates
from gwcore.solver.criteria import criteria, gaussian_criteria, least_rss
from gwcore.solver.estimates import Estimate
from gwcore.solver.robust import mm_estimate
from gwcore.solver.semiparametric import penalised, semiparametric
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

    @property
    def direct(self) -> bool:
        """Whether one pass over the data solves it, which makes candidates cheap."""
        design = self.design
        return (
            design.family.least_squares
            and not (self.robust or design.held or design.effects)
            and design.copies is None
        )

    @cached_property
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
            return mm_estimate(design, weights, rough=searching)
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
                estimate = estimates.local_likelihood(design, weights, theta, gamma, self.firth, searching)
            if estimate.sound:
                self._recent = [(bandwidth, estimate.smoother.theta, estimate.gamma), *self._recent[:11]]
                break
        return estimate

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
            return self._scan(space, bandwidths, criterion)
        found = {}
        # From wide to narrow, so that each fit starts from a sound one.
        for done, bandwidth in enumerate(sorted(bandwidths, reverse=True)):
            with stage(done / len(bandwidths), (done + 1) / len(bandwidths)):
                estimate = self.estimate(space, bandwidth, searching=True)
                scores = criteria(estimate, criterion == "cv", distinct=True) if estimate.sound else None
            found[bandwidth] = self._trial(scores, criterion, estimate.rows_kept)
        return [found[bandwidth] for bandwidth in bandwidths]

    def _trial(self, scores: dict[str, float] | None, criterion: str, kept: float) -> Trial:
        n = self.design.n if self.design.copies is None else float((1 / self.design.copies).sum())
        if scores is None or not scores["trace_s"] < kept - 2 or not math.isfinite(scores[criterion]):
            return Trial(math.inf)
        if criterion in ("cv", "gcv"):
            rss = scores["gcv"] * (n - scores["trace_s"]) ** 2 / n
            return Trial(scores[criterion], rss if criterion == "cv" else rss / n)
        return Trial(scores[criterion], -2 * scores["loglik"])

    def _scan(self, space: Space, bandwidths: Sequence[float], criterion: str) -> list[Trial]:
        """Least squares at many bandwidths in one pass, sharing each patch's distances."""
        design, size = self.design, self.design.x.shape[1]
        products, predictable = design.normal_products, design.predictable

        def run(group: int) -> Array:
            patch = self.kernel.patch(space, group, max(bandwidths))
            near, rows = products[patch.cols], patch.rows
            sums = np.empty((len(bandwidths), len(rows), near.shape[1]))
            for out, bandwidth in zip(sums, bandwidths, strict=True):
                weights = self.kernel.weigh(patch, bandwidth).weights
                np.matmul(weights, near[: weights.shape[1]], out=out)
            beta, inverse, aliased = estimates.solve_normal(sums.reshape(-1, near.shape[1]), size)
            x = np.tile(design.x[rows].T, len(bandwidths)).T
            residuals = design.y[rows, 0] - np.einsum("ip,ip->i", beta, x).reshape(-1, len(rows))
            leverage = np.einsum("ip,ip->i", apply(inverse, x), x).reshape(-1, len(rows))
            left_out = np.where(leverage < 1 - 1e-9, residuals / (1 - leverage), np.inf)[:, predictable[rows]]
            parts = (residuals**2, leverage, left_out**2, (aliased >= 0).reshape(-1, len(rows)))
            return np.column_stack([part.sum(axis=1) for part in parts])

        floor, trials = least_rss(design), []
        for rss, trace, cv, singular in np.sum(list(spread(run, range(len(space.groups)))), axis=0).tolist():
            scores = None if singular else gaussian_criteria(design.n, max(rss, floor), trace, cv)
            trials.append(self._trial(scores and {**scores, "trace_s": trace}, criterion, design.n))
        return trials
