"""Tests of a panel's fixed effects, in the global model: against none, and against random ones."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gwcore.arrays import Array
from gwcore.inference.model_tests import Test, chi2_test, f_test
from gwcore.models.panel import PanelDesign
from gwcore.solver.estimates import Estimate, global_likelihood


class _Regression(NamedTuple):
    beta: Array
    rss: float
    df: int


def _regress(x: Array, y: Array) -> _Regression:
    beta, _, rank, _ = np.linalg.lstsq(x, y, rcond=1e-10)
    return _Regression(beta, float(((y - x @ beta) ** 2).sum()), len(y) - int(rank))


def panel_tests(within: Estimate) -> list[Test]:
    """From the global fit with fixed effects: the test of those effects, and for measures Hausman's too."""
    design = within.design
    assert isinstance(design, PanelDesign)
    if not design.family.least_squares:
        return [_likelihood_ratio(within, design)]
    rss = float(((design.y - within.mean) ** 2).sum())
    df = design.n - design.absorbed - design.mean_columns.shape[1]
    pooled = _regress(design.pooled.x, design.y[:, 0])
    effects = pooled.df - df
    statistic = np.divide(pooled.rss - rss, effects) / np.divide(rss, df)
    return [f_test("fixed_effects", None, statistic, effects, df), _hausman(within, design, rss / df)]


def _likelihood_ratio(within: Estimate, design: PanelDesign) -> Test:
    pooled = global_likelihood(design.pooled, firth=False)
    gain = within.smoother.terms.loglik.sum() - pooled.smoother.terms.loglik.sum()
    effects = design.absorbed + design.x.shape[1] - len(design.terms)
    return chi2_test("fixed_effects", None, 2 * gain, effects)


def _hausman(within: Estimate, design: PanelDesign, sigma2: float) -> Test:
    """Against Swamy and Arora's random effects of place. Effects of period stay fixed in both models."""
    assert design.periods is not None
    x = design.unswept(design.columns, design.periods)
    # The outcome, the predictors, and last the intercept.
    table = np.column_stack([design.y, x - x.mean(axis=0), np.ones(design.n)])
    place_means = table - design.swept(table)
    by_place = place_means[design.runs.starts]
    between = _regress(by_place[:, 1:], by_place[:, 0])
    if between.df < 1 or not sigma2 > 0:
        return Test("hausman", None, np.nan)

    # Random effects are least squares once a share of each place's mean is taken out.
    sizes = design.runs.sizes
    place_variance = max(between.rss / between.df - sigma2 * (1 / sizes).mean(), 0)
    shares = 1 - np.sqrt(sigma2 / (sizes * place_variance + sigma2))
    shrunk = table - np.repeat(shares, sizes)[:, None] * place_means
    random_beta = _regress(shrunk[:, 1:], shrunk[:, 0]).beta[:-1]
    random_inverse = np.linalg.pinv(shrunk[:, 1:].T @ shrunk[:, 1:], hermitian=True)[:-1, :-1]

    slopes = np.flatnonzero(design.x_terms)
    gap = (within.smoother.theta[0] - random_beta)[slopes]
    # One σ² for both covariances keeps their difference positive.
    covariance = sigma2 * (within.smoother.inverse[0] - random_inverse)[slopes][:, slopes]
    statistic = float(gap @ np.linalg.pinv(covariance, hermitian=True) @ gap)
    return chi2_test("hausman", None, statistic, len(slopes))
