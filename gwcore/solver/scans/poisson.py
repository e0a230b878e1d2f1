"""Poisson fits in single precision, close enough to rank bandwidths."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gwcore.arrays import Array
from gwcore.cores import WORKERS, spread
from gwcore.models.design import Design
from gwcore.models.linalg import apply, invert, unpack
from gwcore.solver.estimates import Estimate
from gwcore.solver.smoother import Smoother
from gwcore.spatial.quick import QUICK_FLOOR, QuickBlock, QuickPatches
from gwcore.spatial.space import Space
from gwcore.spatial.weights import Weights

# A fit keeps all its weights between steps, so one with more than this is left to the general solver.
_MOST_WEIGHTS = 40_000_000
_MOST_STEPS = 12
# A step this small is the last. After a Newton step the error is about its square.
_SETTLED = 3e-3
# Beyond this variance inflation, a system is too near singular for single precision.
_MOST_INFLATION = 10 / QUICK_FLOOR
# From this many groups times neighbours, a step repays the use of threads.
_HEAVY_STEP = 2000


class PoissonScan:
    """Plain Newton steps in single precision, whose exponential is several times quicker.

    With μ_ij = exp(x_j'β_i + offset_j), row i's step is (Σ w_ij·μ_ij·x_j·x_j')⁻¹·Σ w_ij·(y_j − μ_ij)·x_j.
    """

    def __init__(self, design: Design, space: Space) -> None:
        self.design = design
        self.space = space
        # `_NewtonSums` relies on the order of these columns.
        values = np.column_stack([design.x * design.y, design.products, design.x, design.offset])
        self._patches = QuickPatches(space, values)

    def estimate(self, weights: Weights, start: Array) -> Estimate | None:
        """The fit from `start`, which is (row, term); None unless all is quick and far from singular."""
        design = self.design
        groups = self.space.groups
        if design.n * weights.bandwidth > _MOST_WEIGHTS:
            return None
        sums = _NewtonSums(design, self._patches, int(weights.bandwidth))
        theta = start.copy()
        moving = list(range(len(groups)))
        for _ in range(_MOST_STEPS):
            sums.update(moving, theta)
            information = sums.information
            inverse, aliased = invert(information)
            step = apply(inverse, sums.score)
            if (aliased >= 0).any() or not np.isfinite(step).all():
                return None
            length = np.abs(step).max(axis=1)
            moving = [group for group in moving if length[groups[group]].max() > _SETTLED]
            if not moving:
                break
            rows = np.concatenate([groups[group] for group in moving])
            # No coefficient moves by more than 1 in a step.
            theta[rows] += step[rows] / np.maximum(length[rows, None], 1)

        inflation = np.einsum("ipp,ipp->ip", inverse, information)
        if moving or inflation.max() > _MOST_INFLATION:
            return None
        # The last step scales the information about as it does the row's own mean.
        growth = np.exp(np.einsum("ip,ip->i", step, design.x))
        inverse /= growth[:, None, None]
        smoother = Smoother(design, weights, theta + step, inverse, design.offset[:, None])
        return Estimate(smoother, gamma=np.zeros(0), aliased=aliased, converged=np.ones(design.n, bool))


class _NewtonSums:
    """The weighted sums that the Newton steps at one bandwidth need."""

    def __init__(self, design: Design, patches: QuickPatches, count: int) -> None:
        self._patches = patches
        self._count = count
        self._terms = design.x.shape[1]
        self._blocks: dict[int, QuickBlock] = {}
        # (row, term): Σ w·y·x, which no step changes.
        self._observed = np.empty(design.x.shape)
        # (row, column): Σ w·μ·x·x' beside Σ w·μ·x.
        self._expected = np.empty((design.n, design.products.shape[1] + self._terms))

    @property
    def information(self) -> Array:
        """(row, term, term)."""
        return unpack(self._expected, self._terms)

    @property
    def score(self) -> Array:
        """(row, term)."""
        return self._observed - self._expected[:, -self._terms :]

    def update(self, groups: Sequence[int], theta: Array) -> None:
        """Take these groups' sums again, under the coefficients `theta`."""
        # The offset is one more term, whose coefficient is 1.
        coefficients = np.ones((len(theta), self._terms + 1), np.float32)
        coefficients[:, :-1] = theta

        def update_share(share: Sequence[int]) -> None:
            for group in share:
                self._update_group(group, coefficients)

        shares = [groups[worker::WORKERS] for worker in range(WORKERS)]
        list(spread(update_share, shares, heavy=len(groups) * self._count > _HEAVY_STEP))

    def _update_group(self, group: int, coefficients: Array) -> None:
        terms = self._terms
        rows = self._patches.space.groups[group]
        is_first_step = group not in self._blocks
        if is_first_step:
            self._blocks[group] = self._patches.block(group, self._count)
        weights, scale, values = self._blocks[group]
        if is_first_step:
            x_times_y = values[:, :terms]
            self._observed[rows] = weights @ x_times_y / scale

        x_and_offset = values[:, -1 - terms :]
        products_and_x = values[:, terms:-1]
        # (row, col). One array holds η, then μ, then w·μ.
        eta = coefficients[rows] @ x_and_offset.T
        weighted_means = np.exp(eta, out=eta)
        weighted_means *= weights
        self._expected[rows] = weighted_means @ products_and_x / scale
