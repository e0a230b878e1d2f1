"""Scores a model's candidate bandwidths, by the quickest means that the model allows."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from gwcore.memory import remembered_property
from gwcore.models.design import Design
from gwcore.progress import stage, steps
from gwcore.solver.criteria import SQUARED_ERROR_CRITERIA, criteria, residual_criteria
from gwcore.solver.robust import RobustFit, reweigh
from gwcore.solver.scans.least_squares import LeastSquaresScan
from gwcore.solver.scans.poisson import PoissonScan
from gwcore.spatial.quick import is_quick
from gwcore.spatial.space import Space
from gwcore.spatial.weights import Weights

if TYPE_CHECKING:
    from gwcore.solver.model import Model

# Robust fits are reweighed side by side, as many as have this many rows together.
_ROBUST_BATCH_ROWS = 3000


class Trial(NamedTuple):
    """How one bandwidth did."""

    # The criterion; infinite if the bandwidth is inadmissible.
    score: float
    # The score without its penalty. A wider bandwidth fits no closer, so it cannot score less than this.
    floor: float = -math.inf


INADMISSIBLE = Trial(math.inf)


def as_trial(design: Design, scores: dict[str, float] | None, criterion: str, rows_kept: float) -> Trial:
    """The trial of a fit with these criteria. It is inadmissible if it failed, or all but interpolates."""
    if scores is None or not scores["trace_s"] < rows_kept - 2 or not math.isfinite(scores[criterion]):
        return INADMISSIBLE
    if criterion not in SQUARED_ERROR_CRITERIA:
        return Trial(scores[criterion], floor=-2 * scores["loglik"])
    n = design.distinct_rows
    rss = scores["gcv"] * (n - scores["trace_s"]) ** 2 / n
    return Trial(scores[criterion], floor=rss if criterion == "cv" else rss / n)


@dataclass(eq=False)
class Scorer:
    """Scores bandwidths in one space. Its scans hold many distances, so it should not outlive its search."""

    model: Model
    space: Space
    criterion: str

    @remembered_property
    def scan(self) -> LeastSquaresScan:
        """The scan of a `direct` model."""
        return LeastSquaresScan(self.model.design, self.space, self.model.kernel)

    @remembered_property
    def _poisson_scan(self) -> PoissonScan | None:
        model = self.model
        is_plain_poisson = model.design.family.log_linear and not (model.firth or model.design.held)
        if is_plain_poisson and is_quick(self.space, model.kernel):
            return PoissonScan(model.design, self.space)
        return None

    def trials(self, bandwidths: Sequence[float]) -> list[Trial]:
        """A trial for each of the rising bandwidths."""
        if self.model.direct:
            return self.scanned_trials(bandwidths, exact=False)
        if self.model.robust:
            return self._robust_trials(bandwidths)
        return self._fitted_trials(bandwidths)

    def scanned_trials(self, bandwidths: Sequence[float], exact: bool) -> list[Trial]:
        """The trials of a `direct` model. With `exact`, they are in double precision."""
        scanned = self.scan.scores(bandwidths, self.criterion, exact)
        return [as_trial(self.model.design, scores, self.criterion, self.space.n) for scores in scanned]

    def _fitted_trials(self, bandwidths: Sequence[float]) -> list[Trial]:
        trials = {}
        # From wide to narrow, so that each fit starts from a sound one.
        for done, bandwidth in enumerate(sorted(bandwidths, reverse=True)):
            with stage(done / len(bandwidths), (done + 1) / len(bandwidths)):
                trials[bandwidth] = self._fitted_trial(bandwidth)
        return [trials[bandwidth] for bandwidth in bandwidths]

    def _fitted_trial(self, bandwidth: float) -> Trial:
        estimate = self.model.candidate(self.space, bandwidth, self._poisson_scan)
        if not estimate.sound:
            return INADMISSIBLE
        scores = criteria(estimate, with_cv=self.criterion == "cv", distinct=True)
        return as_trial(self.model.design, scores, self.criterion, estimate.rows_kept)

    def _robust_trials(self, bandwidths: Sequence[float]) -> list[Trial]:
        design = self.model.design
        batch_size = max(1, _ROBUST_BATCH_ROWS // design.n)
        trials = []
        for first in steps(range(0, len(bandwidths), batch_size)):
            batch = bandwidths[first : first + batch_size]
            weights = [Weights(self.space, self.model.kernel, bandwidth) for bandwidth in batch]
            trials += [self._robust_trial(fit) for fit in reweigh(design, weights, rough=True)]
        return trials

    def _robust_trial(self, fit: RobustFit) -> Trial:
        design = self.model.design
        if fit.is_singular or not fit.converged.all():
            return INADMISSIBLE
        scores = residual_criteria(design, fit.fitted, fit.leverage, fit.trust, fit.scale, distinct=True)
        rows_kept = float((fit.trust * design.once).sum())
        return as_trial(design, scores, self.criterion, rows_kept)
