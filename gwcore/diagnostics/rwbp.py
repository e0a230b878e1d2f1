"""Spatial outliers by RWBP: a random walk on a bipartite graph of rows and clusters of values.

Rows with like values fall in the same clusters, so walks that start from them end up alike. A row whose walk
is unlike those of its neighbours is a spatial outlier.
"""

from __future__ import annotations

import warnings

import numpy as np
from scipy import sparse
from scipy.cluster.vq import kmeans2

from gwcore.arrays import Array
from gwcore.inference.model_tests import SEED

# The chance, at each step, that a walk goes back to the row where it began.
RESTART = 0.1
_CLUSTER_COUNTS = (2, 3, 4, 5, 6)
_KMEANS_ROUNDS = 30
_PAIRS_AT_ONCE = 200_000
_LEAST_SIMILARITY = 1e-12


def links(values: Array, power: float = 1.0) -> Array:
    """(row, cluster): each row's tie to its cluster in each k-means run, exp(−|z − centre|^power)."""
    z = (values - values.mean()) / values.std()
    columns = []
    for count in _CLUSTER_COUNTS:
        centres = _cluster_centres(z, count)
        nearest = np.abs(z[:, None] - centres).argmin(axis=1)
        for cluster in np.unique(nearest):
            closeness = np.exp(-(np.abs(z - centres[cluster]) ** power))
            columns.append(np.where(nearest == cluster, closeness, 0.0))
    return np.column_stack(columns)


def _cluster_centres(z: Array, count: int) -> Array:
    count = min(count, len(np.unique(z)))
    with warnings.catch_warnings():
        # An empty cluster simply gets no column.
        warnings.simplefilter("ignore")
        centres, _ = kmeans2(np.sort(z), count, _KMEANS_ROUNDS, minit="++", seed=SEED)
    return centres


class _Walks:
    """The steady state of the walk from each row, held by its few clusters, so with no n × n matrix.

    With c the chance of a restart and g = 1 − c, the walk from row i rests on the clusters with
    s_i = c·g·(I − g²·B·A)⁻¹·B·e_i, and on the rows with c·e_i + g·A·s_i. A (row, cluster) holds the chances
    of a step from a cluster to a row, and B (cluster, row) those of a step back.
    """

    def __init__(self, ties: Array) -> None:
        onward = 1 - RESTART
        identity = np.eye(ties.shape[1])
        self._to_rows = ties / ties.sum(axis=0)
        to_clusters = (ties / ties.sum(axis=1, keepdims=True)).T
        round_trips = identity - onward**2 * to_clusters @ self._to_rows
        # (row, cluster): each s_i, and each s_i'(I + g²·A'A).
        self._on_clusters = (RESTART * onward * np.linalg.solve(round_trips, to_clusters)).T
        self._carried = self._on_clusters @ (identity + onward**2 * self._to_rows.T @ self._to_rows)

    def products(self, first: Array, second: Array) -> Array:
        """The inner product of the steady states, for each pair of a row in `first` and one in `second`."""
        both_at_start = np.where(first == second, RESTART**2, 0.0)
        one_at_start = (
            self._to_rows[first] * self._on_clusters[second]
            + self._to_rows[second] * self._on_clusters[first]
        ).sum(axis=1)
        neither_at_start = (self._carried[first] * self._on_clusters[second]).sum(axis=1)
        return both_at_start + RESTART * (1 - RESTART) * one_at_start + neither_at_start


def scores(ties: Array, weights: sparse.csr_array) -> Array:
    """The geometric mean of the cosines of each row's walk with its neighbours'. Outliers score lowest."""
    walks = _Walks(ties)
    rows = np.arange(len(ties))
    lengths = np.sqrt(walks.products(rows, rows))
    pairs = weights.tocoo()
    chunks = np.array_split(np.arange(pairs.nnz), pairs.nnz // _PAIRS_AT_ONCE + 1)
    products = np.concatenate([walks.products(pairs.row[chunk], pairs.col[chunk]) for chunk in chunks])
    cosines = products / (lengths[pairs.row] * lengths[pairs.col])
    logarithms = np.log(np.maximum(cosines, _LEAST_SIMILARITY))
    return np.exp(np.bincount(pairs.row, pairs.data * logarithms, len(ties)))
