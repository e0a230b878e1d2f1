"""Spatial dependence told from spatial difference, for a measure in one period.

Anselin's rule reads the Lagrange-multiplier tests. But links that differ between places leave a pattern in
one equation's residuals too, so the tests are taken again with slopes that drift across the map.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import fdtrc

from gwcore.arrays import Array
from gwcore.diagnostics.sample import COORDS, Check, Level, Sample, results_table
from gwcore.diagnostics.spatial import FEWEST_ROWS, Graph, linked
from gwcore.fitting.dependent import links_all_equally
from gwcore.fitting.result import Fit
from gwcore.inference import lagrange
from gwcore.memory import remembered
from gwcore.messages import InputError, Message
from gwcore.models.settings import Settings
from gwcore.solver.dependence.likelihood import residuals_of
from gwcore.spatial.neighbour_rules import Neighbours, rule_name

# The rules that papers use most, against which the user's is tried.
_USUAL_RULES = (
    Neighbours(),
    Neighbours(tolerance=False, link_islands=False),
    Neighbours("nearest"),
    Neighbours("inverse_distance"),
)
# The test of drifting slopes needs so many rows beyond its coefficients.
_SPARE_ROWS = 5
# With fewer rows the tests miss even strong dependence, so that their silence says little.
_FEW_ROWS = 20


class Reading(NamedTuple):
    """What the tests say under one rule of neighbours."""

    rule: Neighbours
    pvalues: dict[str, float]
    # "none", "lag", "error", "either" of those two, "opposite", or "differ".
    conclusion: str


class _Drift(NamedTuple):
    """Casetti's expansion: the F test of slopes that change steadily from west to east or south to north."""

    statistic: float
    df: int
    df2: int
    p: float
    # (row, term): the global model's columns, and each slope's column times each coordinate.
    x: Array


class _Tests:
    """The tests of one global model, under any weights."""

    def __init__(self, sample: Sample, pooled: Fit, alpha: float) -> None:
        self.alpha = alpha
        self.y = sample.frame[pooled.settings.outcome].to_numpy(float)
        self.x = pooled.standard_matrix
        self.drift = _drift(self.y, self.x, sample.frame[list(COORDS)].to_numpy(float))

    def scores(self, weights: sparse.csr_array) -> lagrange.Scores:
        return lagrange.scores(self.y, self.x, weights)

    def conclusion(self, scores: lagrange.Scores, weights: sparse.csr_array) -> str:
        """`scores` are the global model's, under these weights."""
        by_rule = _anselins_rule(scores, self.alpha)
        if self.drift is None or not self.drift.p < self.alpha:
            return by_rule
        if by_rule == "none":
            return "differ"
        if _anselins_rule(lagrange.scores(self.y, self.drift.x, weights), self.alpha) == "none":
            return "differ"
        return by_rule


def _drift(y: Array, x: Array, coords: Array) -> _Drift | None:
    """None if the rows are too few. The level drifts in both models, so that only slopes are tested."""
    position = (coords - coords.mean(axis=0)) / np.ptp(coords, axis=0).max()
    slopes = x[:, 1:]
    expanded = np.column_stack([x, slopes * position[:, :1], slopes * position[:, 1:]])
    steady = np.column_stack([x, position])
    drifting = np.column_stack([expanded, position])
    rank = int(np.linalg.matrix_rank(drifting))
    df = rank - int(np.linalg.matrix_rank(steady))
    df2 = len(y) - rank
    if df2 < _SPARE_ROWS or not df:
        return None
    steady_squares = (residuals_of(y, steady) ** 2).sum()
    drifting_squares = (residuals_of(y, drifting) ** 2).sum()
    statistic = (steady_squares - drifting_squares) / df / (drifting_squares / df2)
    return _Drift(statistic, df, df2, fdtrc(df, df2, statistic), expanded)


def _anselins_rule(scores: lagrange.Scores, alpha: float) -> str:
    """The model whose test rejects. If both do, that whose robust test rejects more clearly."""
    pvalues = scores.pvalues
    rejecting = [model for model in ("lag", "error") if pvalues[model] < alpha]
    if not rejecting:
        return "none"
    if all(getattr(scores, model) < 0 for model in rejecting):
        return "opposite"
    if len(rejecting) == 1:
        return rejecting[0]
    robust = [model for model in rejecting if pvalues[f"robust_{model}"] < alpha]
    if not robust:
        return "either"
    return max(robust, key=lambda model: scores.statistics[f"robust_{model}"])


def applies(sample: Sample, settings: Settings) -> bool:
    """Whether this is a measure in one period, with places enough for spatial checks."""
    return settings.family == "gaussian" and sample.period is None and len(sample.frame) >= FEWEST_ROWS


def check(graph: Graph, pooled: Fit, warned: Collection[str] = ()) -> Check | None:
    """The five tests, and what they suggest. `warned` names the other checks that call for care."""
    if not applies(graph.sample, pooled.settings):
        return None
    weights = graph.periods[""].weights
    if links_all_equally(weights):
        return Check("dependence", "info", Message("neighbours.all_linked"), notes=tuple(graph.notes))
    tests = _Tests(graph.sample, pooled, graph.alpha)
    scores = tests.scores(weights)
    conclusion = tests.conclusion(scores, weights)
    sentence = conclusion
    if conclusion == "none" and "heterogeneity" in warned:
        sentence = "uneven"
    elif conclusion == "none" and "moran_residuals" in warned:
        # Moran's test allows for the size of the table, and so rejects sooner than these do.
        sentence = "faint"
    elif conclusion == "none" and len(graph.sample.frame) < _FEW_ROWS:
        sentence = "nothing_in_few"
    elif conclusion == "differ" and _anselins_rule(scores, graph.alpha) != "none":
        sentence = "differ_instead"

    lines = [(f"lm_{test}", statistic, df, p) for test, statistic, df, p in scores.table.itertuples()]
    tables = [results_table(*lines)]
    if tests.drift is not None:
        drift = tests.drift
        figures = {"statistic": drift.statistic, "df": drift.df, "df2": drift.df2, "p": drift.p}
        tables.append(pd.DataFrame([{"test": Message("test.drift"), **figures}]))
    data = {"tests": tests, "reading": Reading(graph.rule, scores.pvalues, conclusion)}
    verdict = Message(f"dependence.suggests_{sentence}")
    level: Level = "ok" if sentence == "none" else "info"
    return Check("dependence", level, verdict, tuple(tables), data, tuple(graph.notes))


@remembered
def readings(dependence: Check, sample: Sample) -> list[Reading]:
    """The check's own reading, and then those under each usual rule that gives other weights."""
    if "reading" not in dependence.data:
        return []
    tests: _Tests = dependence.data["tests"]
    listed: list[Reading] = [dependence.data["reading"]]
    tried = [linked(sample, listed[0].rule, "").weights]
    for rule in _USUAL_RULES:
        try:
            links = linked(sample, rule, "")
        except InputError:
            continue
        weights = links.weights
        if links_all_equally(weights) or any(_are_same(weights, other) for other in tried):
            continue
        tried.append(weights)
        scores = tests.scores(weights)
        listed.append(Reading(links.rule, scores.pvalues, tests.conclusion(scores, weights)))
    return listed


def _are_same(first: sparse.csr_array, second: sparse.csr_array) -> bool:
    return first.nnz == second.nnz and (first != second).nnz == 0


def about_rules(by_rule: list[Reading]) -> Message | None:
    """Whether the first reading's conclusion holds under the other rules; None if there are none."""
    if len(by_rule) < 2:
        return None
    for reading in by_rule[1:]:
        if reading.conclusion != by_rule[0].conclusion:
            conclusion = Message(f"dependence.short_{reading.conclusion}")
            return Message("dependence.rule_matters", rule=rule_name(reading.rule), conclusion=conclusion)
    return Message("dependence.rule_does_not_matter", count=len(by_rule) - 1)
