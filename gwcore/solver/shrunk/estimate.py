"""The shrunk model of one design: from the data's units to the posterior, and back."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gwcore.arrays import Array
from gwcore.memory import remembered_property
from gwcore.models.context import OtherProvinces
from gwcore.models.design import Design
from gwcore.progress import stage
from gwcore.solver.linear_map import WorkingModel
from gwcore.solver.shrunk.borrowing import slope_prior
from gwcore.solver.shrunk.posterior import Moments, Posterior, Problem
from gwcore.solver.shrunk.prior import Nearness, Prior, SlopePrior
from gwcore.solver.shrunk.response import LONGEST_STEP, Response
from gwcore.solver.shrunk.sampling import Draws, sample

# The draws in a round of sampling: for a small table, for a large one, and to find where counts are linear.
_SMALL_ROWS = 100
_DRAWS_IF_SMALL = 256
_DRAWS_IF_LARGE = 128
_PILOT_DRAWS = 48
# The draws that are kept hold about so many numbers, within these limits on their count.
_NUMBERS_KEPT = 1_000_000
_KEPT_LIMITS = (32, 256)
_MOST_NEWTON_STEPS = 30
# Newton's method stops when no row's η moves by more than this.
_SETTLED = 1e-3


class ShrunkEstimate:
    """Rows are in the design's order, and all that is handed out is in the data's units."""

    def __init__(self, design: Design, others: OtherProvinces | None = None) -> None:
        self.design = design
        self.response = Response(design.family, design.y[:, 0], design.offset, design.trials)
        self._standard = self.response.standard
        self._centre = np.r_[0, design.columns[:, 1:].mean(axis=0)]
        rows = np.arange(design.n)
        distances = np.sqrt(design.space.squared(rows, rows))
        self._extent = distances.max()
        # The copies of a row are consecutive, and their values in `once` add up to 1.
        self.counted = np.diff(np.ceil(np.cumsum(design.once) - 1e-6), prepend=0) > 0

        x = self._standardised(design.columns)
        working = self._standard.applied(self.response.working(self.response.start))
        axes = _slope_axes(x[:, 1:], working.response, distances.mean(axis=1))
        prior = Prior(axes, draws_scale=not design.family.least_squares, borrowed=self._borrowed(others))
        problem = Problem(x, working, Nearness.at(distances / self._extent), self.counted, prior)
        with stage(0, 0.3):
            if not design.family.least_squares:
                problem = self._linearised(problem)
        with stage(0.3, 1):
            count = _DRAWS_IF_SMALL if design.n <= _SMALL_ROWS else _DRAWS_IF_LARGE
            draws = sample(problem.log_likelihood, prior.dimensions, count)
        kept = int(np.clip(_NUMBERS_KEPT // design.n**2, *_KEPT_LIMITS))
        self.posterior = Posterior(problem, draws.thinned(kept))

    def _standardised(self, columns: Array) -> Array:
        """Rows of the model matrix, or any loadings on the coefficients, for the standardised model."""
        return (columns - columns[:, :1] * self._centre) / self.design.scale

    def _borrowed(self, others: OtherProvinces | None) -> SlopePrior | None:
        if others is None or len(self.design.terms) == 1:
            return None
        response = Response(self.design.family, others.y, others.offset, others.trials)
        return slope_prior(
            response, self._standardised(others.columns)[:, 1:], others.numbers, self._standard
        )

    def _linearised(self, problem: Problem) -> Problem:
        """The problem made linear about each row's likeliest η, at the variances that a pilot run finds."""
        dimensions = problem.prior.dimensions
        problem = self._at_mode(problem, np.zeros(dimensions))
        pilot = sample(problem.log_likelihood, dimensions, _PILOT_DRAWS)
        return self._at_mode(problem, pilot.weights @ pilot.points)

    def _at_mode(self, problem: Problem, point: Array) -> Problem:
        """Newton's method, at one set of variances."""
        centre, unit = self._standard
        draw = Draws(point[None], np.ones(1))
        eta = self.response.start
        for _ in range(_MOST_NEWTON_STEPS):
            problem = replace(problem, working=self._standard.applied(self.response.working(eta)))
            step = centre + unit * Posterior(problem, draw).row_truths - eta
            step[~self.counted] = 0
            if np.abs(step).max() < _SETTLED:
                break
            eta = eta + step.clip(-LONGEST_STEP, LONGEST_STEP)
        return problem

    # The posterior, in the data's units.

    @property
    def noise(self) -> float:
        """The variance of a row's own error, on the scale of the link."""
        return self._standard.unit**2 * self.posterior.noise

    @remembered_property
    def _shifts(self) -> Array:
        """From median to mean: without each row in turn, and last with all rows."""
        centre, unit = self._standard
        problem = self.posterior.problem
        eta = centre + unit * self.posterior.means(problem.x, problem.nearness)
        is_used = ~np.eye(self.design.n + 1, self.design.n, dtype=bool) & self.counted
        return self.response.shifts_to_mean(eta, self.noise, is_used)

    @property
    def _origin(self) -> float:
        """The η that is 0 in the standardised model."""
        return self._standard.centre + float(self._shifts[-1])

    def moments(self, loadings: Array) -> Moments:
        """Of each row's Σ_k loadings_ik·β_ik."""
        mean, spread = self.posterior.moments(self._standardised(loadings))
        unit = self._standard.unit
        return Moments(loadings[:, 0] * self._origin + unit * mean, unit * spread)

    def total_spread(self, loadings: Array) -> float:
        """The posterior standard deviation of Σ_i Σ_k loadings_ik·β_ik."""
        return self._standard.unit * float(self.posterior.total(self._standardised(loadings)).spread[0])

    def term_loadings(self, k: int) -> Array:
        """The loadings that ask for term k's coefficient at every row."""
        loadings = np.zeros(self.design.columns.shape)
        loadings[:, k] = 1
        return loadings

    @remembered_property
    def coefficients(self) -> Moments:
        """Both (row, term)."""
        by_term = [self.moments(self.term_loadings(k)) for k in range(len(self.design.terms))]
        return Moments(*(np.column_stack(columns) for columns in zip(*by_term, strict=True)))

    def eta_at(self, columns: Array, coords: Array) -> Array:
        """At other rows, without their exposure."""
        distances = np.sqrt(self.design.space.from_outside(coords, None).squared)
        nearness = Nearness.at(distances / self._extent)
        return self._origin + self._standard.unit * self.posterior.means(
            self._standardised(columns), nearness
        )

    @property
    def left_out_means(self) -> Array:
        """Each row's mean, as the other rows predict it."""
        centre, unit = self._standard
        return self.response.mean(centre + self._shifts[:-1] + unit * self.posterior.left_out)

    @property
    def borrowed_slopes(self) -> Array:
        """The mean of the other provinces' slopes."""
        borrowed = self.posterior.problem.prior.borrowed
        assert borrowed is not None
        return borrowed.mean * self._standard.unit / self.design.scale[1:]

    def unshrunk(self) -> UnshrunkMap:
        """The fit as the tests see it. The model matrix must have full rank."""
        centre, unit = self._standard
        maps = self.posterior.unshrunk_maps() / self.design.scale[:, None, None]
        maps[0] -= np.tensordot(self._centre, maps, 1)
        response, known = self.posterior.problem.working
        return UnshrunkMap(self.design, maps, centre + unit * response, unit**2 * known)


@dataclass(frozen=True, eq=False)
class UnshrunkMap:
    """A `LinearMap` whose surfaces are shrunk as the fit's are, but whose common slopes are not."""

    design: Design
    # (term, row, row).
    maps: Array
    # By row: the working response, and the variance that the family gives it.
    response: Array
    known: Array

    @property
    def leverage(self) -> Array:
        """(row): the diagonal of the hat matrix."""
        return np.einsum("ik,kii->i", self.design.columns, self.maps)

    def coefficients(self, responses: Array) -> Array:
        """From (row, column) to (row, term, column)."""
        return (self.maps @ responses).transpose(1, 0, 2)

    def working_model(self, logit: int) -> WorkingModel:
        """The only logit, as a linear model."""
        known = None if self.design.family.least_squares else self.known
        return WorkingModel(self.response, known, self.coefficients)


def _slope_axes(x: Array, response: Array, remoteness: Array) -> Array:
    """Ranks of the predictors that ignore their order, names, units and signs, so that the draws do too."""
    strength = np.abs(response @ x / len(x)).round(9)
    return np.lexsort([remoteness @ x**2, strength]).argsort()
