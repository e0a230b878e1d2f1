"""`gwcore.spatial_regression`: its arguments checked, and handed to the estimator."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import pandas as pd

from gwcore.cores import quiet_arithmetic
from gwcore.fitting import arguments
from gwcore.fitting.dependent import MODELS, DependentFit, Regression, check_rows, fit_dependent
from gwcore.fitting.weights_argument import WeightsOptions, read_weights
from gwcore.messages import InputError, Message
from gwcore.models.columns import Columns
from gwcore.models.outcomes import read_outcome
from gwcore.models.predictors import read_predictors
from gwcore.models.settings import Settings, check_choice
from gwcore.progress import watching
from gwcore.solver.dependence.spatial_filter import spatial_filter
from gwcore.spatial.neighbour_rules import Neighbours


def spatial_regression(
    frame: pd.DataFrame,
    outcome: str,
    predictors: Sequence[str],
    model: str = "lag",
    weights: Any = None,
    *,
    ids: str | None = None,
    coords: Sequence[str] = ("lon", "lat"),
    lonlat: bool = True,
    k: int = 4,
    band: float | None = None,
    power: float = 1,
    tolerance: bool = False,
    link_islands: bool = False,
    progress: Callable[[float], None] | None = None,
) -> DependentFit:
    """Fit a spatial lag, error or Durbin model by maximum likelihood. `docs/api.md` describes each option.

    Raises `InputError` for data, weights or options that cannot be used. No argument is changed.
    """
    arguments.check_frame(frame)
    arguments.check_progress(progress)
    check_choice("model", model, MODELS)
    settings = Settings(arguments.name("outcome", outcome), arguments.names("predictors", predictors))
    rule = Neighbours(
        k=_whole_number("k", k),
        band=0.0 if band is None else _positive("band", band),
        power=_positive("power", power),
        tolerance=arguments.switch("tolerance", tolerance),
        link_islands=arguments.switch("link_islands", link_islands),
    )
    options = WeightsOptions(
        rule=rule,
        coords=arguments.coordinates(coords),
        lonlat=arguments.switch("lonlat", lonlat),
        ids=arguments.name("ids", ids, optional=True),
    )
    table = Columns(frame, None)
    notes: list[Message] = []
    with quiet_arithmetic(), watching(progress):
        regression = _regression(table, settings, notes)
        matrix = read_weights(weights, table, options, notes)
        fitted = fit_dependent(model, regression, spatial_filter(matrix), frame.index.copy())
    for term, count in Counter(fitted.coef.index).items():
        if count > 1:
            raise InputError("dependence.name_taken", column=term)
    return replace(fitted, notes=(*notes, *fitted.notes))


def _regression(table: Columns, settings: Settings, notes: list[Message]) -> Regression:
    # The intercept, and ρ or λ.
    check_rows(len(table.frame), len(settings.predictors) + 2)
    predictors = read_predictors(table, settings.predictors, notes)
    outcome = read_outcome(table, settings)
    predictors.check_rank()
    return Regression(settings.outcome, outcome.y[:, 0], predictors.columns, predictors.terms)


def _positive(option: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError("neighbours.not_positive", option=option, value=str(value)[:40])
    return float(value)


def _whole_number(option: str, value: Any) -> int:
    number = _positive(option, value)
    if not number.is_integer():
        raise InputError("neighbours.not_whole", option=option, value=number)
    return int(number)
