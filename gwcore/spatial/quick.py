"""Adaptive bisquare weights in single precision: quick, and close enough to rank bandwidths."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gwcore.arrays import Array
from gwcore.spatial.patch import nearest_from
from gwcore.spatial.space import Space
from gwcore.spatial.store import GroupStore
from gwcore.spatial.weights import Kernel

# Single precision is trusted while every column keeps this share of itself after the earlier ones,
# and the residuals this share of the global model's.
QUICK_FLOOR = 1e-3
_QUICK_FROM_ROWS = 201
_MOST_KEPT_DISTANCES = 40_000_000
# Up to this many rows, one patch of all columns costs less than a second, wider one.
_ALL_COLUMNS_ROWS = 2500
# Beyond that, a patch holds this many times the neighbours that were asked for.
_HEADROOM = 1.3
# A squared bandwidth below this is too near zero for single precision.
_LEAST_REACH = 1e-12
# arcsin²(c) = c²·(1 + c²/3 + 8c⁴/45 + ...). These are the coefficients after the 1, from the last.
_ARC_SERIES = (512 / 8316, 128 / 1575, 4 / 35, 8 / 45, 1 / 3)
# Up to this squared chord, which is about 5,000 km, the series is as exact as arcsin.
_SERIES_LIMIT = 0.16


def is_quick(space: Space, kernel: Kernel) -> bool:
    """Whether a search in this space can rank its candidates in single precision."""
    return (
        kernel == Kernel("bisquare", adaptive=True)
        and space.time is None
        and space.places is None
        and space.n >= _QUICK_FROM_ROWS
    )


class QuickBlock(NamedTuple):
    """One group's weights. A weighted sum is `scaled_weights @ values / scale`."""

    # (row, col): (h² − d²)², which is the weight times h⁴. That spares a division for each pair.
    scaled_weights: Array
    # (row, 1): h⁴, or NaN where the bandwidth is too near zero.
    scale: Array
    # (col, column).
    values: Array


class _QuickPatch(NamedTuple):
    """As a `Patch`, with the values of its columns."""

    # (row, col).
    squared: Array
    # (k − 1, row): the squared distance to neighbour k.
    ranked: Array
    # (col): the least squared distance in this column or any later one.
    nearest: Array
    # (col, column).
    values: Array

    @property
    def size(self) -> int:
        return self.squared.size + self.ranked.size


class QuickPatches:
    """Keeps each group's distances between the candidates of a search, beside the values to be summed."""

    def __init__(self, space: Space, values: Array) -> None:
        self.space = space
        # (row, column).
        self.values = values.astype(np.float32)
        self._patches: GroupStore[_QuickPatch] = GroupStore(_MOST_KEPT_DISTANCES)
        largest_group = max(len(rows) for rows in space.groups)
        self._zeros = np.zeros(largest_group * space.n, np.float32)
        # In this unit, powers of distances stay within the range of single precision.
        self._unit = 1.0 if space.lonlat else float(np.abs(space.points).max())

    def block(self, group: int, count: int) -> QuickBlock:
        """A group's weights at a bandwidth of `count` neighbours."""
        patch = self._patch(group, count)
        # (row, 1): h².
        reach = patch.ranked[count - 1][:, None].copy()
        width = int(patch.nearest.searchsorted(reach.max(), side="right"))
        weights = reach - patch.squared[:, :width]
        # NumPy compares with an array of zeros several times faster than with the number.
        zeros = self._zeros[: weights.size].reshape(weights.shape)
        np.maximum(weights, zeros, out=weights)
        np.square(weights, out=weights)
        scale = np.where(reach > _LEAST_REACH, reach.astype(float) ** 2, np.nan)
        return QuickBlock(weights, scale, patch.values[:width])

    def _patch(self, group: int, count: int) -> _QuickPatch:
        kept = self._patches.get(group)
        if kept is not None and len(kept.ranked) >= count:
            return kept
        n = self.space.n
        if n <= _ALL_COLUMNS_ROWS:
            patch = self._new_patch(group, n)
        else:
            patch = self._new_patch(group, min(int(_HEADROOM * count), n))
        self._patches.offer(group, patch, patch.size)
        return patch

    def _new_patch(self, group: int, count: int) -> _QuickPatch:
        cols = self.space.around(group, count)
        squared = self._squared(self.space.groups[group], cols)
        nearest = nearest_from(squared)
        ranked = np.sort(squared, axis=1)[:, :count]
        width = int(nearest.searchsorted(ranked[:, -1].max(), side="right"))
        if width < len(cols):
            # Copies let the columns that no row reaches be freed.
            squared = squared[:, :width].copy()
            ranked = ranked.copy()
        return _QuickPatch(squared, ranked.T, nearest[:width], self.values[cols[:width]])

    def _squared(self, rows: Array, cols: Array) -> Array:
        """(row, col): squared distances, as one matrix product. |a − b|² = −2a·b + |a|² + |b|²."""
        points = self.space.points
        # About the patch's own centre, near rows' distances lose nothing in the subtraction.
        centre = points[rows].mean(axis=0)
        a = (points[rows] - centre) / self._unit
        b = (points[cols] - centre) / self._unit
        left = np.column_stack([-2 * a, (a**2).sum(axis=1), np.ones(len(rows))])
        right = np.vstack([b.T, np.ones(len(cols)), (b**2).sum(axis=1)])
        squared = (left @ right).astype(np.float32)
        # Rounding can leave a zero slightly negative.
        np.abs(squared, out=squared)
        if self.space.lonlat:
            _to_arcs(squared)
        return squared


def _to_arcs(squared: Array) -> None:
    """Turn squared chords into squared arcs, in place."""
    if squared.max() > _SERIES_LIMIT:
        chords = np.sqrt(squared, out=squared)
        np.minimum(chords, 1, out=chords)
        arcs = np.arcsin(chords, out=chords)
        np.square(arcs, out=arcs)
        return
    # Horner's rule.
    series = squared * _ARC_SERIES[0]
    for coefficient in _ARC_SERIES[1:]:
        series += coefficient
        series *= squared
    series += 1
    squared *= series
