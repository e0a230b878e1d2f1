"""For each term: whether it matters overall or anywhere, whether it varies, and the verdict."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gwcore.arrays import Array
from gwcore.cores import spread
from gwcore.inference.calibration import Calibration, Chance
from gwcore.inference.curvature import Curvature, curvature
from gwcore.inference.error_parts import Layout
from gwcore.inference.variation import variation_p
from gwcore.memory import is_remembered, remembered_property
from gwcore.progress import stage, steps
from gwcore.solver.estimates import Estimate
from gwcore.solver.linear_map import LinearMap

# α is shared between the two ways to a verdict that need no other test's support.
_OVERALL_SHARE, _VARIES_SHARE = 0.7, 0.2
_SURELY_VARIES = 0.01
# With fewer rows, threads mostly wait for each other; with more, each needs too much memory.
SIDE_BY_SIDE = range(250, 2001)


@dataclass(frozen=True, eq=False)
class TermEvidence:
    # The mean of the local estimates.
    effect: float
    effect_se: float
    # By row: the standard error, and the estimate's size in standard errors.
    se: Array
    z: Array
    overall: Chance
    largest: Chance
    p_varies: float
    # For the end of the interval that is farther from zero, if that needs a larger one.
    far_se: float = 0.0

    def firm(self, alpha: float) -> Array:
        return self.z > self.largest.limit(alpha)

    def summary(self, alpha: float) -> dict[str, Any]:
        near, far = (
            self.overall.limit(alpha) * se for se in (self.effect_se, max(self.effect_se, self.far_se))
        )
        below, above = (near, far) if self.effect > 0 else (far, near)
        p_overall = self.overall.p(abs(self.effect) / self.effect_se)
        p_anywhere = self.largest.p(float(np.nanmax(self.z)))
        matters = p_overall < _OVERALL_SHARE * alpha
        varies = self.p_varies < (alpha if matters or p_anywhere < alpha else _VARIES_SHARE * alpha)
        return {
            "effect": self.effect,
            "low": self.effect - below,
            "high": self.effect + above,
            "p_overall": p_overall,
            "p_varies": self.p_varies,
            "p_anywhere": p_anywhere,
            "verdict": "varies" if varies else "everywhere" if matters else "unclear",
        }


def _matching(estimates: Array | float, errors: Array | float, z: Array | float) -> Array:
    """Standard errors that give the estimates this `z`, wherever either is far enough from zero to tell."""
    implied = np.clip(np.abs(estimates) / np.maximum(np.sign(estimates) * z, 1e-9), errors / 3, errors * 3)
    return np.where(np.maximum(np.abs(z), np.abs(estimates) / errors) > 1.5, implied, errors)


@dataclass(eq=False)
class Evidence:
    linear: LinearMap
    # (row, logit, term) in the design's order; NaN where a local fit failed.
    coef: Array

    @remembered_property
    def usable(self) -> Array:
        return np.isfinite(self.coef[:, 0, -1])

    @remembered_property
    def calibrations(self) -> list[Calibration]:
        layout = Layout(self.linear.design)
        return [Calibration(layout, *self.linear.working_model(logit)) for logit in range(self.coef.shape[1])]

    @remembered_property
    def terms(self) -> list[TermEvidence]:
        """Logit by logit."""
        with stage(0, 0.4):
            for calibration in self.calibrations:
                _ = calibration.responses
        with stage(0.4, 1):
            first, *rest = np.ndindex(self.coef.shape[1:])
            if len(self.coef) not in SIDE_BY_SIDE:
                return [self._term(*place) for place in steps([first, *rest])]
            # The first leaves ready what all of them share.
            return [self._term(*first), *spread(lambda place: self._term(*place), rest, heavy=True)]

    def term(self, column: int) -> TermEvidence:
        """One of `terms`, without the work for the others."""
        return (
            self.terms[column]
            if is_remembered(self, "terms")
            else self._term(*divmod(column, self.coef.shape[2]))
        )

    def curvature(self, logit: int, k: int) -> Curvature:
        """Whether term k's link with the outcome is curved, and the quadratic that fits it."""
        return curvature(self.calibrations[logit], k)

    def margins(self, logit: int, moves: Array, weights: Array, alpha: float) -> tuple[Array, float]:
        """Half the interval of Σ_k moves_ik·β_ik about the truth: for each row, and for a weighted sum."""
        calibration, usable = self.calibrations[logit], self.usable
        moved = np.flatnonzero(moves.any(axis=0))

        def with_sum(coefficients: Array) -> Array:
            own = np.einsum("ikc,ik->ic", coefficients[:, moved][usable], moves[usable][:, moved])
            return np.vstack([own, weights[usable] @ own])

        errors, draws = calibration.scatter(calibration.errors(), with_sum, about_truth=True)
        half = errors * np.quantile(np.nan_to_num(draws), 1 - alpha, axis=1)
        margins = np.full(len(usable), np.nan)
        margins[usable] = half[:-1]
        return margins, float(half[-1])

    @remembered_property
    def baseline_errors(self) -> Array:
        """About how far each row's fitted linear predictor lies from its true one."""
        design, misses = self.linear.design, []
        for logit in range(design.logits):
            response, known, _ = self.linear.working_model(logit)
            assert known is not None
            residuals = np.nan_to_num(response - (self.coef[:, logit] * design.columns).sum(axis=1))
            # What the residuals show beyond the family's own scatter, and the fit's share of that scatter.
            excess = max(np.average(residuals**2 - known, weights=1 / known), 0)
            misses.append(excess + np.minimum(np.nanmean(self.linear.leverage) * known, 1))
        return np.sqrt(np.mean(misses, axis=0))

    @remembered_property
    def _breadth(self) -> float:
        design = self.linear.design
        detail = (np.nansum(self.linear.leverage) - design.absorbed) / (len(design.terms) * design.logits)
        return 1 / max(detail / 2, 1) ** 2

    @remembered_property
    def _first_steps(self) -> list[Evidence]:
        assert isinstance(self.linear, Estimate)
        fits = map(self.linear.first_step, range(self.coef.shape[1]))
        tables = ((fit, fit.design.coefficient_table(fit.smoother.beta, fit.gamma)) for fit in fits)
        return [Evidence(fit, np.where(self.usable[:, None, None], table, np.nan)) for fit, table in tables]

    def _term(self, logit: int, k: int) -> TermEvidence:
        wald = self._wald(logit, k)
        if not (k and self.linear.design.family.categorical):
            return wald
        # Wald's test of a logit loses most of its power in one province, and the score test does not.
        step, estimates = self._first_steps[logit], self.coef[:, logit, k]
        score = step._wald(0, k)
        se = _matching(estimates, wald.se, step.coef[:, 0, k] / score.se)
        overall = float(_matching(wald.effect, wald.effect_se, score.effect / score.effect_se))
        return replace(
            score,
            effect=wald.effect,
            effect_se=overall,
            far_se=wald.effect_se,
            se=se,
            z=np.abs(estimates) / se,
            p_varies=wald.p_varies,
        )

    def _wald(self, logit: int, k: int) -> TermEvidence:
        calibration, usable, name = self.calibrations[logit], self.usable, self.linear.design.terms[k]

        def with_mean(coefficients: Array) -> Array:
            own = coefficients[usable, k]
            return np.vstack([own, own.mean(axis=0)])

        # If the term has no effect, its slope cannot vary; the others' may.
        p_varies = variation_p(calibration, k)
        model = (
            calibration.errors_beside(name) if k and p_varies < _SURELY_VARIES else calibration.errors(name)
        )
        errors, draws = calibration.scatter(model, with_mean)
        errors *= calibration.widening(with_mean, self._breadth)
        estimates, se = self.coef[:, logit, k], np.full(len(usable), np.nan)
        se[usable] = errors[:-1]
        return TermEvidence(
            effect=float(estimates[usable].mean()),
            effect_se=float(errors[-1]),
            se=se,
            z=np.abs(estimates) / se,
            overall=Chance(draws[-1]),
            largest=Chance(draws[:-1].max(axis=0)),
            p_varies=p_varies,
        )
