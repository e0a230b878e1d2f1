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
from gwcore.spatial.quick import QUICK_FLOOR, QuickPatches
from gwcore.spatial.space import Space
from gwcore.spatial.weights import Weights

_KEPT_WEIGHTS = 40_000_000
# After a Newton step the error is about its square.
_SETTLED = 3e-3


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
        if moving or np.einsum("ipp,ipp->ip", inverse, information).max() > 10 / QUICK_FLOOR:
            return None
        # The last step scales the information about as it does the row's own mean.
        inverse /= np.exp(np.einsum("ip,ip->i", step, design.x))[:, None, None]
        smoother = Smoother(design, weights, theta[:, :-1] + step, inverse, design.offset[:, None])
        return Estimate(smoother, np.zeros(0), aliased, np.ones(n, bool))
