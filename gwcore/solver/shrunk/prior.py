"""The prior of the shrunk model, and the covariance that it gives to the rows.

A set of variances is made from a point whose coordinates are standard normal under the prior, so that the
sampler needs to know nothing of their meaning.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import gammainccinv, ndtr, ndtri

from gwcore.arrays import Array

# The degrees of freedom of the inverse gamma scale s², which multiplies every variance.
SCALE_FREEDOM = 4
# The prior standard deviation of a common slope b_k.
SLOPE_SPREAD = 0.4
# As good as flat, since the outcome is centred and scaled.
_INTERCEPT_VARIANCE = 100.0
# The chance that other provinces are no guide to this one.
_DOUBT = 0.1

# Reaches are shares of the map's greatest distance.
_LEVEL_REACH = 0.4
_SLOPE_REACHES = np.array([0.125, 0.25, 0.5])
_REACH_CHANCES = np.array([0.1, 0.45, 0.45])


class _LogNormal(NamedTuple):
    median: float
    # The standard deviation of the logarithm.
    spread: float

    def at(self, normal: Array) -> Array:
        return self.median * np.exp(self.spread * normal)


# σ², the variance of e; and the variances of u_0 and of each u_k, as multiples of σ².
_NOISE = _LogNormal(0.2, 1.0)
_LEVEL_RATIO = _LogNormal(1.0, 1.5)
_SLOPE_RATIO = _LogNormal(math.exp(-2.5), 1.5)

# The coordinates of a point. One for each slope follows these.
_NOISE_AXIS, _LEVEL_AXIS, _REACH_AXIS, _SCALE_AXIS, _TRUST_AXIS = range(5)
_SHARED_AXES = 5
# Coordinates are cut off here, which keeps every covariance well conditioned.
_FARTHEST = 7.0


class SlopePrior(NamedTuple):
    """A normal prior for the common slopes, in standardised units."""

    # (slope), and (slope, slope).
    mean: Array
    covariance: Array


class Nearness(NamedTuple):
    """How alike the surfaces are between two lists of places."""

    # (left, right): of u_0.
    level: Array
    # (reach, left, right): of each u_k.
    slopes: Array

    @classmethod
    def at(cls, distances: Array) -> Nearness:
        """From distances as shares of the map's greatest."""
        slopes = np.exp(-((distances / _SLOPE_REACHES[:, None, None]) ** 2))
        return cls(np.exp(-distances / _LEVEL_REACH), slopes)


class Variances(NamedTuple):
    """Sets of variances. The first axis of each array is the draw, and terms have the intercept first."""

    # Of e, and of u_0.
    noise: Array
    level: Array
    # (draw, term): of each u_k; zero for the intercept.
    slopes: Array
    # The number of the slopes' reach.
    reach: Array
    # (draw, term) and (draw, term, term): the prior of a and b.
    common_mean: Array
    common_covariance: Array
    # Whether that prior is the one from other provinces.
    borrows: Array

    def part(self, draws: slice) -> Variances:
        """Some of the draws."""
        return Variances(*(values[draws] for values in self))

    def between(self, left: Array, right: Array, nearness: Nearness) -> Array:
        """(draw, left, right): the covariance of Σ_k left_ik·β_k(i) with Σ_k right_jk·β_k(j)."""
        covariance = (left * self.slopes[:, None]) @ right.T
        covariance *= nearness.slopes[self.reach]
        covariance += left @ self.common_covariance @ right.T
        covariance += self.level[:, None, None] * (np.outer(left[:, 0], right[:, 0]) * nearness.level)
        return covariance

    def of(self, loadings: Array) -> Array:
        """(draw, row): the variance of Σ_k loadings_ik·β_k(i)."""
        common = ((loadings @ self.common_covariance) * loadings).sum(axis=2)
        return common + self.slopes @ (loadings**2).T + np.outer(self.level, loadings[:, 0] ** 2)


@dataclass(frozen=True, eq=False)
class Prior:
    """The prior of one model's variances."""

    # For each slope, which of the slopes' coordinates is its own.
    slope_axes: Array
    # Whether s² is drawn. Otherwise it is 1 here, and is integrated out exactly.
    draws_scale: bool
    borrowed: SlopePrior | None = None

    @property
    def dimensions(self) -> int:
        """The number of a point's coordinates."""
        return _SHARED_AXES + len(self.slope_axes)

    def variances(self, points: Array) -> Variances:
        """The variances at these points, (draw, coordinate)."""
        points = points.clip(-_FARTHEST, _FARTHEST)
        scale = np.ones(len(points))
        if self.draws_scale:
            half = SCALE_FREEDOM / 2
            scale = half / gammainccinv(half, ndtr(points[:, _SCALE_AXIS]))
        noise = scale * _NOISE.at(points[:, _NOISE_AXIS])
        level = noise * _LEVEL_RATIO.at(points[:, _LEVEL_AXIS])
        terms = 1 + len(self.slope_axes)
        slopes = np.zeros((len(points), terms))
        slopes[:, 1:] = noise[:, None] * _SLOPE_RATIO.at(points[:, _SHARED_AXES + self.slope_axes])
        reach = np.searchsorted(_REACH_CHANCES.cumsum()[:-1], ndtr(points[:, _REACH_AXIS]))

        mean = np.zeros(slopes.shape)
        covariance = scale[:, None, None] * SLOPE_SPREAD**2 * np.eye(terms)
        covariance[:, 0, 0] = _INTERCEPT_VARIANCE
        borrows = np.zeros(len(points), bool)
        if self.borrowed is not None:
            borrows = points[:, _TRUST_AXIS] > ndtri(_DOUBT)
            mean[borrows, 1:] = self.borrowed.mean
            covariance[borrows, 1:, 1:] = self.borrowed.covariance
        return Variances(noise, level, slopes, reach, mean, covariance, borrows)
