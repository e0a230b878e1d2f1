"""Spatial outliers by a random walk on a bipartite graph of rows and value clusters."""

from __future__ import annotations

import warnings

import numpy as np
from scipy import sparse
from scipy.cluster.vq import kmeans2

from gwcore.arrays import Array
from gwcore.inference.model_tests import SEED

RESTART = 0.1
_CLUSTER_COUNTS = (2, 3, 4, 5, 6)


def links(values: Array, power: float = 1.0) -> Array:
    """(row, cluster): each row's tie to its cluster in each k-means run."""
    z = (values - values.mean()) / values.std()
    columns = []
    for k in _CLUSTER_COUNTS:
        with warnings.catch_warnings():
            # An empty cluster simply gets no column.
            warnings.simplefilter("ignore")
            centres = kmeans2(np.sort(z), min(k, len(np.unique(z))), 30, minit="++", seed=SEED)[0]
        own = np.abs(z[:, None] - centres).argmin(axis=1)
        columns += [(own == c) * np.exp(-(np.abs(z - centres[c]) ** power)) for c in np.unique(own)]
    return np.column_stack(columns)


def scores(ties: Array, weights: sparse.csr_array) -> Array:
    """The geometric mean of each row's similarity to its neighbours; outliers score lowest.

    A walk alternates between rows and the few clusters, so its steady state follows from a system of
    the clusters' size, and no n × n matrix is needed.
    """
    to_rows, to_clusters, go = (
        ties / ties.sum(axis=0),
        (ties / ties.sum(axis=1, keepdims=True)).T,
        1 - RESTART,
    )
    clusters = (
        RESTART * go * np.linalg.solve(np.eye(ties.shape[1]) - go**2 * to_clusters @ to_rows, to_clusters)
    ).T
    carried = clusters @ (np.eye(ties.shape[1]) + go**2 * to_rows.T @ to_rows)

    def dot(i: Array, j: Array) -> Array:
        direct = (to_rows[i] * clusters[j] + to_rows[j] * clusters[i]).sum(axis=1)
        return RESTART**2 * (i == j) + RESTART * go * direct + (carried[i] * clusters[j]).sum(axis=1)

    everyone, pairs = np.arange(len(ties)), weights.tocoo()
    length = np.sqrt(dot(everyone, everyone))
    chunks = np.array_split(np.arange(pairs.nnz), pairs.nnz // 200_000 + 1)
    similarity = np.concatenate([dot(pairs.row[c], pairs.col[c]) for c in chunks]) / (
        length[pairs.row] * length[pairs.col]
    )
    return np.exp(np.bincount(pairs.row, pairs.data * np.log(np.maximum(similarity, 1e-12)), len(ties)))
