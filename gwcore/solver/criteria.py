"""The criteria that choose a bandwidth, and the other measures of fit."""

from __future__ import annotations

import math

import numpy as np

from gwcore.arrays import Array
from gwcore.models.design import Design
from gwcore.models.families.categories import with_reference
from gwcore.models.panel import Runs
from gwcore.solver.cross_validation import left_out_means, left_out_residuals
from gwcore.solver.estimates import Estimate
from gwcore.solver.likelihood import place_effects
from gwcore.solver.robust import M_TUNING, error_variance, prediction_spread, rho

# These criteria are in the outcome's squared units. The others are on the scale of −2·loglik.
SQUARED_ERROR_CRITERIA = ("cv", "gcv")
# From this leverage on, a row decides its own fitted value, and cannot be predicted without itself.
FULL_LEVERAGE = 1 - 1e-9


def least_rss(design: Design) -> float:
    """The RSS of rounding error. A smaller one counts as this, so that an exact fit has finite criteria."""
    return 1e-26 * float((design.y**2).sum())


def row_counts(design: Design, distinct: bool) -> Array:
    """How much each row counts in a criterion. With `distinct`, copies of a row count as one together."""
    return design.once if distinct else np.ones(design.n)


def gaussian_criteria(n: float, rss: float, trace: float, cv: float) -> dict[str, float]:
    """The criteria of least squares, where `trace` is tr S. σ is one more parameter."""
    misfit = n * math.log(2 * math.pi * rss / n)
    spare = n - 2 - trace
    aicc = math.inf
    if spare > 0:
        aicc = misfit + n * (n + trace) / spare
    return {
        "aicc": aicc,
        "aic": misfit + n + 2 * (trace + 1),
        "bic": misfit + n + (trace + 1) * math.log(n),
        "cv": cv,
        "gcv": _gcv(n, rss, trace),
        "loglik": -(misfit + n) / 2,
        "parameters": trace + 1,
        "trace_s": trace,
    }


def likelihood_criteria(
    n: float, loglik: float, rss: float, trace: float, parameters: float, cv: float
) -> dict[str, float]:
    """The criteria of counts and categories. `parameters` is tr S, plus those of any dispersion."""
    aic = 2 * parameters - 2 * loglik
    aicc = math.inf
    if parameters < n - 1:
        aicc = aic + 2 * parameters * (parameters + 1) / (n - parameters - 1)
    return {
        "aicc": aicc,
        "aic": aic,
        "bic": parameters * math.log(n) - 2 * loglik,
        "cv": cv,
        "gcv": _gcv(n, rss, trace),
        "loglik": loglik,
        "parameters": parameters,
        "trace_s": trace,
    }


def residual_criteria(
    design: Design, fitted: Array, leverage: Array, trust: Array | None, scale: float | None, distinct: bool
) -> dict[str, float]:
    """The criteria of least squares from each row's fitted value and leverage, which need no refitting.

    A robust fit gives its weights `trust` and its residuals' `scale`.
    """
    counts = row_counts(design, distinct)
    trace = float(leverage.sum())
    # The copies of a row are left out together.
    joint_leverage = leverage / counts
    left_out_squares = left_out_residuals(design, fitted, joint_leverage) ** 2
    if scale is None:
        rss = counts @ (design.y[:, 0] - fitted) ** 2
    else:
        # Each squared residual gives way to a bounded loss, so that outliers cannot pick the bandwidth.
        spread = scale * prediction_spread(joint_leverage, trust)
        left_out_squares = 2 * spread**2 * rho(np.sqrt(left_out_squares) / spread, M_TUNING)
        rss = counts @ (left_out_squares * (1 - joint_leverage) ** 2)
    cv = math.inf
    if (joint_leverage[design.predictable] < FULL_LEVERAGE).all():
        cv = float(counts @ left_out_squares)
    return gaussian_criteria(float(counts.sum()), max(float(rss), least_rss(design)), trace, cv)


def criteria(estimate: Estimate, with_cv: bool = True, distinct: bool = False) -> dict[str, float]:
    """Every criterion of an estimate, by name.

    Without `with_cv`, CV is NaN wherever it would need refitting. With `distinct`, a row that was entered
    several times counts once.
    """
    design = estimate.design
    smoother = estimate.smoother
    if design.family.least_squares and not design.effects:
        fitted = estimate.mean[:, 0]
        return residual_criteria(design, fitted, smoother.leverage, smoother.trust, estimate.scale, distinct)

    counts = row_counts(design, distinct)
    n = float(counts.sum())
    trace = float(smoother.leverage.sum())
    rss = float(counts @ _squared_errors(design, estimate.mean))
    cv = math.nan
    if with_cv:
        left_out_squares = counts * _squared_errors(design, left_out_means(estimate))
        cv = float(left_out_squares[design.predictable].sum())
    if design.family.least_squares:
        return gaussian_criteria(n, max(rss, least_rss(design)), trace, cv)

    parameters = trace
    if design.family.dispersed:
        # A local dispersion spends as many parameters as a local mean does: Σ_i 1/Σ_j w_ij.
        total_weights = smoother.weights.sums(np.ones((design.n, 1)))
        parameters += float((1 / total_weights).sum())
    loglik = float(counts @ smoother.terms.loglik)
    return likelihood_criteria(n, loglik, rss, trace, parameters, cv)


def closeness(design: Design, mean: Array, dispersion: Array) -> dict[str, float]:
    """The measures of fit that need only the fitted means, (row, logit), and each row's dispersion."""
    squares = _squared_errors(design, mean)
    errors = np.sqrt(squares) if design.logits > 1 else (design.y - mean)[:, 0]
    deviance, null_deviance = design.deviances(mean, dispersion)
    r2 = math.nan
    if null_deviance > 0:
        r2 = 1 - deviance / null_deviance
    stats = {
        "n": design.n,
        "p": len(design.terms) * design.logits,
        "rss": float(squares.sum()),
        "rmse": math.sqrt(squares.mean()),
        "mad": float(np.median(np.abs(errors - np.median(errors)))),
        "mae": float(np.abs(errors).mean()),
        "deviance": deviance,
        "r2": r2,
    }
    if design.family.categorical:
        predicted = with_reference(mean).argmax(axis=1)
        observed = with_reference(design.y).argmax(axis=1)
        stats["accuracy"] = float((predicted == observed).mean())
    if design.effects:
        stats["r2_within"] = 1 - deviance / _deviance_of_place_effects(design, dispersion)
    return stats


def adjusted(design: Design, r2: float, spare: float) -> float:
    """The adjusted R² of a fit that leaves `spare` degrees of freedom."""
    if not spare > 0:
        return math.nan
    return 1 - (1 - r2) * (design.n - 1) * design.logits / spare


def measures(estimate: Estimate) -> dict[str, float]:
    """Everything in `Fit.stats`."""
    design = estimate.design
    smoother = estimate.smoother
    stats = closeness(design, estimate.mean, smoother.dispersion) | criteria(estimate)
    if design.family.least_squares:
        stats["trace_sts"] = smoother.trace_squared
        # δ1 = tr (I − S)'(I − S).
        spare = design.n - 2 * stats["trace_s"] + stats["trace_sts"]
        stats["delta1"] = spare
        stats["sigma2"] = max(stats["rss"], least_rss(design)) / spare
        if estimate.scale is not None:
            stats["scale"] = estimate.scale
            stats["sigma2"] = error_variance(estimate)
        if smoother.weights.kernel is not None:
            # GWR4 and GWmodel take one more degree of freedom from a local model.
            spare -= 1
    else:
        spare = design.n * design.logits - stats["trace_s"]
    stats["adj_r2"] = adjusted(design, stats["r2"], spare)
    return stats


def _gcv(n: float, rss: float, trace: float) -> float:
    if not trace < n:
        return math.inf
    return n * rss / (n - trace) ** 2


def _squared_errors(design: Design, mean: Array) -> Array:
    """(row). Categories count as 0/1 columns, the reference among them."""
    if design.family.by_category:
        return ((with_reference(design.y) - with_reference(mean)) ** 2).sum(axis=1)
    return ((design.y - mean) ** 2).sum(axis=1)


def _deviance_of_place_effects(design: Design, dispersion: Array) -> float:
    """The deviance of a panel's model with nothing but an effect for each place."""
    eta = design.offset + place_effects(design, Runs(design.places), design.y[:, 0], design.offset)
    deviance, _ = design.deviances(design.family.mean(eta)[:, None], dispersion)
    return deviance
