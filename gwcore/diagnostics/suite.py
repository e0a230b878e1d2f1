"""All the checks that suit an outcome, in the order in which they are shown."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from gwcore.arrays import Array
from gwcore.cores import quiet_arithmetic
from gwcore.diagnostics import dependence, discrete, spatial, variables
from gwcore.diagnostics.recommendation import Recommendation, about_steadied, recommend
from gwcore.diagnostics.sample import ALPHA, Check, Sample
from gwcore.diagnostics.steadying import small_table_trial
from gwcore.fitting.result import Fit
from gwcore.messages import InputError, Message
from gwcore.models.settings import Settings
from gwcore.progress import report, stage

# For the progress bar: a measure gets the most checks.
_MOST_CHECKS = 14
_EXACT_R2 = 1 - 1e-12

# None stands for a check that the table is too small for.
Checks = Iterator[Check | None]


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """The checks by name, and the model that they point to."""

    checks: dict[str, Check]
    recommendation: Recommendation


def diagnose(
    sample: Sample, settings: Settings, neighbours: spatial.Neighbours, alpha: float = ALPHA
) -> Diagnosis:
    """Check the global model at the level `alpha`, and recommend a local one.

    `settings` names the variables; for counts its family is "poisson".
    """
    with quiet_arithmetic():
        try:
            with stage(0, 0.05):
                pooled = sample.global_fit(settings)
        except InputError as error:
            return _without_global_model(sample, settings, error)
        checks: dict[str, Check] = {}
        with stage(0.05, 0.5):
            for check in _checks(sample, pooled, spatial.Graph(sample, neighbours, alpha)):
                if check is not None:
                    checks[check.name] = check
                report(len(checks) / _MOST_CHECKS)
        if pooled.family.kind == "count":
            pooled = checks["dispersion"].data["fit"]
        with stage(0.5, 1):
            return Diagnosis(checks, recommend(sample, pooled, checks, alpha))


def _without_global_model(sample: Sample, settings: Settings, refusal: InputError) -> Diagnosis:
    """A small table still gets the shrunk model. `refusal` says why there is no global one."""
    if settings.family == "poisson":
        # Overdispersion cannot be tested, and counts of districts nearly always have it.
        settings = replace(settings, family="negative_binomial")
    trial = small_table_trial(sample, settings)
    if trial is None:
        raise refusal
    if trial.problem is not None:
        raise InputError(trial.problem.key, **trial.problem.values) from refusal
    assert trial.fit is not None
    verdict = Message("steady.no_checks", problem=refusal.message)
    if refusal.key == "fit.too_few_rows":
        verdict = Message("steady.no_checks_few", rows=len(sample.frame))
    checks = {"describe": variables.describe(sample, trial.fit), "global": Check("global", "info", verdict)}
    reasons = (*about_steadied(sample, trial.fit), verdict)
    return Diagnosis(checks, Recommendation(trial.settings, reasons))


def _checks(sample: Sample, pooled: Fit, graph: spatial.Graph) -> Checks:
    yield variables.describe(sample, pooled)
    yield variables.collinearity(sample, pooled)
    yield from _CHECKS_BY_KIND[pooled.family.kind](sample, pooled, graph)
    yield spatial.predictor_patterns(graph, pooled)


def _measure_checks(sample: Sample, pooled: Fit, graph: spatial.Graph) -> Checks:
    # statsmodels takes a second to import, which the first page should not wait for.
    from gwcore.diagnostics import regression

    outcome = pooled.settings.outcome
    yield variables.global_model(pooled, graph.alpha)
    if pooled.stats["r2"] > _EXACT_R2:
        yield Check("exact", "warn", Message("fit.exact", column=outcome))
        return
    yield regression.best_subsets(sample, pooled)
    yield regression.normality(pooled, graph.alpha)
    heterogeneity = regression.heterogeneity(pooled, graph.whole(), graph.alpha)
    yield heterogeneity
    yield regression.row_order(pooled, graph.alpha)
    warned = {heterogeneity.name} if heterogeneity.level == "warn" else set()
    for check in _pattern_checks(pooled, graph, sample.frame[outcome].to_numpy(float)):
        yield check
        if check is not None and check.level == "warn":
            warned.add(check.name)
    yield dependence.check(graph, pooled, warned)


def _count_checks(sample: Sample, poisson: Fit, graph: spatial.Graph) -> Checks:
    dispersion = discrete.dispersion(sample, poisson, graph.alpha)
    yield dispersion
    with stage(0.25, 0.5):
        yield discrete.poisson_fit(poisson, graph.alpha)
    pooled = dispersion.data["fit"]
    yield variables.global_model(pooled, graph.alpha)
    rates = sample.frame[poisson.settings.outcome]
    if poisson.settings.exposure:
        rates = rates / sample.frame[poisson.settings.exposure]
    yield from _pattern_checks(pooled, graph, rates.to_numpy(float))


def _proportion_checks(sample: Sample, pooled: Fit, graph: spatial.Graph) -> Checks:
    yield discrete.share_dispersion(pooled, graph.alpha)
    yield variables.global_model(pooled, graph.alpha)
    shares = pooled.fitted + pooled.residuals
    yield from _pattern_checks(pooled, graph, shares.to_numpy())


def _category_checks(sample: Sample, pooled: Fit, graph: spatial.Graph) -> Checks:
    yield discrete.separation(pooled)
    yield variables.global_model(pooled, graph.alpha)
    yield discrete.classification(sample, pooled)
    yield spatial.category_pattern(graph, sample.frame[pooled.settings.outcome])


def _pattern_checks(pooled: Fit, graph: spatial.Graph, values: Array) -> Checks:
    """`values` is the outcome as a map would show it: a measure, a rate or a share."""
    from gwcore.diagnostics import regression

    outliers = regression.outliers(graph.sample, pooled, graph.alpha)
    yield spatial.outcome_pattern(graph, values)
    tested = values if pooled.family.least_squares else outliers.data["studentised"]
    yield spatial.residual_pattern(graph, pooled, tested)
    with stage(0.75, 0.9):
        yield spatial.clusters(graph, values)
    yield outliers
    yield spatial.spatial_outliers(graph, values)


_CHECKS_BY_KIND = {
    "measure": _measure_checks,
    "count": _count_checks,
    "proportion": _proportion_checks,
    "category": _category_checks,
}
