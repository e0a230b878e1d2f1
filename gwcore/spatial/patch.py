"""A rectangle of the distance matrix: from some rows that lie close together to the rows around them."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gwcore.arrays import Array
from gwcore.memory import remembered_property


@dataclass(frozen=True, eq=False)
class Patch:
    """Squared distances from `rows` to `cols`. Both hold numbers of rows, and near `cols` come first."""

    rows: Array
    cols: Array
    # (row, col).
    squared: Array
    # `cols` holds at least this many neighbours of every row, and every neighbour within this radius.
    count: float = math.inf
    radius: float = math.inf
    # (row): the squared distance to neighbour number `count`, if known. It spares one fit the sorting.
    to_last: Array | None = None
    # (col): where neighbours are places, true for one row of each place.
    counted: Array | None = None

    def reaches(self, count: int | None, radius: float) -> bool:
        """Whether it holds `count` neighbours of every row or, without a count, all within `radius`."""
        if count:
            return self.count >= count
        return self.radius >= radius

    def kth(self, k: int) -> Array:
        """The squared distance to each row's k-th neighbour, counting the row itself.

        Where only m < k rows are at a finite distance, as under IGTWR, the farthest is stretched by k/m.
        """
        if k == self.count and self.to_last is not None:
            return self.to_last
        to_kth = self._ranked[:, k - 1].copy()
        if to_kth.max() == np.inf:
            has_too_few = np.isinf(to_kth)
            usable = np.isfinite(self._ranked[has_too_few]).sum(axis=1)
            to_kth[has_too_few] = self._ranked[has_too_few, usable - 1] * (k / usable) ** 2
        return to_kth

    def width(self, squared_reach: float) -> int:
        """How many leading columns hold every neighbour within that reach."""
        if self.to_last is not None and squared_reach >= self.to_last.max():
            return len(self.cols)
        return int(self._nearest_from.searchsorted(squared_reach, side="right"))

    @property
    def size(self) -> int:
        """How many numbers it holds, once its distances have been ranked."""
        ranked_cols = int(min(self.count, len(self.cols)))
        return self.squared.size + len(self.rows) * ranked_cols

    @remembered_property
    def _ranked(self) -> Array:
        """(row, neighbour): each row's squared distances, from near to far."""
        if self.counted is None:
            ranked = np.sort(self.squared, axis=1)
        else:
            ranked = np.sort(self.squared[:, self.counted], axis=1)
        if self.to_last is None:
            return ranked
        # A copy lets the rest be freed.
        return ranked[:, : int(self.count)].copy()

    @remembered_property
    def _nearest_from(self) -> Array:
        return nearest_from(self.squared)


def nearest_from(squared: Array) -> Array:
    """For each column of (row, col) distances, the least in that column or any later one.

    It never falls, so a binary search tells how many leading columns a bandwidth reaches.
    """
    least = squared.min(axis=0)
    return np.minimum.accumulate(least[::-1])[::-1]
