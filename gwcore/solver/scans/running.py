"""Puts each row's neighbours in order, and has the kernel in running.c take running sums over them.

A neighbour is held as a key: a 32-bit integer with the squared distance in its high bits, and the
neighbour's position in its low bits. Sorting the keys therefore sorts the neighbours. Among 8,000
positions, the distance keeps 14 bits of precision.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gwcore.arrays import Array
from gwcore.models.design import Design
from gwcore.solver.scans import wasm_runtime
from gwcore.spatial.space import Shortlist, Space

# The columns of the totals, and their number.
RSS, TRACE, CV, FAILURES = range(4)
TOTALS = 4

# The kernel works on this many numbers at once, so what it reads is padded to a multiple of it.
_LANES = 4
_VECTOR_BYTES = 16
# Up to this many rows, sorting them all costs less than a second, wider pass.
_SORT_ALL_ROWS = 2500
# Beyond that, this many times the neighbours are sorted: a search usually tries two wider counts.
_HEADROOM = 2.25
# Groups are joined into batches of about this many pairs of a row and a neighbour.
_BATCH_PAIRS = 280_000
_MOST_KEPT_PAIRS = 50_000_000
# So many keys at a time are sorted within the processor's cache.
_SORTED_AT_ONCE = 140_000
# Rounding moves a neighbour by fewer places in the order than this, unless many are equally far.
_MOST_DISPLACED = 6
# How far the arithmetic of single precision can move a key.
_KEY_ROUNDING = 512
# The kernel's series for an arc holds up to this squared chord. Beyond, it first halves the angle twice.
_SERIES_LIMIT = 0.25
_HALVINGS = 2


class _Ranked(NamedTuple):
    """A batch's neighbours in order."""

    # (row, neighbour), the nearest first.
    keys: Array
    # The low bits of a key, which hold a position in `cols` and `values`.
    mask: int
    cols: Array
    # (col, column): what is summed.
    values: Array
    # (row, term + 2): each row's x, its y, and 1 if other rows can predict it.
    targets: Array


class RunningSums:
    """Scores least squares under the adaptive bisquare, at many counts of neighbours in one walk.

    `products` is (row, column), and holds x·x' beside x·y.
    """

    def __init__(self, design: Design, space: Space, y: Array, products: Array) -> None:
        self.space = space
        self._targets = np.column_stack([design.x, y, design.predictable]).astype(np.float32)
        columns = products.shape[1]
        self._values = np.zeros((space.n, _LANES * _vectors(columns)), np.float32)
        self._values[:, :columns] = products

        # A key needs a squared distance below 2, which points on the sphere have already.
        squared_diagonal = float((np.ptp(space.points, axis=0) ** 2).sum())
        self._points = space.points
        self._halvings = 0
        if not space.lonlat:
            self._points = space.points / math.sqrt(squared_diagonal)
        elif squared_diagonal > _SERIES_LIMIT:
            self._halvings = _HALVINGS

        groups = range(len(space.groups))
        largest_group = max(len(rows) for rows in space.groups)
        batch_size = max(1, _BATCH_PAIRS // (space.n * largest_group))
        # The groups that are scored together, and their rows.
        self.batches = [groups[first : first + batch_size] for first in groups[::batch_size]]
        self.rows = [np.concatenate([space.groups[group] for group in batch]) for batch in self.batches]
        # By batch, as far as the room goes.
        self._rankings: dict[int, _Ranked] = {}

    def totals(self, batch: int, counts: Sequence[float], floor: float, cv: bool) -> Array:
        """(count, total): a batch's RSS, trace, CV and failures, at each of the rising counts.

        A failure is a system that needs more precision. In it a column keeps less than `floor` of itself
        after the earlier ones or, with `cv`, the row's 1 − S_ii is less than `floor`.
        """
        widest = int(counts[-1])
        ranked = self._ranked(batch, widest)
        width = ranked.values.shape[1] // _LANES
        terms = ranked.targets.shape[1] - 2
        floors = np.array([floor, floor if cv else -np.inf], np.float32)
        # The working space that `score` lays out: the sums and reaches for each count, one system, one
        # row's vectors, and a distance and an address for each neighbour.
        vectors = (len(counts) + 1) * (_LANES * width + 1) + 3 * terms + 2
        room = _VECTOR_BYTES * vectors + 8 * widest
        with wasm_runtime.run(
            "score",
            shape=(len(counts), TOTALS, _LANES),
            dtype=np.float64,
            arrays=[
                ranked.keys[:, :widest],
                ranked.values,
                ranked.targets,
                np.array(counts, np.uint32),
                floors,
            ],
            numbers=[len(ranked.keys), widest, ranked.mask, width, terms, len(counts)],
            room=room,
        ) as by_lane:
            return by_lane.sum(axis=2)

    def shortlist(self, count: int) -> None:
        """Tell the space where to find so many neighbours, which spares the exact fit looking for them."""
        # Across half the globe, rounding can be worse than is allowed for here.
        if self._halvings or count <= _MOST_DISPLACED:
            return
        for batch, ranked in self._rankings.items():
            if not _has_clear_edge(ranked, count):
                continue
            first = 0
            for group in self.batches[batch]:
                end = first + len(self.space.groups[group])
                keys = ranked.keys[first:end, : count + _MOST_DISPLACED]
                self.space.shortlists[group, count] = _shortlist(keys, ranked)
                first = end

    def _ranked(self, batch: int, count: int) -> _Ranked:
        """At least `count` neighbours of each of a batch's rows."""
        kept = self._rankings.get(batch)
        if kept is not None and kept.keys.shape[1] >= count:
            return kept
        n = self.space.n
        groups = self.batches[batch]
        count = min(int(_HEADROOM * count), n)
        if n <= _SORT_ALL_ROWS or len(groups) > 1 or count == n:
            count = n
            cols = np.arange(n)
            values = self._values
        else:
            cols = self.space.around(groups[0], count)
            values = self._values[cols]
        rows = self.rows[batch]
        position_bits = (len(cols) - 1).bit_length()
        mask = 2**position_bits - 1
        keys = self._sorted_keys(rows, cols, count, mask)
        ranked = _Ranked(keys, mask, cols, values, self._targets[rows])
        # The earlier batches are taken to be as large, so that threads need share no count.
        if (keys.size + values.size) * (batch + 1) <= _MOST_KEPT_PAIRS:
            self._rankings[batch] = ranked
        return ranked

    def _sorted_keys(self, rows: Array, cols: Array, count: int, mask: int) -> Array:
        """(row, neighbour): the keys of each row's `count` nearest among `cols`."""
        vectors = _vectors(len(cols))
        padded_cols = np.resize(cols, _LANES * vectors)
        # (axis, col).
        others = self._points[padded_cols].T
        nearest = np.empty((len(rows), count), np.uint32)
        rows_at_once = max(1, _SORTED_AT_ONCE // len(cols))
        for first in range(0, len(rows), rows_at_once):
            part = slice(first, first + rows_at_once)
            points = self._points[rows[part]]
            with wasm_runtime.run(
                "rank",
                shape=(len(points), len(padded_cols)),
                dtype=np.uint32,
                arrays=[points, others],
                numbers=[len(points), vectors, len(others), mask, self._halvings],
            ) as padded_keys:
                keys = padded_keys[:, : len(cols)]
                if count < len(cols):
                    keys.partition(count - 1, axis=1)
                keys[:, :count].sort(axis=1)
                nearest[part] = keys[:, :count]
        return nearest


def _vectors(numbers: int) -> int:
    """How many of the kernel's vectors hold so many numbers."""
    return math.ceil(numbers / _LANES)


def _has_clear_edge(ranked: _Ranked, count: int) -> bool:
    """Whether, in every row, the true neighbour number `count` is surely near that place in the order."""
    last = count - 1
    if last + _MOST_DISPLACED >= ranked.keys.shape[1]:
        return False
    before_at_and_after = ranked.keys[:, [last - _MOST_DISPLACED, last, last + _MOST_DISPLACED]]
    return bool(np.diff(before_at_and_after).min() > 2 * ranked.mask + _KEY_ROUNDING)


def _shortlist(keys: Array, ranked: _Ranked) -> Shortlist:
    """From a group's keys, which go `_MOST_DISPLACED` past the last neighbour."""
    positions = np.bitwise_and(keys, ranked.mask, dtype=np.intp)
    is_used = np.zeros(len(ranked.cols), bool)
    is_used[positions] = True
    position_among_used = is_used.cumsum() - 1
    around_last = positions[:, -1 - 2 * _MOST_DISPLACED :]
    return Shortlist(ranked.cols[is_used], position_among_used[around_last])
