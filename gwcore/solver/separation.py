"""Whether a maximum-likelihood estimate exists, decided by a linear programme."""

import numpy as np
from scipy.optimize import linprog

from gwcore.arrays import Array
from gwcore.models.design import Design


def separated(design: Design, rows: Array | None = None) -> bool:
    """Is there a direction of the local coefficients that fits some rows better, and none worse?"""
    x, y = (design.x, design.y) if rows is None else (design.x[rows], design.y[rows])
    level = None
    if design.family.kind == "count":
        # The rate can fall to zero at the zero counts while it stays put at the others.
        gains, level = -x[y[:, 0] == 0], x[y[:, 0] > 0]
    else:
        rivals = np.vstack([np.zeros(design.logits), np.eye(design.logits)])
        gains = np.einsum("ica,ip->icap", y[:, None] - rivals, x).reshape(-1, design.logits * x.shape[1])
    if not len(gains):
        return False
    best = linprog(
        -gains.sum(axis=0),
        A_ub=-gains,
        b_ub=np.zeros(len(gains)),
        A_eq=level,
        b_eq=None if level is None else np.zeros(len(level)),
        bounds=(-1, 1),
    )
    return bool(best.success and -best.fun > 1e-6)
