"""The shrunk model as its tests see it: a linear map in which a term with no effect stays at zero.

Two things in the fit itself would raise false alarms. A shrunk slope leaks into the terms that resemble it,
so here the common slopes have a flat prior. And a chance pattern in a slope loosens that slope's surface,
which then follows the pattern, so here the tested term's surface has a variance that the data do not choose.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gwcore.arrays import Array
from gwcore.models.design import Design
from gwcore.solver.linear_map import WorkingModel
from gwcore.solver.shrunk.posterior import Posterior

# The variance of the tested slope's surface, as a share of a usual row's error; and the number of its reach.
_TESTED_RATIO = 0.1
_TESTED_REACH = 1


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


def unshrunk_maps(posterior: Posterior) -> Array:
    """(term, row, row): from the response to the standardised coefficients. X must have full rank.

    The common parts are those of generalised least squares, G = (X'V⁻¹X)⁻¹X'V⁻¹, and a surface is predicted
    from P = V⁻¹(I − XG). V has the posterior's mean variances, but for the tested slope's.
    """
    problem = posterior.problem
    x = problem.x
    noise = posterior.weights @ posterior.variances.noise
    level = posterior.weights @ posterior.variances.level * problem.nearness.level
    slope_variances = posterior.weights @ posterior.variances.slopes
    alike = problem.nearness.slopes[_TESTED_REACH]
    tested_variance = _TESTED_RATIO * (noise + np.median(problem.working.known))

    maps = []
    for k in range(x.shape[1]):
        variances = slope_variances.copy()
        # The covariance of the term's surface with the response.
        across = level
        if k > 0:
            variances[k] = tested_variance
            across = tested_variance * alike * x[:, k]
        inverse = np.linalg.inv(np.diag(noise + problem.known) + level + alike * ((x * variances) @ x.T))
        solved_x = inverse @ x
        least_squares = np.linalg.solve(x.T @ solved_x, solved_x.T)
        maps.append(least_squares[k] + across @ (inverse - solved_x @ least_squares))
    return np.array(maps)
