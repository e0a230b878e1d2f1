"""Weighted draws from a posterior whose prior is standard normal, by adaptive importance sampling.

The first round is drawn from the prior, which is often enough for a province. While too few draws carry the
weight, another round is drawn from a normal law fitted to them, and all rounds are weighed against the
mixture of their laws (Cornuet and others, 2012).
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from gwcore.arrays import Array
from gwcore.progress import steps

_SEED = 20_210
_MOST_ROUNDS = 8
# The draws are enough when their weights are worth this share of one round.
_ENOUGH = 0.4
# A law is fitted to weights that are flattened until they are worth this share of one round.
_ENOUGH_TO_FIT = 0.15
_FLATTENINGS = 0.8 ** np.arange(40)
# A fitted law's variances are widened, since too narrow a law is far worse than too wide a one.
_WIDENING = 1.25
_LEAST_VARIANCE = 0.01


class Draws(NamedTuple):
    """Points, (draw, coordinate), and their weights, which add up to 1."""

    points: Array
    weights: Array

    def thinned(self, most: int) -> Draws:
        """At most so many of the draws, chosen by systematic resampling."""
        if len(self.weights) <= most:
            return self
        picks = np.searchsorted(self.weights.cumsum(), (np.arange(most) + 0.5) / most)
        kept, times = np.unique(picks, return_counts=True)
        return Draws(self.points[kept], times / most)


class _Normal(NamedTuple):
    mean: Array
    # Lower triangular.
    root: Array

    def log_density(self, points: Array) -> Array:
        standard = np.linalg.solve(self.root, (points - self.mean).T)
        return -0.5 * (standard**2).sum(axis=0) - np.log(self.root.diagonal()).sum()


def sample(log_likelihood: Callable[[Array], Array], dimensions: int, count: int) -> Draws:
    """Draw in rounds of `count` points, an even number. The same likelihood always gives the same draws."""
    rng = np.random.default_rng(_SEED)
    prior = _Normal(np.zeros(dimensions), np.eye(dimensions))
    laws = [prior]
    points = np.empty((0, dimensions))
    log_posterior = np.empty(0)
    for _ in steps(range(_MOST_ROUNDS)):
        fresh = laws[-1].mean + _even_normals(rng, count, dimensions) @ laws[-1].root.T
        points = np.vstack([points, fresh])
        log_posterior = np.r_[log_posterior, log_likelihood(fresh) + prior.log_density(fresh)]
        log_weights = log_posterior - np.logaddexp.reduce([law.log_density(points) for law in laws])
        if _worth(normalised(log_weights)) >= _ENOUGH * count:
            break
        laws.append(_fitted_law(points, _flattened(log_weights, _ENOUGH_TO_FIT * count)))
    return Draws(points, normalised(log_weights))


def normalised(log_weights: Array) -> Array:
    """Weights that add up to 1 along the first axis."""
    weights = np.exp(log_weights - log_weights.max(axis=0))
    return weights / weights.sum(axis=0)


def _even_normals(rng: np.random.Generator, count: int, dimensions: int) -> Array:
    """(draw, coordinate): a Latin hypercube of standard normal points, and its mirror image."""
    half = count // 2
    quantiles = ndtri((np.arange(half) + 0.5) / half)
    points = rng.permuted(np.tile(quantiles[:, None], dimensions), axis=0)
    return np.vstack([points, -points])


def _worth(weights: Array) -> float:
    """Kish's effective number of draws."""
    return 1 / float(weights @ weights)


def _flattened(log_weights: Array, worth: float) -> Array:
    """The weights to the highest power at which they are worth so many draws."""
    for power in _FLATTENINGS:
        weights = normalised(power * log_weights)
        if _worth(weights) >= worth:
            break
    return weights


def _fitted_law(points: Array, weights: Array) -> _Normal:
    """Correlations are believed only as far as there are draws enough for so many coordinates."""
    mean = weights @ points
    centred = points - mean
    covariance = (centred.T * weights) @ centred
    worth = _worth(weights)
    belief = worth / (worth + 2 * len(mean))
    covariance = belief * covariance + np.diag((1 - belief) * covariance.diagonal() + _LEAST_VARIANCE)
    return _Normal(mean, np.linalg.cholesky(_WIDENING * covariance))
