"""The classical tests of a local model: against the global one, and of each coefficient's variation.

S is the hat matrix, Q = (I − S)'(I − S), δ1 = tr Q and δ2 = tr Q².
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtrc, fdtr, fdtrc

from gwcore.arrays import Array
from gwcore.inference.permutation import shuffled_variances
from gwcore.memory import remembered_property
from gwcore.progress import stage
from gwcore.solver.criteria import criteria, least_rss
from gwcore.solver.estimates import Estimate, global_likelihood, least_squares
from gwcore.solver.model import Model

# Beyond this many rows, traces of squared matrices are estimated from random probes.
EXACT_ROWS = 1200
_PROBES = 48
SEED = 20150
# Two fits closer than this are the same fit, and any difference between them would look significant.
_LEAST_DF = 0.1


class Test(NamedTuple):
    """A line of `Fit.tests`."""

    test: str
    term: str | None
    statistic: float
    df1: float = math.nan
    df2: float = math.nan
    p: float = math.nan
    category: Any = None
    # For a term held global: that model's AICc minus this one's. Positive favours a local term.
    aicc_change: float = math.nan


def f_test(name: str, term: str | None, statistic: float, df1: float, df2: float) -> Test:
    """An upper-tail F test; an empty line if there is nothing to test."""
    if not (df1 > _LEAST_DF and df2 > 0 and math.isfinite(statistic)):
        return Test(name, term, math.nan)
    return Test(name, term, statistic, df1, df2, float(fdtrc(df1, df2, max(statistic, 0))))


def chi2_test(name: str, term: str | None, statistic: float, df: float) -> Test:
    """An upper-tail χ² test; with no p-value if there is nothing to test."""
    if not df > _LEAST_DF:
        return Test(name, term, statistic, df)
    return Test(name, term, statistic, df, p=float(chdtrc(df, max(statistic, 0))))


def by_size(rows: int, up_to: Mapping[int, int], beyond: int) -> int:
    """How many draws a table can afford: those of the first limit on rows that it is within."""
    return next((draws for limit, draws in up_to.items() if rows <= limit), beyond)


@dataclass(eq=False)
class Inference:
    """The tests of one estimate. `stats` are those of `Fit.stats`."""

    model: Model
    estimate: Estimate
    stats: Mapping[str, float]

    @remembered_property
    def _probes(self) -> Array:
        """Z with ZZ' = I, exactly or on average, so that tr A'A = ‖AZ‖²."""
        n = self.estimate.design.n
        if n <= EXACT_ROWS:
            return np.eye(n)
        return np.random.default_rng(SEED).choice([-1.0, 1.0], (n, _PROBES)) / math.sqrt(_PROBES)

    @remembered_property
    def _q_probes(self) -> Array:
        """QZ."""
        smoother = self.estimate.smoother
        return smoother.residuals_transposed(smoother.residuals(self._probes))

    @remembered_property
    def residual_df(self) -> float:
        """The residuals' degrees of freedom, δ1²/δ2."""
        design = self.estimate.design
        smoother = self.estimate.smoother
        if smoother.weights.kernel is None:
            return design.n - design.x.shape[1] - design.absorbed
        delta1 = design.n - 2 * float(smoother.leverage.sum()) + smoother.trace_squared
        # I − Q is small, so its square is the better one to estimate.
        delta2 = float(((self._probes - self._q_probes) ** 2).sum()) + 2 * delta1 - design.n
        return delta1**2 / delta2

    def _rss(self, estimate: Estimate) -> float:
        """A robust fit is tested as least squares under its final weights."""
        squares = (estimate.design.y - estimate.mean)[:, 0] ** 2
        if self.estimate.smoother.trust is not None:
            squares = squares * self.estimate.smoother.trust
        return max(float(squares.sum()), least_rss(estimate.design))

    @property
    def _spent(self) -> float:
        """A deviance test's degrees of freedom, 2 tr S − tr S'S. With tr S alone it rejects far too often."""
        return self.stats["parameters"] + self.estimate.smoother.surplus

    def _deviance_test(self, name: str, simpler: Estimate) -> Test:
        """Against a global model."""
        base = criteria(simpler, with_cv=False)
        gain = 2 * (self.stats["loglik"] - base["loglik"])
        return chi2_test(name, None, gain, self._spent - base["parameters"])

    def against_global(self) -> list[Test]:
        """Whether the local model fits better: by deviance, or by the literature's four F tests."""
        design = self.estimate.design
        pooled = self.model.pooled
        if not design.family.least_squares:
            return [self._deviance_test("improvement", pooled)]
        if self.model.robust:
            pooled = least_squares(pooled.design, pooled.smoother.weights, self.estimate.smoother.trust)
        local_rss = self._rss(self.estimate)
        global_rss = self._rss(pooled)
        delta1 = self.stats.get("delta1", math.nan)
        global_df = design.n - pooled.design.x.shape[1] - design.absorbed
        spent = global_df - delta1
        improvement = np.divide(global_rss - local_rss, spent) / (local_rss / delta1)
        ratio = (local_rss / delta1) / (global_rss / global_df)
        ratio_p = float(fdtr(self.residual_df, global_df, ratio))
        return [
            f_test("improvement", None, improvement, self._improvement_df(spent), self.residual_df),
            Test("leung_f1", None, ratio, self.residual_df, global_df, ratio_p),
            f_test("anova", None, 1 / ratio, global_df, delta1),
            f_test("rss_ratio", None, global_rss / local_rss, global_df, delta1),
        ]

    def _improvement_df(self, spent: float) -> float:
        """(tr D)²/tr D², where D is the global model's Q less the local one's, and tr D is `spent`."""
        if not spent > 1e-7:
            return 0.0
        basis = self.estimate.design.mean_columns
        probes = self.estimate.design.swept(self._probes)
        difference = probes - basis @ (basis.T @ probes) - self._q_probes
        return spent**2 / float((difference**2).sum())

    def against_null(self) -> list[Test]:
        """For counts and categories: the likelihood ratio against one intercept and nothing else."""
        design = self.estimate.design
        if design.family.least_squares or design.effects:
            return []
        bare = replace(
            design,
            columns=design.columns[:, :1],
            terms=design.terms[:1],
            sources=design.sources[:1],
            held=frozenset(),
        )
        return [self._deviance_test("likelihood_ratio", global_likelihood(bare, firth=False))]

    @property
    def _testable_terms(self) -> list[str]:
        """The local terms. With fixed effects the intercept differs by place in any case."""
        design = self.estimate.design
        if design.effects:
            return design.local_terms[1:]
        return design.local_terms

    def leung_f3(self) -> Iterator[Test]:
        """For measures: each coefficient's variance over the map, against what noise would give it."""
        design = self.estimate.design
        smoother = self.estimate.smoother
        if not design.family.least_squares:
            return
        beta = smoother.beta
        responses = smoother.respond(self._probes)
        for term in self._testable_terms:
            k = design.local_terms.index(term)
            centred = responses[:, k] - responses[:, k].mean(axis=0)
            forms = centred.T @ centred / design.n
            trace = np.trace(forms)
            squares = (forms**2).sum()
            if design.n > EXACT_ROWS:
                # A probe's product with itself would bias the estimate.
                squares = (squares - (np.diag(forms) ** 2).sum()) * _PROBES / (_PROBES - 1)
            statistic = math.nan
            if trace > 1e-20 * smoother.variances[0][:, k].mean():
                statistic = beta[:, k].var() / trace / self.stats["sigma2"]
            yield f_test("leung_f3", term, statistic, trace**2 / squares, self.residual_df)

    def held_global(self) -> Iterator[Test]:
        """Refit with each local term held global in turn, at the same bandwidth."""
        if self.model.firth:
            return
        terms = self._testable_terms
        for done, term in enumerate(terms):
            with stage(done / len(terms), (done + 1) / len(terms)):
                simpler = self._holding(term)
            yield self._against_held(term, simpler)

    def _holding(self, term: str) -> Estimate:
        design = self.estimate.design
        weights = self.estimate.smoother.weights
        if len(self._testable_terms) == 1:
            return self.model.holding(()).pooled
        model = self.model.holding([*design.held, term])
        if not design.family.least_squares:
            return model.estimate(weights.space, weights.bandwidth)
        simpler = least_squares(model.design, weights, self.estimate.smoother.trust)
        return replace(simpler, scale=self.estimate.scale)

    def _against_held(self, term: str, simpler: Estimate) -> Test:
        if not simpler.sound:
            return Test("held_global", term, math.nan)
        design = self.estimate.design
        scores = criteria(simpler, with_cv=False)
        if design.family.least_squares:
            saved = self.stats["parameters"] - scores["parameters"]
            spare = design.n - self.stats["trace_s"]
            rss = self._rss(self.estimate)
            statistic = np.divide(self._rss(simpler) - rss, saved) / (rss / spare)
            test = f_test("held_global", term, statistic, saved, spare)
        else:
            saved = self._spent - scores["parameters"] - simpler.smoother.surplus
            test = chi2_test("held_global", term, 2 * (self.stats["loglik"] - scores["loglik"]), saved)
        return test._replace(aicc_change=scores["aicc"] - self.stats["aicc"])

    def permutation(self) -> Iterator[Test]:
        """Shuffle the rows over the locations, and compare each coefficient's variance over the map."""
        design = self.estimate.design
        if design.effects:
            return
        rng = np.random.default_rng(SEED)
        draws = by_size(design.n, {100: 999, 2000: 199}, beyond=99)
        as_observed = np.arange(design.n, dtype=np.int32)
        shuffles = [rng.permutation(design.n).astype(np.int32) for _ in range(draws)]
        variances = shuffled_variances(self.estimate, self.model.pooled, [as_observed, *shuffles])
        # Ties and failed fits count against the finding.
        smaller = variances < variances[0] * (1 - 1e-9)
        p = (~smaller).mean(axis=0)
        for column in range(len(p)):
            logit, k = divmod(column, design.x.shape[1])
            category = design.categories[1 + logit] if design.family.by_category else None
            observed = variances[0, column]
            yield Test("permutation", design.local_terms[k], observed, p=p[column], category=category)
