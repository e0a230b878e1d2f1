"""The bandwidths that a term may take, and kernel-weighted sums at all of them at once."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gwcore.arrays import Array
from gwcore.cores import spread
from gwcore.memory import remembered_property
from gwcore.spatial.kernels import POLYNOMIAL
from gwcore.spatial.space import Space
from gwcore.spatial.weights import Kernel, Weights

# A local fit of one column needs a few rows with some weight.
_FEWEST_NEIGHBOURS = 5
_MOST_KEPT_WEIGHTS = 30_000_000
# Rows are worked on in chunks of about this many pairs with a neighbour, or in a large table this many rows.
_CHUNK_PAIRS = 70_000
_CHUNK_ROWS = 32
_LARGE_TABLE_ROWS = 600
# Above this many rows, the ranked neighbours are held in smaller types.
_COMPACT_ABOVE_ROWS = 2000
# Stands in for a bandwidth of zero, where rows share a location.
_LEAST_REACH = 1e-60


class _Ranked(NamedTuple):
    """The neighbours of a chunk of rows, from near to far. Both arrays are (row, neighbour)."""

    numbers: Array
    # d^q, with d as a share of the map's width, and q the kernel's power.
    powers: Array


class Candidates:
    """A geometric grid of bandwidths, which all terms share."""

    def __init__(self, space: Space, kernel: Kernel) -> None:
        self.space = space
        self.kernel = kernel
        self._has_running_sums = kernel.adaptive and kernel.name in POLYNOMIAL
        # Rising.
        self.bandwidths = self._grid()
        n = space.n
        chunks = n * n / _CHUNK_PAIRS if n < _LARGE_TABLE_ROWS else n / _CHUNK_ROWS
        self._chunks = np.array_split(np.arange(n), math.ceil(chunks))

    @remembered_property
    def stack(self) -> Array:
        """(bandwidth, row, row): the weights at every candidate."""
        patch = self.space.whole(np.arange(self.space.n))
        return np.stack([self._weights(bandwidth).over(patch) for bandwidth in self.bandwidths])

    def sums(self, values: Array) -> Array:
        """(bandwidth, row): Σ_j w_ij·values[j], for one value per row."""
        if self._has_running_sums:
            parts = spread(lambda ranked: self._running_sums(ranked, values), self._rankings)
        elif len(self.bandwidths) * self.space.n**2 <= _MOST_KEPT_WEIGHTS:
            return self.stack @ values
        else:
            parts = spread(lambda rows: self._weighed_sums(rows, values), self._chunks)
        return np.hstack(list(parts))

    def _grid(self) -> Array:
        if self.kernel.adaptive:
            low = float(min(_FEWEST_NEIGHBOURS, self.space.n))
            high = float(self.space.n)
        else:
            span = self.space.span()
            low = span.near / 2
            high = 10 * span.far
        points = math.ceil(math.log(high / low) / math.log(self._ratio())) + 1
        grid = np.geomspace(low, high, points)
        if self.kernel.adaptive:
            return np.unique(grid.round())
        return grid

    def _ratio(self) -> float:
        """The ratio of each bandwidth to the one before. It is larger where each costs more to score."""
        if self._has_running_sums:
            return 1.025
        if self.space.n <= 200:
            return 1.05
        if self.space.n <= 700:
            return 1.12
        return 1.35

    def _weights(self, bandwidth: float) -> Weights:
        return Weights(self.space, self.kernel, bandwidth)

    def _weighed_sums(self, rows: Array, values: Array) -> Array:
        patch = self.space.whole(rows)
        return np.stack([self._weights(bandwidth).over(patch) @ values for bandwidth in self.bandwidths])

    @remembered_property
    def _rankings(self) -> list[_Ranked]:
        """One for each chunk of rows."""
        n = self.space.n
        power = POLYNOMIAL[self.kernel.name]
        squared_width = self.space.span().far ** 2

        def rank(rows: Array) -> _Ranked:
            squared = self.space.squared(rows, np.arange(n)) / squared_width
            numbers = np.argsort(squared, axis=1)
            powers = np.take_along_axis(squared, numbers, axis=1) ** (power / 2)
            if n > _COMPACT_ABOVE_ROWS:
                numbers = numbers.astype(np.min_scalar_type(n))
                # The tricube's sums go up to d⁹, which single precision cannot hold.
                if self.kernel.name == "bisquare":
                    powers = powers.astype(np.float32)
            return _Ranked(numbers, powers)

        return list(spread(rank, self._chunks))

    def _running_sums(self, ranked: _Ranked, values: Array) -> Array:
        """(bandwidth, row), by the binomial theorem: (1 − d^q/h^q)^q = Σ_m C(q, m)·(−1/h^q)^m·(d^q)^m.

        Each Σ_j (d^q)^m·values[j] is a running sum over the neighbours.
        """
        power = POLYNOMIAL[self.kernel.name]
        counts = self.bandwidths.astype(int)
        # The first neighbour that each count adds to the count before it.
        starts = np.r_[0, counts[:-1]]
        # (row, bandwidth): −1/h^q.
        ratio = -1 / np.maximum(ranked.powers[:, counts - 1].astype(float), _LEAST_REACH)
        # (row, neighbour): (d^q)^m·values.
        summands = values.astype(ranked.powers.dtype).take(ranked.numbers)
        # (row, bandwidth): C(q, m)·(−1/h^q)^m.
        factor = np.ones(ratio.shape)
        total = np.zeros(ratio.shape)
        for degree in range(power + 1):
            if degree > 0:
                summands *= ranked.powers
                factor *= ratio * ((power + 1 - degree) / degree)
            added = np.add.reduceat(summands, starts, axis=1)
            total += factor * added.cumsum(axis=1, dtype=float)
        return total.T
