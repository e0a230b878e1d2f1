"""Whether a maximum-likelihood estimate exists, decided by a linear programme."""

import numpy as np
import scipy

from gwcore.arrays import Array
from gwcore.models.design import Design

# A smaller gain is the solver's rounding.
_LEAST_GAIN = 1e-6


def separated(design: Design, rows: Array | None = None) -> bool:
    """Whether some direction of the local coefficients fits some of the `rows` better, and none worse.

    The likelihood then rises for ever in that direction. The programme maximises Σ G·d over directions d in
    the unit box, subject to G·d ≥ 0 and L·d = 0. The family gives the lines G and L.
    """
    assert design.family.separation is not None
    x = design.x
    y = design.y
    if rows is not None:
        x = x[rows]
        y = y[rows]
    gains, level = design.family.separation(x, y)
    if not len(gains):
        return False
    equalities = {}
    if level is not None and len(level):
        equalities = {"A_eq": level, "b_eq": np.zeros(len(level))}
    # `linprog` minimises, and takes upper bounds.
    best = scipy.optimize.linprog(
        -gains.sum(axis=0), A_ub=-gains, b_ub=np.zeros(len(gains)), bounds=(-1, 1), **equalities
    )
    return bool(best.success and -best.fun > _LEAST_GAIN)
