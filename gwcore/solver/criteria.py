"""The criteria that choose a bandwidth, and the other measures of fit."""

from __future__ import annotations

import math

import numpy as np

from gwcore.arrays import Array
from gwcore.models.design import Design
from gwcore.models.families.categories import with_reference
from gwcore.models.panel import Runs
from gwcore.solver.estimates import Estimate, left_out_means
from gwcore.solver.likelihood import place_effects
from gwcore.solver.robust import M_TUNING, error_variance, left_out_residuals, prediction_spread, rho


def least_rss(design: Design) -> float:
    """Residuals below rounding error count as that error, so that an exact fit has finite criteria."""
    return 1e-26 * float((design.y**2).sum())


def gaussian_criteria(n: float, rss: float, trace: float, cv: float) -> dict[str, float]:
    base, spare = n * math.log(2 * math.pi * rss / n), n - 2 - trace
    return {
        "aicc": base + n * (n + trace) / spare if spare > 0 else math.inf,
        "aic": base + n + 2 * (trace + 1),
        "bic": base + n + (trace + 1) * math.log(n),
        "cv": cv,
        "gcv": n * rss / (n - trace) ** 2 if trace < n else math.inf,
        "loglik": -(base + n) / 2,
        "parameters": trace + 1,
        "trace_s": trace,
    }


def squared_errors(design: Design, mean: Array) -> Array:
    if design.family.by_category:
        return ((with_reference(design.y) - with_reference(mean)) ** 2).sum(axis=1)
    return ((design.y - mean) ** 2).sum(axis=1)


def likelihood_criteria(
    n: float, loglik: float, rss: float, trace: float, count: float, cv: float
) -> dict[str, float]:
    """`count` is the trace, plus the parameters of any dispersion."""
    aic = 2 * count - 2 * loglik
    return {
        "aicc": aic + 2 * count * (count + 1) / (n - count - 1) if count < n - 1 else math.inf,
        "aic": aic,
        "bic": count * math.log(n) - 2 * loglik,
        "cv": cv,
        "gcv": n * rss / (n - trace) ** 2 if trace < n else math.inf,
        "loglik": loglik,
        "parameters": count,
        "trace_s": trace,
    }


def residual_criteria(
    design: Design, fitted: Array, leverage: Array, trust: Array | None, scale: float | None, distinct: bool
) -> dict[str, float]:
    """Of least squares, plain or robust, where a row's leverage tells how it would be predicted."""
    once = design.once if distinct else np.ones(design.n)
    trace, leverage = float(leverage.sum()), leverage / once
    squares, rss = left_out_residuals(design, fitted, leverage) ** 2, once @ (design.y[:, 0] - fitted) ** 2
    if scale is not None:
        # Each squared residual gives way to a bounded loss, so that outliers cannot pick the bandwidth.
        limit = scale * prediction_spread(leverage, trust)
        squares = 2 * limit**2 * rho(np.sqrt(squares) / limit, M_TUNING)
        rss = once @ (squares * (1 - leverage) ** 2)
    cv = float(once @ squares) if (leverage[design.predictable] < 1 - 1e-9).all() else math.inf
    return gaussian_criteria(float(once.sum()), max(float(rss), least_rss(design)), trace, cv)


def criteria(estimate: Estimate, with_cv: bool = True, distinct: bool = False) -> dict[str, float]:
    """With `distinct`, a row that was entered several times counts once."""
    design, smoother = estimate.design, estimate.smoother
    if design.family.least_squares and not design.effects:
        return residual_criteria(
            design, estimate.mean[:, 0], smoother.leverage, smoother.trust, estimate.scale, distinct
        )
    once = design.once if distinct else np.ones(design.n)
    n, trace = float(once.sum()), float(smoother.leverage.sum())
    rss, cv = float(once @ squared_errors(design, estimate.mean)), math.nan
    if with_cv:
        cv = float((once * squared_errors(design, left_out_means(estimate)))[design.predictable].sum())
    if design.family.least_squares:
        return gaussian_criteria(n, max(rss, least_rss(design)), trace, cv)
    count = trace
    if design.family.dispersed:
        # A local dispersion spends as many parameters as a local mean does.
        count += float((1 / smoother.weights.sums(np.ones((design.n, 1)))).sum())
    return likelihood_criteria(n, float(once @ smoother.terms.loglik), rss, trace, count, cv)


def closeness(design: Design, mean: Array, dispersion: Array) -> dict[str, float]:
    """The measures that need only the fitted values."""
    squares = squared_errors(design, mean)
    errors = np.sqrt(squares) if design.logits > 1 else (design.y - mean)[:, 0]
    deviance, null = design.deviances(mean, dispersion)
    stats = {
        "n": design.n,
        "p": len(design.terms) * design.logits,
        "rss": float(squares.sum()),
        "rmse": math.sqrt(squares.mean()),
        "mad": float(np.median(np.abs(errors - np.median(errors)))),
        "mae": float(np.abs(errors).mean()),
        "deviance": deviance,
        "r2": 1 - deviance / null if null > 0 else math.nan,
    }
    if design.family.categorical:
        right = with_reference(mean).argmax(axis=1) == with_reference(design.y).argmax(axis=1)
        stats["accuracy"] = float(right.mean())
    if design.effects:
        levels = design.offset + place_effects(design, Runs(design.places), design.y[:, 0], design.offset)
        stats["r2_within"] = (
            1 - deviance / design.deviances(design.family.mean(levels)[:, None], dispersion)[0]
        )
    return stats


def adjusted(design: Design, r2: float, spare: float) -> float:
    return 1 - (1 - r2) * (design.n - 1) * design.logits / spare if spare > 0 else math.nan


def measures(estimate: Estimate) -> dict[str, float]:
    """Everything in `Fit.stats`."""
    design, n = estimate.design, estimate.design.n
    stats = closeness(design, estimate.mean, estimate.smoother.dispersion) | criteria(estimate)
    spare = n * design.logits - stats["trace_s"]
    if design.family.least_squares:
        stats["trace_sts"] = estimate.smoother.trace_squared
        stats["delta1"] = spare = n - 2 * stats["trace_s"] + stats["trace_sts"]
        stats["sigma2"] = max(stats["rss"], least_rss(design)) / spare
        if estimate.scale is not None:
            stats["scale"], stats["sigma2"] = estimate.scale, error_variance(estimate)
        # GWR4 and GWmodel take one more degree of freedom from a local model.
        spare -= estimate.smoother.weights.kernel is not None
    return stats | {"adj_r2": adjusted(design, stats["r2"], spare)}
