"""Many small symmetric systems at once."""

from functools import cache
from itertools import accumulate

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
        work[k] = work[:, k] = line
        work[k, k] = -scale
    return np.negative(work.transpose(2, 0, 1), order="C"), aliased


def own_fits(sums: Array, x: Array) -> tuple[Array, Array, Array]:
    """x'A⁻¹b, x'A⁻¹x and whether A is singular, for each line of `x` and of `sums` (A packed, then b).
    `sums` may be a stack, for the same `x`.

    Reweighting needs no more than these, and elimination gives them for half the work of an inverse.
    """
    size, lines = x.shape[1], np.array(sums.transpose(-1, *range(sums.ndim - 1)), float, order="C")
    # A packed triangle's lines are consecutive, so each is eliminated in one piece, in place.
    starts = list(accumulate(range(size, 0, -1), initial=0))
    right, own = lines[-size:], np.empty((size, *lines.shape[1:]))
    own.swapaxes(0, -2)[...] = x.T
    floor = _pivot_floor(lines[starts[:-1]])
    with np.errstate(all="ignore"):
        for k in range(size - 1):
            line = lines[starts[k] + 1 : starts[k + 1]]
            factors = line / lines[starts[k]]
            for j, factor in enumerate(factors):
                lines[starts[k + 1 + j] : starts[k + 2 + j]] -= factor * line[j:]
            right[k + 1 :] -= factors * right[k]
            own[k + 1 :] -= factors * own[k]
        pivots = lines[starts[:-1]]
        scaled = own / pivots
        fitted, form = (scaled * right).sum(axis=0), (scaled * own).sum(axis=0)
    return fitted, form, np.asarray(~(pivots > floor).all(axis=0))


def apply(matrices: Array, vectors: Array) -> Array:
    return np.einsum("...ij,...j->...i", matrices, vectors)


@cache
def _triangle(size: int) -> tuple[Array, Array, Array]:
    first, second = np.triu_indices(size)
    place = np.empty((size, size), int)
    place[first, second] = place[second, first] = np.arange(len(first))
    return first, second, place


def pair_products(columns: Array) -> Array:
    """Each row's x·x', upper triangle only. One matrix product with weights then gives every X'WX."""
    first, second, _ = _triangle(columns.shape[1])
    # Unlike indexing, `take` keeps each row's products together, and rows are what patches gather.
    return columns.take(first, axis=1) * columns.take(second, axis=1)


def unpack(sums: Array, size: int) -> Array:
    return sums[..., _triangle(size)[2]]


def gram(weights: Array, products: Array, size: int) -> Array:
    """X'WAX for weights shaped (logit, logit, place, row); coefficients run logit by logit."""
    return assemble(weights @ products, size)


def assemble(sums: Array, size: int) -> Array:
    logits, _, places, _ = sums.shape
    return unpack(sums, size).transpose(2, 0, 3, 1, 4).reshape(places, logits * size, logits * size)


def quadratic_forms(inverse: Array, products: Array, size: int) -> Array:
    """x_j' B x_j for each logit-by-logit block B of each inverse: (logit, logit, place, row)."""
    first, second, _ = _triangle(size)
    logits = inverse.shape[1] // size
    blocks = inverse.reshape(-1, logits, size, logits, size).transpose(1, 3, 0, 2, 4)
    packed = (blocks[..., first, second] + blocks[..., second, first]) * np.where(first == second, 0.5, 1)
    return packed @ products.T
