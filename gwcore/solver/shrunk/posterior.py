"""The posterior of the shrunk model for one working response, in standardised units.

For each draw of the variances, the response z has mean X·m and covariance s²·V. With W'W = V⁻¹, and c the
covariance of some linear function of the coefficients with z, that function has the posterior mean
(its prior mean) + c'V⁻¹(z − X·m), and the variance s²·((its prior variance) − ‖Wc‖²).
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from gwcore.arrays import Array
from gwcore.memory import remembered_property
from gwcore.solver.shrunk.prior import SCALE_FREEDOM, Nearness, Prior, Variances
from gwcore.solver.shrunk.response import Working
from gwcore.solver.shrunk.sampling import Draws, normalised

# Draws are worked on in batches of about so many numbers, which fit the processor's cache.
_NUMBERS_IN_BATCH = 100_000
# An error this large keeps a row from telling anything.
_UNCOUNTED_VARIANCE = 1e8


class Moments(NamedTuple):
    """Posterior means and standard deviations."""

    mean: Array
    spread: Array


@dataclass(frozen=True, eq=False)
class Problem:
    """Standardised data, and the prior."""

    # (row, term), the intercept first.
    x: Array
    working: Working
    nearness: Nearness
    # False for the repeats of a row that was entered several times.
    counted: Array
    prior: Prior

    @property
    def freedom(self) -> int:
        """The degrees of freedom of s² after the data. The flat intercept takes one."""
        return SCALE_FREEDOM + int(self.counted.sum()) - 1

    def batches(self, variances: Variances) -> Iterator[tuple[slice, Variances]]:
        """The draws, a few at a time."""
        length = max(1, _NUMBERS_IN_BATCH // len(self.x) ** 2)
        for first in range(0, len(variances.noise), length):
            batch = slice(first, first + length)
            yield batch, variances.part(batch)

    def roots(self, variances: Variances) -> Iterator[Array]:
        """For each draw, the lower triangular L with LL' = V."""
        known = np.where(self.counted, self.working.known, _UNCOUNTED_VARIANCE)
        rows = np.arange(len(self.x))
        for _, part in self.batches(variances):
            covariances = part.between(self.x, self.x, self.nearness)
            covariances[:, rows, rows] += part.noise[:, None] + known
            for covariance in covariances:
                # The transpose is the same matrix, in the order that LAPACK need not copy.
                root, failed = lapack.dpotrf(covariance.T, lower=True, overwrite_a=True)
                if failed:
                    raise np.linalg.LinAlgError
                yield root

    def departures(self, variances: Variances) -> Array:
        """(draw, row): z − X·m."""
        return self.working.response - variances.common_mean @ self.x.T

    def misfit(self, squares: Array, freedom: int) -> Array:
        """Minus twice the log-likelihood, but for ln|V|, from the quadratic form in V⁻¹."""
        if self.prior.draws_scale:
            return squares
        return freedom * np.log(SCALE_FREEDOM + squares)

    def log_likelihood(self, points: Array) -> Array:
        """The marginal likelihood of the variances at each point, up to a constant."""
        variances = self.prior.variances(points)
        departures = self.departures(variances)
        white = np.empty(departures.shape)
        diagonals = np.empty(departures.shape)
        for draw, root in enumerate(self.roots(variances)):
            white[draw] = lapack.dtrtrs(root, departures[draw], lower=True)[0]
            diagonals[draw] = root.diagonal()
        return -np.log(diagonals).sum(axis=1) - self.misfit((white**2).sum(axis=1), self.freedom) / 2


class Posterior:
    """The average over weighted draws of the variances.

    Its questions take `loadings`, (row, term), and are about each row's Σ_k loadings_ik·β_k(i). So the rows
    of X ask for fitted values, and a column of ones among zeros asks for one term's coefficients.
    """

    def __init__(self, problem: Problem, draws: Draws) -> None:
        self.problem = problem
        self.weights = draws.weights
        self.variances = problem.prior.variances(draws.points)
        # (draw, row, row): W.
        self._whiteners = np.array(
            [lapack.dtrtri(root, lower=True)[0] for root in problem.roots(self.variances)]
        )
        white = np.einsum("dij,dj->di", self._whiteners, problem.departures(self.variances))
        # (draw, row): V⁻¹(z − X·m).
        self._solved = np.einsum("dji,dj->di", self._whiteners, white)
        self._squares = (white**2).sum(axis=1)
        # By draw: the posterior mean of s².
        self._scales = np.ones(len(self.weights))
        if not problem.prior.draws_scale:
            self._scales = (SCALE_FREEDOM + self._squares) / (problem.freedom - 2)

    @property
    def noise(self) -> float:
        """The variance of e."""
        return float(self.weights @ (self._scales * self.variances.noise))

    @property
    def row_truths(self) -> Array:
        """Each row's own η: its fitted value plus its e."""
        working = self.problem.working
        return working.response - working.known * (self.weights @ self._solved)

    def means(self, loadings: Array, nearness: Nearness) -> Array:
        """At any places, whose `nearness` to the data's rows is given."""
        x = self.problem.x
        means = self.variances.common_mean @ loadings.T
        for batch, part in self.problem.batches(self.variances):
            means[batch] += np.einsum("dij,dj->di", part.between(loadings, x, nearness), self._solved[batch])
        return self.weights @ means

    def moments(self, loadings: Array) -> Moments:
        """At the data's rows."""
        problem = self.problem
        means = self.variances.common_mean @ loadings.T
        variances = self.variances.of(loadings)
        for batch, part in problem.batches(self.variances):
            # (draw, data row, asked row).
            across = part.between(problem.x, loadings, problem.nearness)
            means[batch] += np.einsum("dji,dj->di", across, self._solved[batch])
            white = self._whiteners[batch] @ across
            variances[batch] -= np.einsum("dji,dji->di", white, white)
        return self._mixed(means, variances)

    def total(self, loadings: Array) -> Moments:
        """Of the sum over the data's rows."""
        problem = self.problem
        means = self.variances.common_mean @ loadings.sum(axis=0)
        variances = np.empty(len(means))
        for batch, part in problem.batches(self.variances):
            across = part.between(problem.x, loadings, problem.nearness).sum(axis=2)
            means[batch] += (across * self._solved[batch]).sum(axis=1)
            white = np.einsum("dij,dj->di", self._whiteners[batch], across)
            before = part.between(loadings, loadings, problem.nearness).sum(axis=(1, 2))
            variances[batch] = before - (white**2).sum(axis=1)
        return self._mixed(means[:, None], variances[:, None])

    def _mixed(self, means: Array, variances: Array) -> Moments:
        """From each draw's moments at s² = 1, (draw, function), to those of the mixture."""
        mean = self.weights @ means
        variance = self.weights @ (self._scales[:, None] * variances.clip(min=0) + (means - mean) ** 2)
        return Moments(mean, np.sqrt(variance))

    @remembered_property
    def _precision_diagonals(self) -> Array:
        """(draw, row): of V⁻¹."""
        return np.einsum("dji,dji->di", self._whiteners, self._whiteners)

    @remembered_property
    def hat(self) -> Array:
        """(row, row): how the fitted values follow the response, with the draws' weights held."""
        hat = np.zeros(self._whiteners.shape[1:])
        problem = self.problem
        known = np.where(problem.counted, problem.working.known, _UNCOUNTED_VARIANCE)
        for weight, noise, white in zip(self.weights, self.variances.noise, self._whiteners, strict=True):
            hat -= weight * (noise + known)[:, None] * (white.T @ white)
        return hat + np.eye(len(hat))

    @property
    def left_out(self) -> Array:
        """Each row's fitted value from the other rows, which also weigh the draws without it."""
        problem = self.problem
        diagonals = self._precision_diagonals
        misses = self._solved / diagonals
        squares = self._squares[:, None]
        squares_without = (squares - self._solved * misses).clip(min=0)
        # Twice the logarithm of p(z without the row)/p(z), but for a constant.
        ratios = problem.misfit(squares, problem.freedom) - np.log(diagonals)
        ratios -= problem.misfit(squares_without, problem.freedom - 1)
        weights = normalised(np.log(self.weights.clip(min=1e-300))[:, None] + ratios / 2)
        return problem.working.response - (weights * misses).sum(axis=0)

    @property
    def borrowed_shares(self) -> Array:
        """By term: how far its common part follows the mean of other provinces, 1 − (T·X'V⁻¹X)_kk."""
        white = self._whiteners @ self.problem.x
        from_data = np.einsum("dkl,dil,dik->dk", self.variances.common_covariance, white, white)
        return ((self.weights * self.variances.borrows) @ (1 - from_data)).clip(0, 1)

    def unshrunk_maps(self) -> Array:
        """(term, row, row): from the response to the coefficients, were the prior of a and b flat.

        The common parts are then those of generalised least squares, G = (X'V⁻¹X)⁻¹X'V⁻¹, and the surfaces
        are predicted from P = V⁻¹(I − XG). So no term's common slope leaks into another's, as a test needs.
        X must have full rank.
        """
        problem = self.problem
        x = problem.x
        variances = self.variances
        rows, terms = x.shape
        common = np.zeros((terms, rows))
        # Sums of P, weighted by each surface's variance; for the slopes, one sum for each reach.
        level = np.zeros((rows, rows))
        slopes = np.zeros((len(problem.nearness.slopes), terms, rows, rows))
        for draw, (weight, white) in enumerate(zip(self.weights, self._whiteners, strict=True)):
            white_x = white @ x
            least_squares = np.linalg.solve(white_x.T @ white_x, white_x.T @ white)
            precision = white.T @ (white - white_x @ least_squares)
            common += weight * least_squares
            level += weight * variances.level[draw] * precision
            slopes[variances.reach[draw]] += weight * variances.slopes[draw][:, None, None] * precision
        maps = np.repeat(common[:, None], rows, axis=1)
        maps[0] += problem.nearness.level @ level
        for alike, sums in zip(problem.nearness.slopes, slopes, strict=True):
            maps += alike @ (x.T[:, :, None] * sums)
        return maps
