"""Checks of a least-squares fit: subsets, normality, equal variance, row order and outliers."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import sparse, stats
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.diagnostic import het_breuschpagan, lilliefors, normal_ad
from statsmodels.stats.stattools import durbin_watson, jarque_bera

from gwcore.arrays import Array
from gwcore.diagnostics.sample import ALPHA, Check, Level, Sample, results_table
from gwcore.fitting.result import Fit
from gwcore.messages import Message

# With more predictors than this, subsets are grown one predictor at a time.
_ALL_SUBSETS = 12
_OUTLIERS_LISTED = 30
# The median of |z| under the standard normal law.
_NORMAL_MAD = 0.6745
_TINY = 1e-12

Subset = tuple[str, ...]


class _SubsetFits:
    """Least squares on any subset of the predictors, from the centred cross-products of [X y]."""

    def __init__(self, sample: Sample, fit: Fit) -> None:
        self.predictors = fit.settings.predictors
        self._sources = np.array(list(fit.terms.values())[1:])
        data = np.column_stack([fit.standard_matrix[:, 1:], sample.frame[fit.settings.outcome]]).astype(float)
        self._moments = np.cov(data.T) * (len(data) - 1)
        self.total_squares = self._moments[-1, -1]

    def columns(self, subset: Subset) -> Array:
        """A categorical predictor has several."""
        return np.flatnonzero(np.isin(self._sources, subset))

    def residual_squares(self, subset: Subset) -> float:
        """y'y − y'X (X'X)⁻¹ X'y."""
        used = self.columns(subset)
        with_outcome = self._moments[used, -1]
        explained = with_outcome @ np.linalg.solve(self._moments[np.ix_(used, used)], with_outcome)
        return max(self.total_squares - explained, 0)

    def best_of_each_size(self) -> Iterator[Subset]:
        best: Subset = ()
        for size in range(1, len(self.predictors) + 1):
            if len(self.predictors) <= _ALL_SUBSETS:
                candidates = list(combinations(self.predictors, size))
            else:
                candidates = [(*best, name) for name in self.predictors if name not in best]
            best = min(candidates, key=self.residual_squares)
            yield best


def best_subsets(sample: Sample, fit: Fit) -> Check:
    """The best subset of each size, and the one with the lowest Mallows' Cp = RSS / σ² − n + 2p."""
    fits = _SubsetFits(sample, fit)
    n = len(sample.frame)
    rows = []
    for subset in fits.best_of_each_size():
        rss = fits.residual_squares(subset)
        p = len(fits.columns(subset)) + 1
        r2 = 1 - rss / fits.total_squares
        adjusted_r2 = 1 - (1 - r2) * (n - 1) / (n - p)
        cp = rss / fit.stats["sigma2"] - n + 2 * p
        rows.append((list(subset), r2, adjusted_r2, math.sqrt(rss / (n - p)), cp))
    table = pd.DataFrame(rows, columns=["term", "r2", "adj_r2", "s", "cp"])

    chosen = table["term"][table["cp"].idxmin()]
    verdict = Message("check.subset", columns=chosen)
    if len(chosen) == len(fits.predictors):
        verdict = Message("check.subset_all")
    notes = []
    if len(fits.predictors) > _ALL_SUBSETS:
        notes.append(Message("check.subset_forward", count=_ALL_SUBSETS))
    return Check("subsets", "info", verdict, (table,), notes=tuple(notes))


def normality(fit: Fit, alpha: float = ALPHA) -> Check:
    """Lilliefors's and Shapiro and Wilk's tests of the residuals; either may reject. Two more are shown."""
    residuals = fit.residuals.to_numpy() / math.sqrt(fit.stats["sigma2"])
    distance, lilliefors_p = lilliefors(residuals)
    with warnings.catch_warnings():
        # SciPy cautions above 5,000 rows, where any real data fail the test anyway.
        warnings.simplefilter("ignore")
        shapiro = stats.shapiro(residuals)
    table = results_table(
        ("lilliefors", distance, math.nan, lilliefors_p),
        ("shapiro", shapiro.statistic, math.nan, shapiro.pvalue),
    )
    expected, observed = stats.probplot(residuals, fit=False)
    data = {"expected": expected, "observed": observed}
    further = _further_normality_tests(residuals)
    tables = (table, further)
    p = table["p"].min()
    if p < alpha:
        return Check("normality", "warn", Message("check.not_normal", p=p), tables, data)
    notes = []
    if further["p"].min() < alpha:
        notes.append(Message("dependence.normality_disputed", tests=further["test"][further["p"] < alpha]))
    return Check("normality", "ok", Message("check.normal", p=p), tables, data, tuple(notes))


def _further_normality_tests(residuals: Array) -> pd.DataFrame:
    """Those that GeoDa and Minitab print. With a say in the verdict, they would add false alarms."""
    moments, moments_p = jarque_bera(residuals)[:2]
    distance, distance_p = normal_ad(residuals)
    return results_table(
        ("jarque_bera", moments, 2, moments_p), ("anderson_darling", distance, math.nan, distance_p)
    )


def _spatial_error_statistic(residuals: Array, weights: sparse.csr_array) -> float:
    """The Lagrange multiplier (e'We / σ²)² / tr(W'W + WW); 0 where no row has a neighbour."""
    trace = (weights * weights).sum() + (weights * weights.T).sum()
    if not trace:
        return 0.0
    return (residuals @ (weights @ residuals) / np.mean(residuals**2)) ** 2 / trace


def _glejser_table(fit: Fit) -> pd.DataFrame:
    """The regression of the absolute residuals on the predictors."""
    columns = fit.model_matrix
    # Scaled but not centred, so that the intercept is the one that other programs print.
    scales = np.r_[1, columns[:, 1:].std(axis=0)]
    glejser = OLS(np.abs(fit.residuals.to_numpy()), columns / scales).fit()
    return pd.DataFrame({"term": list(fit.terms), "glejser_t": glejser.tvalues, "p": glejser.pvalues})


def heterogeneity(fit: Fit, weights: sparse.csr_array, alpha: float = ALPHA) -> Check:
    """Breusch and Pagan's test of equal variance: plain, Koenker's, and joint with spatial dependence."""
    x = fit.standard_matrix
    residuals = fit.residuals.to_numpy()
    df = x.shape[1] - 1
    plain, plain_p = het_breuschpagan(residuals, x, robust=False)[:2]
    koenker, koenker_p = het_breuschpagan(residuals, x, robust=True)[:2]
    joint = plain + _spatial_error_statistic(residuals, weights)
    joint_p = stats.chi2.sf(joint, df + 1)
    tests = results_table(
        ("breusch_pagan", plain, df, plain_p),
        ("koenker", koenker, df, koenker_p),
        ("breusch_pagan_joint", joint, df + 1, joint_p),
    )
    tables = (tests, _glejser_table(fit))
    data = {"fitted": fit.fitted.to_numpy(), "residuals": residuals}
    if koenker_p < alpha:
        return Check("heterogeneity", "warn", Message("check.unequal", p=koenker_p), tables, data)
    if joint_p < alpha:
        verdict = Message("check.equal_but_spatial", p=koenker_p, joint=joint_p)
        return Check("heterogeneity", "info", verdict, tables, data)
    return Check("heterogeneity", "ok", Message("check.equal", p=koenker_p), tables, data)


def _durbin_watson_moments(x: Array) -> tuple[float, float]:
    """The exact mean and variance of d = e'Ae / e'e, where A = D'D for first differences D.

    With Q an orthonormal basis of x, (n, p), and M = I − QQ', they follow from tr(MA) and tr(MAMA).
    """
    basis = np.linalg.qr(x)[0]
    n, p = basis.shape
    differences = np.diff(basis, axis=0)
    projected = differences.T @ differences  # Q'AQ
    applied = np.diff(np.pad(differences, ((1, 1), (0, 0))), axis=0)  # −AQ
    trace = 2 * (n - 1) - np.trace(projected)
    trace_of_square = 2 * (3 * n - 4) - 2 * (applied**2).sum() + (projected**2).sum()
    mean = trace / (n - p)
    variance = 2 * (trace_of_square - trace * mean) / ((n - p) * (n - p + 2))
    return mean, variance


def row_order(fit: Fit, alpha: float = ALPHA) -> Check:
    """Durbin and Watson's test against positive correlation; a normal law with the exact moments gives p."""
    mean, variance = _durbin_watson_moments(fit.standard_matrix)
    statistic = durbin_watson(fit.residuals)
    p = stats.norm.cdf(statistic, mean, math.sqrt(variance))
    tables = (results_table(("durbin_watson", statistic, math.nan, p)),)
    if p < alpha:
        return Check("row_order", "info", Message("check.ordered", statistic=statistic), tables)
    return Check("row_order", "ok", Message("check.unordered", statistic=statistic), tables)


def _studentised(fit: Fit) -> Array:
    """Studentised deleted residuals; for counts and shares, standardised Pearson residuals."""
    n, p = fit.model_matrix.shape
    standardised = fit.residuals.to_numpy() / np.sqrt(fit.variance * np.maximum(1 - fit.leverage, _TINY))
    if fit.family.least_squares:
        return standardised * np.sqrt((n - p - 1) / np.maximum(n - p - standardised**2, _TINY))
    if fit.settings.trials:
        # Shares have no family that absorbs overdispersion, so a row is judged by how the others scatter.
        return standardised / max(1, np.median(np.abs(standardised)) / _NORMAL_MAD)
    return standardised


def outliers(sample: Sample, fit: Fit, alpha: float = ALPHA) -> Check:
    """Rows far from the global model, and rows of high leverage. Gross ones pass Bonferroni's limit."""
    n, p = fit.model_matrix.shape
    studentised = _studentised(fit)
    sizes = np.abs(studentised)
    leverage = fit.leverage
    limit = stats.t.isf(alpha / 2, n - p - 1)
    gross_limit = stats.t.isf(alpha / 2 / n, n - p - 1)
    leverage_limit = 2 * p / n
    is_far = sizes > limit
    is_pulling = leverage > leverage_limit

    listed = np.flatnonzero(is_far | is_pulling)
    listed = listed[np.argsort(-sizes[listed])][:_OUTLIERS_LISTED]
    tables = []
    if len(listed):
        columns = {"studentised": studentised[listed], "leverage": leverage[listed]}
        tables.append(pd.DataFrame({"place": sample.named(listed), **columns}))
    notes = []
    if is_pulling.any():
        notes.append(Message("check.leverage", limit=leverage_limit, rows=sample.named(is_pulling)))

    level: Level
    if sizes.max() > gross_limit:
        level = "warn"
        verdict = Message("check.gross_outliers", rows=sample.named(listed[sizes[listed] > gross_limit]))
    elif is_far.any():
        level = "info"
        names = sample.named(listed[is_far[listed]])
        by_chance = max(1, round(alpha * n))
        verdict = Message("check.mild_outliers", count=is_far.sum(), rows=names, chance=by_chance)
    else:
        level = "ok"
        verdict = Message("check.no_outliers", limit=limit)
    data = {"studentised": studentised, "leverage": leverage, "limit": limit, "reach": leverage_limit}
    return Check("outliers", level, verdict, tuple(tables), data, tuple(notes))
