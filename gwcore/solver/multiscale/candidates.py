"""The bandwidths that a term may take, and kernel-weighted sums at all of them at once."""

from __future__ import annotations

import math

import numpy as np

from gwcore.arrays import Array
from gwcore.cores import spread
from gwcore.memory import remembered_property
from gwcore.spatial.kernels import POLYNOMIAL
from gwcore.spatial.space import Space
from gwcore.spatial.weights import Kernel, Weights

# A local fit of one column needs a few rows with some weight.
_FEWEST = 5
_KEPT_WEIGHTS = 30_000_000


class Candidates:
    def __init__(self, space: Space, kernel: Kernel) -> None:
        self.space, self.kernel, n = space, kernel, space.n
        self._running = kernel.adaptive and kernel.name in POLYNOMIAL
        ratio = 1.025 if self._running else 1.05 if n <= 200 else 1.12 if n <= 700 else 1.35
        if kernel.adaptive:
            low, high = float(min(_FEWEST, n)), float(n)
        else:
            near, far = space.span()
            low, high = near / 2, 10 * far
        grid = np.geomspace(low, high, math.ceil(math.log(high / low) / math.log(ratio)) + 1)
        self.bandwidths = np.unique(grid.round()) if kernel.adaptive else grid
        self._chunks = np.array_split(
            np.arange(n), math.ceil(n * n / 70_000) if n < 600 else math.ceil(n / 32)
        )

    @remembered_property
    def stack(self) -> Array:
        """The weights at every candidate: (bandwidth, row, row)."""
        patch = self.space.whole(np.arange(self.space.n))
        return np.stack(
            [Weights(self.space, self.kernel, bandwidth).over(patch) for bandwidth in self.bandwidths]
        )

    @remembered_property
    def _ranked(self) -> list[tuple[Array, Array]]:
        """For each chunk of rows, their neighbours from near to far, and the distances to the power q."""
        power, n = POLYNOMIAL[self.kernel.name], self.space.n
        far = self.space.span()[1] ** 2

        def rank(rows: Array) -> tuple[Array, Array]:
            squared = self.space.squared(rows, np.arange(n)) / far
            order = np.argsort(squared, axis=1)
            ranked = np.take_along_axis(squared, order, axis=1) ** (power / 2)
            if n <= 2000:
                return order, ranked
            return order.astype(np.min_scalar_type(n)), ranked.astype(np.float32 if power == 2 else float)

        return list(spread(rank, self._chunks))

    def sums(self, values: Array) -> Array:
        """(bandwidth, row)."""
        if not self._running and len(self.bandwidths) * self.space.n**2 <= _KEPT_WEIGHTS:
            return self.stack @ values
        if self._running:
            parts = spread(lambda ranked: self._running_sums(*ranked, values), self._ranked)
        else:
            parts = spread(lambda rows: self._weighed_sums(rows, values), self._chunks)
        return np.hstack(list(parts))

    def _weighed_sums(self, rows: Array, values: Array) -> Array:
        patch = self.space.whole(rows)
        return np.stack([Weights(self.space, self.kernel, b).over(patch) @ values for b in self.bandwidths])

    def _running_sums(self, order: Array, ranked: Array, values: Array) -> Array:
        power, counts = POLYNOMIAL[self.kernel.name], self.bandwidths.astype(int)
        inverse = -1 / np.maximum(ranked[:, counts - 1].astype(float), 1e-60)
        starts, near, total = (
            np.r_[0, counts[:-1]],
            values.astype(ranked.dtype).take(order),
            np.zeros(inverse.shape),
        )
        factor = np.ones(inverse.shape)
        for degree in range(power + 1):
            if degree:
                near *= ranked
                factor *= inverse * ((power + 1 - degree) / degree)
            total += factor * np.add.reduceat(near, starts, axis=1).cumsum(axis=1, dtype=float)
        return total.T
