"""All the checks that suit an outcome, in the order in which they are shown."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from gwcore.arrays import Array
from gwcore.cores import quiet_arithmetic
from gwcore.diagnostics import discrete, spatial, variables
from gwcore.diagnostics.recommendation import Recommendation, recommend
from gwcore.diagnostics.sample import Check, Sample
from gwcore.fitting.result import Fit
from gwcore.messages import Message
from gwcore.models.settings import Settings
from gwcore.progress import report, stage


@dataclass(frozen=True, eq=False)
class Diagnosis:
    checks: dict[str, Check]
    recommendation: Recommendation


def diagnose(sample: Sample, settings: Settings, neighbours: spatial.Neighbours) -> Diagnosis:
    """`settings` names the variables; for counts its family is "poisson"."""
    with quiet_arithmetic():
        with stage(0, 0.05):
            pooled = sample.global_fit(settings)
        checks: dict[str, Check] = {}
        with stage(0.05, 0.5):
            for check in _checks(sample, pooled, spatial.Graph(sample, neighbours)):
                checks |= {check.name: check} if check else {}
                report(len(checks) / 12)
        pooled = checks["dispersion"].data.get("fit", pooled) if "dispersion" in checks else pooled
        with stage(0.5, 1):
            return Diagnosis(checks, recommend(sample, pooled, checks))


def _measure_checks(sample: Sample, pooled: Fit, graph: spatial.Graph) -> Iterator[Check | None]:
    # statsmodels takes a second to import, which the first page should not wait for.
    from gwcore.diagnostics import regression

    yield variables.global_model(pooled)
    if pooled.stats["r2"] > 1 - 1e-12:
        yield Check("exact", "warn", Message("fit.exact", column=pooled.settings.outcome))
        return
    yield regression.best_subsets(sample, pooled)
    yield regression.normality(pooled)
    yield regression.heterogeneity(pooled, graph.whole())
    yield regression.row_order(pooled)
    yield from _pattern_checks(sample, pooled, graph, sample.frame[pooled.settings.outcome].to_numpy(float))


def _count_checks(sample: Sample, pooled: Fit, graph: spatial.Graph) -> Iterator[Check | None]:
    yield (spread := discrete.dispersion(sample, pooled))
    with stage(0.25, 0.5):
        yield discrete.poisson_fit(pooled)
    pooled, settings = spread.data["fit"], pooled.settings
    yield variables.global_model(pooled)
    rates = sample.frame[settings.outcome] / (sample.frame[settings.exposure] if settings.exposure else 1)
    yield from _pattern_checks(sample, pooled, graph, rates.to_numpy(float))


def _proportion_checks(sample: Sample, pooled: Fit, graph: spatial.Graph) -> Iterator[Check | None]:
    yield discrete.share_dispersion(pooled)
    yield variables.global_model(pooled)
    yield from _pattern_checks(sample, pooled, graph, (pooled.fitted + pooled.residuals).to_numpy())


def _category_checks(sample: Sample, pooled: Fit, graph: spatial.Graph) -> Iterator[Check | None]:
    yield discrete.separation(pooled)
    yield variables.global_model(pooled)
    yield discrete.classification(sample, pooled)
    yield spatial.category_pattern(graph, sample.frame[pooled.settings.outcome])


def _pattern_checks(
    sample: Sample, pooled: Fit, graph: spatial.Graph, values: Array
) -> Iterator[Check | None]:
    from gwcore.diagnostics import regression

    far = regression.outliers(sample, pooled)
    yield spatial.outcome_pattern(graph, values)
    yield spatial.residual_pattern(
        graph, pooled, values if pooled.family.least_squares else far.data["studentised"]
    )
    with stage(0.75, 0.9):
        yield spatial.clusters(graph, values)
    yield from (far, spatial.spatial_outliers(graph, values))


# By kind of outcome.
_CHECKS = {
    "measure": _measure_checks,
    "count": _count_checks,
    "proportion": _proportion_checks,
    "category": _category_checks,
}


def _checks(sample: Sample, pooled: Fit, graph: spatial.Graph) -> Iterator[Check | None]:
    yield variables.describe(sample, pooled)
    yield variables.collinearity(sample, pooled)
    yield from _CHECKS[pooled.family.kind](sample, pooled, graph)
