"""A fit's numbers in the frame's row order and the data's units: the part that a project file keeps."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gwcore.arrays import Array
from gwcore.models.linalg import invert
from gwcore.solver.criteria import measures
from gwcore.solver.estimates import Estimate
from gwcore.solver.likelihood import Likelihood
from gwcore.solver.search import Curve
from gwcore.spatial.weights import Block

_NEED_EVERY_ROW = {"n", "p"}


@dataclass(frozen=True, eq=False)
class Tables:
    # (row, logit, term). A row whose fit failed is NaN here, and in `mean` and `dispersion`.
    coef: Array
    se: Array
    # (row, logit).
    mean: Array
    dispersion: Array
    trust: Array
    # Bandwidths and their scores; NaN where inadmissible.
    curve: Array
    stats: dict[str, float]


def tabulate(estimate: Estimate, curve: Curve | None = None) -> Tables:
    design, smoother = estimate.design, estimate.smoother
    stats = measures(estimate)
    local, held = smoother.variances
    if design.family.dispersed and not design.held and not estimate.firth:
        local = _with_estimated_dispersion(estimate, local)
    sigma2 = stats.get("sigma2", 1.0)
    if not estimate.sound:
        stats = {name: value if name in _NEED_EVERY_ROW else np.nan for name, value in stats.items()}

    def shown(values: Array) -> Array:
        values = values.copy()
        values[~estimate.converged] = np.nan
        return design.in_frame_order(values)

    points = np.array(sorted((b, trial.score) for b, trial in curve.tried.items()) if curve else []).reshape(
        -1, 2
    )
    return Tables(
        coef=shown(design.coefficient_table(smoother.beta, estimate.gamma)),
        se=shown(design.coefficient_table(np.sqrt(sigma2 * local), np.sqrt(sigma2 * held))),
        mean=shown(estimate.mean),
        dispersion=shown(smoother.dispersion),
        trust=design.in_frame_order(np.ones(design.n) if smoother.trust is None else smoother.trust),
        curve=np.where(np.isfinite(points), points, np.nan),
        stats=stats,
    )


def _with_estimated_dispersion(estimate: Estimate, expected: Array) -> Array:
    """Variances from the observed information of the coefficients and the dispersion together.

    The expected information stays where the dispersion is at its bound or the observed one is indefinite.
    """
    design, smoother = estimate.design, estimate.smoother
    assert design.family.least_dispersion is not None

    def run(block: Block) -> tuple[Array, Array]:
        likelihood = Likelihood(design, block.cols, smoother.offset)
        theta = smoother.theta[block.rows[: len(block.weights)]]
        inverse, bent = invert(likelihood.at(theta, block.weights).curvature)
        middle = likelihood.at(theta, block.weights**2).curvature
        covariance = (inverse @ middle @ inverse)[:, :-1, :-1]
        return ((design.to_units @ covariance) * design.to_units).sum(axis=2), (bent < 0) & (
            invert(middle)[1] < 0
        )

    observed, usable = smoother.weights.collect(run)
    usable &= smoother.dispersion > design.family.least_dispersion(design.y) + 1e-12
    return np.where(usable[:, None], observed, expected)
