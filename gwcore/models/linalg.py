"""Many small symmetric systems at once."""

from functools import cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from gwcore.arrays import Array


def _pivot_floor(diagonal: Array) -> Array:
    """A column is aliased when no more than this is left of it after the earlier columns."""
    return 1e-10 * np.abs(diagonal) + 1e-280


def invert(matrices: Array) -> tuple[Array, Array]:
    """Invert a stack of symmetric matrices by sweeping.

    Also gives, for each, the first column that is aliased or makes it indefinite, or -1. LAPACK would
    stop at the first such matrix and not say which column it was.
    """
    work = matrices.transpose(1, 2, 0).copy()
    size = len(work)
    floor = _pivot_floor(work[range(size), range(size)])
    aliased = np.full(len(matrices), -1)
    for k in range(size):
        sound = work[k, k] > floor[k]
        scale = 1 / work[k, k]
        if not sound.all():
            aliased[~sound & (aliased < 0)] = k
            scale[~sound] = 0
        line = work[k] * scale
        work -= work[k][:, None] * line
        work[k] = line
        work[:, k] = line
        work[k, k] = -scale
    return np.negative(work.transpose(2, 0, 1), order="C"), aliased


def first_aliased(matrix: Array) -> int | None:
    """The first column of one symmetric matrix that is aliased or makes it indefinite, if any does."""
    column = int(invert(matrix[None])[1][0])
    if column < 0:
        return None
    return column


class OwnFits(NamedTuple):
    """Each place's local fit at its own row x, from its normal equations Aβ = b."""

    # x'A⁻¹b.
    fitted: Array
    # x'A⁻¹x.
    form: Array
    singular: Array


def own_fits(sums: Array, x: Array) -> OwnFits:
    """For each line of `x` and of `sums`, which holds A packed and then b, and may be a stack.

    Reweighting needs no more than these, and elimination gives them for half the work of an inverse.
    """
    size = x.shape[1]
    # (entry, ..., place), so that each step works on all places at once.
    lines = np.array(sums.transpose(-1, *range(sums.ndim - 1)), float, order="C")
    # A packed triangle's lines are consecutive, so each is eliminated in one piece, in place.
    starts = list(accumulate(range(size, 0, -1), initial=0))
    right = lines[-size:]
    at_x = np.empty((size, *lines.shape[1:]))
    at_x.swapaxes(0, -2)[...] = x.T
    floor = _pivot_floor(lines[starts[:-1]])
    with np.errstate(all="ignore"):
        for k in range(size - 1):
            line = lines[starts[k] + 1 : starts[k + 1]]
            factors = line / lines[starts[k]]
            for j, factor in enumerate(factors):
                lines[starts[k + 1 + j] : starts[k + 2 + j]] -= factor * line[j:]
            right[k + 1 :] -= factors * right[k]
            at_x[k + 1 :] -= factors * at_x[k]
        pivots = lines[starts[:-1]]
        scaled = at_x / pivots
        fitted = (scaled * right).sum(axis=0)
        form = (scaled * at_x).sum(axis=0)
    return OwnFits(fitted, form, np.asarray(~(pivots > floor).all(axis=0)))


def apply(matrices: Array, vectors: Array) -> Array:
    """Each matrix of a stack times its own vector."""
    return np.einsum("...ij,...j->...i", matrices, vectors)


class _Triangle(NamedTuple):
    """How a symmetric matrix is packed: its upper triangle, line by line."""

    # The line and the column of each packed entry.
    first: Array
    second: Array
    # (line, column): where that entry is packed.
    place: Array


@cache
def _triangle(size: int) -> _Triangle:
    first, second = np.triu_indices(size)
    place = np.empty((size, size), int)
    place[first, second] = place[second, first] = np.arange(len(first))
    return _Triangle(first, second, place)


def pair_products(columns: Array) -> Array:
    """Each row's x·x', upper triangle only. One matrix product with weights then gives every X'WX."""
    first, second, _ = _triangle(columns.shape[1])
    # Unlike indexing, `take` keeps each row's products together, and rows are what patches gather.
    return columns.take(first, axis=1) * columns.take(second, axis=1)


def unpack(sums: Array, size: int) -> Array:
    """Whole symmetric matrices, from triangles packed along the last axis."""
    return sums[..., _triangle(size).place]


def gram(weights: Array, products: Array, size: int) -> Array:
    """X'WAX for weights shaped (logit, logit, place, row); coefficients run logit by logit."""
    return assemble(weights @ products, size)


def assemble(sums: Array, size: int) -> Array:
    """(place, coefficient, coefficient), from packed sums shaped (logit, logit, place, entry)."""
    logits, _, places, _ = sums.shape
    return unpack(sums, size).transpose(2, 0, 3, 1, 4).reshape(places, logits * size, logits * size)


def quadratic_forms(inverse: Array, products: Array, size: int) -> Array:
    """x_j' B x_j for each logit-by-logit block B of each inverse: (logit, logit, place, row)."""
    first, second, _ = _triangle(size)
    logits = inverse.shape[1] // size
    blocks = inverse.reshape(-1, logits, size, logits, size).transpose(1, 3, 0, 2, 4)
    packed = blocks[..., first, second] + blocks[..., second, first]
    # That counted the diagonal twice.
    packed[..., first == second] /= 2
    return packed @ products.T
