"""Anderson's acceleration of a fixed-point iteration, for many columns at once."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gwcore.arrays import Array


class FixedPoint(NamedTuple):
    """Where an iteration ended."""

    # (value, column).
    state: Array
    converged: bool


def find_fixed_point(
    step: Callable[[Array], Array], start: Array, tolerance: float, rounds: int, depth: int
) -> FixedPoint:
    """Repeat `step` until no column moves by more than `tolerance` times its size.

    `start` is (value, column), and each column is a problem of its own. The last `depth` steps are used to
    extrapolate; with 0, this is plain iteration.
    """
    state = start
    history = _History(start, depth)
    for _ in range(rounds):
        result = step(state)
        gap = result - state
        squared_size = _squared_norms(result)
        if not np.isfinite(squared_size).all():
            break
        if (_squared_norms(gap) <= tolerance**2 * squared_size).all():
            return FixedPoint(result, converged=True)
        state = history.extrapolate(result, gap)
    return FixedPoint(state, converged=False)


def _squared_norms(columns: Array) -> Array:
    return np.einsum("ic,ic->c", columns, columns)


class _History:
    """How the results and the gaps changed over the latest steps. The newest replaces the oldest."""

    def __init__(self, start: Array, depth: int) -> None:
        self._depth = depth
        # (step, value, column).
        self._result_changes = np.zeros((depth, *start.shape), start.dtype)
        self._gap_changes = np.zeros((depth, *start.shape), start.dtype)
        # (column, step, step): the inner products of the gaps' changes.
        self._gram = np.zeros((start.shape[1], depth, depth))
        self._recorded = 0
        self._previous: tuple[Array, Array] | None = None

    def extrapolate(self, result: Array, gap: Array) -> Array:
        """The next state: result − Δresults·b, where b minimises |gap − Δgaps·b|."""
        if not self._depth:
            return result
        self._record(result, gap)
        used = min(self._recorded, self._depth)
        if not used:
            return result
        # A ridge at the level of rounding keeps the system solvable when steps repeat each other.
        identity = np.eye(used)
        rounding = 100 * np.finfo(result.dtype).eps
        gram = self._gram[:, :used, :used] * (1 + rounding * identity) + 1e-200 * identity
        target = np.einsum("mic,ic->cm", self._gap_changes[:used], gap)
        blend = np.linalg.solve(gram, target[:, :, None])[:, :, 0]
        return result - np.einsum("mic,cm->ic", self._result_changes[:used], blend.astype(result.dtype))

    def _record(self, result: Array, gap: Array) -> None:
        if self._previous is not None:
            previous_result, previous_gap = self._previous
            slot = self._recorded % self._depth
            self._result_changes[slot] = result - previous_result
            self._gap_changes[slot] = gap - previous_gap
            products = np.einsum("mic,ic->cm", self._gap_changes, self._gap_changes[slot])
            self._gram[:, slot] = products
            self._gram[:, :, slot] = products
            self._recorded += 1
        self._previous = (result, gap)
