"""`gwcore.fit`, from top to bottom: check, design, search, solve, result."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
import psutil

from gwcore.cores import WORKERS, quiet_arithmetic
from gwcore.fitting import remarks, remedies
from gwcore.fitting.result import Fit
from gwcore.fitting.tables import Tables, tabulate
from gwcore.messages import InputError, Message
from gwcore.models.design import Design
from gwcore.models.inputs import build_design
from gwcore.models.settings import Settings
from gwcore.progress import stage, watching
from gwcore.solver.estimates import Estimate
from gwcore.solver.model import Model
from gwcore.solver.search import Curve, is_open, search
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
    period: str | None = None,
) -> Fit:
    """`names` are what messages call the rows, and `period` is a panel's column of periods."""
    with quiet_arithmetic():
        design, notes = build_design(frame, settings, coords, lonlat, names, period)
        _check_memory(design, settings)
        if not design.is_local.any():
            settings = replace(settings, global_terms=tuple(dict.fromkeys(design.sources)), time=None)
            design = design.holding(())
        elif settings.adaptive and (settings.bandwidth or 0) > design.n:
            raise InputError("fit.too_many_neighbours", bandwidth=int(settings.bandwidth or 0), rows=design.n)
        kernel = Kernel(settings.kernel, settings.adaptive)
        model = remedies.for_global(Model(design, kernel, settings.robust, bool(settings.firth)), settings)
        with stage(0, 0.9):
            model, estimate, curve = _solve(model, settings, notes)
        curve = curve if settings.bandwidth is None else None
        settings = _as_found(settings, model, estimate)
        with stage(0.9, 1):
            tables = tabulate(estimate, curve)
            notes += remarks.about_fit(model, settings, estimate, tables.stats, curve)
        return Fit(design, settings, tables, notes, model, estimate)


def restore(design: Design, settings: Settings, tables: Tables, notes: list[Message]) -> Fit:
    """A fit from the numbers that a project file kept."""
    shape = (design.n, design.logits, len(design.terms))
    by_row = (tables.mean, tables.dispersion, tables.trust)
    if not (tables.coef.shape == tables.se.shape == shape and all(len(own) == design.n for own in by_row)):
        raise ValueError("The results are not those of the data")
    return Fit(design.holding(()) if settings.is_global else design, settings, tables, notes)


def _solve(model: Model, settings: Settings, notes: list[Message]) -> tuple[Model, Estimate, Curve | None]:
    """Each remedy, a penalty or a fixed bandwidth, is taken at most once."""
    if settings.is_global:
        return model, model.pooled, None
    while True:
        if settings.bandwidth is None or is_open(settings.time):
            curve = search(model, settings.time, settings.bandwidth, settings.criterion)
            estimate = curve.settle()
        else:
            curve = None
            estimate = model.estimate(model.design.space.with_time(settings.time), settings.bandwidth)
        if (remedy := remedies.for_local(model, settings, estimate, curve)) is None:
            return model, estimate, curve
        model = remedy.model
        notes += remedy.notes


def _as_found(settings: Settings, model: Model, estimate: Estimate) -> Settings:
    """With the searched values in place of the open ones."""
    settings, weights = replace(settings, firth=model.firth), estimate.smoother.weights
    if settings.is_global:
        return settings
    adaptive = model.kernel.adaptive
    bandwidth = int(weights.bandwidth) if adaptive else float(weights.bandwidth)
    return replace(settings, adaptive=adaptive, bandwidth=bandwidth, time=weights.space.time)


def _check_memory(design: Design, settings: Settings) -> None:
    if settings.firth and design.held and design.is_local.any():
        raise InputError("fit.separated_with_global_terms", column=settings.outcome)
    coefficients = len(design.terms) * design.logits
    reach = design.n
    if settings.adaptive and settings.bandwidth and settings.kernel in COMPACT and settings.time is None:
        reach = min(reach, 1000 + 6 * int(settings.bandwidth))
    arrays = 6 if design.family.least_squares else 12 * design.logits**2 + 20 * design.family.dispersed
    needed = 8 * (8 * design.n * (coefficients + 1) ** 2 + WORKERS * 96 * reach * (arrays + coefficients))
    needed += 8 * min(design.n * reach, weights_kept(design.n))
    if needed > 2e8 and needed > (free := psutil.virtual_memory().available):
        raise InputError("fit.memory", needed=needed / 1e9, free=free / 1e9)
