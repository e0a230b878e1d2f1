"""Rows to predict for, read as the model's own rows were."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from gwcore.arrays import Array
from gwcore.messages import Message
from gwcore.models.columns import Columns, place_labels
from gwcore.models.design import Design
from gwcore.models.settings import Settings
from gwcore.spatial.periods import period_positions
from gwcore.spatial.space import Space

NEW_PLACE = -1
# Positions in space or time that are closer than this are the same.
_SAME = 1e-9


class NewRows(NamedTuple):
    """Arrays by row, in the order of their frame."""

    # (row, term), the intercept first.
    columns: Array
    offset: Array
    coords: Array
    # Zero where the model ignores time.
    periods: Array
    # In a panel, the number of the place, or `NEW_PLACE`.
    places: Array

    def part(self, rows: slice) -> NewRows:
        """Some of the rows."""
        return NewRows(*(values[rows] for values in self))


def read_rows(table: Columns, design: Design, settings: Settings) -> tuple[NewRows, list[Message]]:
    """The rows, and notes on whatever lies outside the model's data."""
    notes: list[Message] = []
    columns = _columns(table, design, settings, notes)
    coords = table.points(design.coding.coords, design.space.lonlat)
    periods = _periods(table, design, settings, notes)
    places = np.full(len(coords), NEW_PLACE)
    if settings.panel:
        places = _places(table, design, settings.panel.place, coords)
        known = places != NEW_PLACE
        notes += _remark(table, ~known, "fit.new_place_effect")
        coords[known] = _place_coords(design)[places[known]]
    notes += _remark(table, _far_away(design.space, coords), "fit.beyond_map")
    return NewRows(columns, table.offset(settings.exposure), coords, periods, places), notes


def _remark(table: Columns, rows: Array, key: str, column: str = "") -> list[Message]:
    """The note `key` on these rows, if there are any."""
    if not rows.any():
        return []
    return [Message(key, column=column, rows=table.named(rows))]


def _outside(values: Array, seen: Array) -> Array:
    return (values < seen.min()) | (values > seen.max())


def _nearest(values: Array, axis: Array) -> Array:
    return axis[np.abs(values[:, None] - axis).argmin(axis=1)]


def _columns(table: Columns, design: Design, settings: Settings, notes: list[Message]) -> Array:
    columns = [np.ones(len(table.frame))]
    for name in settings.predictors:
        if name in design.coding.levels:
            values = table.complete(name)
            known = design.coding.levels[name]
            table.refuse(~values.isin(known).to_numpy(), "fit.new_level", name)
            columns += [(values == level).to_numpy(float) for level in known[1:]]
        else:
            numbers = table.numbers(name)
            seen = design.columns[:, len(columns)]
            notes += _remark(table, _outside(numbers, seen), "fit.beyond_range", name)
            columns.append(numbers)
    return np.column_stack(columns)


def _periods(table: Columns, design: Design, settings: Settings, notes: list[Message]) -> Array:
    if settings.time is None or design.coding.periods is None:
        return np.zeros(len(table.frame))
    column = settings.time.column
    axis = design.coding.periods.index.to_numpy()
    periods = _on_same_axis(design.coding.periods, table.complete(column))
    if design.effects == "both":
        notes += _remark(table, ~np.isin(periods, axis), "fit.new_period_effect", column)
        return _nearest(periods, axis).astype(float)
    if not design.effects:
        notes += _remark(table, _outside(periods, axis), "fit.beyond_range", column)
    return periods


def _on_same_axis(known: pd.Series, values: pd.Series) -> Array:
    """New periods can change the origin and the unit of positions, so the known ones set the scale."""
    joined = period_positions(pd.concat([known, values], ignore_index=True).rename(values.name))
    old, new = np.split(joined, [len(known)])
    axis = known.index.to_numpy(float)
    moved = axis[0] + (new - old[0]) * np.ptp(axis) / (old[-1] - old[0])
    nearest = _nearest(moved, axis)
    return np.where(np.abs(moved - nearest) < _SAME, nearest, moved)


def _place_coords(design: Design) -> Array:
    first_rows = np.unique(design.places, return_index=True)[1]
    return design.space.coords[first_rows]


def _places(table: Columns, design: Design, column: str | None, coords: Array) -> Array:
    """Each row's place in the panel: by its label if the panel has labels, and else by its coordinates."""
    if column is not None and design.coding.places is not None:
        return np.asarray(design.coding.places.get_indexer(place_labels(table.complete(column))))
    apart, nearest = cKDTree(_place_coords(design)).query(coords)
    return np.where(apart < _SAME, nearest, NEW_PLACE)


def _far_away(space: Space, coords: Array) -> Array:
    """Whether each point is farther from the data than 1.5 times the widest gap between nearest places."""
    points = Space(np.vstack([space.coords, coords]), space.lonlat).points
    tree = cKDTree(np.unique(points[: space.n], axis=0))
    widest_gap = np.max(tree.query(tree.data, k=[2])[0])
    return np.asarray(tree.query(points[space.n :])[0] > 1.5 * widest_gap)
