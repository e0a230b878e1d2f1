"""The model with a bandwidth for each term."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from gwcore.arrays import Array
from gwcore.cores import quiet_arithmetic
from gwcore.fitting import fit_notes
from gwcore.fitting.abilities import Abilities, TermBandwidths
from gwcore.fitting.local_diagnostics import LocalDiagnostics
from gwcore.fitting.solution import Solution
from gwcore.fitting.tables import Tables
from gwcore.inference.model_tests import Test, chi2_test, f_test
from gwcore.memory import remembered_property
from gwcore.messages import InputError, Message
from gwcore.models.design import Design
from gwcore.models.new_rows import NewRows
from gwcore.models.settings import Settings
from gwcore.progress import stage
from gwcore.solver.criteria import adjusted, closeness, criteria, least_rss
from gwcore.solver.linear_map import LinearMap
from gwcore.solver.model import Model
from gwcore.solver.multiscale.backfit import DIRECT_ROWS
from gwcore.solver.multiscale.estimate import Multiscale
from gwcore.solver.multiscale.search import Search, scores
from gwcore.spatial.weights import Weights


class MultiscaleSolution(Solution):
    """Backfitted terms, each smoothed at its own bandwidth."""

    @remembered_property
    def estimate(self) -> Multiscale:
        """A saved fit makes it again when a test first needs it."""
        with quiet_arithmetic():
            return _search(self.model, self.settings)

    @property
    def linear(self) -> LinearMap:
        """The backfitted estimate."""
        return self.estimate

    def predictor_at(self, rows: NewRows) -> Array:
        """Each term is fitted at the new place, to what the other terms leave."""
        return self.estimate.predictor_at(rows)

    @remembered_property
    def _term_bandwidths(self) -> TermBandwidths:
        local = dict(self.settings.bandwidths)
        by_term = {term: local.get(term, math.inf) for term in self.design.terms}
        return TermBandwidths(self.design, self.model.kernel, by_term)

    @remembered_property
    def middle_weights(self) -> Weights:
        """The weights at the middle bandwidth, which stand for all where one neighbourhood is needed."""
        return Weights(self.design.space, self.model.kernel, self._term_bandwidths.middle)

    @remembered_property
    def abilities(self) -> Abilities:
        """A kernel with a bandwidth for each term, and diagnostics at the middle one."""
        return Abilities(
            kernel=self.model.kernel,
            term_bandwidths=self._term_bandwidths,
            local_diagnostics=LocalDiagnostics(self.design, self.tables, self.middle_weights),
        )

    @property
    def tests_made(self) -> Array:
        """Each local term's own effective parameters."""
        return self.estimate.scatter.leverage.sum(axis=0)[self.design.is_local]

    def overall_tests(self) -> list[Test]:
        """The gain over the global model, on 2 tr S − tr S'S degrees of freedom."""
        stats = self.tables.stats
        pooled = self.model.pooled
        global_stats = criteria(pooled, with_cv=False)
        spent = 2 * stats["trace_s"] - stats["trace_sts"]
        added = spent - global_stats["trace_s"]
        if not self.design.family.least_squares:
            return [chi2_test("improvement", None, 2 * (stats["loglik"] - global_stats["loglik"]), added)]
        spare = stats["n"] - spent
        variance = max(stats["rss"], least_rss(self.design)) / spare
        global_rss = ((self.design.y - pooled.mean) ** 2).sum()
        statistic = np.divide(global_rss - stats["rss"], added * variance)
        return [f_test("improvement", None, float(statistic), added, spare)]


def solve_multiscale(model: Model, settings: Settings, notes: list[Message]) -> MultiscaleSolution:
    """Search the bandwidths that were not typed, estimate, and add to `notes` what the user should know."""
    design = model.design
    if model.firth:
        raise InputError("fit.multiscale_unsettled", column=settings.outcome)
    with stage(0, 0.6):
        estimate = _search(model, settings)
    with stage(0.6, 1):
        tables = _tabulate(estimate)
    rows = round(design.distinct_rows)
    if not tables.stats["trace_s"] < rows - 2:
        raise InputError("fit.interpolates", rows=rows)

    solution = MultiscaleSolution(design, _as_found(settings, estimate), tables)
    solution.model = model
    solution.estimate = estimate
    notes += fit_notes.about_closeness(model, settings, tables, solution.middle_weights)
    if design.n > DIRECT_ROWS:
        notes.append(Message("fit.errors_probed", rows=DIRECT_ROWS))
    return solution


def _search(model: Model, settings: Settings) -> Multiscale:
    start = Multiscale.starting(model.design, model.kernel, model.pooled)
    try:
        estimate = Search(start, _typed_bandwidths(model.design, settings), settings.criterion).run()
    except np.linalg.LinAlgError:
        estimate = None
    if estimate is None:
        raise InputError("fit.multiscale_unsettled", column=settings.outcome)
    return estimate


def _typed_bandwidths(design: Design, settings: Settings) -> list[float | None]:
    """By term: infinite if it is global, and None if its bandwidth is to be searched."""
    typed = dict(settings.bandwidths)
    _check_typed(design, settings, typed)
    bandwidths: list[float | None] = []
    for term, source in zip(design.terms, design.sources, strict=True):
        if term in design.held:
            bandwidths.append(math.inf)
        else:
            bandwidths.append(typed.get(term, typed.get(source, settings.bandwidth)))
    return bandwidths


def _check_typed(design: Design, settings: Settings, typed: dict[str, float]) -> None:
    unknown = [name for name in typed if name not in (*design.terms, *design.sources)]
    if unknown:
        allowed = list(dict.fromkeys(design.sources))
        raise InputError("fit.unknown_bandwidth_term", columns=unknown, allowed=allowed)
    for name in typed:
        if name in design.held or name in settings.global_terms:
            raise InputError("fit.global_with_bandwidth", column=name)
    widest = max(typed.values(), default=0)
    if settings.adaptive and widest > design.n:
        raise InputError("fit.too_many_neighbours", bandwidth=int(widest), rows=design.n)


def _as_found(settings: Settings, estimate: Multiscale) -> Settings:
    """The settings, with every local term's bandwidth."""
    number = int if settings.adaptive else float
    pairs = zip(estimate.design.terms, estimate.bandwidths, strict=True)
    local = tuple((term, number(bandwidth)) for term, bandwidth in pairs if math.isfinite(bandwidth))
    return replace(settings, bandwidth=None, bandwidths=local, firth=False)


def _tabulate(estimate: Multiscale) -> Tables:
    design = estimate.design
    scatter = estimate.scatter
    dispersion = np.full(design.n, estimate.dispersion)
    residuals = estimate.working - estimate.eta + design.offset
    stats = closeness(design, estimate.mean, dispersion)
    stats |= scores(estimate, residuals[None], estimate.leverage[None], distinct=False)[0]
    spare = design.n - stats["trace_s"]
    if design.family.least_squares:
        stats["sigma2"] = max(stats["rss"], least_rss(design)) / spare
        # σ² is a parameter too.
        spare -= 1
    stats["trace_sts"] = scatter.trace_squared
    stats["adj_r2"] = adjusted(design, stats["r2"], spare)
    errors = np.sqrt(stats.get("sigma2", 1) * scatter.variances)
    return Tables(
        coef=design.in_frame_order(estimate.in_units(estimate.beta))[:, None],
        se=design.in_frame_order(errors)[:, None],
        mean=design.in_frame_order(estimate.mean),
        dispersion=dispersion,
        trust=np.ones(design.n),
        curve=np.empty((0, 2)),
        stats=stats,
    )
