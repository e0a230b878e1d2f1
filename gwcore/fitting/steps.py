"""`gwcore.fit`: check, search, estimate, and say what the user should know."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import psutil

from gwcore.fitting import remarks
from gwcore.fitting.result import Fit
from gwcore.fitting.tables import tabulate
from gwcore.messages import InputError, Message
from gwcore.models.design import Design
from gwcore.models.inputs import build_design
from gwcore.models.settings import Settings
from gwcore.progress import WORKERS, quiet_arithmetic, stage, watching
from gwcore.solver.estimates import Estimate
from gwcore.solver.model import Model
from gwcore.solver.search import Curve, is_open, search
from gwcore.solver.separation import separated
from gwcore.spatial.kernels import COMPACT
from gwcore.spatial.space import Time
from gwcore.spatial.weights import Kernel, weights_kept


def fit(
    frame: pd.DataFrame,
    outcome: str,
    predictors: Sequence[str],
    *,
    coords: Sequence[str] = ("lon", "lat"),
    lonlat: bool = True,
    family: str = "gaussian",
    exposure: str | None = None,
    reference: Any = None,
    global_terms: Sequence[str] = (),
    robust: bool = False,
    time: Time | None = None,
    kernel: str = "bisquare",
    adaptive: bool = True,
    bandwidth: float | None = None,
    criterion: str = "aicc",
    firth: bool | None = None,
    progress: Callable[[float], None] | None = None,
) -> Fit:
    """Fit a geographically weighted model. `docs/api.md` describes each option.

    Raises `InputError` for data or options that cannot be fitted. `frame` is never changed.
    """
    settings = Settings(
        outcome=outcome,
        predictors=_names(predictors),
        family=family,
        exposure=exposure,
        reference=reference,
        global_terms=_names(global_terms),
        robust=bool(robust),
        time=time,
        kernel=kernel,
        adaptive=bool(adaptive),
        bandwidth=bandwidth,
        criterion=criterion,
        firth=firth,
    )
    with watching(progress):
        return fit_settings(frame, settings, coords, lonlat)


def _names(names: Sequence[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)


def fit_settings(
    frame: pd.DataFrame,
    settings: Settings,
    coords: Sequence[str],
    lonlat: bool,
    names: Sequence[str] | None = None,
) -> Fit:
    """`names` are what messages call the rows."""
    with quiet_arithmetic():
        design, notes = build_design(frame, settings, coords, lonlat, names)
        _check_memory(design, settings)
        if not design.is_local.any():
            settings = replace(settings, global_terms=tuple(dict.fromkeys(design.sources)), time=None)
            design = design.holding(())
        elif settings.adaptive and (settings.bandwidth or 0) > design.n:
            raise InputError("fit.too_many_neighbours", bandwidth=int(settings.bandwidth or 0), rows=design.n)
        model = Model(
            design, Kernel(settings.kernel, settings.adaptive), settings.robust, bool(settings.firth)
        )
        if not model.pooled.sound and settings.firth is None and design.family.kind != "measure":
            model = _penalised(model, settings) if _unbounded(model.pooled) else model
        if not model.pooled.sound:
            raise InputError("fit.global_failed", column=settings.outcome)
        curve = None
        if settings.is_global:
            estimate = model.pooled
        else:
            with stage(0, 0.9):
                model, estimate, curve = _local(model, settings, notes)
            weights = estimate.smoother.weights
            adaptive = model.kernel.adaptive
            chosen = int(weights.bandwidth) if adaptive else float(weights.bandwidth)
            searched = settings.bandwidth is None
            settings = replace(settings, adaptive=adaptive, bandwidth=chosen, time=weights.space.time)
            curve = curve if searched else None
        settings = replace(settings, firth=model.firth)
        with stage(0.9, 1):
            tables = tabulate(estimate, curve)
            notes += remarks.about_fit(model, settings, estimate, tables.stats, curve)
        return Fit(design, settings, tables, notes, model, estimate)


def _local(model: Model, settings: Settings, notes: list[Message]) -> tuple[Model, Estimate, Curve | None]:
    may_penalise = settings.firth is None and not model.firth and model.design.family.kind != "measure"
    curve = None
    if settings.bandwidth is not None and not is_open(settings.time):
        estimate = model.estimate(model.design.space.with_time(settings.time), settings.bandwidth)
    else:
        curve = search(model, settings.time, settings.bandwidth, settings.criterion)
        estimate = curve.settle()
    exhausted = curve is not None and settings.bandwidth is None and math.isinf(curve.score)
    if (estimate.aliased >= 0).any():
        if exhausted and model.kernel.adaptive and settings.kernel in COMPACT:
            # Even n neighbours leave out the farthest row, which may be a sparse column's only case.
            notes.append(Message("fit.made_fixed", **remarks.singular_values(estimate)))
            return _local(replace(model, kernel=Kernel(settings.kernel, False)), settings, notes)
        raise remarks.singular_error(estimate, exhausted)
    if may_penalise:
        suspect = estimate
        if (
            estimate.sound
            and curve is not None
            and model.design.family.kind == "category"
            and not model.design.held
        ):
            # Beside a separated bandwidth, a good score comes from coefficients on their way to infinity.
            suspect = remarks.barred_neighbour(curve) or estimate
        if _unbounded(suspect):
            return _local(_penalised(model, settings), settings, notes)
    if exhausted and not estimate.sound and model.kernel.adaptive:
        notes.append(Message("fit.made_fixed_unsettled", rows=model.design.named(~estimate.converged)[:200]))
        return _local(replace(model, kernel=Kernel(settings.kernel, False)), settings, notes)
    if not estimate.converged.any() or (exhausted and not estimate.sound):
        raise InputError("fit.none_converged", column=settings.outcome)
    if exhausted and model.kernel.adaptive:
        notes.append(Message("fit.made_fixed_small", rows=model.design.n))
        return _local(replace(model, kernel=Kernel(settings.kernel, False)), settings, notes)
    if exhausted:
        raise InputError("fit.nothing_admissible", rows=model.design.n, columns=settings.predictors)
    if estimate.sound and not estimate.smoother.leverage.sum() < model.design.n - 2:
        raise InputError("fit.interpolates", rows=model.design.n)
    return model, estimate, curve


def _unbounded(estimate: Estimate) -> bool:
    """Whether fits failed because their maximum lies at infinity, which Firth's penalty mends."""
    if estimate.sound or (estimate.aliased >= 0).any():
        return False
    if estimate.design.family.name == "generalized_poisson" and not estimate.design.held:
        # Its likelihood levels off as the mean grows, so it can run away without separation.
        return True
    failed = np.flatnonzero(~estimate.converged)
    lines = estimate.smoother.weights.lines(failed[:: max(1, len(failed) // 40)])
    # Rows of vanishing weight keep a maximum finite on paper only.
    return any(separated(estimate.design, line > 1e-6) for line in lines)


def _penalised(model: Model, settings: Settings) -> Model:
    if model.design.held:
        raise InputError("fit.separated_with_global_terms", column=settings.outcome)
    return replace(model, firth=True)


def _check_memory(design: Design, settings: Settings) -> None:
    if settings.firth and design.held and design.is_local.any():
        raise InputError("fit.separated_with_global_terms", column=settings.outcome)
    coefficients = len(design.terms) * design.logits
    reach = design.n
    if settings.adaptive and settings.bandwidth and settings.kernel in COMPACT and settings.time is None:
        reach = min(reach, 1000 + 6 * int(settings.bandwidth))
    arrays = 6 if design.family.kind == "measure" else 12 * design.logits**2 + 20 * design.family.dispersed
    needed = 8 * (8 * design.n * (coefficients + 1) ** 2 + WORKERS * 96 * reach * (arrays + coefficients))
    needed += 8 * min(design.n * reach, weights_kept(design.n))
    if needed > 2e8 and needed > (free := psutil.virtual_memory().available):
        raise InputError("fit.memory", needed=needed / 1e9, free=free / 1e9)
