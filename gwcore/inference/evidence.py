"""For each term: whether it matters overall or anywhere, whether it varies, and the verdict."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gwcore.arrays import Array
from gwcore.cores import spread
from gwcore.inference.calibration import Calibration
from gwcore.inference.chance import Chance
from gwcore.inference.curvature import Curvature, curvature
from gwcore.inference.error_parts import Layout
from gwcore.inference.variation import variation_p
from gwcore.memory import is_remembered, remembered_property
from gwcore.progress import stage, steps
from gwcore.solver.estimates import Estimate
from gwcore.solver.linear_map import LinearMap

# α is shared between the two ways to a verdict that need no other test's support.
_OVERALL_SHARE = 0.7
_VARIES_SHARE = 0.2
_SURELY_VARIES = 0.01
# A standard error is matched to the score test only beyond this z, and only within this factor.
_LEAST_MATCHED_Z = 1.5
_MOST_MATCHING = 3
# With fewer rows, threads mostly wait for each other; with more, each needs too much memory.
SIDE_BY_SIDE = range(250, 2001)


@dataclass(frozen=True, eq=False)
class TermEvidence:
    """What is known of one term of one logit, before an α is chosen."""

    # The mean of the local estimates.
    effect: float
    effect_se: float
    # By row: the standard error, and the estimate's size in standard errors.
    se: Array
    z: Array
    # With no effect: the mean's |z|, and the largest |z| on the map.
    overall: Chance
    largest: Chance
    p_varies: float
    # For the end of the interval that is farther from zero, if that needs a larger one.
    far_se: float = 0.0

    def firm(self, alpha: float) -> Array:
        """The rows whose |z| passes the threshold for the whole map."""
        return self.z > self.largest.limit(alpha)

    def _interval(self, alpha: float) -> tuple[float, float]:
        limit = self.overall.limit(alpha)
        near = limit * self.effect_se
        far = limit * max(self.effect_se, self.far_se)
        if self.effect > 0:
            return self.effect - near, self.effect + far
        return self.effect - far, self.effect + near

    def _verdict(self, p_overall: float, p_anywhere: float, alpha: float) -> str:
        matters_overall = p_overall < _OVERALL_SHARE * alpha
        matters = matters_overall or p_anywhere < alpha
        if self.p_varies < _VARIES_SHARE * alpha or (matters and self.p_varies < alpha):
            return "varies"
        if matters_overall:
            return "everywhere"
        return "unclear"

    def summary(self, alpha: float) -> dict[str, Any]:
        """The term's line of `Fit.evidence`."""
        low, high = self._interval(alpha)
        p_overall = self.overall.p(abs(self.effect) / self.effect_se)
        p_anywhere = self.largest.p(float(np.nanmax(self.z)))
        return {
            "effect": self.effect,
            "low": low,
            "high": high,
            "p_overall": p_overall,
            "p_varies": self.p_varies,
            "p_anywhere": p_anywhere,
            "verdict": self._verdict(p_overall, p_anywhere, alpha),
        }


def _matching(estimates: Array | float, errors: Array | float, z: Array | float) -> Array:
    """Standard errors that give the estimates this `z`, wherever either is far enough from zero to tell."""
    implied = np.abs(estimates) / np.maximum(np.sign(estimates) * z, 1e-9)
    implied = np.clip(implied, errors / _MOST_MATCHING, errors * _MOST_MATCHING)
    can_tell = np.maximum(np.abs(z), np.abs(estimates) / errors) > _LEAST_MATCHED_Z
    return np.where(can_tell, implied, errors)


@dataclass(eq=False)
class Evidence:
    """The calibrated tests and intervals of one fit. Rows are in the design's order."""

    linear: LinearMap
    # (row, logit, term); NaN where a local fit failed.
    coef: Array

    @remembered_property
    def usable(self) -> Array:
        """The rows whose local fit succeeded."""
        return np.isfinite(self.coef[:, 0, -1])

    @remembered_property
    def calibrations(self) -> list[Calibration]:
        """One for each logit."""
        layout = Layout(self.linear.design)
        return [Calibration(layout, *self.linear.working_model(logit)) for logit in range(self.coef.shape[1])]

    @remembered_property
    def terms(self) -> list[TermEvidence]:
        """Every term, logit by logit."""
        with stage(0, 0.4):
            for calibration in self.calibrations:
                _ = calibration.responses
        columns = range(self.coef[0].size)
        with stage(0.4, 1):
            if len(self.coef) not in SIDE_BY_SIDE:
                return [self._term(column) for column in steps(columns)]
            # The first leaves ready what all of them share.
            first = self._term(0)
            return [first, *spread(self._term, columns[1:], heavy=True)]

    def term(self, column: int) -> TermEvidence:
        """One of `terms`, without the work for the others."""
        if is_remembered(self, "terms"):
            return self.terms[column]
        return self._term(column)

    def curvature(self, logit: int, k: int) -> Curvature:
        """Whether term k's link with the outcome is curved, and the quadratic that fits it."""
        return curvature(self.calibrations[logit], k)

    def margins(self, logit: int, moves: Array, weights: Array, alpha: float) -> tuple[Array, float]:
        """Half the interval of Σ_k moves_ik·β_ik about the truth: for each row, and for a weighted sum."""
        calibration = self.calibrations[logit]
        usable = self.usable
        moved = np.flatnonzero(moves.any(axis=0))

        def rows_then_sum(coefficients: Array) -> Array:
            changes = np.einsum("ikc,ik->ic", coefficients[:, moved][usable], moves[usable][:, moved])
            return np.vstack([changes, weights[usable] @ changes])

        errors, draws = calibration.scatter(calibration.errors(), rows_then_sum, about_truth=True)
        half = errors * np.quantile(np.nan_to_num(draws), 1 - alpha, axis=1)
        return self._by_row(half[:-1]), float(half[-1])

    @remembered_property
    def baseline_errors(self) -> Array:
        """About how far each row's fitted linear predictor lies from its true one."""
        design = self.linear.design
        misses = []
        for logit in range(design.logits):
            response, known, _ = self.linear.working_model(logit)
            assert known is not None
            residuals = np.nan_to_num(response - (self.coef[:, logit] * design.columns).sum(axis=1))
            # What the residuals show beyond the family's own scatter, and the fit's share of that scatter.
            excess = max(np.average(residuals**2 - known, weights=1 / known), 0)
            misses.append(excess + np.minimum(np.nanmean(self.linear.leverage) * known, 1))
        return np.sqrt(np.mean(misses, axis=0))

    def _by_row(self, values: Array) -> Array:
        """From the usable rows' values to every row's, with NaN for the others."""
        filled = np.full(len(self.usable), np.nan)
        filled[self.usable] = values
        return filled

    @remembered_property
    def _breadth(self) -> float:
        """1 for a map with up to two parameters to a term, and less as it has more detail."""
        design = self.linear.design
        detail = (np.nansum(self.linear.leverage) - design.absorbed) / (len(design.terms) * design.logits)
        return 1 / max(detail / 2, 1) ** 2

    @remembered_property
    def _first_steps(self) -> list[Evidence]:
        """For each logit, the evidence of one Newton step from the categories' overall shares."""
        assert isinstance(self.linear, Estimate)
        evidence = []
        for logit in range(self.coef.shape[1]):
            step = self.linear.first_step(logit)
            coef = step.design.coefficient_table(step.smoother.beta, step.gamma)
            evidence.append(Evidence(step, np.where(self.usable[:, None, None], coef, np.nan)))
        return evidence

    def _term(self, column: int) -> TermEvidence:
        logit, k = divmod(column, self.coef.shape[2])
        wald = self._wald(logit, k)
        if k == 0 or not self.linear.design.family.categorical:
            return wald
        # Wald's test of a logit loses most of its power in one province, and the score test does not.
        step = self._first_steps[logit]
        score = step._wald(0, k)
        estimates = self.coef[:, logit, k]
        se = _matching(estimates, wald.se, step.coef[:, 0, k] / score.se)
        return replace(
            score,
            effect=wald.effect,
            effect_se=float(_matching(wald.effect, wald.effect_se, score.effect / score.effect_se)),
            far_se=wald.effect_se,
            se=se,
            z=np.abs(estimates) / se,
            p_varies=wald.p_varies,
        )

    def _wald(self, logit: int, k: int) -> TermEvidence:
        """The tests of term k's estimates against their standard errors."""
        calibration = self.calibrations[logit]
        name = self.linear.design.terms[k]

        def rows_then_mean(coefficients: Array) -> Array:
            local = coefficients[self.usable, k]
            return np.vstack([local, local.mean(axis=0)])

        p_varies = variation_p(calibration, k)
        if k > 0 and p_varies < _SURELY_VARIES:
            hypothesis = calibration.errors_beside(name)
        else:
            # If the term has no effect, its slope cannot vary; the others' may.
            hypothesis = calibration.errors(name)
        errors, draws = calibration.scatter(hypothesis, rows_then_mean)
        errors *= calibration.widening(rows_then_mean, self._breadth)
        estimates = self.coef[:, logit, k]
        se = self._by_row(errors[:-1])
        return TermEvidence(
            effect=float(estimates[self.usable].mean()),
            effect_se=float(errors[-1]),
            se=se,
            z=np.abs(estimates) / se,
            overall=Chance(draws[-1]),
            largest=Chance(draws[:-1].max(axis=0)),
            p_varies=p_varies,
        )
