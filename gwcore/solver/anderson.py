"""Anderson's acceleration of a fixed-point iteration, for many columns at once."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gwcore.arrays import Array


def settle(
    step: Callable[[Array], Array], start: Array, tolerance: float, rounds: int, depth: int = 8
) -> tuple[Array, bool]:
    """Repeat `step` until no column moves by more than `tolerance` times its size; and whether it did."""
    here, columns = start, start.shape[1]
    moves, changes = (np.zeros((depth, *start.shape), start.dtype) for _ in range(2))
    gram, before = np.zeros((columns, depth, depth)), None
    for done in range(rounds):
        there = step(here)
        gap = there - here
        if not np.isfinite(size := np.einsum("ic,ic->c", there, there)).all():
            break
        if (np.einsum("ic,ic->c", gap, gap) <= tolerance**2 * size).all():
            return there, True
        here = there
        if before is not None and depth:
            slot, used = (done - 1) % depth, min(done, depth)
            moves[slot], changes[slot] = there - before[0], gap - before[1]
            gram[:, slot] = gram[:, :, slot] = np.einsum("mic,ic->cm", changes, changes[slot])
            own = gram[:, :used, :used] * (
                1 + 100 * np.finfo(start.dtype).eps * np.eye(used)
            ) + 1e-200 * np.eye(used)
            blend = np.linalg.solve(own, np.einsum("mic,ic->cm", changes[:used], gap)[:, :, None])[:, :, 0]
            here = there - np.einsum("mic,cm->ic", moves[:used], blend.astype(start.dtype))
        before = there, gap
    return here, False
