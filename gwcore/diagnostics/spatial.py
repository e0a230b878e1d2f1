"""Whether neighbours resemble each other: in the outcome, in the residuals, and place by place."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from gwcore.arrays import Array
from gwcore.diagnostics import moran, rwbp
from gwcore.diagnostics.sample import ALPHA, COORDS, Check, Level, Sample
from gwcore.fitting.result import Fit
from gwcore.inference.model_tests import SEED
from gwcore.memory import remembered
from gwcore.messages import InputError, Message
from gwcore.spatial import neighbour_rules, neighbours
from gwcore.spatial.neighbour_rules import Linked, Neighbours, Places
from gwcore.spatial.space import Space

# With fewer places, no spatial check is made.
FEWEST_ROWS = 6
_OUTLIERS_LISTED = 5
_OUTLIERS_NAMED = 3
# From one period's rows and weights to the figures of a test, by name.
PeriodTest = Callable[[Array, sparse.csr_array], dict[str, float]]


def places_of(sample: Sample, period: str = "") -> Places:
    """The places of one period's rows, as a rule of neighbours takes them."""
    rows = sample.slices[period]
    places = Places(Space(sample.frame[list(COORDS)].to_numpy(float)[rows], sample.lonlat))
    if sample.shapes is not None:
        places = places._replace(shapes=sample.shapes[rows])
    if sample.ids is not None:
        places = places._replace(ids=sample.ids[rows].tolist())
    return places


@remembered
def linked(sample: Sample, rule: Neighbours, period: str) -> Linked:
    """The links among one period's rows. Raises `InputError` if the rule cannot serve for them."""
    return neighbour_rules.link(rule, places_of(sample, period))


def check_rule(sample: Sample, rule: Neighbours) -> None:
    """Refuse a rule that links no places of the last period, or too many."""
    tested = [period for period, rows in sample.slices.items() if len(rows) >= FEWEST_ROWS]
    if tested:
        linked(sample, rule, tested[-1])


class PeriodGraph(NamedTuple):
    """The positions of one period's rows in the sample, and the weights among those rows."""

    rows: Array
    weights: sparse.csr_array


class Graph:
    """Neighbours within each period that has enough rows. `notes` say how they were found.

    The checks that use a graph test at its `alpha`.
    """

    def __init__(self, sample: Sample, choice: Neighbours, alpha: float = ALPHA) -> None:
        self.sample = sample
        self.alpha = alpha
        self.periods: dict[str, PeriodGraph] = {}
        self.notes: list[Message] = []
        # The rule as it was applied to the last period, and the islands among that period's rows.
        self.rule = choice
        self.islands: Array = np.zeros(0, int)
        for period, rows in sample.slices.items():
            if len(rows) < FEWEST_ROWS:
                continue
            self.notes = []
            try:
                links = linked(sample, choice, period)
            except InputError as error:
                # The rule was chosen for other data.
                links = linked(sample, Neighbours(), period)
                self.notes.append(Message("neighbours.fell_back", problem=error.message))
            self.notes += neighbour_rules.notes(links, [sample.names[row] for row in rows])
            self.rule = links.rule
            self.islands = links.islands
            self.periods[period] = PeriodGraph(rows, links.weights)

    def whole(self) -> sparse.csr_array:
        """The weights among all the sample's rows. Rows of different periods are never neighbours."""
        n = len(self.sample.frame)
        total = sparse.csr_array((n, n))
        for rows, weights in self.periods.values():
            pairs = weights.tocoo()
            total += sparse.csr_array((pairs.data, (rows[pairs.row], rows[pairs.col])), shape=(n, n))
        return total

    def varying(self, values: Array) -> dict[str, PeriodGraph]:
        """The periods in which these values, one for each row of the sample, are not all equal."""
        return {period: graph for period, graph in self.periods.items() if np.ptp(values[graph.rows]) > 0}

    def table(self, values: Array, test: PeriodTest) -> pd.DataFrame:
        """A line with the test's figures for each period in which the values vary."""
        lines = [{"period": period, **test(*graph)} for period, graph in self.varying(values).items()]
        table = pd.DataFrame(lines)
        if self.sample.period:
            return table
        return table.drop(columns="period", errors="ignore")


def _judged(
    name: str, graph: Graph, table: pd.DataFrame, statistic: str, p_column: str, data: dict[str, Any]
) -> Check | None:
    """The check for a table of tests by period, whose columns include the two named and "expected"."""
    if table.empty:
        return None
    p = table[p_column]
    is_alike = (p < graph.alpha) & (table[statistic] > table["expected"])
    if graph.sample.period:
        # Among many periods one or two would be significant by chance.
        has_pattern = bool((p[is_alike] < graph.alpha / len(table)).any() or is_alike.mean() >= 0.5)
        verdict = Message(f"check.{name}_periods", count=is_alike.sum(), total=len(table))
    else:
        has_pattern = bool(is_alike[0])
        pattern = "random"
        if has_pattern:
            pattern = "alike"
        elif p[0] < graph.alpha:
            pattern = "unlike"
        verdict = Message(f"check.{name}_{pattern}", i=table[statistic][0], p=p[0])
    level: Level = "ok"
    if has_pattern:
        # A pattern in the outcome is what a local model is for; one left in the residuals calls for care.
        level = "warn" if name == "moran_residuals" else "info"
    return Check(name, level, verdict, (table,), {**data, "found": has_pattern}, tuple(graph.notes))


def outcome_pattern(graph: Graph, values: Array) -> Check | None:
    """Moran's I of the outcome, with what its scatter plot needs."""

    def test(rows: Array, weights: sparse.csr_array) -> dict[str, float]:
        randomised = moran.moran(values[rows], weights)
        return {
            "moran_i": randomised.i,
            "expected": randomised.expected,
            "p_normality": moran.moran(values[rows], weights, normal=True).p,
            "p_randomisation": randomised.p,
            "p_permutation": moran.permutation_p(values[rows], weights),
        }

    z = np.full(len(values), np.nan)
    lag = np.full(len(values), np.nan)
    for rows, weights in graph.varying(values).values():
        z[rows] = (values[rows] - values[rows].mean()) / values[rows].std()
        lag[rows] = weights @ z[rows]
    return _judged(
        "moran", graph, graph.table(values, test), "moran_i", "p_permutation", {"z": z, "lag": lag}
    )


def predictor_patterns(graph: Graph, fit: Fit) -> Check | None:
    """Moran's I of each predictor, in the last period."""
    if not graph.periods:
        return None
    period, (rows, weights) = list(graph.periods.items())[-1]
    lines = []
    for term, values in zip(fit.terms, fit.standard_matrix[rows].T, strict=True):
        if np.ptp(values) > 0:
            pattern = moran.moran(values, weights)
            lines.append((term, pattern.i, pattern.expected, pattern.p))
    if not lines:
        return None
    table = pd.DataFrame(lines, columns=["term", "moran_i", "expected", "p_randomisation"])
    is_alike = (table["p_randomisation"] < graph.alpha) & (table["moran_i"] > table["expected"])
    verdict = Message("dependence.predictors_random")
    if is_alike.any():
        verdict = Message("dependence.predictors_alike", columns=table.loc[is_alike, "term"])
    notes = []
    if graph.sample.period:
        notes.append(Message("dependence.in_period", period=period))
    return Check("moran_predictors", "info", verdict, (table,), notes=tuple(notes))


def residual_pattern(graph: Graph, fit: Fit, values: Array) -> Check | None:
    """Moran's I of a global fit's residuals.

    `values` is the outcome of a least-squares fit, or else the fit's standardised residuals.
    """
    x = fit.standard_matrix

    def test(rows: Array, weights: sparse.csr_array) -> dict[str, float]:
        if not fit.family.least_squares:
            pattern = moran.moran(values[rows], weights)
        elif len(rows) > x.shape[1] + 2:
            pattern = moran.residual_moran(values[rows], x[rows], weights)
        else:
            pattern = moran.moran(fit.residuals.to_numpy()[rows], weights)
        return {
            "moran_i": pattern.i,
            "expected": pattern.expected,
            "variance": pattern.variance,
            "p": pattern.p,
        }

    return _judged("moran_residuals", graph, graph.table(values, test), "moran_i", "p", {})


def residual_permutation_tests(graph: Graph, fit: Fit) -> pd.DataFrame:
    """Moran's I of any fit's residuals by period, tested by permutation. Empty if a local fit failed."""
    residuals = fit.residuals.to_numpy(float)
    if fit.family.kind in ("count", "proportion"):
        residuals = residuals / np.sqrt(fit.variance)
    if not np.isfinite(residuals).all():
        return pd.DataFrame()

    def test(rows: Array, weights: sparse.csr_array) -> dict[str, float]:
        pattern = moran.moran(residuals[rows], weights)
        p = moran.permutation_p(residuals[rows], weights)
        return {"moran_i": pattern.i, "expected": pattern.expected, "p_permutation": p}

    return graph.table(residuals, test)


def category_pattern(graph: Graph, values: pd.Series) -> Check | None:
    """The share of neighbours in the same category: Moran's I has no meaning for unordered categories."""
    codes = pd.factorize(values)[0]

    def test(rows: Array, weights: sparse.csr_array) -> dict[str, float]:
        pairs = weights.tocoo()
        rng = np.random.default_rng(SEED)

        def same_share(dealt: Array) -> float:
            return float(pairs.data @ (dealt[pairs.row] == dealt[pairs.col]) / pairs.data.sum())

        observed = same_share(codes[rows])
        draws = np.array([same_share(rng.permutation(codes[rows])) for _ in range(moran.shuffles(len(rows)))])
        as_large = np.count_nonzero(draws >= observed - 1e-12)
        return {"same_share": observed, "expected": draws.mean(), "p": (as_large + 1) / (len(draws) + 1)}

    return _judged("joins", graph, graph.table(codes, test), "same_share", "p", {})


def clusters(graph: Graph, values: Array) -> Check | None:
    """The local Moran clusters of each period, as the map of clusters shows them."""
    periods = graph.varying(values)
    if not periods:
        return None
    kinds = np.full(len(values), None, dtype=object)
    for rows, weights in periods.values():
        kinds[rows] = moran.local_moran(values[rows], weights).clusters(graph.alpha)

    counts = {kind: int((kinds == kind).sum()) for kind in moran.CLUSTERS if kind != "none"}
    lines = [
        (Message(f"map.cluster_{kind}"), count, graph.sample.named(kinds == kind))
        for kind, count in counts.items()
        if count
    ]
    tables = []
    if lines:
        tables.append(pd.DataFrame(lines, columns=["cluster", "rows", "place"]))
    verdict = Message("check.no_clusters")
    if counts["high_high"] or counts["low_low"]:
        verdict = Message("check.clusters", high=counts["high_high"], low=counts["low_low"])
    note = Message("doubt.clusters_uncorrected", alpha=graph.alpha)
    return Check("clusters", "info", verdict, tuple(tables), {"clusters": kinds}, (note,))


def spatial_outliers(graph: Graph, values: Array) -> Check | None:
    """The places that are least like their neighbours, by the random walk of `rwbp`."""
    scores = np.full(len(values), np.nan)
    neighbours_mean = np.full(len(values), np.nan)
    for rows, weights in graph.varying(values).values():
        scores[rows] = rwbp.scores(rwbp.links(values[rows]), weights)
        neighbours_mean[rows] = weights @ values[rows]
        # An island has no neighbours to be unlike.
        scores[rows[neighbours.islands(weights)]] = np.nan
    if np.isnan(scores).all():
        return None
    lowest = np.argsort(scores)[:_OUTLIERS_LISTED]
    lowest = lowest[~np.isnan(scores[lowest])]
    table = pd.DataFrame(
        {
            "place": graph.sample.named(lowest),
            "rwbp": scores[lowest],
            "value": values[lowest],
            "neighbours": neighbours_mean[lowest],
        }
    )
    verdict = Message("check.rwbp", rows=graph.sample.named(lowest[:_OUTLIERS_NAMED]))
    return Check("rwbp", "info", verdict, (table,), {"scores": scores})
