"""Corrections for testing one coefficient in every district."""

from __future__ import annotations

import numpy as np

from gwcore.arrays import Array
from gwcore.inference.model_tests import SEED
from gwcore.progress import stage
from gwcore.solver.estimates import Estimate


def benjamini_hochberg(p: Array, alpha: float) -> Array:
    """Column by column; NaN is not counted as a test."""
    ranked = np.sort(p, axis=0)
    limits = alpha * np.arange(1, len(p) + 1)[:, None] / np.maximum(np.isfinite(p).sum(axis=0), 1)
    return p <= np.where(ranked <= limits, ranked, -1).max(axis=0)


def largest_t_draws(estimate: Estimate) -> Array:
    """Each local coefficient's largest |t| over the map when it has no effect: (coefficient, draw)."""
    design, smoother, n = estimate.design, estimate.smoother, estimate.design.n
    errors = np.sqrt(smoother.variances[0])[:, :, None]
    total = 4000 if n <= 200 else 2000 if n <= 2000 else 400
    batch = int(np.clip(2e7 // (n * errors.shape[1]), 20, total))
    rng, found = np.random.default_rng(SEED), []
    for first in range(0, total, batch):
        with stage(first / total, min(1, (first + batch) / total)):
            noise = rng.standard_normal((min(batch, total - first), n * smoother.noise_width)).T
            t = smoother.respond(noise)
            t /= errors
            if design.family.least_squares or design.family.dispersed:
                t /= _estimated_scale(estimate, noise)[:, None]
            found.append(np.abs(t[estimate.converged]).max(axis=0))
    return np.hstack(found)


def _estimated_scale(estimate: Estimate, noise: Array) -> Array:
    """What the fit would take the noise's unit scale to be: one value, or one per row."""
    design, smoother = estimate.design, estimate.smoother
    if design.family.least_squares:
        delta1 = design.n - 2 * smoother.leverage.sum() + smoother.trace_squared
        return np.sqrt((smoother.residuals(noise) ** 2).sum(axis=0, keepdims=True) / delta1)
    # A local dispersion rests on the few residuals nearby, and maximum likelihood makes it too small.
    root = np.sqrt(smoother.own_information[:, 0])
    squares = np.nan_to_num((root * smoother.residuals(noise / root)) ** 2) * estimate.converged[:, None]
    sums = smoother.weights.sums(np.hstack([estimate.converged[:, None], squares]))
    return np.sqrt(sums[:, 1:] / sums[:, :1])
