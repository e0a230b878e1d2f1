"""Scores least squares at many bandwidths in one pass over the data."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gwcore.arrays import Array
from gwcore.cores import spread
from gwcore.memory import remembered_property
from gwcore.models.design import Design
from gwcore.models.linalg import own_fits
from gwcore.solver.criteria import FULL_LEVERAGE, gaussian_criteria, least_rss
from gwcore.solver.scans.running import FAILURES, RSS, TOTALS, RunningSums
from gwcore.solver.scans.wasm_runtime import KernelUnavailable
from gwcore.spatial.quick import QUICK_FLOOR, is_quick
from gwcore.spatial.space import Space
from gwcore.spatial.weights import Kernel


class LeastSquaresScan:
    """Adds up RSS, tr S and CV for each bandwidth, a group of rows at a time, and keeps no coefficients.

    Where `is_quick`, the sums are running sums in single precision, and doubtful ones are taken again
    in double precision.
    """

    def __init__(self, design: Design, space: Space, kernel: Kernel) -> None:
        self.design = design
        self.space = space
        self.kernel = kernel
        self.is_quick = is_quick(space, kernel)
        # Local fits reproduce the global one, so only its residuals need fitting, which keeps the sums small.
        y = design.y[:, 0]
        global_residuals = y - design.mean_columns @ (design.mean_columns.T @ y)
        self._unit = float(np.abs(global_residuals).max()) or 1.0
        self._y = global_residuals / self._unit
        # (row, column): x·x' beside x·y. Their weighted sums are the normal equations.
        self._products = np.hstack([design.products, design.x * self._y[:, None]])

    def scores(
        self, bandwidths: Sequence[float], criterion: str, exact: bool = False
    ) -> list[dict[str, float] | None]:
        """The criteria at each of the rising bandwidths; None where some local system is singular.

        CV is precise only where it is the `criterion`. With `exact`, all is in double precision.
        """
        if exact or not self.is_quick:
            groups = range(len(self.space.groups))
            parts = spread(lambda group: self._exact_totals(group, bandwidths), groups)
        else:
            batches = range(len(self._running.batches))
            needs_cv = criterion == "cv"
            parts = spread(lambda batch: self._quick_totals(batch, bandwidths, needs_cv), batches, heavy=True)
        totals = np.add.reduce(list(parts))

        floor = least_rss(self.design)
        squared_unit = self._unit**2
        scores: list[dict[str, float] | None] = []
        for scaled_rss, trace, scaled_cv, singular_systems in totals.tolist():
            if singular_systems:
                scores.append(None)
                continue
            rss = max(scaled_rss * squared_unit, floor)
            scores.append(gaussian_criteria(self.design.n, rss, trace, scaled_cv * squared_unit))
        return scores

    def share_neighbours(self, bandwidth: float) -> None:
        """Tell the space where each row's neighbours are, which spares the final fit looking for them."""
        if self.is_quick:
            self._running.shortlist(int(bandwidth))

    @remembered_property
    def _running(self) -> RunningSums:
        return RunningSums(self.design, self.space, self._y, self._products)

    def _exact_totals(self, group: int, bandwidths: Sequence[float]) -> Array:
        """(bandwidth, total): a group's RSS, trace, CV and count of singular systems."""
        patch = self.kernel.patch(self.space, group, max(bandwidths))
        rows = patch.rows
        products = self._products[patch.cols]
        # (bandwidth, row, column).
        sums = np.empty((len(bandwidths), len(rows), products.shape[1]))
        for out, bandwidth in zip(sums, bandwidths, strict=True):
            weights = self.kernel.weigh(patch, bandwidth).weights
            np.matmul(weights, products[: weights.shape[1]], out=out)

        # All of these are (bandwidth, row).
        fitted, leverage, singular = own_fits(sums, self.design.x[rows])
        residuals = self._y[rows] - fitted
        left_out = np.where(leverage < FULL_LEVERAGE, residuals / (1 - leverage), np.inf)
        left_out = left_out[:, self.design.predictable[rows]]
        by_row = (residuals**2, leverage, left_out**2, singular)
        return np.column_stack([values.sum(axis=1) for values in by_row])

    def _quick_totals(self, batch: int, bandwidths: Sequence[float], needs_cv: bool) -> Array:
        """As `_exact_totals`, for a batch of groups."""
        try:
            totals = self._running.totals(batch, bandwidths, QUICK_FLOOR, needs_cv)
        except KernelUnavailable:
            totals = np.empty((len(bandwidths), TOTALS))
            doubtful = list(range(len(bandwidths)))
        else:
            y = self._y[self._running.rows[batch]]
            is_nearly_exact = totals[:, RSS] < QUICK_FLOOR * (y @ y)
            doubtful = np.flatnonzero((totals[:, FAILURES] > 0) | is_nearly_exact).tolist()
        if doubtful:
            again = [bandwidths[k] for k in doubtful]
            groups = self._running.batches[batch]
            totals[doubtful] = sum(self._exact_totals(group, again) for group in groups)
        return totals
