"""What the rows around each row are like: how well they are fitted, how collinear, and how far away."""

from __future__ import annotations

import numpy as np

from gwcore.arrays import Array
from gwcore.fitting.tables import Tables
from gwcore.models.design import Design
from gwcore.models.linalg import invert, unpack
from gwcore.spatial.weights import Weights


def local_r2(design: Design, weights: Weights, tables: Tables) -> Array:
    """NaN where the outcome all but never differs nearby, so that there is nothing to explain."""
    own, columns = design.deviance(tables.mean[design.order])
    known = np.isfinite(own)
    # In a robust fit, one outbreak should not decide the R² of all its neighbours.
    parts = np.column_stack([np.ones(design.n), own, columns]) * tables.trust[design.order, None]
    parts[~known] = 0
    sums = np.vstack([weights.sums(parts), parts.sum(axis=0)])
    null = design.family.null_deviance(sums[:, 2:])
    share, spread = (1 - sums[:, 1] / null)[:-1], null / sums[:, 0]
    # Beside the whole table's variation. What little there is can make any misfit look huge.
    tied = design.logits > 1 or len(np.unique(design.y)) < design.n
    least = np.maximum(1e-4 if tied else 1e-12, 0.05 * np.minimum(-share, 4))
    return np.where(known & (spread[:-1] > least * spread[-1]), share, np.nan)


def collinearity(design: Design, weights: Weights) -> Array:
    """Each predictor's local VIF, and last the local condition number."""
    size = len(design.terms)
    moments = unpack(weights.sums(design.products), size)
    inverse, aliased = invert(moments)
    diagonal = np.einsum("ipp->ip", moments)
    vif = (np.einsum("ipp->ip", inverse) * (diagonal - moments[:, 0] ** 2 / moments[:, :1, 0]))[:, 1:]
    shift = np.eye(size)
    shift[0] += design.centre / design.scale
    raw = shift.T @ moments @ shift
    length = np.sqrt(np.maximum(np.einsum("ipp->ip", raw), 1e-300))
    spectrum = np.linalg.eigvalsh(raw / length[:, None] / length[:, :, None])
    values = np.column_stack([vif, np.sqrt(spectrum[:, -1] / np.abs(spectrum[:, 0]))])
    values[aliased >= 0] = np.inf
    return values


def reach(weights: Weights) -> Array:
    """Each row's bandwidth as a distance."""
    space, kernel, bandwidth = weights.space, weights.kernel, weights.bandwidth
    found = np.full(space.n, float(bandwidth))
    if kernel is not None and kernel.adaptive:
        for group, rows in enumerate(space.groups):
            found[rows] = np.sqrt(kernel.patch(space, group, bandwidth).kth(int(bandwidth)))
    return found
