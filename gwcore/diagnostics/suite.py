"""All the checks that suit an outcome, in the order in which they are shown."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gwcore.diagnostics import discrete, spatial, variables
from gwcore.diagnostics.recommendation import Recommendation, recommend
from gwcore.diagnostics.sample import Check, Sample
from gwcore.fitting.result import Fit
from gwcore.messages import Message
from gwcore.models.settings import Settings
from gwcore.progress import quiet_arithmetic, report, stage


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
        pooled = checks["dispersion"].data["fit"] if "dispersion" in checks else pooled
        with stage(0.5, 1):
            return Diagnosis(checks, recommend(sample, pooled, checks))


def _checks(sample: Sample, pooled: Fit, graph: spatial.Graph) -> Iterator[Check | None]:
    # statsmodels takes a second to import, which the first page should not wait for.
    from gwcore.diagnostics import regression

    kind, outcome = pooled._design.family.kind, sample.frame[pooled._settings.outcome]
    yield variables.describe(sample, pooled)
    yield variables.collinearity(sample, pooled)
    if kind == "category":
        yield from (
            discrete.separation(pooled),
            variables.global_model(pooled),
            discrete.classification(sample, pooled),
        )
        yield spatial.category_pattern(graph, outcome)
        return
    values = outcome.to_numpy(float)
    if kind == "count":
        yield (spread := discrete.dispersion(sample, pooled))
        with stage(0.25, 0.5):
            yield discrete.poisson_fit(pooled)
        pooled = spread.data["fit"]
        values = values / np.exp(pooled._design.in_frame_order(pooled._design.offset))
    yield variables.global_model(pooled)
    if kind == "measure" and pooled.stats["r2"] > 1 - 1e-12:
        yield Check("exact", "warn", Message("fit.exact", column=pooled._settings.outcome))
        return
    far = regression.outliers(sample, pooled)
    if kind == "measure":
        yield regression.best_subsets(sample, pooled)
        yield from (
            regression.normality(pooled),
            regression.heterogeneity(pooled, graph.whole()),
            regression.row_order(pooled),
        )
    yield spatial.outcome_pattern(graph, values)
    yield spatial.residual_pattern(graph, pooled, values if kind == "measure" else far.data["studentised"])
    with stage(0.75, 0.9):
        yield spatial.clusters(graph, values)
    yield from (far, spatial.spatial_outliers(graph, values))
