"""The fixed point of backfitting, where each term is the one-column local fit of what the others leave.

With kernel weights w, each row's information a, and the partial residual r = y − Σ_(l≠k) β_l·x_l:

    β_ki = Σ_j w_ij·a_j·x_kj·r_j / Σ_j w_ij·a_j·x_kj²
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gwcore.arrays import Array
from gwcore.cores import spread
from gwcore.memory import is_remembered, remembered_property
from gwcore.solver.anderson import FixedPoint, find_fixed_point
from gwcore.spatial.space import Space
from gwcore.spatial.weights import Block, Kernel

# Up to this many rows the map from the response to every coefficient can be held whole. Above, the weights
# are in single precision, and all is found by iteration.
DIRECT_ROWS = 1500
# Up to this many rows, that map is also the quickest way to one solution.
_ALWAYS_DIRECT_ROWS = 100
# A term's local fit reproduces a constant coefficient, which leaves its own system singular by one.
_SHRINK = 1e-9
# A local fit has no solution if its denominator is below this share of the mean information.
LEAST_DENOMINATOR = 1e-12
# Smaller weights count for nothing, and their squares would be slow subnormal numbers in single precision.
_LEAST_WEIGHT = 1e-18
_SINGLE_PRECISION_TOLERANCE = 2e-6
# Random responses are solved so many at a time, and no more closely than their own noise calls for.
_BATCH_COLUMNS = 96
_BATCH_TOLERANCE = 2e-3
_MOST_SWEEPS = 300
# How many past sweeps speed up the iteration. A batch of responses has room for fewer.
_DEPTH = 20
_BATCH_DEPTH = 5
# Above these sizes, the work repays the use of threads.
_THREADED_COLUMNS = 8
_THREADED_ROWS = 300


class TermWeights:
    """One term's kernel weights, all kept. An infinite bandwidth gives a global term's equal weights."""

    def __init__(self, space: Space, kernel: Kernel, bandwidth: float) -> None:
        self.n = space.n
        self.bandwidth = bandwidth
        self._is_global = math.isinf(bandwidth)
        self._dtype = np.float64 if space.n <= DIRECT_ROWS else np.float32

        def weigh(group: int) -> Block:
            block = kernel.weigh(kernel.patch(space, group, bandwidth), bandwidth)
            weights = np.where(block.weights < _LEAST_WEIGHT, 0, block.weights)
            return block._replace(weights=weights.astype(self._dtype))

        self._blocks: list[Block] = []
        if not self._is_global:
            self._blocks = list(spread(weigh, range(len(space.groups))))

    @remembered_property
    def dense(self) -> Array:
        """(row, row): all the weights."""
        if self._is_global:
            return np.ones((self.n, self.n))
        matrix = np.zeros((self.n, self.n))
        for rows, cols, weights in self._blocks:
            matrix[rows[:, None], cols] = weights
        return matrix

    def sums(self, values: Array, squared: bool = False) -> Array:
        """Σ_j w_ij·values[j], or with `squared` weights. `values` and the result are (row, column)."""
        if self._is_global:
            return np.broadcast_to(values.sum(axis=0), values.shape)
        sums = np.empty(values.shape, values.dtype)
        values = values.astype(self._dtype, copy=False)

        def add_up(block: Block) -> None:
            weights = block.weights
            if squared:
                weights = weights**2
            sums[block.rows] = weights @ values[block.cols]

        if values.shape[1] > _THREADED_COLUMNS:
            list(spread(add_up, self._blocks))
        else:
            for block in self._blocks:
                add_up(block)
        return sums


def from_residual(weights: Array, x: Array, information: Array) -> Array:
    """(row, row): the matrix G with β = G·e for one term, where e is the whole model's residual.

    The term's local fit is β = C·(e + x·β), so G = (I − C·diag x)⁻¹·C. `weights` is (row, row), or a stack
    of such matrices, which gives a stack of G.
    """
    local_fit = weights * (information * x)
    local_fit /= (local_fit @ x)[..., None]
    return np.linalg.solve((1 + _SHRINK) * np.eye(len(x)) - local_fit * x, local_fit)


@dataclass(eq=False)
class Backfit:
    """The weighted additive model at given bandwidths, which can be solved for any response."""

    # (term, row).
    x: Array
    # (row): the weight of each row's working response.
    information: Array
    weights: Sequence[TermWeights]
    # The terms' numbers, in the order in which a sweep refits them.
    turns: Sequence[int]

    @remembered_property
    def denominators(self) -> Array:
        """(term, row): Σ_j w_ij·a_j·x_kj²."""
        denominators = np.empty(self.x.shape)
        for term, x in enumerate(self.x):
            denominators[term] = self.weights[term].sums((self.information * x * x)[:, None])[:, 0]
        return denominators

    @remembered_property
    def maps(self) -> Array:
        """(term, row, row): the matrices that turn the response into each term's coefficients.

        Since y = e + Σ diag(x_k)·G_k·e, they are G_k·(I + Σ diag(x_k)·G_k)⁻¹.
        """
        terms, n = self.x.shape
        heavy = n > _THREADED_ROWS

        def term_from_residual(term: int) -> Array:
            return from_residual(self.weights[term].dense, self.x[term], self.information)

        from_residuals = list(spread(term_from_residual, range(terms), heavy))
        to_response = np.eye(n)
        for x, matrix in zip(self.x, from_residuals, strict=True):
            to_response += x[:, None] * matrix
        to_residual = np.linalg.inv(to_response)
        return np.stack(list(spread(lambda matrix: matrix @ to_residual, from_residuals, heavy)))

    def alone(self, term: int, values: Array) -> Array:
        """(row, column): a term's coefficients for each column of `values`, if it were the only term."""
        weighted = (self.information * self.x[term]).astype(values.dtype)[:, None] * values
        return self.weights[term].sums(weighted) / self.denominators[term, :, None].astype(values.dtype)

    def solve(self, response: Array, start: Array, tolerance: float) -> Array | None:
        """(term, row): the coefficients for one response; None if there is no fixed point to be found."""
        n = len(response)
        if not (self.denominators > LEAST_DENOMINATOR * self.information.mean()).all():
            return None
        if n <= _ALWAYS_DIRECT_ROWS or is_remembered(self, "maps"):
            start = self.maps @ response
        if n > DIRECT_ROWS:
            tolerance = max(tolerance, _SINGLE_PRECISION_TOLERANCE)
        beta, converged = self._iterate(response[:, None], start[:, :, None], tolerance)
        if converged:
            return beta[:, :, 0]
        if n <= DIRECT_ROWS:
            return self.maps @ response
        return None

    def coefficients(self, values: Array) -> Array:
        """(term, row, column): the coefficients for each column of responses."""
        if len(values) <= DIRECT_ROWS:
            return self.maps @ values
        batches = []
        for first in range(0, values.shape[1], _BATCH_COLUMNS):
            batch = values[:, first : first + _BATCH_COLUMNS].astype(np.float32)
            start = np.zeros((len(self.x), *batch.shape), np.float32)
            batches.append(self._iterate(batch, start, _BATCH_TOLERANCE).state)
        return np.concatenate(batches, axis=2)

    def _iterate(self, values: Array, start: Array, tolerance: float) -> FixedPoint:
        """Sweep over the terms until the coefficients settle. They are (term, row, column), as `start` is."""
        x = self.x.astype(values.dtype)
        columns = values.shape[1]

        def sweep(state: Array) -> Array:
            beta = state.reshape(start.shape).copy()
            residual = values - np.einsum("kic,ki->ic", beta, x)
            for term in self.turns:
                column = x[term, :, None]
                residual += column * beta[term]
                beta[term] = self.alone(term, residual)
                residual -= column * beta[term]
            return beta.reshape(state.shape)

        depth = _DEPTH if columns == 1 else _BATCH_DEPTH
        state, converged = find_fixed_point(sweep, start.reshape(-1, columns), tolerance, _MOST_SWEEPS, depth)
        return FixedPoint(state.reshape(start.shape), converged)
