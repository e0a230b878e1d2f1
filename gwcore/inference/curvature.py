"""Whether a predictor's link with the outcome is a curve, the same everywhere, and not a straight line."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import fdtrc

from gwcore.arrays import Array
from gwcore.inference.calibration import Calibration
from gwcore.memory import remembered

# The cube's size beside the square's. A square alone leaves enough of a logarithm to pass for variation.
_CUBE_WEIGHT = 0.4
# A power adds nothing if less than this is left of it after the model's own columns, as with a 0/1 column.
_LEAST_LEFT = 1e-6
# A curve's shape is told between these percentiles of the predictor.
_USUAL_RANGE = (10, 90)


@dataclass(frozen=True)
class Curvature:
    """The quadratic slope·z + bend·z², on the scale of the link, with z = (predictor − centre)/spread."""

    # For the hypothesis that the link is straight. It is 1 where no curve can be fitted.
    p: float
    slope: float
    bend: float
    centre: float
    spread: float
    # The predictor's 10th and 90th percentiles.
    usual: tuple[float, float]

    def at(self, values: Array) -> Array:
        """The curve's height at these values of the predictor, above its height at the centre."""
        z = (values - self.centre) / self.spread
        return self.slope * z + self.bend * z**2

    @property
    def shape(self) -> Literal["flattens", "steepens", "turns"]:
        """What the link does as the predictor rises through its usual range."""
        first, last = self.slope + 2 * self.bend * (np.array(self.usual) - self.centre) / self.spread
        gentler, steeper = sorted([abs(first), abs(last)])
        # A quadratic overshoots where a link levels off, so a slight reversal is no turn.
        if first * last < 0 and gentler > steeper / 3:
            return "turns"
        if abs(last) < abs(first):
            return "flattens"
        return "steepens"


def _power(calibration: Calibration, k: int, exponent: int) -> Array:
    """A power of the standardised term k, less its mean or its place's mean, in the layout's order."""
    layout = calibration.layout
    column = layout.design.columns[:, [k]]
    z = (column - column.mean()) / column.std()
    return layout.design.swept(z**exponent)[layout.order, 0]


@remembered
def curve_factor(calibration: Calibration, k: int) -> Array | None:
    """(row, shape): the factor of the part that a curve in term k adds to V; None if it can have none."""
    basis = calibration.covariance.x
    shapes = []
    for exponent, weight in ((2, 1.0), (3, _CUBE_WEIGHT)):
        power = _power(calibration, k, exponent)
        power = power - basis @ (basis.T @ power)
        if power.std() < _LEAST_LEFT:
            break
        shapes.append(weight * power / power.std())
        basis = np.column_stack([basis, power / np.linalg.norm(power)])
    if not shapes:
        return None
    return np.column_stack(shapes)


def untested_curvature(column: Array, slope: float) -> Curvature:
    """The straight line of this slope, in the data's units, where there are too few rows to seek a curve."""
    low, high = np.percentile(column, _USUAL_RANGE).tolist()
    spread = float(column.std()) or 1.0
    return Curvature(1.0, slope * spread, 0.0, float(column.mean()), spread, (low, high))


@remembered
def curvature(calibration: Calibration, k: int) -> Curvature:
    """The F test of adding u = z² to the mean, by generalised least squares under the fitted errors.

    With P their precision about the straight model and r the response, bend = u'Pr / u'Pu. The errors keep
    every slope's part, so that a slope which varies over the map is not readily taken for a curve.
    """
    column = calibration.layout.design.columns[:, k]
    low, high = np.percentile(column, _USUAL_RANGE).tolist()
    if k == 0:
        return Curvature(1.0, 0.0, 0.0, 1.0, 1.0, (low, high))
    square = _power(calibration, k, 2)
    bend = 0.0
    p = 1.0
    if curve_factor(calibration, k) is not None:
        precision = calibration.whole
        weights = precision.times(square)
        bend = calibration.unit * float(weights @ calibration.z / (weights @ square))
        p = _bend_p(calibration, square, weights)
    slope = _slope(calibration, k, calibration.response - bend * square) * column.std()
    return Curvature(p, float(slope), bend, float(column.mean()), float(column.std()), (low, high))


def _bend_p(calibration: Calibration, square: Array, weights: Array) -> float:
    """`weights` are P times the `square`."""
    design = calibration.layout.design
    spare = design.n - design.absorbed - calibration.covariance.x.shape[1] - 1
    explained = (weights @ calibration.z) ** 2 / (weights @ square)
    unexplained = calibration.z @ calibration.whole.solved - explained
    if spare < 1 or not unexplained > 0:
        return 1.0
    return float(fdtrc(1, spare, spare * explained / unexplained))


def _slope(calibration: Calibration, k: int, response: Array) -> float:
    """Term k's coefficient by generalised least squares, in the data's units. The mean is r − VPr."""
    precision = calibration.whole
    covariance = calibration.covariance
    solved = precision.times(response)
    mean = response - precision.theta @ covariance.times(solved)
    for rows, known in zip(covariance.patches, covariance.known, strict=True):
        mean[rows] -= known @ solved[rows]
    design = calibration.layout.design.holding(())
    coefficients = np.linalg.lstsq(design.x[calibration.layout.order], mean, rcond=None)[0]
    return float(coefficients[design.x_terms == k][0] / design.scale[k])
