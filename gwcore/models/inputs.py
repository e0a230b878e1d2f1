"""From a DataFrame to a Design, refusing by name whatever cannot be fitted."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from gwcore.arrays import Array
from gwcore.messages import InputError, Message
from gwcore.models.columns import MOST_NAMED, Columns, levels
from gwcore.models.design import Coding, Design
from gwcore.models.doubles import count_copies
from gwcore.models.families.family import Family
from gwcore.models.linalg import first_aliased
from gwcore.models.outcomes import Outcome, read_outcome
from gwcore.models.panel import PanelDesign
from gwcore.models.positions import Positions, read_positions
from gwcore.models.predictors import Predictors, read_predictors
from gwcore.models.settings import FEWEST_SHRUNK_PLACES, INTERCEPT, MOST_SHRUNK_ROWS, Settings
from gwcore.spatial.space import Space

__all__ = ["build_design", "levels"]

# A fit needs this many rows beyond its coefficients.
_SPARE_ROWS = 3


def build_design(
    frame: pd.DataFrame,
    settings: Settings,
    coords: Sequence[str],
    lonlat: bool,
    names: Sequence[str] | None = None,
    period: str | None = None,
    parent: str | None = None,
) -> tuple[Design, list[Message]]:
    """The design, and notes on how the frame was read. `names` are what messages call the rows.

    `period` and `parent` serve the evidence alone: they name the column of periods where the model itself
    ignores time, and the column of the larger areas that the rows lie in.
    """
    table = Columns(frame, names)
    notes: list[Message] = []
    if settings.shrink:
        _check_shrunk_size(len(frame), len(frame))
    else:
        _check_rows(len(frame), len(settings.predictors) + 1)
    predictors = read_predictors(table, settings.predictors, notes)
    outcome = read_outcome(table, settings)
    offset = table.offset(settings.exposure)
    positions = read_positions(table, settings, coords, lonlat, period, parent, notes)
    if not _is_space_time(settings) and not np.ptp(positions.points, axis=0).any():
        raise InputError("fit.one_location", columns=list(coords))
    if settings.shrink:
        _check_shrunk_size(len(frame), positions.places.max() + 1)
        predictors.check_spread()
    else:
        dispersions = int(settings.distribution.dispersed)
        _check_rows(len(frame), len(predictors.terms) * outcome.y.shape[1] + dispersions)
    # With fewer rows, which only a shrunk model takes, terms may overlap by chance or by necessity.
    if len(frame) >= rows_for_global_model(len(predictors.terms), settings.distribution):
        predictors.check_rank()
    held = predictors.named_by(settings.global_terms)

    order = _canonical_order(settings, positions, outcome, predictors, offset)
    design = _design_class(settings)(
        family=settings.distribution,
        y=outcome.y[order],
        columns=predictors.columns[order],
        terms=predictors.terms,
        sources=predictors.sources,
        offset=offset[order],
        space=_space(settings, positions, order, lonlat),
        order=order,
        index=frame.index.copy(),
        names=table.names,
        categories=outcome.categories,
        held=held,
        profiled=settings.profiled,
        places=positions.places[order],
        periods=_in_order(positions.periods, order),
        parents=_in_order(positions.parents, order),
        coding=Coding(tuple(coords), predictors.levels, positions.period_labels, positions.place_labels),
        trials=_in_order(outcome.trials, order),
    )
    if settings.panel:
        _check_within(design)
        return design, notes + _silent_places(design)
    return _with_copies(design, notes), notes


def rows_for_global_model(terms: int, family: Family) -> int:
    """The fewest rows on which one equation with so many terms can be fitted."""
    return terms + int(family.dispersed) + _SPARE_ROWS


def _check_shrunk_size(rows: int, places: int) -> None:
    if places < FEWEST_SHRUNK_PLACES:
        raise InputError("shrunk.too_few_places", places=int(places), needed=FEWEST_SHRUNK_PLACES)
    if rows > MOST_SHRUNK_ROWS:
        raise InputError("shrunk.too_many_rows", rows=rows, most=MOST_SHRUNK_ROWS)


def _is_space_time(settings: Settings) -> bool:
    return settings.time is not None and settings.panel is None


def _check_rows(rows: int, coefficients: int) -> None:
    needed = coefficients + _SPARE_ROWS
    if rows < needed:
        raise InputError("fit.too_few_rows", rows=rows, coefficients=coefficients, needed=needed)


def _canonical_order(
    settings: Settings, positions: Positions, outcome: Outcome, predictors: Predictors, offset: Array
) -> Array:
    """The rows sorted by their contents. Of the keys, the last decides first."""
    keys: list[Array | None] = []
    every_place_once = positions.places.max() + 1 == len(positions.places)
    if settings.panel or not every_place_once:
        keys += [positions.parents, positions.periods, outcome.trials, offset]
        keys += [*predictors.columns.T, *outcome.y.T]
        if settings.time:
            keys.append(positions.periods)
        keys.append(positions.places)
    keys += list(positions.points.T)
    return np.lexsort([key for key in keys if key is not None])


def _in_order(values: Array | None, order: Array) -> Array | None:
    if values is None:
        return None
    return values[order]


def _design_class(settings: Settings) -> Callable[..., Design]:
    if settings.panel:
        return partial(PanelDesign, both=settings.panel.effects == "both")
    return Design


def _space(settings: Settings, positions: Positions, order: Array, lonlat: bool) -> Space:
    points = positions.points[order]
    if settings.panel:
        return Space(points, lonlat, places=positions.places[order])
    if _is_space_time(settings):
        return Space(points, lonlat, _in_order(positions.periods, order))
    return Space(points, lonlat)


def _with_copies(design: Design, notes: list[Message]) -> Design:
    """Mark the rows that were entered more than once, and add a note on them."""
    copies = count_copies(design)
    if copies is None:
        return design
    doubled = copies > 1
    notes.append(Message("fit.doubles", count=doubled.sum(), rows=design.named(doubled)[:MOST_NAMED]))
    return replace(design, copies=copies)


def _check_within(design: Design) -> None:
    """Fixed effects leave only what changes within places, and that must be enough."""
    if len(design.terms) == 1:
        raise InputError("fit.panel_no_predictor")
    if INTERCEPT in design.held and design.is_local.any():
        raise InputError("fit.panel_intercept")
    still = design.swept_columns.std(axis=0) <= 1e-10 * design.columns[:, 1:].std(axis=0)
    if still.any():
        raise InputError("fit.panel_unchanging", column=design.terms[1 + int(still.argmax())])
    whole = design.holding(())
    _check_rows(design.n, whole.x.shape[1] + design.absorbed)
    # The dummies may repeat each other, and a predictor must add something to them.
    margin = design.n * np.diag(np.where(whole.x_terms > 0, -1e-7, 1e-9))
    aliased = first_aliased(whole.x.T @ whole.x + margin)
    if aliased is not None:
        raise InputError("fit.panel_absorbed", column=design.terms[whole.x_terms[aliased]])
    if not np.abs(design.swept(design.y)).max() > 1e-12 * np.abs(design.y).max():
        raise InputError("fit.panel_still_outcome")


def _silent_places(design: Design) -> list[Message]:
    """A note on the places that show no change: those with one period, or with no cases at all."""
    silent = np.bincount(design.places)[design.places] == 1
    if not design.family.least_squares:
        silent |= np.bincount(design.places, design.y[:, 0])[design.places] == 0
    if not silent.any():
        return []
    return [Message("fit.panel_silent", rows=design.named(silent)[:MOST_NAMED])]
