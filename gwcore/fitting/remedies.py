"""What to try when an estimate fails, and the error to raise when nothing is left to try."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gwcore.fitting import fit_notes
from gwcore.messages import InputError, Message
from gwcore.models.settings import Settings
from gwcore.solver.estimates import Estimate
from gwcore.solver.model import Model
from gwcore.solver.search import Curve
from gwcore.solver.separation import separated
from gwcore.spatial.kernels import COMPACT
from gwcore.spatial.weights import Kernel


class Remedy(NamedTuple):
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
    """None if the estimate can stand."""
    design = model.design
    exhausted = curve is not None and settings.bandwidth is None and math.isinf(curve.score)
    may_fix = exhausted and model.kernel.adaptive

    def fixed(key: str, **values: object) -> Remedy:
        return Remedy(replace(model, kernel=Kernel(settings.kernel, False)), (Message(key, **values),))

    if (estimate.aliased >= 0).any():
        if may_fix and settings.kernel in COMPACT:
            # Even n neighbours leave out the farthest row, which may be a sparse column's only case.
            return fixed("fit.made_fixed", **fit_notes.singular_values(estimate))
        raise fit_notes.singular_error(estimate, exhausted)
    if _may_penalise(model, settings) and _unbounded(_suspect(estimate, curve)):
        return Remedy(replace(model, firth=True))
    if may_fix and not estimate.sound:
        return fixed("fit.made_fixed_unsettled", rows=design.named(~estimate.converged)[:200])
    if not estimate.converged.any() or (exhausted and not estimate.sound):
        raise InputError("fit.none_converged", column=settings.outcome)
    if may_fix:
        return fixed("fit.made_fixed_small", rows=design.n)
    if exhausted:
        raise InputError("fit.nothing_admissible", rows=design.n, columns=settings.predictors)
    if estimate.sound and not estimate.smoother.leverage.sum() < estimate.rows_kept - 2:
        raise InputError("fit.interpolates", rows=round(estimate.rows_kept))
    return None


def _may_penalise(model: Model, settings: Settings) -> bool:
    design = model.design
    return settings.firth is None and not (model.firth or design.effects) and "firth" in design.family.options


def _suspect(estimate: Estimate, curve: Curve | None) -> Estimate:
    """Beside a separated bandwidth, a good score comes from coefficients on their way to infinity."""
    design = estimate.design
    if estimate.sound and curve is not None and design.family.categorical and not design.held:
        return fit_notes.barred_neighbour(curve) or estimate
    return estimate


def _unbounded(estimate: Estimate) -> bool:
    """Whether fits failed because their maximum lies at infinity, which Firth's penalty mends."""
    if estimate.sound or (estimate.aliased >= 0).any():
        return False
    family, held = estimate.design.family, estimate.design.held
    # Local and global terms can separate together, which no one place's programme shows.
    if family.categorical if held else family.runs_away:
        return True
    failed = np.flatnonzero(~estimate.converged)
    lines = estimate.smoother.weights.lines(failed[:: max(1, len(failed) // 40)])
    # Rows of vanishing weight keep a maximum finite on paper only.
    return any(separated(estimate.design, line > 1e-6) for line in lines)
