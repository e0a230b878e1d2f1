"""Rows that were entered more than once. A narrow bandwidth would predict each from its own copy."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from gwcore.arrays import Array
from gwcore.models.design import Design

# In standard deviations: copies may have been rounded differently.
_SAME_VALUE = 5e-3
_SAME_PLACE = 2e-4
# How many following rows each is compared with, before a tree is built.
_QUICK_STEPS = 8


def _alike(columns: Array) -> Array:
    """How many rows lie within 1 of each, in every column."""
    distinct, which, counts = np.unique(columns, axis=0, return_inverse=True, return_counts=True)
    first, second = cKDTree(distinct).query_pairs(1, p=np.inf, output_type="ndarray").T
    near = np.bincount(first, counts[second], len(counts)) + np.bincount(second, counts[first], len(counts))
    return (counts + near)[which.ravel()]


def _all_apart(points: Array) -> bool:
    """True only if no two lie within 1 of each other in every column. Most tables need no tree to show it."""
    ranked = points[np.argsort(points[:, 0])]
    for step in range(1, _QUICK_STEPS + 1):
        close = np.abs(ranked[step:] - ranked[:-step]) <= 1
        if not close[:, 0].any():
            return True
        if close[close[:, 0]].all(axis=1).any():
            return False
    return False


def count_copies(design: Design) -> Array | None:
    """For each row, how many are the same in place, period, predictors and outcome; None if all differ."""

    def scaled(values: Array) -> Array:
        """In units of the gap that still counts as the same."""
        return values / (_SAME_VALUE * values.std(axis=0) + 1e-300 + 1e-12 * np.abs(values).max(axis=0))

    points = design.space.points / (_SAME_PLACE * design.space.points.std(axis=0).max() or 1)
    if _all_apart(np.hstack([points, scaled(design.y)])):
        return None
    setting = [points, scaled(design.columns[:, 1:]), scaled(design.offset[:, None])]
    if design.periods is not None:
        # Two apart, so that no two periods count as the same.
        setting.append(2 * np.unique(design.periods, return_inverse=True)[1][:, None])
    copies = _alike(np.hstack([*setting, scaled(design.y)]))
    if copies.max() == 1:
        return None
    # Where rows of one setting can differ, as persons in a survey do, those that agree do so by chance.
    if (_alike(np.hstack(setting)) > copies).any():
        return None
    return copies
