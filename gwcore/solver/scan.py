"""Quick ways to score the candidates of a search, which share each patch's distances."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from gwcore.arrays import Array
from gwcore.cores import WORKERS, spread
from gwcore.models.design import Design
from gwcore.models.linalg import apply, invert, own_fits, unpack
from gwcore.solver.criteria import gaussian_criteria, least_rss
from gwcore.solver.estimates import Estimate
from gwcore.solver.smoother import Smoother
from gwcore.spatial.quick import QuickPatches
from gwcore.spatial.space import Space
from gwcore.spatial.weights import Kernel, Weights

# Single precision is trusted while every column keeps this share of itself after the earlier ones,
# and the residuals this share of the global model's.
_QUICK_FLOOR = 1e-3
_QUICK_FROM, _KEPT_WEIGHTS = 201, 40_000_000
# After a Newton step the error is about its square.
_SETTLED = 3e-3


def is_quick(space: Space, kernel: Kernel) -> bool:
    return (
        kernel == Kernel("bisquare", True)
        and space.time is None
        and space.places is None
        and space.n >= _QUICK_FROM
    )


class PoissonScan:
    """Plain Newton steps in single precision, whose exponential is several times quicker."""

    def __init__(self, design: Design, space: Space) -> None:
        self.design, self.space = design, space
        self._quick = QuickPatches(
            space, np.column_stack([design.x * design.y, design.products, design.x, design.offset])
        )

    def estimate(self, weights: Weights, start: Array) -> Estimate | None:
        """None unless every fit settles quickly and is far from singular."""
        design, groups, (n, size) = self.design, self.space.groups, self.design.x.shape
        if n * weights.bandwidth > _KEPT_WEIGHTS:
            return None
        theta, observed = np.column_stack([start, np.ones(n)]), np.empty((n, size))
        sums, blocks = np.empty((n, design.products.shape[1] + size)), {}

        def add_up(group: int) -> None:
            rows, fresh = groups[group], group not in blocks
            if fresh:
                blocks[group] = self._quick.weights(group, int(weights.bandwidth))
            near, scale, values = blocks[group]
            if fresh:
                observed[rows] = near @ values[:, :size] / scale
            mu = theta[rows].astype(np.float32) @ values[:, -1 - size :].T
            sums[rows] = np.multiply(np.exp(mu, out=mu), near, out=mu) @ values[:, size:-1] / scale

        def add_some(some: Sequence[int]) -> None:
            for group in some:
                add_up(group)

        moving = list(range(len(groups)))
        for _ in range(12):
            heavy = len(moving) * weights.bandwidth > 2000
            list(spread(add_some, [moving[first::WORKERS] for first in range(WORKERS)], heavy))
            information = unpack(sums, size)
            inverse, aliased = invert(information)
            step = apply(inverse, observed - sums[:, -size:])
            if (aliased >= 0).any() or not np.isfinite(step).all():
                return None
            stride = np.abs(step).max(axis=1)
            moving = [group for group in moving if stride[groups[group]].max() > _SETTLED]
            if not moving:
                break
            rows = np.concatenate([groups[group] for group in moving])
            theta[rows, :-1] += step[rows] / np.maximum(stride[rows, None], 1)
        if moving or np.einsum("ipp,ipp->ip", inverse, information).max() > 10 / _QUICK_FLOOR:
            return None
        # The last step scales the information about as it does the row's own mean.
        inverse /= np.exp(np.einsum("ip,ip->i", step, design.x))[:, None, None]
        smoother = Smoother(design, weights, theta[:, :-1] + step, inverse, design.offset[:, None])
        return Estimate(smoother, np.zeros(0), aliased, np.ones(n, bool))


class Scan:
    """Least squares at many bandwidths in one pass."""

    def __init__(self, design: Design, space: Space, kernel: Kernel) -> None:
        self.design, self.space, self.kernel = design, space, kernel
        self.is_quick = is_quick(space, kernel)
        # Local fits reproduce the global one, so only its residuals need fitting, which keeps the sums small.
        self._y = design.y[:, 0] - design.mean_columns @ (design.mean_columns.T @ design.y[:, 0])
        self._unit = float(np.abs(self._y).max()) or 1.0
        self._y = self._y / self._unit
        self._products = np.hstack([design.products, design.x * self._y[:, None]])

    @cached_property
    def _quick(self) -> QuickPatches:
        return QuickPatches(self.space, self._products)

    def _totals(self, rows: Array, sums: Array, floor: float) -> Array:
        """For each bandwidth: RSS, the trace, CV, and how many systems are singular."""
        fitted, leverage, singular = own_fits(sums, self.design.x[rows], floor)
        residuals = self._y[rows] - fitted
        left_out = np.where(leverage < 1 - 1e-9, residuals / (1 - leverage), np.inf)[
            :, self.design.predictable[rows]
        ]
        return np.column_stack([part.sum(axis=1) for part in (residuals**2, leverage, left_out**2, singular)])

    def _exactly(self, group: int, bandwidths: Sequence[float]) -> Array:
        patch = self.kernel.patch(self.space, group, max(bandwidths))
        near = self._products[patch.cols]
        sums = np.empty((len(bandwidths), len(patch.rows), near.shape[1]))
        for out, bandwidth in zip(sums, bandwidths, strict=True):
            weights = self.kernel.weigh(patch, bandwidth).weights
            np.matmul(weights, near[: weights.shape[1]], out=out)
        return self._totals(patch.rows, sums, 1e-10)

    def _quickly(self, groups: Sequence[int], bandwidths: Sequence[float]) -> Array:
        counts = [int(bandwidth) for bandwidth in bandwidths]
        sums = [self._quick.sums(group, counts) for group in groups]
        rows = np.concatenate([self.space.groups[group] for group in groups])
        totals = self._totals(rows, np.concatenate(sums, axis=1), _QUICK_FLOOR)
        close = totals[:, 0] < _QUICK_FLOOR * (self._y[rows] ** 2).sum()
        if doubtful := np.flatnonzero((totals[:, 3] > 0) | close).tolist():
            again = [bandwidths[k] for k in doubtful]
            totals[doubtful] = np.sum([self._exactly(group, again) for group in groups], axis=0)
        return totals

    def scores(self, bandwidths: Sequence[float], exact: bool = False) -> list[dict[str, float] | None]:
        """None where some system is singular."""
        groups = range(len(self.space.groups))
        if exact or not self.is_quick:
            parts = spread(lambda group: self._exactly(group, bandwidths), groups)
        else:
            # Enough systems at a time that solving them is arithmetic and not overhead.
            size = max(1, min(24 // len(bandwidths), len(groups) // 2))
            batches, _ = [groups[first : first + size] for first in groups[::size]], self._quick
            parts = spread(lambda batch: self._quickly(batch, bandwidths), batches, self.space.n > 1000)
        floor, square = least_rss(self.design), self._unit**2
        return [
            None
            if singular
            else gaussian_criteria(self.design.n, max(rss * square, floor), trace, cv * square)
            for rss, trace, cv, singular in np.sum(list(parts), axis=0).tolist()
        ]
