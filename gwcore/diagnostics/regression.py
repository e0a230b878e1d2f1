"""Checks of a least-squares fit: subsets, normality, equal variance, row order and outliers."""

from __future__ import annotations

import math
import warnings
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import sparse, stats
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.diagnostic import het_breuschpagan, lilliefors
from statsmodels.stats.stattools import durbin_watson

from gwcore.diagnostics.sample import ALPHA, Check, Sample, results_table
from gwcore.fitting.result import Fit
from gwcore.messages import Message

_ALL_SUBSETS = 12


def best_subsets(sample: Sample, fit: Fit) -> Check:
    predictors, sources = fit.settings.predictors, np.array(list(fit.terms.values())[1:])
    data = np.column_stack([fit.standard_matrix[:, 1:], sample.frame[fit.settings.outcome]]).astype(float)
    n, moments = len(data), np.cov(data.T) * (len(data) - 1)

    def score(subset: tuple[str, ...]) -> tuple[float, int]:
        used = np.flatnonzero(np.isin(sources, subset))
        explained = moments[used, -1] @ np.linalg.solve(moments[np.ix_(used, used)], moments[used, -1])
        return max(moments[-1, -1] - explained, 0), len(used) + 1

    rows, best = [], predictors[:0]
    for size in range(1, len(predictors) + 1):
        grown = ((*best, name) for name in predictors if name not in best)
        best = min(combinations(predictors, size) if len(predictors) <= _ALL_SUBSETS else grown, key=score)
        rss, p = score(best)
        r2, cp = 1 - rss / moments[-1, -1], rss / fit.stats["sigma2"] - n + 2 * p
        rows.append((list(best), r2, 1 - (1 - r2) * (n - 1) / (n - p), math.sqrt(rss / (n - p)), cp))
    table = pd.DataFrame(rows, columns=["term", "r2", "adj_r2", "s", "cp"])
    chosen = table["term"][table["cp"].idxmin()]
    verdict = (
        Message("check.subset_all")
        if len(chosen) == len(predictors)
        else Message("check.subset", columns=chosen)
    )
    notes = (Message("check.subset_forward", count=_ALL_SUBSETS),) * (len(predictors) > _ALL_SUBSETS)
    return Check("subsets", "info", verdict, (table,), notes=notes)


def normality(fit: Fit) -> Check:
    residuals = fit.residuals.to_numpy() / math.sqrt(fit.stats["sigma2"])
    distance, p = lilliefors(residuals)
    with warnings.catch_warnings():
        # SciPy cautions above 5,000 rows, where any real data fail the test anyway.
        warnings.simplefilter("ignore")
        shapiro = stats.shapiro(residuals)
    table = results_table(
        ("lilliefors", distance, math.nan, p), ("shapiro", shapiro.statistic, math.nan, shapiro.pvalue)
    )
    expected, observed = stats.probplot(residuals, fit=False)
    least, data = table["p"].min(), {"expected": expected, "observed": observed}
    if least < ALPHA:
        return Check("normality", "warn", Message("check.not_normal", p=least), (table,), data)
    return Check("normality", "ok", Message("check.normal", p=least), (table,), data)


def heterogeneity(fit: Fit, weights: sparse.csr_array) -> Check:
    x, residuals = fit.standard_matrix, fit.residuals.to_numpy()
    df = x.shape[1] - 1
    classic, koenker = (het_breuschpagan(residuals, x, robust=robust)[:2] for robust in (False, True))
    trace = (weights * weights).sum() + (weights * weights.T).sum()
    joint = classic[0] + (
        (residuals @ (weights @ residuals) / np.mean(residuals**2)) ** 2 / trace if trace else 0
    )
    table = results_table(
        ("breusch_pagan", classic[0], df, classic[1]),
        ("koenker", koenker[0], df, koenker[1]),
        ("breusch_pagan_joint", joint, df + 1, stats.chi2.sf(joint, df + 1)),
    )
    columns = fit.model_matrix
    # Uncentred, so that the intercept is the one that other programs print.
    glejser = OLS(np.abs(residuals), columns / np.r_[1, columns[:, 1:].std(axis=0)]).fit()
    tables = (
        table,
        pd.DataFrame({"term": list(fit.terms), "glejser_t": glejser.tvalues, "p": glejser.pvalues}),
    )
    data = {"fitted": fit.fitted.to_numpy(), "residuals": residuals}
    if koenker[1] < ALPHA:
        return Check("heterogeneity", "warn", Message("check.unequal", p=koenker[1]), tables, data)
    if table["p"][2] < ALPHA:
        return Check(
            "heterogeneity",
            "info",
            Message("check.equal_but_spatial", p=koenker[1], joint=table["p"][2]),
            tables,
            data,
        )
    return Check("heterogeneity", "ok", Message("check.equal", p=koenker[1]), tables, data)


def row_order(fit: Fit) -> Check:
    """Durbin-Watson, against positive correlation; a normal law with the exact moments gives p."""
    basis = np.linalg.qr(fit.standard_matrix)[0]
    (n, p), differences = basis.shape, np.diff(basis, axis=0)
    inner = differences.T @ differences
    twice = np.diff(np.pad(differences, ((1, 1), (0, 0))), axis=0)
    first, second = 2 * (n - 1) - np.trace(inner), 2 * (3 * n - 4) - 2 * (twice**2).sum() + (inner**2).sum()
    mean = first / (n - p)
    statistic = durbin_watson(fit.residuals)
    chance = stats.norm.cdf(statistic, mean, math.sqrt(2 * (second - first * mean) / ((n - p) * (n - p + 2))))
    verdict = Message("check.ordered" if chance < ALPHA else "check.unordered", statistic=statistic)
    return Check(
        "row_order",
        "info" if chance < ALPHA else "ok",
        verdict,
        (results_table(("durbin_watson", statistic, math.nan, chance)),),
    )


def outliers(sample: Sample, fit: Fit) -> Check:
    """Studentised deleted residuals; for counts, standardised Pearson residuals."""
    (n, p), leverage = fit.model_matrix.shape, fit.leverage
    scaled = fit.residuals.to_numpy() / np.sqrt(fit.variance * np.maximum(1 - leverage, 1e-12))
    if fit.family.least_squares:
        scaled = scaled * np.sqrt((n - p - 1) / np.maximum(n - p - scaled**2, 1e-12))
    elif fit.settings.trials:
        # Shares have no family that absorbs overdispersion, so a row is judged by how the others scatter.
        scaled = scaled / max(1, np.median(np.abs(scaled)) / 0.6745)
    limit, reach = stats.t.isf(ALPHA / 2, n - p - 1), 2 * p / n
    far, pulling = np.abs(scaled) > limit, leverage > reach
    worst = np.flatnonzero(far | pulling)
    worst = worst[np.argsort(-np.abs(scaled[worst]))][:30]
    table = pd.DataFrame(
        {"place": sample.named(worst), "studentised": scaled[worst], "leverage": leverage[worst]}
    )
    data = {"studentised": scaled, "leverage": leverage, "limit": limit, "reach": reach}
    notes = (Message("check.leverage", limit=reach, rows=sample.named(pulling)),) * bool(pulling.any())
    if not far.any():
        return Check(
            "outliers",
            "ok",
            Message("check.no_outliers", limit=limit),
            (table,) * bool(len(table)),
            data,
            notes,
        )
    extreme = stats.t.isf(ALPHA / 2 / n, n - p - 1)
    gross = np.abs(scaled).max() > extreme
    values = {"count": far.sum(), "rows": sample.named(worst[far[worst]]), "chance": max(1, round(ALPHA * n))}
    verdict = (
        Message("check.gross_outliers", rows=sample.named(worst[np.abs(scaled[worst]) > extreme]))
        if gross
        else Message("check.mild_outliers", **values)
    )
    return Check("outliers", "warn" if gross else "info", verdict, (table,), data, notes)
