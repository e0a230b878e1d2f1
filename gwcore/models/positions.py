"""Where and when each row of a model is: its point, place, parent area and period."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gwcore.arrays import Array
from gwcore.messages import InputError, Message
from gwcore.models.columns import Columns, place_labels
from gwcore.models.settings import Settings
from gwcore.spatial.periods import period_notes, period_positions
from gwcore.spatial.space_time import Panel


@dataclass(eq=False)
class Positions:
    """Arrays are by row, in the frame's order."""

    # (row, 2).
    points: Array
    # A number for each row's place, and a panel's label for each number.
    places: Array
    place_labels: pd.Index | None = None
    # Each row's position in time, and a value of the column of periods for each position.
    periods: Array | None = None
    period_labels: pd.Series | None = None
    # A number for each row's larger area.
    parents: Array | None = None


def read_positions(
    table: Columns,
    settings: Settings,
    coords: Sequence[str],
    lonlat: bool,
    period: str | None,
    parent: str | None,
    notes: list[Message],
) -> Positions:
    """`period` is used only if the model has no column of periods of its own."""
    points = table.points(coords, lonlat)
    # Rows at one point are one place, unless a panel names its places.
    positions = Positions(points, np.unique(points[:, 0] + 1j * points[:, 1], return_inverse=True)[1])
    if settings.time:
        _read_periods(positions, table.complete(settings.time.column))
        if positions.periods is None:
            raise InputError("fit.one_period", column=settings.time.column)
        notes += period_notes(table.complete(settings.time.column))
    elif period is not None:
        _read_periods(positions, table.complete(period))
    if settings.panel:
        _read_panel_places(positions, table, settings.panel, notes)
    if parent is not None:
        positions.parents = _parents(table, parent, positions.places, notes)
    return positions


def _read_periods(positions: Positions, values: pd.Series) -> None:
    """A single period is left unset."""
    periods = period_positions(values)
    distinct, first_rows = np.unique(periods, return_index=True)
    if len(distinct) > 1:
        positions.periods = periods
        positions.period_labels = values.iloc[first_rows].set_axis(distinct)


def _read_panel_places(positions: Positions, table: Columns, panel: Panel, notes: list[Message]) -> None:
    """A place must have one row for each period. If its coordinates change, it gets their mean."""
    if panel.place is not None:
        labels = place_labels(table.complete(panel.place))
        positions.places, positions.place_labels = pd.factorize(labels, sort=True)
    keys = pd.DataFrame({"place": positions.places, "period": positions.periods})
    table.refuse(keys.duplicated(keep=False).to_numpy(), "fit.panel_doubled", panel.column)
    by_place = pd.DataFrame(positions.points).groupby(positions.places)
    moved = (by_place.transform("min") != by_place.transform("max")).any(axis=1).to_numpy()
    if moved.any():
        positions.points[moved] = by_place.transform("mean").to_numpy()[moved]
        notes.append(Message("fit.panel_moved", rows=table.named(moved)))


def _parents(table: Columns, column: str, places: Array, notes: list[Message]) -> Array | None:
    """A number for each row's larger area; None if the areas do not part the places into groups."""
    labels = place_labels(table.complete(column)).str.strip()
    table.refuse((labels == "").to_numpy(), "fit.missing", column)
    parents, distinct = pd.factorize(labels, sort=True)
    if len(distinct) == 1:
        return None
    if pd.Series(places).groupby(parents).nunique().max() == 1:
        notes.append(Message("fit.parent_unshared"))
        return None
    return parents
