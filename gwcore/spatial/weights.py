"""Kernel weights, handed out in blocks so that no n × n matrix is held."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from gwcore.arrays import Array
from gwcore.cores import spread
from gwcore.spatial.kernels import COMPACT, EDGE, KERNELS
from gwcore.spatial.space import Patch, Space

R = TypeVar("R")


def weights_kept(rows: int) -> int:
    """How many weights are kept between the passes of one fit: enough for about 200 neighbours."""
    return min(max(8_000_000, 600 * rows), 60_000_000)


class Block(NamedTuple):
    """`weights[i, j]` is the weight of row `cols[j]` in the fit at row `rows[i]`.

    The global model has a single line of weights, which all its rows share.
    """

    rows: Array
    cols: Array
    weights: Array


@dataclass(frozen=True)
class Kernel:
    name: str
    adaptive: bool

    def patch(self, space: Space, group: int, widest: float) -> Patch:
        if self.name not in COMPACT:
            return space.patch(group)
        return space.patch(group, count=int(widest)) if self.adaptive else space.patch(group, radius=widest)

    def weigh(self, patch: Patch, bandwidth: float) -> Block:
        squared = patch.kth(int(bandwidth)) if self.adaptive else np.full(1, float(bandwidth)) ** 2
        # Where k rows share a location the bandwidth is zero, and those rows alone count.
        squared = np.minimum(np.maximum(squared, 1e-100), 1e200)
        width = patch.width(squared.max() * EDGE) if self.name in COMPACT else len(patch.cols)
        weights = KERNELS[self.name](patch.squared[:, :width] / squared[:, None])
        return Block(patch.rows, patch.cols[:width], weights)


class Weights:
    """One kernel at one bandwidth. Without a kernel, the global model's equal weights."""

    def __init__(self, space: Space, kernel: Kernel | None = None, bandwidth: float = np.inf) -> None:
        self.space, self.kernel, self.bandwidth = space, kernel, bandwidth
        self._kept: dict[int, Block] = {}
        self._room = weights_kept(space.n)

    def block(self, group: int) -> Block:
        if group in self._kept:
            return self._kept[group]
        if self.kernel is None:
            everyone = np.arange(self.space.n)
            block = Block(everyone, everyone, np.ones((1, self.space.n)))
        else:
            block = self.kernel.weigh(self.kernel.patch(self.space, group, self.bandwidth), self.bandwidth)
        if block.weights.size <= self._room:
            self._room -= block.weights.size
            self._kept[group] = block
        return block

    def each(self, function: Callable[[Block], R]) -> Iterator[R]:
        groups = range(1 if self.kernel is None else len(self.space.groups))
        return spread(lambda group: function(self.block(group)), groups)

    def collect(self, function: Callable[[Block], tuple[Array, ...]]) -> tuple[Array, ...]:
        """Run `function` on every block, and gather its results with a line per row."""
        gathered: list[Array] = []
        for rows, parts in self.each(lambda block: (block.rows, function(block))):
            gathered = gathered or [np.empty((self.space.n, *part.shape[1:]), part.dtype) for part in parts]
            for whole, part in zip(gathered, parts, strict=True):
                whole[rows] = part
        return tuple(gathered)

    def sums(self, values: Array) -> Array:
        """The weighted sum of each column of `values` around each row."""
        if self.kernel is not None and len(self.space.groups) == 1:
            block = self.block(0)
            return block.weights @ values[: len(block.cols)]
        return self.collect(lambda block: (block.weights @ values.take(block.cols, axis=0),))[0]

    def lines(self, rows: Array) -> Array:
        """The weights of all rows in the fits at `rows`."""
        return self.over(self.space.whole(rows))

    def over(self, patch: Patch) -> Array:
        """The weights of all of a patch's columns."""
        lines = np.ones(patch.squared.shape)
        if self.kernel is not None:
            near = self.kernel.weigh(patch, self.bandwidth).weights
            lines[:, : near.shape[1]], lines[:, near.shape[1] :] = near, 0
        return lines
