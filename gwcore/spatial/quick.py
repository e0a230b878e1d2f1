"""Adaptive bisquare weights in single precision: quick, and close enough to rank bandwidths."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gwcore.arrays import Array
from gwcore.spatial.space import Space
from gwcore.spatial.weights import Kernel

# Single precision is trusted while every column keeps this share of itself after the earlier ones,
# and the residuals this share of the global model's.
QUICK_FLOOR = 1e-3
_QUICK_FROM, _KEPT_DISTANCES = 201, 40_000_000
# Up to this many rows, one patch of all columns costs less than a second, wider one.
_WHOLE = 2500


def is_quick(space: Space, kernel: Kernel) -> bool:
    return (
        kernel == Kernel("bisquare", True)
        and space.time is None
        and space.places is None
        and space.n >= _QUICK_FROM
    )


class _Patch(NamedTuple):
    squared: Array
    # (k − 1, row): the squared distance to neighbour k.
    ranked: Array
    # The least squared distance in each column or any later one.
    nearest: Array
    values: Array


class QuickPatches:
    def __init__(self, space: Space, values: Array) -> None:
        self.space, self.values = space, values.astype(np.float32)
        self._kept: dict[int, _Patch] = {}
        self._zeros = np.zeros(max(map(len, space.groups)) * space.n, np.float32)
        self._room = _KEPT_DISTANCES
        self._unit = 1.0 if space.lonlat else float(np.abs(space.points).max())

    def _patch(self, group: int, count: int) -> _Patch:
        known, space = self._kept.get(group), self.space
        if known is not None and len(known.ranked) >= count:
            return known
        count = space.n if space.n <= _WHOLE else min(int(1.3 * count), space.n)
        rows, cols = space.groups[group], space.around(group, count)
        # About the patch's own centre, near rows' distances lose nothing in the subtraction.
        centre = space.points[rows].mean(axis=0)
        own, others = ((space.points[some] - centre) / self._unit for some in (rows, cols))
        left = np.column_stack([-2 * own, (own**2).sum(axis=1), np.ones(len(own))])
        squared = (left @ np.vstack([others.T, np.ones(len(cols)), (others**2).sum(axis=1)])).astype(
            np.float32
        )
        np.abs(squared, out=squared)
        if space.lonlat:
            _to_arcs(squared)
        nearest = np.minimum.accumulate(squared.min(axis=0)[::-1])[::-1]
        ranked = np.sort(squared, axis=1)[:, :count]
        if (width := int(nearest.searchsorted(ranked[:, -1].max(), side="right"))) < len(cols):
            squared, ranked = squared[:, :width].copy(), ranked.copy()
        patch = _Patch(squared, ranked.T, nearest[:width], self.values[cols[:width]])
        growth = squared.size + ranked.size - (known.squared.size + known.ranked.size if known else 0)
        if growth <= self._room:
            self._kept[group], self._room = patch, self._room - growth
        return patch

    def weights(self, group: int, count: int) -> tuple[Array, Array, Array]:
        """The weights, each line times a number; those numbers; and the values that they weigh."""
        patch = self._patch(group, count)
        reach = patch.ranked[count - 1][:, None].copy()
        width = int(patch.nearest.searchsorted(reach.max(), side="right"))
        # (h² − d²)² spares a division for each pair.
        weights = reach - patch.squared[:, :width]
        # NumPy compares with an array of zeros several times faster than with the number.
        np.maximum(weights, self._zeros[: weights.size].reshape(weights.shape), out=weights)
        # A bandwidth can be too near zero for this precision.
        size = np.where(reach > 1e-12, reach.astype(float) ** 2, np.nan)
        return np.square(weights, out=weights), size, patch.values[:width]


def _to_arcs(squared: Array) -> None:
    """Squared chords become squared arcs, in place. Within 5,000 km a short series is as exact as arcsin."""
    if squared.max() > 0.16:
        np.square(
            np.arcsin(np.minimum(np.sqrt(squared, out=squared), 1, out=squared), out=squared), out=squared
        )
        return
    series = squared * (512 / 8316)
    for coefficient in (128 / 1575, 4 / 35, 8 / 45, 1 / 3):
        series += coefficient
        series *= squared
    series += 1
    squared *= series
