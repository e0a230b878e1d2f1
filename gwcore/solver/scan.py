"""Least squares at many bandwidths in one pass, sharing each patch's distances."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from gwcore.arrays import Array
from gwcore.cores import spread
from gwcore.models.design import Design
from gwcore.models.linalg import own_fits
from gwcore.solver.criteria import gaussian_criteria, least_rss
from gwcore.spatial.quick import QuickPatches
from gwcore.spatial.space import Space
from gwcore.spatial.weights import Kernel

# Single precision is trusted while every column keeps this share of itself after the earlier ones,
# and the residuals this share of the global model's.
_QUICK_FLOOR = 1e-3
_QUICK_FROM = 201


class Scan:
    def __init__(self, design: Design, space: Space, kernel: Kernel) -> None:
        self.design, self.space, self.kernel = design, space, kernel
        self.is_quick = kernel == Kernel("bisquare", True) and space.time is None and space.n >= _QUICK_FROM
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
