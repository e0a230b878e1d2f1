"""The fixed point of backfitting, where each term is the one-column local fit of what the others leave."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gwcore.arrays import Array
from gwcore.cores import spread
from gwcore.memory import is_remembered, remembered_property
from gwcore.solver.anderson import settle
from gwcore.spatial.space import Space
from gwcore.spatial.weights import Block, Kernel

# Up to this many rows the map from the response to every coefficient is held whole.
DIRECT_ROWS = 1500
_ALWAYS_DIRECT = 100
# A term's local fit reproduces a constant coefficient, which leaves its own system singular by one.
_SHRINK = 1e-9


class Smooth:
    """One term's kernel weights. An infinite bandwidth gives the global term's equal ones."""

    def __init__(self, space: Space, kernel: Kernel, bandwidth: float) -> None:
        self.n, self.bandwidth = space.n, bandwidth
        self.dtype = np.float64 if space.n <= DIRECT_ROWS else np.float32

        def block(group: int) -> Block:
            found = kernel.weigh(kernel.patch(space, group, bandwidth), bandwidth)
            return found._replace(
                weights=np.where(found.weights < 1e-18, 0, found.weights).astype(self.dtype)
            )

        self._blocks = [] if math.isinf(bandwidth) else list(spread(block, range(len(space.groups))))

    @remembered_property
    def dense(self) -> Array:
        whole = np.full((self.n, self.n), float(not self._blocks))
        for rows, cols, weights in self._blocks:
            whole[rows[:, None], cols] = weights
        return whole

    def sums(self, values: Array, power: int = 1) -> Array:
        if not self._blocks:
            return np.broadcast_to(values.sum(axis=0), values.shape)
        out, values = np.empty(values.shape, values.dtype), values.astype(self.dtype, copy=False)

        def run(block: Block) -> None:
            out[block.rows] = (block.weights if power == 1 else block.weights**power) @ values[block.cols]

        list(spread(run, self._blocks) if values.shape[1] > 8 else map(run, self._blocks))
        return out


def from_residual(weights: Array, x: Array, information: Array) -> Array:
    """G with β = G·e for one term, where e is the whole model's residual. `weights` may be a stack."""
    pulled = weights * (information * x)
    pulled /= (pulled @ x)[..., None]
    return np.linalg.solve((1 + _SHRINK) * np.eye(len(x)) - pulled * x, pulled)


@dataclass(eq=False)
class Backfit:
    # (term, row).
    x: Array
    # The weight of each row's working response.
    information: Array
    smooths: Sequence[Smooth]
    # The terms' numbers, in the order in which a sweep refits them.
    turns: Sequence[int]

    @remembered_property
    def denominators(self) -> Array:
        pairs = zip(self.smooths, self.x, strict=True)
        return np.stack([smooth.sums((self.information * x * x)[:, None])[:, 0] for smooth, x in pairs])

    def alone(self, k: int, values: Array) -> Array:
        """Term k's coefficients if it were the only one: (row, column)."""
        pulled = (self.information * self.x[k]).astype(values.dtype)[:, None] * values
        return self.smooths[k].sums(pulled) / self.denominators[k, :, None].astype(values.dtype)

    @remembered_property
    def maps(self) -> Array:
        """(term, row, row): from the response to the coefficients."""
        terms, heavy = range(len(self.x)), self.x.shape[1] > 300
        own = list(
            spread(lambda k: from_residual(self.smooths[k].dense, self.x[k], self.information), terms, heavy)
        )
        whole = sum((x[:, None] * gain for x, gain in zip(self.x, own, strict=True)), np.eye(self.x.shape[1]))
        residual = np.linalg.inv(whole)
        return np.stack(list(spread(lambda gain: gain @ residual, own, heavy)))

    def _iterate(self, values: Array, start: Array, tolerance: float) -> tuple[Array, bool]:
        x = self.x.astype(values.dtype)[:, :, None]

        def sweep(state: Array) -> Array:
            beta = state.reshape(start.shape).copy()
            residual = values - np.einsum("kic,ki->ic", beta, x[:, :, 0])
            for k in self.turns:
                residual += x[k] * beta[k]
                beta[k] = self.alone(k, residual)
                residual -= x[k] * beta[k]
            return beta.reshape(state.shape)

        depth = 20 if values.shape[1] == 1 else 5
        beta, settled = settle(sweep, start.reshape(-1, values.shape[1]), tolerance, 300, depth)
        return beta.reshape(start.shape), settled

    def solve(self, response: Array, start: Array, tolerance: float) -> Array | None:
        """(term, row); None if there is no fixed point to be found."""
        n = len(response)
        if not (self.denominators > 1e-12 * self.information.mean()).all():
            return None
        if n <= _ALWAYS_DIRECT or is_remembered(self, "maps"):
            start = self.maps @ response
        tolerance = tolerance if n <= DIRECT_ROWS else max(tolerance, 2e-6)
        beta, settled = self._iterate(response[:, None], start[:, :, None], tolerance)
        if settled:
            return beta[:, :, 0]
        return self.maps @ response if n <= DIRECT_ROWS else None

    def coefficients(self, values: Array) -> Array:
        """For each column of responses: (term, row, column)."""
        if len(values) <= DIRECT_ROWS:
            return self.maps @ values
        found = []
        for first in range(0, values.shape[1], 96):
            own = values[:, first : first + 96].astype(np.float32)
            found.append(self._iterate(own, np.zeros((len(self.x), *own.shape), np.float32), 2e-3)[0])
        return np.concatenate(found, axis=2)
