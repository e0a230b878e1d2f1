"""What to try when an estimate fails, and the error to raise when nothing is left to try."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gwcore.fitting import fit_notes
from gwcore.messages import MOST_NAMED_ROWS, InputError, Message
from gwcore.models.settings import Settings
from gwcore.solver.curve import Curve
from gwcore.solver.estimates import Estimate
from gwcore.solver.model import Model
from gwcore.solver.separation import separated
from gwcore.spatial.kernels import COMPACT
from gwcore.spatial.weights import Kernel

# About this many of the failed rows are checked for separation.
_ROWS_CHECKED = 40
# Rows of less weight keep a maximum finite on paper only.
_LEAST_WEIGHT = 1e-6


class Remedy(NamedTuple):
    """The model to try next, and what to tell the user of it."""

    model: Model
    notes: tuple[Message, ...] = ()


def for_global(model: Model, settings: Settings) -> Model:
    """The model, penalised if its global fit needs that."""
    if _may_penalise(model, settings) and _unbounded(model.pooled):
        model = replace(model, firth=True)
    if not model.pooled.sound:
        raise InputError("fit.global_failed", column=settings.outcome)
    return model


def for_local(model: Model, settings: Settings, estimate: Estimate, curve: Curve | None) -> Remedy | None:
    """What to try next; None if the estimate can stand. Raises `InputError` if nothing is left to try."""
    design = model.design
    # The search found no admissible bandwidth.
    is_exhausted = curve is not None and settings.bandwidth is None and math.isinf(curve.score)
    may_use_distance = is_exhausted and model.kernel.adaptive

    if (estimate.aliased >= 0).any():
        if may_use_distance and settings.kernel in COMPACT:
            # Even n neighbours leave out the farthest row, which may be a sparse column's only case.
            return _with_fixed_bandwidth(
                model, Message("fit.made_fixed", **fit_notes.singular_values(estimate))
            )
        raise fit_notes.singular_error(estimate, is_exhausted)
    if _may_penalise(model, settings) and _unbounded(_suspect(estimate, curve)):
        return Remedy(replace(model, firth=True))
    if may_use_distance and not estimate.sound:
        rows = design.named(~estimate.converged)[:MOST_NAMED_ROWS]
        return _with_fixed_bandwidth(model, Message("fit.made_fixed_unsettled", rows=rows))
    if not estimate.converged.any() or (is_exhausted and not estimate.sound):
        raise InputError("fit.none_converged", column=settings.outcome)
    if may_use_distance:
        return _with_fixed_bandwidth(model, Message("fit.made_fixed_small", rows=design.n))
    if is_exhausted:
        raise InputError("fit.nothing_admissible", rows=design.n, columns=settings.predictors)
    if estimate.sound and not estimate.smoother.leverage.sum() < estimate.rows_kept - 2:
        raise InputError("fit.interpolates", rows=round(estimate.rows_kept))
    return None


def _with_fixed_bandwidth(model: Model, note: Message) -> Remedy:
    """The same kernel, with a distance in place of a number of neighbours."""
    return Remedy(replace(model, kernel=Kernel(model.kernel.name, adaptive=False)), (note,))


def _may_penalise(model: Model, settings: Settings) -> bool:
    """Whether Firth's penalty is open to this model, and not yet taken."""
    if settings.firth is not None or model.firth:
        return False
    return "firth" in model.design.family.options and not model.design.effects


def _suspect(estimate: Estimate, curve: Curve | None) -> Estimate:
    """The estimate to check for separation.

    For categories that is the failed one at the next narrower bandwidth, if there is one: beside it, a
    good score comes from coefficients on their way to infinity.
    """
    design = estimate.design
    if estimate.sound and curve is not None and design.family.categorical and not design.held:
        return fit_notes.barred_neighbour(curve) or estimate
    return estimate


def _unbounded(estimate: Estimate) -> bool:
    """Whether fits failed because their maximum lies at infinity, which Firth's penalty mends."""
    if estimate.sound or (estimate.aliased >= 0).any():
        return False
    design = estimate.design
    # Local and global terms can separate together, which no one place's check shows.
    if design.held and design.family.categorical:
        return True
    if not design.held and design.family.runs_away:
        return True
    failed = np.flatnonzero(~estimate.converged)
    checked = failed[:: max(1, len(failed) // _ROWS_CHECKED)]
    return any(separated(design, line > _LEAST_WEIGHT) for line in estimate.smoother.weights.lines(checked))
