"""A prior for a province's common slopes, from the rows of other provinces.

Each other province g has its own intercept and error variance, and slopes b_g ~ N(m, T). This is fitted by
EM, so that even a province with fewer rows than slopes counts for what it knows. The prior for one more
province is N(m, T + var m).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gwcore.arrays import Array
from gwcore.solver.shrunk.prior import SLOPE_SPREAD, SlopePrior
from gwcore.solver.shrunk.response import LONGEST_STEP, Response, Standard

_STEPS = 40
# How far provinces' slopes are expected to differ, and how many provinces that guess is worth.
_EXPECTED_SPREAD = 0.25
_GUESS_PROVINCES = 3
# A province's error variance is pulled towards the usual one, as if by so many rows.
_GUESS_ROWS = 3
_LEAST_NOISE = 1e-4


class _Provinces:
    """Sums over the rows of each province. Rows are sorted by province."""

    def __init__(self, numbers: Array) -> None:
        self.of_row = numbers
        self.sizes = np.bincount(numbers)
        self._starts = np.cumsum(self.sizes) - self.sizes

    def sums(self, values: Array) -> Array:
        return np.add.reduceat(values, self._starts, axis=0)

    def centred(self, values: Array, weights: Array) -> Array:
        """(row, column) less each province's weighted means."""
        means = self.sums(values * weights[:, None]) / self.sums(weights)[:, None]
        return values - means[self.of_row]


class _Slopes(NamedTuple):
    """The posterior of the slopes, given T and the error variances."""

    overall: SlopePrior
    # (province, slope) and (province, slope, slope).
    means: Array
    covariances: Array


def slope_prior(response: Response, x: Array, province_numbers: Array, standard: Standard) -> SlopePrior:
    """`x` is (row, slope), in the standardised units of the province that borrows, as `standard` is.

    The rows are sorted by `province_numbers`, which run from 0 with no gap.
    """
    provinces = _Provinces(province_numbers)
    guess = _EXPECTED_SPREAD**2 * np.eye(x.shape[1])
    between = guess
    noise = np.ones(len(provinces.sizes))
    eta = response.start
    for _ in range(_STEPS):
        working = standard.applied(response.working(eta))
        row_noise = noise[provinces.of_row]
        weights = 1 / (row_noise + working.known)
        centred = provinces.centred(np.column_stack([working.response, x]), weights)
        centred_y = centred[:, 0]
        centred_x = centred[:, 1:]
        slopes = _posterior(provinces, centred_x, centred_y, weights, between)

        departures = slopes.means - slopes.overall.mean
        scatter = departures.T @ departures + slopes.covariances.sum(axis=0)
        between = (scatter + _GUESS_PROVINCES * guess) / (len(departures) + _GUESS_PROVINCES)

        residuals = centred_y - (centred_x * slopes.means[provinces.of_row]).sum(axis=1)
        doubts = np.einsum("ik,ikl,il->i", centred_x, slopes.covariances[provinces.of_row], centred_x)
        doubts += 1 / provinces.sums(weights)[provinces.of_row]
        # The share of a residual that is the row's own error, and not the family's chance.
        shares = row_noise * weights
        noise = _error_variances(provinces, shares**2 * (residuals**2 + doubts) + (1 - shares) * row_noise)

        row_truths = standard.centre + standard.unit * (working.response - (1 - shares) * residuals)
        eta = eta + (row_truths - eta).clip(-LONGEST_STEP, LONGEST_STEP)
    return SlopePrior(slopes.overall.mean, between + slopes.overall.covariance)


def _posterior(provinces: _Provinces, x: Array, y: Array, weights: Array, between: Array) -> _Slopes:
    """With A = X'WX and c = X'Wy for a province, b_g given m has the covariance C = (A + T⁻¹)⁻¹."""
    weighted = x * weights[:, None]
    information = provinces.sums(weighted[:, :, None] * x[:, None])
    scores = provinces.sums(weighted * y[:, None])
    precision = np.linalg.inv(between)
    covariances = np.linalg.inv(information + precision)
    # A province tells of m through T⁻¹C·A and T⁻¹C·c.
    passed_on = precision @ covariances
    overall_precision = (passed_on @ information).sum(axis=0) + np.eye(len(between)) / SLOPE_SPREAD**2
    overall_covariance = np.linalg.inv((overall_precision + overall_precision.T) / 2)
    overall_mean = overall_covariance @ np.einsum("gkl,gl->k", passed_on, scores)
    means = np.einsum("gkl,gl->gk", covariances, scores + precision @ overall_mean)
    return _Slopes(SlopePrior(overall_mean, overall_covariance), means, covariances)


def _error_variances(provinces: _Provinces, squares: Array) -> Array:
    """By province, from each row's expected squared error."""
    sums = provinces.sums(squares)
    usual = np.median(sums / provinces.sizes)
    return ((sums + _GUESS_ROWS * usual) / (provinces.sizes + _GUESS_ROWS)).clip(min=_LEAST_NOISE)
