"""Tests of a local model: against the global one, and of each coefficient's variation."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtrc, fdtr, fdtrc

from gwcore.arrays import Array
from gwcore.memory import remembered_property
from gwcore.models.linalg import apply, assemble, invert
from gwcore.progress import stage
from gwcore.solver.criteria import criteria, least_rss
from gwcore.solver.estimates import Estimate, global_likelihood, least_squares
from gwcore.solver.model import Model
from gwcore.spatial.weights import Block

# Beyond this many rows, traces of squared matrices are estimated from random probes.
EXACT_ROWS = 1200
_PROBES = 48
SEED = 20150
# Two fits closer than this are the same fit, and any difference between them would look significant.
_LEAST_DF = 0.1


class Test(NamedTuple):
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
    if not (df1 > _LEAST_DF and df2 > 0 and math.isfinite(statistic)):
        return Test(name, term, math.nan)
    return Test(name, term, statistic, df1, df2, float(fdtrc(df1, df2, max(statistic, 0))))


def chi2_test(name: str, term: str | None, statistic: float, df: float) -> Test:
    return Test(
        name, term, statistic, df, p=float(chdtrc(df, max(statistic, 0))) if df > _LEAST_DF else math.nan
    )


@dataclass(eq=False)
class Inference:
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
        smoother = self.estimate.smoother
        return smoother.residuals_transposed(smoother.residuals(self._probes))

    @remembered_property
    def residual_df(self) -> float:
        """δ1²/δ2."""
        design, smoother = self.estimate.design, self.estimate.smoother
        if smoother.weights.kernel is None:
            return design.n - design.x.shape[1] - design.absorbed
        delta1 = design.n - 2 * float(smoother.leverage.sum()) + smoother.trace_squared
        # I − Q is small, so its square is the better one to estimate.
        return delta1**2 / (float(((self._probes - self._q_probes) ** 2).sum()) + 2 * delta1 - design.n)

    def _rss(self, estimate: Estimate) -> float:
        """A robust fit is tested as least squares under its final weights."""
        trust = self.estimate.smoother.trust
        squares = (estimate.design.y - estimate.mean)[:, 0] ** 2
        return max(float((squares if trust is None else squares * trust).sum()), least_rss(estimate.design))

    @property
    def _spent(self) -> float:
        """A deviance test's degrees of freedom, 2 tr S − tr S'S. With tr S alone it rejects far too often."""
        return self.stats["parameters"] + self.estimate.smoother.surplus

    def against_global(self) -> list[Test]:
        design, stats, pooled = self.estimate.design, self.stats, self.model.pooled
        if not design.family.least_squares:
            base = criteria(pooled, with_cv=False)
            gain = 2 * (stats["loglik"] - base["loglik"])
            return [chi2_test("improvement", None, gain, self._spent - base["parameters"])]
        if self.model.robust:
            pooled = least_squares(pooled.design, pooled.smoother.weights, self.estimate.smoother.trust)
        rss, rss0 = self._rss(self.estimate), self._rss(pooled)
        spare, delta1 = design.n - pooled.design.x.shape[1] - design.absorbed, stats.get("delta1", math.nan)
        basis, probes = design.mean_columns, design.swept(self._probes)
        gap = probes - basis @ (basis.T @ probes) - self._q_probes
        gain, ratio = spare - delta1, (rss / delta1) / (rss0 / spare)
        gain_df = gain**2 / float((gap**2).sum()) if gain > 1e-7 else 0.0
        return [
            f_test(
                "improvement", None, np.divide(rss0 - rss, gain) / (rss / delta1), gain_df, self.residual_df
            ),
            Test(
                "leung_f1", None, ratio, self.residual_df, spare, float(fdtr(self.residual_df, spare, ratio))
            ),
            f_test("anova", None, 1 / ratio, spare, delta1),
            f_test("rss_ratio", None, rss0 / rss, spare, delta1),
        ]

    def against_null(self) -> list[Test]:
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
        base = criteria(global_likelihood(bare, firth=False), with_cv=False)
        gain = 2 * (self.stats["loglik"] - base["loglik"])
        return [chi2_test("likelihood_ratio", None, gain, self._spent - base["parameters"])]

    def leung_f3(self) -> Iterator[Test]:
        design, smoother = self.estimate.design, self.estimate.smoother
        if not design.family.least_squares:
            return
        beta, responses = smoother.beta, smoother.respond(self._probes)
        for k, term in list(enumerate(design.local_terms))[bool(design.effects) :]:
            centred = responses[:, k] - responses[:, k].mean(axis=0)
            forms = centred.T @ centred / design.n
            trace, squares = np.trace(forms), (forms**2).sum()
            if design.n > EXACT_ROWS:
                squares = (squares - (np.diag(forms) ** 2).sum()) * _PROBES / (_PROBES - 1)
            varies = trace > 1e-20 * smoother.variances[0][:, k].mean()
            statistic = beta[:, k].var() / trace / self.stats["sigma2"] if varies else math.nan
            yield f_test("leung_f3", term, statistic, trace**2 / squares, self.residual_df)

    def held_global(self) -> Iterator[Test]:
        """Refit with each local term held global in turn, at the same bandwidth."""
        design, weights, stats = self.estimate.design, self.estimate.smoother.weights, self.stats
        if self.model.firth:
            return
        terms = design.local_terms[bool(design.effects) :]
        for done, term in enumerate(terms):
            with stage(done / len(terms), (done + 1) / len(terms)):
                model = self.model.holding([*design.held, term] if len(terms) > 1 else ())
                if len(terms) == 1:
                    other = model.pooled
                elif design.family.least_squares:
                    other = least_squares(model.design, weights, self.estimate.smoother.trust)
                    other = replace(other, scale=self.estimate.scale)
                else:
                    other = model.estimate(weights.space, weights.bandwidth)
            if not other.sound:
                yield Test("held_global", term, math.nan)
                continue
            scores = criteria(other, with_cv=False)
            saved = stats["parameters"] - scores["parameters"]
            if design.family.least_squares:
                rss, spare = self._rss(self.estimate), design.n - stats["trace_s"]
                statistic = np.divide(self._rss(other) - rss, saved) / (rss / spare)
                test = f_test("held_global", term, statistic, saved, spare)
            else:
                saved = self._spent - scores["parameters"] - other.smoother.surplus
                test = chi2_test("held_global", term, 2 * (stats["loglik"] - scores["loglik"]), saved)
            yield test._replace(aicc_change=scores["aicc"] - stats["aicc"])

    def permutation(self) -> Iterator[Test]:
        """Shuffle the rows over the locations, and compare each coefficient's variance over the map.

        The coefficients are one Newton step from the global fit. For least squares that is the
        local estimate itself; for the others it always exists, and any statistic gives an exact test.
        """
        design, pooled = self.estimate.design, self.model.pooled.smoother
        if design.effects:
            return
        (n, size), logits = design.x.shape, design.logits
        score = pooled.terms.score * (1 if pooled.trust is None else pooled.trust[:, None])
        pulls = (score[:, :, None] * design.x[:, None]).reshape(n, -1)
        information = (pooled.own_information[..., None] * design.products[:, None, None]).reshape(n, -1)
        columns = np.hstack([pulls, information])
        rng = np.random.default_rng(SEED)
        draws = 999 if n <= 100 else 199 if n <= 2000 else 99
        shuffles = [
            np.arange(n, dtype=np.int32),
            *(rng.permutation(n).astype(np.int32) for _ in range(draws)),
        ]

        def moments(block: Block) -> Array:
            parts = []
            batch = max(1, 500_000 // (len(block.cols) * columns.shape[1]))
            for first in range(0, len(shuffles), batch):
                picked = np.array([shuffle[block.cols] for shuffle in shuffles[first : first + batch]])
                sums = (block.weights @ columns[picked]).reshape(-1, columns.shape[1])
                packed = sums[:, logits * size :].reshape(len(sums), logits, logits, -1).transpose(1, 2, 0, 3)
                inverse, aliased = invert(assemble(packed, size))
                beta = apply(inverse, sums[:, : logits * size]) @ design.to_units.T
                solved = np.broadcast_to((aliased < 0)[:, None], beta.shape)
                stacked = np.stack([solved, beta * solved, beta**2 * solved])
                parts.append(stacked.reshape(3, len(picked), len(block.rows), -1).sum(axis=2))
            return np.concatenate(parts, axis=1)

        count, total, squares = sum(self.estimate.smoother.weights.each(moments), np.zeros((3, 1, 1)))
        variance = squares / count - (total / count) ** 2
        p = (~(variance < variance[0] * (1 - 1e-9))).mean(axis=0)
        for k in range(logits * size):
            category = design.categories[1 + k // size] if design.family.by_category else None
            yield Test("permutation", design.local_terms[k % size], variance[0, k], p=p[k], category=category)
