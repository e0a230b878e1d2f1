"""Whether neighbours resemble each other: in the outcome, in the residuals, and place by place."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from gwcore.arrays import Array
from gwcore.diagnostics import moran, rwbp
from gwcore.diagnostics.sample import ALPHA, COORDS, Check, Level, Sample
from gwcore.fitting.result import Fit
from gwcore.inference.model_tests import SEED
from gwcore.messages import Message
from gwcore.spatial import neighbours
from gwcore.spatial.space import Space

_FEWEST = 6


@dataclass(frozen=True)
class Neighbours:
    kind: str = "queen"
    k: int = 4


class Graph:
    """Neighbours within each period that has enough rows."""

    def __init__(self, sample: Sample, choice: Neighbours) -> None:
        self.sample = sample
        self.periods: dict[str, tuple[Array, sparse.csr_array]] = {}
        kind = "nearest" if choice.kind == "queen" and sample.shapes is None else choice.kind
        points, islands = sample.frame[list(COORDS)].to_numpy(float), []
        for period, rows in sample.slices.items():
            if len(rows) < _FEWEST:
                continue
            space = Space(points[rows], sample.lonlat)
            if kind == "queen" and sample.shapes is not None:
                weights, alone = neighbours.queen(space, sample.shapes[rows])
                islands = sample.named(rows[alone])
            else:
                weights = (
                    neighbours.nearest(space, choice.k)
                    if kind == "nearest"
                    else neighbours.inverse_distance(space)
                )
            self.periods[period] = rows, weights
        self.notes = [Message(f"check.neighbours_{kind}", k=choice.k)]
        self.notes += [Message("check.islands", rows=islands)] * bool(islands)
        if kind == "inverse_distance" and max(map(len, sample.slices.values())) > neighbours.ALL_PAIRS_ROWS:
            self.notes.append(Message("check.nearest_only", k=neighbours.NEAREST_OF_MANY))

    def whole(self) -> sparse.csr_array:
        n = len(self.sample.frame)
        total = sparse.csr_array((n, n))
        for rows, weights in self.periods.values():
            pairs = weights.tocoo()
            total += sparse.csr_array((pairs.data, (rows[pairs.row], rows[pairs.col])), shape=(n, n))
        return total

    def varying(self, values: Array) -> dict[str, tuple[Array, sparse.csr_array]]:
        return {period: part for period, part in self.periods.items() if np.ptp(values[part[0]]) > 0}

    def table(
        self, values: Array, row: Callable[[Array, sparse.csr_array], dict[str, float]]
    ) -> pd.DataFrame:
        table = pd.DataFrame(
            [{"period": period, **row(*part)} for period, part in self.varying(values).items()]
        )
        return table if self.sample.period else table.drop(columns="period", errors="ignore")


def _judged(name: str, graph: Graph, table: pd.DataFrame, p: str, data: dict[str, Any]) -> Check | None:
    if table.empty:
        return None
    alike = (table[p] < ALPHA) & (table.iloc[:, int("period" in table)] > table["expected"])
    if graph.sample.period:
        # Among many periods one or two would be significant by chance.
        found = bool((table.loc[alike, p] < ALPHA / len(table)).any() or alike.mean() >= 0.5)
        verdict = Message(f"check.{name}_periods", count=alike.sum(), total=len(table))
    else:
        found = bool(alike[0])
        key = "alike" if found else "unlike" if table[p][0] < ALPHA else "random"
        verdict = Message(f"check.{name}_{key}", i=table.iloc[0, 0], p=table[p][0])
    level: Level = "ok" if not found else "warn" if name == "moran_residuals" else "info"
    return Check(name, level, verdict, (table,), {**data, "found": found}, tuple(graph.notes))


def outcome_pattern(graph: Graph, values: Array) -> Check | None:
    def row(rows: Array, weights: sparse.csr_array) -> dict[str, float]:
        found = moran.moran(values[rows], weights)
        return {
            "moran_i": found.i,
            "expected": found.expected,
            "p_normality": moran.moran(values[rows], weights, normal=True).p,
            "p_randomisation": found.p,
            "p_permutation": moran.permutation_p(values[rows], weights),
        }

    z, lag = np.full((2, len(values)), np.nan)
    for rows, weights in graph.varying(values).values():
        z[rows] = (values[rows] - values[rows].mean()) / values[rows].std()
        lag[rows] = weights @ z[rows]
    return _judged("moran", graph, graph.table(values, row), "p_permutation", {"z": z, "lag": lag})


def residual_pattern(graph: Graph, fit: Fit, values: Array) -> Check | None:
    """`values` is the outcome of a least-squares fit, or else the fit's standardised residuals."""
    x, least_squares = fit.standard_matrix, fit.family.least_squares

    def row(rows: Array, weights: sparse.csr_array) -> dict[str, float]:
        if least_squares and len(rows) > x.shape[1] + 2:
            found = moran.residual_moran(values[rows], x[rows], weights)
        else:
            found = moran.moran((fit.residuals.to_numpy() if least_squares else values)[rows], weights)
        return {"moran_i": found.i, "expected": found.expected, "variance": found.variance, "p": found.p}

    return _judged("moran_residuals", graph, graph.table(values, row), "p", {})


def category_pattern(graph: Graph, values: pd.Series) -> Check | None:
    """Moran's I has no meaning for unordered categories; the share of neighbours in the same one has."""
    codes = pd.factorize(values)[0]

    def row(rows: Array, weights: sparse.csr_array) -> dict[str, float]:
        pairs, rng = weights.tocoo(), np.random.default_rng(SEED)
        orders = [codes[rows], *(rng.permutation(codes[rows]) for _ in range(moran.shuffles(len(rows))))]
        shares = np.array([pairs.data @ (order[pairs.row] == order[pairs.col]) for order in orders]) / len(
            rows
        )
        return {
            "same_share": shares[0],
            "expected": shares[1:].mean(),
            "p": (shares >= shares[0] - 1e-12).mean(),
        }

    return _judged("joins", graph, graph.table(codes, row), "p", {})


def clusters(graph: Graph, values: Array) -> Check | None:
    names = np.full(len(values), None, dtype=object)
    parts = graph.varying(values)
    for rows, weights in parts.values():
        z, lag, p = moran.local_moran(values[rows], weights)
        names[rows] = moran.cluster_names(z, lag, p < ALPHA)
    if not parts:
        return None
    members = {kind: graph.sample.named(names == kind) for kind in moran.CLUSTERS[:-1]}
    lines = [
        (Message(f"map.cluster_{kind}"), int((names == kind).sum()), places)
        for kind, places in members.items()
        if places
    ]
    counts = {"high": int((names == "high_high").sum()), "low": int((names == "low_low").sum())}
    verdict = Message("check.clusters", **counts) if any(counts.values()) else Message("check.no_clusters")
    table = pd.DataFrame(lines, columns=["cluster", "rows", "place"])
    return Check(
        "clusters",
        "info",
        verdict,
        (table,) * bool(lines),
        {"clusters": names},
        (Message("check.clusters_uncorrected"),),
    )


def spatial_outliers(graph: Graph, values: Array) -> Check | None:
    scores, around = np.full((2, len(values)), np.nan)
    for rows, weights in graph.varying(values).values():
        scores[rows], around[rows] = rwbp.scores(rwbp.links(values[rows]), weights), weights @ values[rows]
    if np.isnan(scores).all():
        return None
    lowest = np.argsort(scores)[:5]
    table = pd.DataFrame(
        {
            "place": graph.sample.named(lowest),
            "rwbp": scores[lowest],
            "value": values[lowest],
            "neighbours": around[lowest],
        }
    )
    return Check(
        "rwbp",
        "info",
        Message("check.rwbp", rows=graph.sample.named(lowest[:3])),
        (table,),
        {"scores": scores},
    )
