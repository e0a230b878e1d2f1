"""Each row's neighbours in order, over which the kernel in running.c takes running sums."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gwcore.arrays import Array
from gwcore.models.design import Design
from gwcore.solver.scans import wasm_runtime
from gwcore.spatial.space import Shortlist, Space

# Up to this many rows, sorting them all costs less than a second, wider pass.
_WHOLE = 2500
_BATCH_PAIRS, _KEPT_PAIRS = 280_000, 50_000_000
# So many keys at a time are sorted within the processor's cache.
_SORTED = 140_000
# Rounding moves a neighbour by fewer places than this, unless many are equally far.
_NEARBY = 6


class _Ranked(NamedTuple):
    # (row, neighbour), the nearest first. Under the mask is a line of `values`; among 8,000 lines, that
    # leaves the distance 14 bits.
    keys: Array
    mask: int
    cols: Array
    values: Array
    own: Array


class RunningSums:
    def __init__(self, design: Design, space: Space, y: Array, products: Array) -> None:
        self.space = space
        self._own = np.column_stack([design.x, y, design.predictable]).astype(np.float32)
        self._values = np.zeros((space.n, (products.shape[1] + 3) // 4 * 4), np.float32)
        self._values[:, : products.shape[1]] = products
        diagonal = float((np.ptp(space.points, axis=0) ** 2).sum())
        self._points = space.points if space.lonlat else space.points / math.sqrt(diagonal)
        self._halvings = 2 if space.lonlat and diagonal > 0.25 else 0
        groups = range(len(space.groups))
        size = max(1, _BATCH_PAIRS // (space.n * max(map(len, space.groups))))
        # The groups that are scored together.
        self.batches = [groups[first : first + size] for first in groups[::size]]
        self.rows = [np.concatenate([space.groups[group] for group in batch]) for batch in self.batches]
        self._kept: dict[int, _Ranked] = {}

    def totals(self, batch: int, counts: Sequence[float], floor: float, cv: bool) -> Array:
        """For each of the rising counts: RSS, the trace, CV, and how many systems need more precision.

        Those are where a column keeps less than `floor` of itself, or for `cv` a row's 1 − S_ii is less.
        """
        most = int(counts[-1])
        keys, mask, _, values, own = self._ranked(batch, most)
        width, terms = values.shape[1] // 4, own.shape[1] - 2
        floors = np.array([floor, floor if cv else -np.inf], np.float32)
        with wasm_runtime.run(
            "score",
            ((len(counts), 4, 4), np.float64),
            [keys[:, :most], values, own, np.array(counts, np.uint32), floors],
            [len(keys), most, mask, width, terms, len(counts)],
            room=16 * ((len(counts) + 1) * (4 * width + 1) + 3 * terms + 2) + 8 * most,
        ) as totals:
            return totals.sum(axis=2)

    def shortlist(self, count: int) -> None:
        """Tell the space where to find so many neighbours, which spares the exact fit looking for them."""
        # Across half the globe, rounding can be worse than is allowed for here.
        if self._halvings or count <= _NEARBY:
            return
        for batch, (keys, mask, cols, _, _) in self._kept.items():
            ends = keys[:, count - 1 - _NEARBY : count + _NEARBY : _NEARBY]
            if ends.shape[1] < 3 or np.diff(ends).min() <= 2 * mask + 512:
                continue
            done = 0
            for group in self.batches[batch]:
                own = keys[done : (done := done + len(self.space.groups[group])), : count + _NEARBY]
                lines, used = np.bitwise_and(own, mask, dtype=np.intp), np.zeros(len(cols), bool)
                used[lines] = True
                around = (used.cumsum() - 1)[lines[:, -1 - 2 * _NEARBY :]]
                self.space.shortlists[group, count] = Shortlist(cols[used], around)

    def _ranked(self, batch: int, count: int) -> _Ranked:
        known, space, rows = self._kept.get(batch), self.space, self.rows[batch]
        if known is not None and known.keys.shape[1] >= count:
            return known
        # A search usually looks at two wider counts before it turns back.
        count = min(int(2.25 * count), space.n)
        if space.n <= _WHOLE or len(self.batches[batch]) > 1 or count == space.n:
            count, cols, values = space.n, np.arange(space.n), self._values
        else:
            cols = space.around(self.batches[batch][0], count)
            values = self._values[cols]
        mask = 2 ** (len(cols) - 1).bit_length() - 1
        ranked = _Ranked(self._keys(rows, cols, count, mask), mask, cols, values, self._own[rows])
        if (ranked.keys.size + values.size) * (batch + 1) <= _KEPT_PAIRS:
            self._kept[batch] = ranked
        return ranked

    def _keys(self, rows: Array, cols: Array, count: int, mask: int) -> Array:
        fours, step = (len(cols) + 3) // 4, max(1, _SORTED // len(cols))
        others = self._points[np.resize(cols, 4 * fours)].T
        nearest = np.empty((len(rows), count), np.uint32)
        for first in range(0, len(rows), step):
            own, out = self._points[rows[first : first + step]], nearest[first : first + step]
            numbers = [len(own), fours, len(others), mask, self._halvings]
            with wasm_runtime.run(
                "rank", ((len(own), 4 * fours), np.uint32), [own, others], numbers
            ) as padded:
                keys = padded[:, : len(cols)]
                if count < len(cols):
                    keys.partition(count - 1, axis=1)
                keys[:, :count].sort(axis=1)
                out[:] = keys[:, :count]
        return nearest
