"""Corrections for testing one coefficient in every district."""

from __future__ import annotations

import numpy as np

from gwcore.arrays import Array
from gwcore.inference.model_tests import SEED, by_size
from gwcore.progress import stage
from gwcore.solver.estimates import Estimate

# How many simulated coefficients are held at a time.
_BATCH_CELLS = 2e7


def benjamini_hochberg(p: Array, alpha: float) -> Array:
    """Which p-values pass at a false discovery rate of α, column by column. NaN is not counted as a test."""
    ranked = np.sort(p, axis=0)
    tests = np.maximum(np.isfinite(p).sum(axis=0), 1)
    limits = alpha * np.arange(1, len(p) + 1)[:, None] / tests
    largest_passing = np.where(ranked <= limits, ranked, -1).max(axis=0)
    return p <= largest_passing


def largest_t_draws(estimate: Estimate) -> Array:
    """Each local coefficient's largest |t| over the map when it has no effect: (coefficient, draw)."""
    design = estimate.design
    smoother = estimate.smoother
    errors = np.sqrt(smoother.variances[0])[:, :, None]
    total = by_size(design.n, {200: 4000, 2000: 2000}, beyond=400)
    batch = int(np.clip(_BATCH_CELLS // (design.n * errors.shape[1]), 20, total))
    rng = np.random.default_rng(SEED)
    largest = []
    for first in range(0, total, batch):
        with stage(first / total, min(1, (first + batch) / total)):
            noise = rng.standard_normal((min(batch, total - first), design.n * smoother.noise_width)).T
            t = smoother.respond(noise)
            t /= errors
            if design.family.least_squares or design.family.dispersed:
                t /= _estimated_scale(estimate, noise)[:, None]
            largest.append(np.abs(t[estimate.converged]).max(axis=0))
    return np.hstack(largest)


def _estimated_scale(estimate: Estimate, noise: Array) -> Array:
    """What the fit would take the noise's unit scale to be: one value for each draw, or one for each row."""
    design = estimate.design
    smoother = estimate.smoother
    if design.family.least_squares:
        delta1 = design.n - 2 * smoother.leverage.sum() + smoother.trace_squared
        return np.sqrt((smoother.residuals(noise) ** 2).sum(axis=0, keepdims=True) / delta1)
    # A local dispersion rests on the few residuals nearby, and maximum likelihood makes it too small.
    root = np.sqrt(smoother.own_information[:, 0])
    converged = estimate.converged[:, None]
    squares = np.nan_to_num((root * smoother.residuals(noise / root)) ** 2)
    sums = smoother.weights.sums(np.hstack([converged, np.where(converged, squares, 0)]))
    return np.sqrt(sums[:, 1:] / sums[:, :1])
