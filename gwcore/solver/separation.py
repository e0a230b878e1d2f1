"""Whether a maximum-likelihood estimate exists, decided by a linear programme."""

import numpy as np
import scipy

from gwcore.arrays import Array
from gwcore.models.design import Design


def separated(design: Design, rows: Array | None = None) -> bool:
    """Is there a direction of the local coefficients that fits some rows better, and none worse?"""
    x, y = (design.x, design.y) if rows is None else (design.x[rows], design.y[rows])
    assert design.family.separation is not None
    gains, level = design.family.separation(x, y)
    if not len(gains):
        return False
    best = scipy.optimize.linprog(
        -gains.sum(axis=0),
        A_ub=-gains,
        b_ub=np.zeros(len(gains)),
        A_eq=level if level is None or len(level) else None,
        b_eq=None if level is None or not len(level) else np.zeros(len(level)),
        bounds=(-1, 1),
    )
    return bool(best.success and -best.fun > 1e-6)
