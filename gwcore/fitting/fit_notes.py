"""What a user should be told about a fit, or about why there is none."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from gwcore.fitting.local_diagnostics import local_r2
from gwcore.fitting.tables import Tables
from gwcore.inference.model_tests import EXACT_ROWS
from gwcore.messages import InputError, Message
from gwcore.models.settings import Settings
from gwcore.solver.criteria import criteria
from gwcore.solver.estimates import Estimate
from gwcore.solver.model import Model
from gwcore.solver.search import Curve
from gwcore.spatial.weights import Weights

WEIGHED_DOWN = 0.5
# A smaller gain in an information criterion is no evidence for the larger model.
CLEAR_GAIN = 2.0
# One that is called clear; and the least that counts where a search finds some gain by chance.
LARGE_GAIN, SEARCHED_GAIN = 10.0, 6.0
# In standard deviations.
_FAR_FROM_ZERO = 3


def least_gain(notes: list[Message]) -> float:
    """What a local fit with these notes must gain over the global one."""
    return SEARCHED_GAIN if any(note.key == "fit.at_widest" for note in notes) else CLEAR_GAIN


def singular_values(estimate: Estimate) -> dict[str, Any]:
    bad = estimate.aliased >= 0
    column = estimate.design.terms[np.bincount(estimate.aliased[bad]).argmax()]
    return {"column": column, "rows": estimate.design.named(bad)[:200]}


def _too_few_neighbours(estimate: Estimate) -> bool:
    """Whether singular fits lack rows altogether, so that no one column is to blame."""
    lines = estimate.smoother.weights.lines(np.flatnonzero(estimate.aliased >= 0)[:20])
    return bool(((lines > 1e-8).sum(axis=1) < estimate.design.x.shape[1]).all())


def singular_error(estimate: Estimate, searched: bool) -> InputError:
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


def about_fit(
    model: Model, settings: Settings, estimate: Estimate, tables: Tables, curve: Curve | None
) -> list[Message]:
    design, notes = estimate.design, []
    if model.firth:
        notes.append(Message("fit.firth" if design.family.categorical else "fit.firth_counts"))
    if (
        design.held
        and design.is_local[0]
        and not (design.family.least_squares or design.effects or estimate.smoother.profiled)
    ):
        far = ~design.is_local & (np.abs(design.columns.mean(axis=0)) > _FAR_FROM_ZERO * design.scale)
        notes += [Message("fit.origin_matters", columns=np.array(design.terms)[far])] * bool(far.any())
    if not estimate.converged.all():
        notes.append(Message("fit.not_converged", rows=design.named(~estimate.converged)))
    if (trust := estimate.smoother.trust) is not None and (low := trust < WEIGHED_DOWN).any():
        notes.append(Message("fit.weighed_down", count=low.sum(), rows=design.named(low)[:200]))
    if curve is not None:
        notes += _about_search(curve)
    notes += about_closeness(model, settings, tables, estimate.smoother.weights)
    repeated = not design.effects and design.places.max() + 1 < design.n
    if curve is not None and settings.criterion in ("cv", "gcv") and repeated:
        notes.append(Message("fit.panel_cv"))
    if design.n > EXACT_ROWS and design.family.least_squares and not settings.is_global:
        notes.append(Message("fit.traces_estimated", rows=EXACT_ROWS))
    return notes


def about_closeness(model: Model, settings: Settings, tables: Tables, weights: Weights) -> list[Message]:
    design, stats, notes = model.design, tables.stats, []
    if design.family.least_squares and stats["r2"] > 1 - 1e-12:
        notes.append(Message("fit.exact", column=settings.outcome))
    if settings.is_global:
        return notes
    if stats["trace_s"] > (design.n + design.absorbed) / 2:
        notes.append(Message("fit.overfit", trace=stats["trace_s"], rows=design.n))
    name = settings.criterion
    local, pooled = stats[name], criteria(model.pooled, name == "cv")[name]
    if pooled <= local + (0 if name in ("cv", "gcv") else CLEAR_GAIN):
        notes.append(
            Message("fit.global_as_good", criterion=Message(f"criterion.{name}"), local=local, pooled=pooled)
        )
    flat = np.isnan(local_r2(design, weights, tables)) & np.isfinite(tables.mean[design.order, 0])
    if flat.any():
        notes.append(Message("fit.constant_nearby", column=settings.outcome, rows=design.named(flat)[:200]))
    return notes


def _about_search(curve: Curve) -> list[Message]:
    if curve.best >= curve.high:
        return [Message("fit.at_widest")]
    barred = barred_neighbour(curve)
    if barred is not None and (barred.aliased >= 0).any():
        values = singular_values(barred)
        if _too_few_neighbours(barred):
            return [Message("fit.at_narrowest_isolated", rows=values["rows"])]
        return [Message("fit.at_narrowest_column", **values)]
    return [Message("fit.at_narrowest")] if barred is not None or curve.best <= curve.low else []
