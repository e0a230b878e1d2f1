"""A curved link laid out for drawing: the curve, and each row about it with all else held equal."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gwcore.arrays import Array
from gwcore.diagnostics.refits import Refit
from gwcore.diagnostics.sample import Sample
from gwcore.fitting.result import Fit
from gwcore.memory import remembered
from gwcore.messages import InputError

_CURVE_POINTS = 60


@dataclass(frozen=True, eq=False)
class PartialResiduals:
    """The predictor is on the model's scale, and the heights are on the scale of the link."""

    # By row of the sample. The height is the curve's, plus the row's residual.
    row_values: Array
    row_heights: Array
    # At even steps through the predictor's range.
    curve_values: Array
    curve_heights: Array


@remembered
def partial_residuals(fit: Fit, sample: Sample, term: str, category: str | None) -> PartialResiduals:
    """The curve of `fit.curvature`, raised to the outcome's mean.

    The residuals are those of the global model with the term's square added. A category has none on the
    scale of the link, so its rows lie on the curve.
    """
    curve = fit.curvature(term, category)
    values = sample.frame[term].to_numpy(float)
    square = ((values - curve.centre) / curve.spread) ** 2
    straight = fit.global_fit if fit.has_global_fit else fit
    curved = Refit.of(straight, sample).beside(square)
    try:
        gaps = curved.sample.fit(curved.settings).gaps(category)
    except InputError:
        gaps = straight.gaps(category)
    level = gaps.mean - curve.at(values).mean()
    steps = np.linspace(values.min(), values.max(), _CURVE_POINTS)
    return PartialResiduals(
        row_values=values,
        row_heights=level + curve.at(values) + gaps.residual.to_numpy(),
        curve_values=steps,
        curve_heights=level + curve.at(steps),
    )
