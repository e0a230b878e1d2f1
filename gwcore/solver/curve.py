"""What a bandwidth search has found: the score of each bandwidth that it tried."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from gwcore.solver.criteria import SQUARED_ERROR_CRITERIA, criteria
from gwcore.solver.estimates import Estimate
from gwcore.solver.model import Model
from gwcore.solver.scoring import INADMISSIBLE, Trial, as_trial
from gwcore.spatial.space import Space


@dataclass(eq=False)
class Curve:
    """A model's criterion against its bandwidth, in one space."""

    model: Model
    space: Space
    criterion: str
    # The narrowest and the widest bandwidth that may be tried.
    low: float
    high: float
    tried: dict[float, Trial] = field(default_factory=dict)
    # Whether the scores come from a scan of least squares in single precision.
    is_rough: bool = False

    @property
    def best(self) -> float:
        """The bandwidth with the least score; of equal scores, the widest."""
        return min(self.tried, key=lambda bandwidth: (self.tried[bandwidth].score, -bandwidth))

    @property
    def score(self) -> float:
        """The least score. It is infinite if no bandwidth is admissible."""
        return min(trial.score for trial in self.tried.values())

    @property
    def point(self) -> float:
        """About what one point of an information criterion is in this criterion."""
        if self.criterion in SQUARED_ERROR_CRITERIA:
            return self.score / self.space.n
        return 1.0

    def settle(self) -> Estimate:
        """The full estimate at the best bandwidth.

        With nothing admissible that is the widest candidate, whose failure tells the cause.
        """
        estimate = self.model.estimate(self.space, self.best)
        while not estimate.sound and math.isfinite(self.score):
            # It passed the search's rougher test of convergence, and not the final one.
            self.tried[self.best] = INADMISSIBLE
            estimate = self.model.estimate(self.space, self.best)
        if self.is_rough and estimate.sound:
            # The curve should show the very score that the fit reports.
            scores = criteria(estimate)
            self.tried[self.best] = as_trial(self.model.design, scores, self.criterion, self.space.n)
        return estimate
