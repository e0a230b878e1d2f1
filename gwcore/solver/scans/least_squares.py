"""Least squares at many bandwidths in one pass."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gwcore.arrays import Array
from gwcore.cores import spread
from gwcore.memory import remembered_property
from gwcore.models.design import Design
from gwcore.models.linalg import own_fits
from gwcore.solver.criteria import gaussian_criteria, least_rss
from gwcore.solver.scans.running import RunningSums
from gwcore.solver.scans.wasm_runtime import Unable
from gwcore.spatial.quick import QUICK_FLOOR, is_quick
from gwcore.spatial.space import Space
from gwcore.spatial.weights import Kernel


class Scan:
    def __init__(self, design: Design, space: Space, kernel: Kernel) -> None:
        self.design, self.space, self.kernel = design, space, kernel
        self.is_quick = is_quick(space, kernel)
        # Local fits reproduce the global one, so only its residuals need fitting, which keeps the sums small.
        self._y = design.y[:, 0] - design.mean_columns @ (design.mean_columns.T @ design.y[:, 0])
        self._unit = float(np.abs(self._y).max()) or 1.0
        self._y = self._y / self._unit
        self._products = np.hstack([design.products, design.x * self._y[:, None]])

    @remembered_property
    def _running(self) -> RunningSums:
        return RunningSums(self.design, self.space, self._y, self._products)

    def _exactly(self, group: int, bandwidths: Sequence[float]) -> Array:
        """For each bandwidth: RSS, the trace, CV, and how many systems are singular."""
        patch = self.kernel.patch(self.space, group, max(bandwidths))
        rows, near = patch.rows, self._products[patch.cols]
        sums = np.empty((len(bandwidths), len(rows), near.shape[1]))
        for out, bandwidth in zip(sums, bandwidths, strict=True):
            weights = self.kernel.weigh(patch, bandwidth).weights
            np.matmul(weights, near[: weights.shape[1]], out=out)
        fitted, leverage, singular = own_fits(sums, self.design.x[rows])
        residuals = self._y[rows] - fitted
        left_out = np.where(leverage < 1 - 1e-9, residuals / (1 - leverage), np.inf)[
            :, self.design.predictable[rows]
        ]
        return np.column_stack([part.sum(axis=1) for part in (residuals**2, leverage, left_out**2, singular)])

    def _quickly(self, batch: int, bandwidths: Sequence[float], cv: bool) -> Array:
        y = self._y[self._running.rows[batch]]
        try:
            totals = self._running.totals(batch, bandwidths, QUICK_FLOOR, cv)
        except Unable:
            # Every candidate is in doubt.
            totals = np.ones((len(bandwidths), 4))
        if doubtful := np.flatnonzero((totals[:, 3] > 0) | (totals[:, 0] < QUICK_FLOOR * (y @ y))).tolist():
            again = [bandwidths[k] for k in doubtful]
            totals[doubtful] = sum(self._exactly(group, again) for group in self._running.batches[batch])
        return totals

    def hand_over(self, bandwidth: float) -> None:
        """To the final fit, what the scan has learnt of its neighbours."""
        if self.is_quick:
            self._running.shortlist(int(bandwidth))

    def scores(
        self, bandwidths: Sequence[float], criterion: str, exact: bool = False
    ) -> list[dict[str, float] | None]:
        """Of rising bandwidths; None where some system is singular. CV is sure only as the `criterion`."""
        if exact or not self.is_quick:
            parts = spread(lambda group: self._exactly(group, bandwidths), range(len(self.space.groups)))
        else:
            batches = range(len(self._running.batches))
            parts = spread(
                lambda batch: self._quickly(batch, bandwidths, criterion == "cv"), batches, heavy=True
            )
        floor, square = least_rss(self.design), self._unit**2
        return [
            None
            if singular
            else gaussian_criteria(self.design.n, max(rss * square, floor), trace, cv * square)
            for rss, trace, cv, singular in np.add.reduce(list(parts)).tolist()
        ]
