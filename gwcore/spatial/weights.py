"""Kernel weights, handed out in blocks so that no n × n matrix is held."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from gwcore.arrays import Array
from gwcore.cores import spread
from gwcore.spatial.kernels import COMPACT, EDGE, KERNELS
from gwcore.spatial.patch import Patch
from gwcore.spatial.space import Space
from gwcore.spatial.store import GroupStore

Result = TypeVar("Result")

# A block is about three times as wide as one row's neighbours, so this serves about 200 neighbours.
_KEPT_PER_ROW = 600
_FEWEST_KEPT = 8_000_000
_MOST_KEPT = 60_000_000
# Where k rows share a location the bandwidth is zero. Under this floor, those rows alone count.
_LEAST_SQUARED_BANDWIDTH = 1e-100
# Under this ceiling, an infinite distance stays beyond the bandwidth.
_MOST_SQUARED_BANDWIDTH = 1e200


def weights_kept(rows: int) -> int:
    """How many weights are kept between the passes of one fit to so many rows."""
    wanted = max(_FEWEST_KEPT, _KEPT_PER_ROW * rows)
    return min(wanted, _MOST_KEPT)


class Block(NamedTuple):
    """`weights[i, j]` is the weight of row `cols[j]` in the fit at row `rows[i]`.

    The global model has a single line of weights, which all its rows share.
    """

    rows: Array
    cols: Array
    weights: Array

    @property
    def fitted_rows(self) -> Array:
        """A row for each line of weights: all of `rows`, or for the global model the first."""
        return self.rows[: len(self.weights)]


@dataclass(frozen=True)
class Kernel:
    """One of `KERNELS`. Its bandwidth is a count of neighbours if `adaptive`, and otherwise a distance."""

    name: str
    adaptive: bool

    def patch(self, space: Space, group: int, widest: float) -> Patch:
        """The distances that a group's rows need, for any bandwidth up to `widest`."""
        if self.name not in COMPACT:
            return space.patch(group)
        if self.adaptive:
            return space.patch(group, count=int(widest))
        return space.patch(group, radius=widest)

    def weigh(self, patch: Patch, bandwidth: float) -> Block:
        """The weights at this bandwidth, without the trailing columns that no row reaches."""
        # (row): the squared bandwidth h². A fixed one has length 1, and broadcasts.
        reach = patch.kth(int(bandwidth)) if self.adaptive else np.full(1, float(bandwidth)) ** 2
        reach = np.maximum(reach, _LEAST_SQUARED_BANDWIDTH)
        reach = np.minimum(reach, _MOST_SQUARED_BANDWIDTH)
        width = len(patch.cols)
        if self.name in COMPACT:
            width = patch.width(reach.max() * EDGE)
        z2 = patch.squared[:, :width] / reach[:, None]
        return Block(patch.rows, patch.cols[:width], KERNELS[self.name](z2))


class Weights:
    """One kernel at one bandwidth. Without a kernel, the global model's equal weights."""

    def __init__(self, space: Space, kernel: Kernel | None = None, bandwidth: float = np.inf) -> None:
        self.space = space
        self.kernel = kernel
        self.bandwidth = bandwidth
        self._blocks: GroupStore[Block] = GroupStore(weights_kept(space.n))

    def block(self, group: int) -> Block:
        """The weights in the fits at one of the space's groups of rows."""
        kept = self._blocks.get(group)
        if kept is not None:
            return kept
        if self.kernel is None:
            all_rows = np.arange(self.space.n)
            block = Block(all_rows, all_rows, np.ones((1, self.space.n)))
        else:
            patch = self.kernel.patch(self.space, group, self.bandwidth)
            block = self.kernel.weigh(patch, self.bandwidth)
        self._blocks.offer(group, block, block.weights.size)
        return block

    def each(self, function: Callable[[Block], Result]) -> Iterator[Result]:
        """Run `function` on every block, over the processor's cores, and yield its results in order."""
        blocks = 1 if self.kernel is None else len(self.space.groups)
        return spread(lambda group: function(self.block(group)), range(blocks))

    def collect(self, function: Callable[[Block], tuple[Array, ...]]) -> tuple[Array, ...]:
        """Run `function` on every block, and gather each array that it returns with a line per row."""
        gathered: list[Array] = []
        for rows, parts in self.each(lambda block: (block.rows, function(block))):
            if not gathered:
                gathered = [np.empty((self.space.n, *part.shape[1:]), part.dtype) for part in parts]
            for whole, part in zip(gathered, parts, strict=True):
                whole[rows] = part
        return tuple(gathered)

    def gather(self, function: Callable[[Block], Array]) -> Array:
        """As `collect`, for a function that returns one array."""
        return self.collect(lambda block: (function(block),))[0]

    def sums(self, values: Array) -> Array:
        """Σ_j w_ij·values[j] for each row i. `values` and the result are (row, column)."""
        if self.kernel is not None and len(self.space.groups) == 1:
            # A single group's rows and columns are in order, so nothing needs gathering.
            block = self.block(0)
            return block.weights @ values[: len(block.cols)]
        return self.gather(lambda block: block.weights @ values.take(block.cols, axis=0))

    def lines(self, rows: Array) -> Array:
        """(given row, row): the weights of all rows in the fits at `rows`."""
        return self.over(self.space.whole(rows))

    def over(self, patch: Patch) -> Array:
        """(row, col): the weights of all of a patch's columns."""
        if self.kernel is None:
            return np.ones(patch.squared.shape)
        reached = self.kernel.weigh(patch, self.bandwidth).weights
        lines = np.zeros(patch.squared.shape)
        lines[:, : reached.shape[1]] = reached
        return lines
