"""`gwcore.fit`, from top to bottom: check, design, search, solve, result."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from gwcore.cores import quiet_arithmetic
from gwcore.fitting import arguments, remedies
from gwcore.fitting.memory_needed import check_memory
from gwcore.fitting.multiscale import MultiscaleSolution, solve_multiscale
from gwcore.fitting.one_kernel import GlobalSolution, KernelSolution, solve_global, solve_with_kernel
from gwcore.fitting.result import Fit
from gwcore.fitting.shrunk import ShrunkSolution, solve_shrunk
from gwcore.fitting.solution import Solution
from gwcore.fitting.tables import Tables
from gwcore.messages import InputError, Message
from gwcore.models.context import Context, OtherProvinces, check_apart, read_context
from gwcore.models.design import Design
from gwcore.models.inputs import build_design
from gwcore.models.settings import Settings
from gwcore.progress import watching
from gwcore.solver.model import Model
from gwcore.spatial.space_time import Time
from gwcore.spatial.weights import Kernel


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
    shrink: bool = False,
    context: pd.DataFrame | None = None,
) -> Fit:
    """Fit a geographically weighted model. `docs/api.md` describes each option.

    Raises `InputError` for data or options that cannot be fitted. `frame` is never changed.
    """
    arguments.check_frame(frame)
    arguments.check_progress(progress)
    arguments.check_time(time)
    bandwidths = arguments.bandwidths(bandwidth)
    held = [*arguments.names("global_terms", global_terms), *bandwidths.global_terms]
    settings = Settings(
        outcome=arguments.name("outcome", outcome),
        predictors=arguments.names("predictors", predictors),
        family=family,
        exposure=arguments.name("exposure", exposure, optional=True),
        reference=arguments.name("reference", reference, optional=True),
        global_terms=tuple(dict.fromkeys(held)),
        robust=arguments.switch("robust", robust),
        time=time,
        kernel=kernel,
        adaptive=arguments.switch("adaptive", adaptive),
        bandwidth=bandwidths.common,
        criterion=criterion,
        firth=arguments.optional_switch("firth", firth),
        trials=arguments.name("trials", trials, optional=True),
        multiscale=arguments.switch("multiscale", multiscale),
        bandwidths=bandwidths.by_term,
        shrink=arguments.switch("shrink", shrink),
    )
    coords = arguments.coordinates(coords)
    lonlat = arguments.switch("lonlat", lonlat)
    parent = arguments.name("parent", parent, optional=True)
    with watching(progress):
        return fit_settings(
            frame, settings, coords, lonlat, parent=parent, context=arguments.context(context, parent)
        )


def fit_settings(
    frame: pd.DataFrame,
    settings: Settings,
    coords: Sequence[str],
    lonlat: bool,
    names: Sequence[str] | None = None,
    period: str | None = None,
    parent: str | None = None,
    context: Context | None = None,
) -> Fit:
    """Fit checked settings. `names` are what messages call the rows.

    `period` and `parent` name the columns of periods and of larger areas, for the evidence alone.
    `context` holds other provinces, for a shrunk model.
    """
    if context is not None:
        if not settings.shrink:
            raise InputError("shrunk.context_needs_shrink")
        check_apart(frame, context)
    with quiet_arithmetic():
        design, notes = build_design(frame, settings, coords, lonlat, names, period, parent)
        if settings.shrink:
            others = _other_provinces(context, design, settings, notes)
            return Fit(solve_shrunk(design, settings, others, notes), notes)
        check_memory(design, settings)
        if not _has_local_terms(design):
            settings = settings.pooled
            design = design.holding(())
        else:
            _check_neighbours(design, settings)
        kernel = Kernel(settings.kernel, settings.adaptive)
        model = remedies.for_global(Model(design, kernel, settings.robust, bool(settings.firth)), settings)
        solution = _kind_of(settings).solve(model, settings, notes)
        return Fit(solution, notes)


def restore(
    design: Design, settings: Settings, tables: Tables, notes: list[Message], context: Context | None = None
) -> Fit:
    """A fit from the numbers that a project file kept. `context` is the one that a shrunk model had."""
    shape = (design.n, design.logits, len(design.terms))
    lengths = {len(tables.mean), len(tables.dispersion), len(tables.trust)}
    if tables.coef.shape != shape or tables.se.shape != shape or lengths != {design.n}:
        raise ValueError("The results are not those of the data")
    if settings.shrink:
        others = _other_provinces(context, design, settings, [])
        return Fit(ShrunkSolution(design, settings, tables, others), notes)
    if settings.is_global:
        design = design.holding(())
    return Fit(_kind_of(settings).solution(design, settings, tables), notes)


def _other_provinces(
    context: Context | None, design: Design, settings: Settings, notes: list[Message]
) -> OtherProvinces | None:
    if context is None:
        return None
    return read_context(context, design, settings, notes)


class _Kind(NamedTuple):
    """A way to estimate a model."""

    # Estimates it afresh, and adds to the notes.
    solve: Callable[[Model, Settings, list[Message]], Solution]
    # Takes it up again from saved numbers.
    solution: Callable[[Design, Settings, Tables], Solution]


def _kind_of(settings: Settings) -> _Kind:
    """Tells apart the kinds of model that need nothing but their own rows."""
    if settings.is_global:
        return _Kind(solve_global, GlobalSolution)
    if settings.multiscale:
        return _Kind(solve_multiscale, MultiscaleSolution)
    return _Kind(solve_with_kernel, KernelSolution)


def _has_local_terms(design: Design) -> bool:
    if design.effects:
        # Fixed effects take the place of the intercept.
        return bool(design.is_local[1:].any())
    return bool(design.is_local.any())


def _check_neighbours(design: Design, settings: Settings) -> None:
    """Refuse a bandwidth of more neighbours than there are."""
    available = design.space.count
    if settings.adaptive and settings.bandwidth is not None and settings.bandwidth > available:
        key = "fit.too_many_places" if design.effects else "fit.too_many_neighbours"
        raise InputError(key, bandwidth=int(settings.bandwidth), rows=available)
