"""The criteria that choose a bandwidth, and the other measures of fit."""

from __future__ import annotations

import math

import numpy as np

from gwcore.arrays import Array
from gwcore.models.design import Design
from gwcore.models.families.categories import with_reference
from gwcore.solver.estimates import Estimate, left_out_means
from gwcore.solver.robust import M_TUNING, error_variance, left_out_residuals, prediction_spread, rho


def least_rss(design: Design) -> float:
    """Residuals below rounding error count as that error, so that an exact fit has finite criteria."""
    return 1e-26 * float((design.y**2).sum())


def gaussian_criteria(n: int, rss: float, trace: float, cv: float) -> dict[str, float]:
    base, spare = n * math.log(2 * math.pi * rss / n), n - 2 - trace
    return {
        "aicc": base + n * (n + trace) / spare if spare > 0 else math.inf,
        "aic": base + n + 2 * (trace + 1),
        "bic": base + n + (trace + 1) * math.log(n),
        "cv": cv,
        "gcv": n * rss / (n - trace) ** 2 if trace < n else math.inf,
        "loglik": -(base + n) / 2,
        "parameters": trace + 1,
    }


def _squared_errors(design: Design, mean: Array) -> Array:
    if design.family.by_category:
        return ((with_reference(design.y) - with_reference(mean)) ** 2).sum(axis=1)
    return ((design.y - mean) ** 2).sum(axis=1)


def row_logliks(estimate: Estimate) -> Array:
    design, smoother = estimate.design, estimate.smoother
    values = design.family.terms(
        design.y.T[:, None], smoother.eta.T[:, None], smoother.dispersion[None]
    ).loglik[0]
    return values + design.family.constant(design.y)


def criteria(estimate: Estimate, with_cv: bool = True) -> dict[str, float]:
    design, smoother, n = estimate.design, estimate.smoother, estimate.design.n
    trace = float(smoother.leverage.sum())
    rss = float(_squared_errors(design, estimate.mean).sum())
    if design.family.least_squares:
        squares = left_out_residuals(estimate) ** 2
        if estimate.scale is not None:
            # Each squared residual gives way to a bounded loss, so that outliers cannot pick the bandwidth.
            limit = estimate.scale * prediction_spread(estimate)
            squares = 2 * limit**2 * rho(np.sqrt(squares) / limit, M_TUNING)
            rss = float((squares * (1 - smoother.leverage) ** 2).sum())
        cv = float(squares.sum()) if (smoother.leverage[design.predictable] < 1 - 1e-9).all() else math.inf
        return {**gaussian_criteria(n, max(rss, least_rss(design)), trace, cv), "trace_s": trace}
    count = trace
    if design.family.dispersed:
        # A local dispersion spends as many parameters as a local mean does.
        count += float((1 / smoother.weights.sums(np.ones((n, 1)))).sum())
    loglik = float(row_logliks(estimate).sum())
    aic = 2 * count - 2 * loglik
    errors = _squared_errors(design, left_out_means(estimate))[design.predictable] if with_cv else np.nan
    return {
        "aicc": aic + 2 * count * (count + 1) / (n - count - 1) if count < n - 1 else math.inf,
        "aic": aic,
        "bic": count * math.log(n) - 2 * loglik,
        "cv": float(np.sum(errors)),
        "gcv": n * rss / (n - trace) ** 2 if trace < n else math.inf,
        "loglik": loglik,
        "parameters": count,
        "trace_s": trace,
    }


def measures(estimate: Estimate) -> dict[str, float]:
    """Everything in `Fit.stats`."""
    design, n = estimate.design, estimate.design.n
    stats = {"n": n, "p": len(design.terms) * design.logits, **criteria(estimate)}
    own, columns = design.family.deviance(design.y, estimate.mean, design.offset)
    squares = _squared_errors(design, estimate.mean)
    errors = np.sqrt(squares) if design.logits > 1 else (design.y - estimate.mean)[:, 0]
    null = float(design.family.null_deviance(columns.sum(axis=0, keepdims=True))[0])
    stats |= {
        "rss": float(squares.sum()),
        "rmse": math.sqrt(squares.mean()),
        "mad": float(np.median(np.abs(errors - np.median(errors)))),
        "mae": float(np.abs(errors).mean()),
        "deviance": float(own.sum()),
        "r2": 1 - float(own.sum()) / null if null > 0 else math.nan,
    }
    spare = n * design.logits - stats["trace_s"]
    if design.family.least_squares:
        stats["trace_sts"] = estimate.smoother.trace_squared
        stats["delta1"] = spare = n - 2 * stats["trace_s"] + stats["trace_sts"]
        stats["sigma2"] = max(stats["rss"], least_rss(design)) / spare
        if estimate.scale is not None:
            stats["scale"], stats["sigma2"] = estimate.scale, error_variance(estimate)
        # GWR4 and GWmodel take one more degree of freedom from a local model.
        spare -= estimate.smoother.weights.kernel is not None
    stats["adj_r2"] = 1 - (1 - stats["r2"]) * (n - 1) * design.logits / spare if spare > 0 else math.nan
    if design.family.categorical:
        right = with_reference(estimate.mean).argmax(axis=1) == with_reference(design.y).argmax(axis=1)
        stats["accuracy"] = float(right.mean())
    return stats
