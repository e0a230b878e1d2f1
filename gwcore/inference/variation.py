"""The test of whether a term's slope varies over the map."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import chdtrc

from gwcore.inference.calibration import Calibration
from gwcore.inference.covariance import Part, Precision, fit_errors, fit_without
from gwcore.inference.curvature import curvature, curve_factor
from gwcore.inference.error_parts import LEFT_OUT

# Above this p-value no verdict is near, and the fits with rival parts are spared.
_WORTH_RIVALS = 0.25
# Another predictor's curve is allowed for if its p-value is below this.
_CLEAR_CURVE = 0.05
_RIVAL_START = 0.05
# Twice the gain in log-likelihood below which two fits are the same.
_LEAST_GAIN = 0.01
# From this many places on, variation is also sought at a short reach: on the national map, about 350 km.
_FEWEST_FINE_PLACES = 250
_FINE_REACH = 0.07
# The share of α that goes to the short reach.
_FINE_SHARE = 0.4
# What one period's rows share can pass for a varying slope, unless the periods are known.
_UNDATED_PENALTY = 3


def variation_p(calibration: Calibration, k: int) -> float:
    """The p-value for "term k is the same everywhere"; for the intercept, "nothing spatial is left out"."""
    layout = calibration.layout
    if k == 0:
        p = _left_out_p(calibration)
    else:
        constant = calibration.errors(layout.design.terms[k]).precision
        p = _slope_p(calibration, k, calibration.whole, constant)
        if p < _WORTH_RIVALS:
            p = _slope_p(calibration, k, *_fits_beside_rivals(calibration, k))
    if layout.undated:
        p *= _UNDATED_PENALTY
    return min(1.0, p)


def _left_out_p(calibration: Calibration) -> float:
    if LEFT_OUT not in calibration.names:
        return 1.0
    constant = calibration.errors(LEFT_OUT).precision
    return _likelihood_ratio_p(calibration, LEFT_OUT, calibration.whole, constant)


def _slope_p(calibration: Calibration, k: int, varying: Precision, constant: Precision) -> float:
    """From the errors as fitted with term k's slope part, and without it."""
    layout = calibration.layout
    broad = _likelihood_ratio_p(calibration, layout.design.terms[k], varying, constant)
    if len(layout.points) < _FEWEST_FINE_PLACES:
        return broad
    return min(broad / (1 - _FINE_SHARE), _fine_p(calibration, k, constant) / _FINE_SHARE)


def _likelihood_ratio_p(
    calibration: Calibration, name: str, varying: Precision, constant: Precision
) -> float:
    """Without the named part, the ratio is 0 in most draws, and about χ²(1) in the others."""
    gain = 2 * (varying.loglik - constant.loglik)
    if not gain > _LEAST_GAIN:
        return 1.0
    positive_share = float(np.clip(calibration.errors(name).tempted, 0.25, 0.5))
    return positive_share * float(chdtrc(1, gain))


def _fine_p(calibration: Calibration, k: int, constant: Precision) -> float:
    """The score test for a slope part UU' of short reach, which needs no further fit.

    ‖U'Pz‖² is a sum of χ²(1), weighted by the eigenvalues of U'PU. Its tail is taken from the shifted χ² that
    has the same first three moments.
    """
    layout = calibration.layout
    factor = layout.surfaces(_FINE_REACH) * layout.predictor(k)
    weights = np.linalg.eigvalsh(factor.T @ constant.times(factor))
    statistic = ((factor.T @ constant.solved) ** 2).sum()
    squares = (weights**2).sum()
    df = squares**3 / (weights**3).sum() ** 2
    matched = df + (statistic - weights.sum()) * math.sqrt(df / squares)
    if not matched > 0:
        return 1.0
    return float(chdtrc(df, matched))


def _rivals(calibration: Calibration, k: int) -> dict[str, Part]:
    """Parts that could pass for variation in term k's slope. They would only weaken the other tests."""
    layout = calibration.layout
    rivals = {}
    # A curve is steeper where its predictor is low, say, and such places lie together on the map.
    for other in range(1, len(layout.design.terms)):
        factor = curve_factor(calibration, other)
        if factor is not None and (other == k or curvature(calibration, other).p < _CLEAR_CURVE):
            rivals[f"\x00curve {other}"] = Part(None, factor)
    if layout.places_repeat:
        # Two series of one place often move together by chance, which makes no pattern on the map.
        rivals["\x00place's slope"] = layout.by_place(layout.predictor(k) / layout.design.scale[k])
    return rivals


def _fits_beside_rivals(calibration: Calibration, k: int) -> tuple[Precision, Precision]:
    """The errors with term k's slope part and without it, both with its rivals."""
    rivals = _rivals(calibration, k)
    covariance = calibration.covariance.with_parts(rivals)
    floor = np.pad(calibration.floor, (0, len(rivals)))
    start = np.pad(calibration.whole.theta, (0, len(rivals)), constant_values=_RIVAL_START)
    varying = fit_errors(covariance, calibration.z, start, floor, np.ones(len(start), bool))
    return varying, fit_without(varying, calibration.layout.design.terms[k], calibration.z, floor)
