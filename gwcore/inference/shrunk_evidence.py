"""A shrunk model's evidence. Its tests see only the province's own rows; its scenarios, the posterior."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri, stdtrit

from gwcore.arrays import Array
from gwcore.inference.chance import Chance
from gwcore.inference.curvature import Curvature, untested_curvature
from gwcore.inference.evidence import Evidence, TermEvidence
from gwcore.memory import remembered_property
from gwcore.solver.shrunk.estimate import ShrunkEstimate


@dataclass(frozen=True, eq=False)
class _UntestedTerm(TermEvidence):
    """A term of a table that is too small for any test. Its interval is the posterior's."""

    def firm(self, alpha: float) -> Array:
        return np.zeros(len(self.z), bool)

    def summary(self, alpha: float) -> dict[str, Any]:
        half = float(ndtri(1 - alpha / 2)) * self.effect_se
        return {
            "effect": self.effect,
            "low": self.effect - half,
            "high": self.effect + half,
            "p_overall": 1.0,
            "p_varies": 1.0,
            "p_anywhere": 1.0,
            "verdict": "unclear",
        }


@dataclass(eq=False)
class ShrunkEvidence(Evidence):
    """`coef` and `shown` are the fit as it is mapped, and `unaided` is the fit with no context."""

    shown: ShrunkEstimate
    unaided: ShrunkEstimate
    can_judge: bool

    @remembered_property
    def _tests(self) -> Evidence:
        linear = self.unaided.unshrunk()
        coef = linear.coefficients(linear.response[:, None])[:, :, 0]
        return Evidence(linear, coef[:, None])

    @remembered_property
    def terms(self) -> list[TermEvidence]:
        """Every term, the intercept first."""
        if self.can_judge:
            return self._tests.terms
        return [self._untested(k) for k in range(self.coef.shape[2])]

    def term(self, column: int) -> TermEvidence:
        """One of `terms`."""
        if self.can_judge:
            return self._tests.term(column)
        return self.terms[column]

    def _untested(self, k: int) -> TermEvidence:
        coef, se = self.unaided.coefficients
        rows = len(coef)
        no_draws = Chance(np.empty(0))
        return _UntestedTerm(
            effect=float(coef[:, k].mean()),
            effect_se=self.unaided.total_spread(self.unaided.term_loadings(k) / rows),
            se=se[:, k],
            z=np.zeros(rows),
            overall=no_draws,
            largest=no_draws,
            p_varies=1.0,
        )

    def curvature(self, logit: int, k: int) -> Curvature:
        """As for any model; with too few rows, the straight line."""
        if self.can_judge:
            return self._tests.curvature(logit, k)
        return untested_curvature(self.linear.design.columns[:, k], self.terms[k].effect)

    def margins(self, logit: int, moves: Array, weights: Array, alpha: float) -> tuple[Array, float]:
        """Half the posterior interval of Σ_k moves_ik·β_ik: for each row, and for a weighted sum."""
        limit = float(stdtrit(self.shown.posterior.problem.freedom, 1 - alpha / 2))
        total = self.shown.total_spread(weights[:, None] * moves)
        return limit * self.shown.moments(moves).spread, limit * total

    @remembered_property
    def baseline_errors(self) -> Array:
        """How far each row's fitted linear predictor lies from its true one, which holds its own error."""
        return np.sqrt(self.shown.moments(self.linear.design.columns).spread ** 2 + self.shown.noise)
