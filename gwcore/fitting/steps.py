"""`gwcore.fit`, from top to bottom: check, design, search, solve, result."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
import psutil

from gwcore.cores import WORKERS, quiet_arithmetic
from gwcore.fitting import arguments, fit_notes, remedies
from gwcore.fitting.multiscale import MultiscaleFit, fit_multiscale
from gwcore.fitting.result import Fit
from gwcore.fitting.tables import Tables, tabulate
from gwcore.messages import InputError, Message, wrong_kind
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
    bandwidth: float | Mapping[str, float] | None = None,
    criterion: str = "aicc",
    firth: bool | None = None,
    progress: Callable[[float], None] | None = None,
    trials: str | None = None,
    multiscale: bool = False,
    parent: str | None = None,
) -> Fit:
    """Fit a geographically weighted model. `docs/api.md` describes each option.

    Raises `InputError` for data or options that cannot be fitted. `frame` is never changed.
    """
    arguments.check_frame(frame)
    if not (progress is None or callable(progress)):
        raise wrong_kind("progress", "function", progress)
    for option in ("column", "place"):
        if isinstance(time, Time) and hasattr(time, option):
            arguments.name(option, getattr(time, option), optional=option == "place")
    common, by_term = arguments.bandwidths(bandwidth)
    # A fit's own `bandwidths` can be given back, where infinity stands for a global term.
    everywhere = [term for term, own in by_term if isinstance(own, float) and own == math.inf]
    settings = Settings(
        outcome=arguments.name("outcome", outcome),
        predictors=arguments.names("predictors", predictors),
        family=family,
        exposure=arguments.name("exposure", exposure, optional=True),
        reference=arguments.name("reference", reference, optional=True),
        global_terms=tuple(dict.fromkeys([*arguments.names("global_terms", global_terms), *everywhere])),
        robust=arguments.switch("robust", robust),
        time=time,
        kernel=kernel,
        adaptive=arguments.switch("adaptive", adaptive),
        bandwidth=common,
        criterion=criterion,
        firth=None if firth is None else arguments.switch("firth", firth),
        trials=arguments.name("trials", trials, optional=True),
        multiscale=arguments.switch("multiscale", multiscale),
        bandwidths=tuple(pair for pair in by_term if pair[0] not in everywhere),
    )
    with watching(progress):
        return fit_settings(
            frame,
            settings,
            arguments.coordinates(coords),
            arguments.switch("lonlat", lonlat),
            parent=arguments.name("parent", parent, optional=True),
        )


def fit_settings(
    frame: pd.DataFrame,
    settings: Settings,
    coords: Sequence[str],
    lonlat: bool,
    names: Sequence[str] | None = None,
    period: str | None = None,
    parent: str | None = None,
) -> Fit:
    """Fit checked settings. `names` are what messages call the rows.

    `period` and `parent` name the columns of periods and of larger areas, for the evidence alone.
    """
    with quiet_arithmetic():
        design, notes = build_design(frame, settings, coords, lonlat, names, period, parent)
        _check_memory(design, settings)
        if not design.is_local[bool(design.effects) :].any():
            settings, design = settings.pooled, design.holding(())
        elif settings.adaptive and (settings.bandwidth or 0) > (most := design.space.count):
            key = "fit.too_many_places" if design.effects else "fit.too_many_neighbours"
            raise InputError(key, bandwidth=int(settings.bandwidth or 0), rows=most)
        kernel = Kernel(settings.kernel, settings.adaptive)
        model = remedies.for_global(Model(design, kernel, settings.robust, bool(settings.firth)), settings)
        if settings.multiscale:
            return fit_multiscale(model, settings, notes)
        with stage(0, 0.9):
            model, estimate, curve = _solve(model, settings, notes)
        curve = curve if settings.bandwidth is None else None
        settings = _as_found(settings, model, estimate)
        with stage(0.9, 1):
            tables = tabulate(estimate, curve)
            notes += fit_notes.about_fit(model, settings, estimate, tables, curve)
        return Fit(design, settings, tables, notes, model, estimate)


def restore(design: Design, settings: Settings, tables: Tables, notes: list[Message]) -> Fit:
    """A fit from the numbers that a project file kept."""
    shape = (design.n, design.logits, len(design.terms))
    by_row = (tables.mean, tables.dispersion, tables.trust)
    if not (tables.coef.shape == tables.se.shape == shape and all(len(own) == design.n for own in by_row)):
        raise ValueError("The results are not those of the data")
    kind = MultiscaleFit if settings.multiscale else Fit
    return kind(design.holding(()) if settings.is_global else design, settings, tables, notes)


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
    coefficients = len(design.terms) * design.logits
    reach = design.n
    if settings.adaptive and settings.bandwidth and settings.kernel in COMPACT and settings.time is None:
        reach = min(reach, 1000 + 6 * int(settings.bandwidth))
    arrays = 6 if design.family.least_squares else 12 * design.logits**2 + 20 * design.family.dispersed
    needed = 8 * (8 * design.n * (coefficients + 1) ** 2 + WORKERS * 96 * reach * (arrays + coefficients))
    needed += 8 * min(design.n * reach, weights_kept(design.n))
    if settings.multiscale:
        needed = design.n**2 * (4 * coefficients + 8)
    if needed > 2e8 and needed > (free := psutil.virtual_memory().available):
        raise InputError("fit.memory", needed=needed / 1e9, free=free / 1e9)
