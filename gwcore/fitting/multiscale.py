"""A fit with a bandwidth for each term: its steps, and where its result differs from the others'."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from gwcore.arrays import Array
from gwcore.cores import quiet_arithmetic
from gwcore.fitting import fit_notes
from gwcore.fitting.result import Fit
from gwcore.fitting.tables import Tables
from gwcore.inference.model_tests import SEED, Test, chi2_test, f_test
from gwcore.memory import remembered_property
from gwcore.messages import InputError, Message
from gwcore.models.design import Design
from gwcore.models.new_rows import NewRows
from gwcore.models.settings import Settings
from gwcore.progress import stage
from gwcore.solver.criteria import adjusted, closeness, least_rss
from gwcore.solver.linear_map import LinearMap
from gwcore.solver.model import Model
from gwcore.solver.multiscale.backfit import DIRECT_ROWS
from gwcore.solver.multiscale.estimate import Multiscale
from gwcore.solver.multiscale.search import Search, scores


class MultiscaleFit(Fit):
    """Local R² and collinearity are taken at `bandwidth`, the middle one of the local terms'."""

    @property
    def bandwidths(self) -> dict[str, float]:
        found = dict(self.settings.bandwidths)
        return {term: found.get(term, math.inf) for term in self._design.terms}

    @property
    def bandwidth(self) -> float:
        ranked = sorted(bandwidth for _, bandwidth in self.settings.bandwidths)
        return ranked[(len(ranked) - 1) // 2]

    @remembered_property
    def _solution(self) -> Multiscale:
        with quiet_arithmetic():
            return _solve(self._model, self.settings)

    @property
    def _linear(self) -> LinearMap:
        return self._solution

    def _predictor_at(self, rows: NewRows) -> Array:
        return self._solution.predictor_at(rows)

    @property
    def _information(self) -> Array:
        return self._solution.backfit.information

    @property
    def _residual_df(self) -> float:
        return self._design.n - self.stats["trace_s"]

    @property
    def _tests_made(self) -> Array:
        return self._solution.scatter.leverage.sum(axis=0)[self._design.is_local]

    @remembered_property
    def _largest_t(self) -> Array:
        solution, design, rng = self._solution, self._design, np.random.default_rng(SEED)
        errors, found = np.sqrt(solution.scatter.variances)[:, :, None], []
        with quiet_arithmetic():
            for _ in range(10 if design.n <= DIRECT_ROWS else 2):
                noise = rng.standard_normal((design.n, 192)) / np.sqrt(self._information)[:, None]
                beta = solution.backfit.coefficients(noise)
                largest = np.abs(solution.in_units(beta) / errors).max(axis=0)
                if design.family.least_squares:
                    residuals = noise - np.einsum("ki,kic->ic", solution.x, beta)
                    largest /= np.sqrt((residuals**2).sum(axis=0) / self._residual_df)
                found.append(largest[design.is_local])
        return np.hstack(found)

    @remembered_property
    def overall_tests(self) -> list[Test]:
        stats, pooled = self.stats, self.global_fit.stats
        spent = 2 * stats["trace_s"] - stats["trace_sts"]
        gain, spare = spent - pooled["trace_s"], stats["n"] - spent
        if not self.family.least_squares:
            return [chi2_test("improvement", None, 2 * (stats["loglik"] - pooled["loglik"]), gain)]
        statistic = np.divide(
            pooled["rss"] - stats["rss"], gain * max(stats["rss"], least_rss(self._design)) / spare
        )
        return [f_test("improvement", None, float(statistic), gain, spare)]

    @remembered_property
    def term_tests(self) -> list[Test]:
        return []


def _given(design: Design, settings: Settings) -> list[float | None]:
    """By term: infinite if it is global, and None if its bandwidth is to be searched."""
    typed = dict(settings.bandwidths)
    if unknown := [name for name in typed if name not in (*design.terms, *design.sources)]:
        raise InputError(
            "fit.unknown_bandwidth_term", columns=unknown, allowed=list(dict.fromkeys(design.sources))
        )
    if both := [name for name in typed if name in design.held or name in settings.global_terms]:
        raise InputError("fit.global_with_bandwidth", column=both[0])
    if settings.adaptive and (widest := max(typed.values(), default=0)) > design.n:
        raise InputError("fit.too_many_neighbours", bandwidth=int(widest), rows=design.n)
    return [
        math.inf if term in design.held else typed.get(term, typed.get(source, settings.bandwidth))
        for term, source in zip(design.terms, design.sources, strict=True)
    ]


def _solve(model: Model, settings: Settings) -> Multiscale:
    start = Multiscale.starting(model.design, model.kernel, model.pooled)
    try:
        found = Search(start, _given(model.design, settings), settings.criterion).run()
    except np.linalg.LinAlgError:
        found = None
    if found is None:
        raise InputError("fit.multiscale_unsettled", column=settings.outcome)
    return found


def _tabulate(solution: Multiscale) -> Tables:
    design, scatter = solution.design, solution.scatter
    dispersion = np.full(design.n, solution.dispersion)
    residuals = solution.working - solution.eta + design.offset
    stats = closeness(design, solution.mean, dispersion)
    stats |= scores(solution, residuals[None], solution.leverage[None], distinct=False)[0]
    spare = design.n - stats["trace_s"]
    if design.family.least_squares:
        stats["sigma2"] = max(stats["rss"], least_rss(design)) / spare
    stats["trace_sts"] = scatter.trace_squared
    stats["adj_r2"] = adjusted(design, stats["r2"], spare - design.family.least_squares)
    errors = np.sqrt(stats.get("sigma2", 1) * scatter.variances)
    return Tables(
        coef=design.in_frame_order(solution.in_units(solution.beta))[:, None],
        se=design.in_frame_order(errors)[:, None],
        mean=design.in_frame_order(solution.mean),
        dispersion=dispersion,
        trust=np.ones(design.n),
        curve=np.empty((0, 2)),
        stats=stats,
    )


def fit_multiscale(model: Model, settings: Settings, notes: list[Message]) -> Fit:
    design = model.design
    if model.firth:
        raise InputError("fit.multiscale_unsettled", column=settings.outcome)
    with stage(0, 0.6):
        solution = _solve(model, settings)
    with stage(0.6, 1):
        tables = _tabulate(solution)
    rows = round(design.distinct_rows)
    if not tables.stats["trace_s"] < rows - 2:
        raise InputError("fit.interpolates", rows=rows)
    kind = int if settings.adaptive else float
    pairs = zip(design.terms, solution.bandwidths, strict=True)
    found = tuple((term, kind(bandwidth)) for term, bandwidth in pairs if math.isfinite(bandwidth))
    fit = MultiscaleFit(
        design, replace(settings, bandwidth=None, bandwidths=found, firth=False), tables, notes, model
    )
    fit._solution = solution
    notes += fit_notes.about_closeness(model, settings, tables, fit._weights)
    if design.n > DIRECT_ROWS:
        notes.append(Message("fit.errors_probed", rows=DIRECT_ROWS))
    return fit
