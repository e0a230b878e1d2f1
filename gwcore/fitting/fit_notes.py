"""What a user should be told about a fit, or about why there is none."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from gwcore.fitting.local_diagnostics import local_r2
from gwcore.fitting.tables import Tables
from gwcore.inference.model_tests import EXACT_ROWS
from gwcore.messages import MOST_NAMED_ROWS, InputError, Message
from gwcore.models.settings import Settings
from gwcore.solver.criteria import criteria
from gwcore.solver.curve import Curve
from gwcore.solver.estimates import Estimate
from gwcore.solver.model import Model
from gwcore.spatial.weights import Weights

# A row with a smaller robustness weight is called an outlier.
WEIGHED_DOWN = 0.5
# A smaller gain in an information criterion is no evidence for the larger model.
CLEAR_GAIN = 2.0
# The least gain that counts where the search may have found some by chance.
SEARCHED_GAIN = 6.0
# A gain that is called large.
LARGE_GAIN = 10.0
# A predictor's mean is far from zero beyond so many standard deviations.
_FAR_FROM_ZERO = 3
# Criteria that measure the error of prediction, and so are not on the scale of the gains above.
_PREDICTION_CRITERIA = ("cv", "gcv")
# So many singular rows are checked for having neighbours of at least this weight.
_ROWS_CHECKED = 20
_LEAST_WEIGHT = 1e-8


def least_gain(notes: list[Message]) -> float:
    """What a local fit with these notes must gain over the global one."""
    if any(note.key == "fit.at_widest" for note in notes):
        return SEARCHED_GAIN
    return CLEAR_GAIN


# Why there is no fit.


def singular_values(estimate: Estimate) -> dict[str, Any]:
    """A message's values: the `rows` whose fits are singular, and the `column` that is most to blame."""
    is_singular = estimate.aliased >= 0
    column = estimate.design.terms[np.bincount(estimate.aliased[is_singular]).argmax()]
    return {"column": column, "rows": estimate.design.named(is_singular)[:MOST_NAMED_ROWS]}


def _too_few_neighbours(estimate: Estimate) -> bool:
    """Whether singular fits lack rows altogether, so that no one column is to blame."""
    singular_rows = np.flatnonzero(estimate.aliased >= 0)[:_ROWS_CHECKED]
    neighbours = (estimate.smoother.weights.lines(singular_rows) > _LEAST_WEIGHT).sum(axis=1)
    return bool((neighbours < estimate.design.x.shape[1]).all())


def singular_error(estimate: Estimate, searched: bool) -> InputError:
    """The error for singular local fits. `searched` says that every bandwidth was tried."""
    values = singular_values(estimate)
    if values["column"] in estimate.design.held:
        return InputError("fit.global_term_absorbed", column=values["column"])
    if searched:
        return InputError("fit.singular_everywhere", **values)
    if _too_few_neighbours(estimate):
        return InputError("fit.isolated", rows=values["rows"], count=estimate.design.x.shape[1])
    return InputError("fit.singular", **values)


def barred_neighbour(curve: Curve) -> Estimate | None:
    """The failed estimate just narrower than the best bandwidth, if that candidate was inadmissible."""
    best = curve.best
    narrower = max((bandwidth for bandwidth in curve.tried if bandwidth < best), default=None)
    if narrower is None or math.isfinite(curve.tried[narrower].score):
        return None
    return curve.model.estimate(curve.space, narrower)


# Notes on a fit.


def about_fit(
    model: Model, settings: Settings, estimate: Estimate, tables: Tables, curve: Curve | None
) -> list[Message]:
    """All the notes on an estimate at one bandwidth. `curve` is the search that chose the bandwidth."""
    design = estimate.design
    notes = []
    if model.firth:
        notes.append(Message("fit.firth" if design.family.categorical else "fit.firth_counts"))
    notes += _about_origins(estimate)
    notes += _about_rows(estimate)
    if curve is not None:
        notes += _about_search(curve)
    notes += about_closeness(model, settings, tables, estimate.smoother.weights)
    places_repeat = not design.effects and design.places.max() + 1 < design.n
    if curve is not None and settings.criterion in _PREDICTION_CRITERIA and places_repeat:
        notes.append(Message("fit.panel_cv"))
    if design.n > EXACT_ROWS and design.family.least_squares and not settings.is_global:
        notes.append(Message("fit.traces_estimated", rows=EXACT_ROWS))
    return notes


def about_closeness(model: Model, settings: Settings, tables: Tables, weights: Weights) -> list[Message]:
    """Whether the fit is exact, too close, or no better than the global model."""
    design = model.design
    stats = tables.stats
    notes = []
    if design.family.least_squares and stats["r2"] > 1 - 1e-12:
        notes.append(Message("fit.exact", column=settings.outcome))
    if settings.is_global:
        return notes
    if stats["trace_s"] > (design.n + design.absorbed) / 2:
        notes.append(Message("fit.overfit", trace=stats["trace_s"], rows=design.n))
    notes += _about_gain(model, settings.criterion, stats[settings.criterion])
    is_flat = np.isnan(local_r2(design, weights, tables)) & np.isfinite(tables.mean[design.order, 0])
    if is_flat.any():
        rows = design.named(is_flat)[:MOST_NAMED_ROWS]
        notes.append(Message("fit.constant_nearby", column=settings.outcome, rows=rows))
    return notes


def _about_gain(model: Model, criterion: str, local_score: float) -> list[Message]:
    global_score = criteria(model.pooled, criterion == "cv")[criterion]
    needed_gain = 0 if criterion in _PREDICTION_CRITERIA else CLEAR_GAIN
    if global_score <= local_score + needed_gain:
        name = Message(f"criterion.{criterion}")
        return [Message("fit.global_as_good", criterion=name, local=local_score, pooled=global_score)]
    return []


def _about_origins(estimate: Estimate) -> list[Message]:
    """Beside a local intercept, a likelihood's global terms depend on their origin, unless profiled."""
    design = estimate.design
    if design.family.least_squares or design.effects or estimate.smoother.profiled or not design.is_local[0]:
        return []
    is_far = ~design.is_local & (np.abs(design.columns.mean(axis=0)) > _FAR_FROM_ZERO * design.scale)
    if not is_far.any():
        return []
    return [Message("fit.origin_matters", columns=np.array(design.terms)[is_far])]


def _about_rows(estimate: Estimate) -> list[Message]:
    """The rows whose fits failed, and the outliers of a robust fit."""
    design = estimate.design
    notes = []
    if not estimate.converged.all():
        notes.append(Message("fit.not_converged", rows=design.named(~estimate.converged)))
    if estimate.smoother.trust is not None:
        outliers = design.named(estimate.smoother.trust < WEIGHED_DOWN)
        if outliers:
            notes.append(Message("fit.weighed_down", count=len(outliers), rows=outliers[:MOST_NAMED_ROWS]))
    return notes


def _about_search(curve: Curve) -> list[Message]:
    """Whether the search ended at an edge of what it could try, and why the edge is there."""
    if curve.best >= curve.high:
        return [Message("fit.at_widest")]
    barred = barred_neighbour(curve)
    if barred is not None and (barred.aliased >= 0).any():
        values = singular_values(barred)
        if _too_few_neighbours(barred):
            return [Message("fit.at_narrowest_isolated", rows=values["rows"])]
        return [Message("fit.at_narrowest_column", **values)]
    if barred is not None or curve.best <= curve.low:
        return [Message("fit.at_narrowest")]
    return []
