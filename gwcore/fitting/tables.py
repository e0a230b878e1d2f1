"""A fit's numbers in the frame's row order and the data's units: the part that a project file keeps."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gwcore.arrays import Array
from gwcore.models.linalg import invert
from gwcore.solver.criteria import measures
from gwcore.solver.curve import Curve
from gwcore.solver.estimates import Estimate
from gwcore.solver.likelihood import Likelihood
from gwcore.spatial.weights import Block

# The only statistics that still hold when some local fits have failed.
_SIZES = {"n", "p"}


@dataclass(frozen=True, eq=False)
class Tables:
    """The estimates of any kind of model."""

    # (row, logit, term). A row whose fit failed is NaN here, and in `mean` and `dispersion`.
    coef: Array
    se: Array
    # (row, logit).
    mean: Array
    # By row: the family's dispersion, or 0; and the robustness weight, or 1.
    dispersion: Array
    trust: Array
    # Bandwidths and their scores; NaN where inadmissible.
    curve: Array
    stats: dict[str, float]


def tabulate(estimate: Estimate, curve: Curve | None = None) -> Tables:
    """The tables of an estimate at one bandwidth. `curve` is the search that chose the bandwidth."""
    design = estimate.design
    smoother = estimate.smoother
    stats = measures(estimate)
    local_variances, global_variances = smoother.variances
    if design.family.dispersed and not design.held and not estimate.firth:
        local_variances = _with_estimated_dispersion(estimate, local_variances)
    sigma2 = stats.get("sigma2", 1.0)
    errors = design.coefficient_table(np.sqrt(sigma2 * local_variances), np.sqrt(sigma2 * global_variances))
    if not estimate.sound:
        stats |= dict.fromkeys(stats.keys() - _SIZES, np.nan)
    trust = np.ones(design.n) if smoother.trust is None else smoother.trust
    return Tables(
        coef=_where_converged(estimate, design.coefficient_table(smoother.beta, estimate.gamma)),
        se=_where_converged(estimate, errors),
        mean=_where_converged(estimate, estimate.mean),
        dispersion=_where_converged(estimate, smoother.dispersion),
        trust=design.in_frame_order(trust),
        curve=_curve_points(curve),
        stats=stats,
    )


def _where_converged(estimate: Estimate, values: Array) -> Array:
    """The values in the frame's order, with NaN for rows whose fit failed."""
    values = values.copy()
    values[~estimate.converged] = np.nan
    return estimate.design.in_frame_order(values)


def _curve_points(curve: Curve | None) -> Array:
    """(candidate, 2): bandwidths from narrow to wide, and their scores."""
    if curve is None:
        return np.empty((0, 2))
    pairs = sorted((bandwidth, trial.score) for bandwidth, trial in curve.tried.items())
    points = np.array(pairs).reshape(-1, 2)
    return np.where(np.isfinite(points), points, np.nan)


def _with_estimated_dispersion(estimate: Estimate, expected: Array) -> Array:
    """Variances from the observed information of the coefficients and the dispersion together.

    They are the sandwich H(w)⁻¹·H(w²)·H(w)⁻¹, with H(w) the information under weights w. The `expected`
    ones stay where the dispersion is at its bound or the observed information is indefinite.
    """
    design = estimate.design
    smoother = estimate.smoother
    assert design.family.least_dispersion is not None

    def sandwich(block: Block) -> tuple[Array, Array]:
        likelihood = Likelihood(design, block.cols, smoother.offset)
        theta = smoother.theta[block.rows[: len(block.weights)]]
        bread, bread_aliased = invert(likelihood.at(theta, block.weights).curvature)
        meat = likelihood.at(theta, block.weights**2).curvature
        _, meat_aliased = invert(meat)
        # The dispersion is the last parameter.
        covariance = (bread @ meat @ bread)[:, :-1, :-1]
        variances = ((design.to_units @ covariance) * design.to_units).sum(axis=2)
        return variances, (bread_aliased < 0) & (meat_aliased < 0)

    observed, is_definite = smoother.weights.collect(sandwich)
    is_inside_bound = smoother.dispersion > design.family.least_dispersion(design.y) + 1e-12
    return np.where((is_definite & is_inside_bound)[:, None], observed, expected)
