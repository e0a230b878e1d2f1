"""Tests of a panel's fixed effects, in the global model: against none, and against random ones."""

from __future__ import annotations

import numpy as np

from gwcore.arrays import Array
from gwcore.inference.model_tests import Test, chi2_test, f_test
from gwcore.models.panel import PanelDesign
from gwcore.solver.estimates import Estimate, global_likelihood


def _regress(x: Array, y: Array) -> tuple[Array, float, int]:
    """The coefficients, the residual sum of squares, and its degrees of freedom."""
    beta, _, rank, _ = np.linalg.lstsq(x, y, rcond=1e-10)
    return beta, float(((y - x @ beta) ** 2).sum()), len(y) - int(rank)


def panel_tests(within: Estimate) -> list[Test]:
    design = within.design
    assert isinstance(design, PanelDesign) and design.periods is not None
    plain = design.pooled
    if not design.family.least_squares:
        gain = (
            within.smoother.terms.loglik.sum() - global_likelihood(plain, False).smoother.terms.loglik.sum()
        )
        return [
            chi2_test(
                "fixed_effects", None, 2 * gain, design.absorbed + design.x.shape[1] - len(design.terms)
            )
        ]
    y, rss = design.y[:, 0], float(((design.y - within.mean) ** 2).sum())
    spare = design.n - design.absorbed - design.mean_columns.shape[1]
    _, pooled_rss, pooled_spare = _regress(plain.x, y)
    effects = pooled_spare - spare
    found = [
        f_test(
            "fixed_effects",
            None,
            np.divide(pooled_rss - rss, effects) / np.divide(rss, spare),
            effects,
            spare,
        )
    ]
    return [*found, _hausman(within, design, rss / spare)]


def _hausman(within: Estimate, design: PanelDesign, sigma2: float) -> Test:
    """Against Swamy and Arora's random effects of place. Effects of period stay fixed in both models."""
    assert design.periods is not None
    x = design.unswept(design.columns, design.periods)
    table = np.column_stack([design.y, x - x.mean(axis=0), np.ones(design.n)])
    means, sizes = table - design.swept(table), design.runs.sizes
    between = means[design.runs.starts]
    _, rss, spare = _regress(between[:, 1:], between[:, 0])
    if spare < 1 or not sigma2 > 0:
        return Test("hausman", None, np.nan)
    places = max(rss / spare - sigma2 * (1 / sizes).mean(), 0)
    shrunk = table - np.repeat(1 - np.sqrt(sigma2 / (sizes * places + sigma2)), sizes)[:, None] * means
    slopes = np.flatnonzero(design.x_terms)
    gap = (within.smoother.theta[0] - _regress(shrunk[:, 1:], shrunk[:, 0])[0][:-1])[slopes]
    # One σ² for both covariances keeps their difference positive.
    random = np.linalg.pinv(shrunk[:, 1:].T @ shrunk[:, 1:], hermitian=True)[:-1, :-1]
    spread = sigma2 * (within.smoother.inverse[0] - random)[slopes][:, slopes]
    return chi2_test("hausman", None, float(gap @ np.linalg.pinv(spread, hermitian=True) @ gap), len(slopes))
