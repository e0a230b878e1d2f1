"""Checks of weights that the user brings, which refuse by name what cannot be used."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from gwcore.messages import MOST_NAMED_ROWS, InputError
from gwcore.spatial import neighbours
from gwcore.spatial.space import Space

# Numbers that rise with their links' lengths at least this closely are those lengths.
_DISTANCE_CORRELATION = 0.8


def checked(matrix: sparse.sparray, names: Sequence[str]) -> sparse.csr_array:
    """The row-standardised weights among the places with these names."""
    if matrix.shape != (len(names), len(names)):
        size = " × ".join(map(str, matrix.shape))
        raise InputError("neighbours.wrong_size", size=size, rows=len(names))
    links = sparse.coo_array(matrix, dtype=float)
    faults = {
        "not_finite": ~np.isfinite(links.data),
        "negative": links.data < 0,
        "own_neighbour": (links.row == links.col) & (links.data != 0),
    }
    for fault, is_faulty in faults.items():
        rows = np.unique(links.row[is_faulty])[:MOST_NAMED_ROWS]
        if len(rows):
            raise InputError(f"neighbours.{fault}", rows=[names[row] for row in rows])
    if not links.data.any():
        raise InputError("neighbours.no_links")
    return neighbours.standardised(links)


def holds_distances(matrix: sparse.csr_array, space: Space) -> bool:
    """Whether the numbers are the links' lengths, as in the GWT files that GeoDa writes, and no weights."""
    lengths = neighbours.link_lengths(space, matrix)
    if not (np.isfinite(matrix.data).all() and np.ptp(matrix.data) and np.ptp(lengths)):
        return False
    is_length_like = np.corrcoef(matrix.data, lengths)[0, 1] > _DISTANCE_CORRELATION
    # Remote places have few neighbours, so equal weights that were standardised also rise with length.
    has_links = np.diff(matrix.indptr) > 0
    is_standardised = np.allclose(matrix.sum(axis=1)[has_links], 1, atol=0.01)
    return bool(is_length_like and not is_standardised and matrix.data.min() >= 0)


def are_unequal(matrix: sparse.csr_array) -> bool:
    """Whether any place weighs its neighbours unequally."""
    links = matrix.tocoo()
    heaviest = matrix.max(axis=1).toarray().ravel()
    return not np.allclose(links.data, heaviest[links.row], atol=0)


def with_equal_weights(matrix: sparse.csr_array) -> sparse.csr_array:
    """The same links, each of weight 1."""
    return sparse.csr_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), shape=matrix.shape)
