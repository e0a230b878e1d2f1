"""How much local coefficients vary over the map when the rows are shuffled over the locations.

The coefficients are one Newton step from the global fit. For least squares that is the local estimate itself;
for the other families it always exists, and any statistic gives an exact test.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from gwcore.arrays import Array
from gwcore.models.design import Design
from gwcore.models.linalg import apply, assemble, invert
from gwcore.solver.estimates import Estimate
from gwcore.spatial.weights import Block

# How many shuffled values are held at a time.
_BATCH_CELLS = 500_000


def shuffled_variances(local: Estimate, pooled: Estimate, shuffles: list[Array]) -> Array:
    """(shuffle, coefficient): each local coefficient's variance over the map, under each order of rows."""
    moments = partial(_moments, local.design, _newton_columns(local.design, pooled), shuffles)
    count, total, squares = sum(local.smoother.weights.each(moments), np.zeros((3, 1, 1)))
    return squares / count - (total / count) ** 2


def _newton_columns(design: Design, pooled: Estimate) -> Array:
    """Each row's score, and then its packed information. Their weighted sums give a Newton step."""
    smoother = pooled.smoother
    score = smoother.terms.score
    if smoother.trust is not None:
        score = score * smoother.trust[:, None]
    scores = score[:, :, None] * design.x[:, None]
    information = smoother.own_information[..., None] * design.products[:, None, None]
    return np.hstack([scores.reshape(design.n, -1), information.reshape(design.n, -1)])


def _moments(design: Design, columns: Array, shuffles: list[Array], block: Block) -> Array:
    """(3, shuffle, coefficient): over a block's places, the count, sum and sum of squares of the steps."""
    size = design.x.shape[1]
    logits = design.logits
    batch = max(1, _BATCH_CELLS // (len(block.cols) * columns.shape[1]))
    batches = []
    for first in range(0, len(shuffles), batch):
        picked = np.array([shuffle[block.cols] for shuffle in shuffles[first : first + batch]])
        sums = (block.weights @ columns[picked]).reshape(-1, columns.shape[1])
        scores = sums[:, : logits * size]
        packed = sums[:, logits * size :].reshape(len(sums), logits, logits, -1).transpose(1, 2, 0, 3)
        inverse, aliased = invert(assemble(packed, size))
        beta = apply(inverse, scores) @ design.to_units.T
        solved = np.broadcast_to((aliased < 0)[:, None], beta.shape)
        powers = np.stack([solved, beta * solved, beta**2 * solved])
        batches.append(powers.reshape(3, len(picked), len(block.rows), -1).sum(axis=2))
    return np.concatenate(batches, axis=1)
