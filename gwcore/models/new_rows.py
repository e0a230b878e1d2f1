"""Rows to predict for, read as the model's own rows were."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from gwcore.arrays import Array
from gwcore.messages import Message
from gwcore.models.columns import Columns
from gwcore.models.design import Design
from gwcore.models.inputs import place_labels
from gwcore.models.settings import Settings
from gwcore.spatial.periods import period_positions
from gwcore.spatial.space import Space


class NewRows(NamedTuple):
    columns: Array
    offset: Array
    coords: Array
    # Zero where the model ignores time.
    periods: Array
    # In a panel, the number of the place, or -1 for a new one.
    places: Array

    def part(self, rows: slice) -> NewRows:
        return NewRows(*(values[rows] for values in self))


def read_rows(table: Columns, design: Design, settings: Settings) -> tuple[NewRows, list[Message]]:
    """With notes on whatever lies outside the data."""
    columns, notes = [np.ones(len(table.frame))], list[Message]()

    def remark(rows: Array, key: str, column: str = "") -> None:
        if rows.any():
            notes.append(Message(key, column=column, rows=table.names[rows][:200]))

    for name in settings.predictors:
        if name in design.coding.levels:
            values, known = table.complete(name), design.coding.levels[name]
            table.refuse(~values.isin(known).to_numpy(), "fit.new_level", name)
            columns += [(values == level).to_numpy(float) for level in known[1:]]
        else:
            seen = design.columns[:, len(columns)]
            columns.append(table.numbers(name))
            remark((columns[-1] < seen.min()) | (columns[-1] > seen.max()), "fit.beyond_range", name)
    coords = table.points(design.coding.coords, design.space.lonlat)
    periods, places = np.zeros(len(coords)), np.full(len(coords), -1)
    if settings.time is not None and design.coding.periods is not None:
        known_periods, column = design.coding.periods, settings.time.column
        periods = _on_same_axis(known_periods, table.complete(column))
        if design.effects == "both":
            unseen = ~np.isin(periods, known_periods.index)
            remark(unseen, "fit.new_period_effect", column)
            periods[unseen] = known_periods.index[
                np.abs(periods[unseen, None] - known_periods.index.to_numpy()).argmin(axis=1)
            ]
        elif not design.effects:
            remark(
                (periods < known_periods.index[0]) | (periods > known_periods.index[-1]),
                "fit.beyond_range",
                column,
            )
    if settings.panel:
        places = _places(table, design, settings.panel.place, coords)
        remark(places < 0, "fit.new_place_effect")
        coords[places >= 0] = design.space.coords[_first_rows(design)[places[places >= 0]]]
    remark(_far_away(design.space, coords), "fit.beyond_map")
    return NewRows(np.column_stack(columns), table.offset(settings.exposure), coords, periods, places), notes


def _on_same_axis(known: pd.Series, values: pd.Series) -> Array:
    """New periods can change the origin and the unit of positions, so the known ones set the scale."""
    joined = period_positions(pd.concat([known, values], ignore_index=True).rename(values.name))
    axis, last = known.index.to_numpy(float), len(known) - 1
    moved = axis[0] + (joined[len(known) :] - joined[0]) * np.ptp(axis) / (joined[last] - joined[0])
    nearest = axis[np.abs(moved[:, None] - axis).argmin(axis=1)]
    return np.where(np.abs(moved - nearest) < 1e-9, nearest, moved)


def _first_rows(design: Design) -> Array:
    return np.unique(design.places, return_index=True)[1]


def _places(table: Columns, design: Design, column: str | None, coords: Array) -> Array:
    if column is not None and design.coding.places is not None:
        return np.asarray(design.coding.places.get_indexer(place_labels(table.complete(column))))
    apart, nearest = cKDTree(design.space.coords[_first_rows(design)]).query(coords)
    return np.where(apart < 1e-9, nearest, -1)


def _far_away(space: Space, coords: Array) -> Array:
    """Farther from every row than the loneliest place is from its neighbour, by half again."""
    points = Space(np.vstack([space.coords, coords]), space.lonlat).points
    tree = cKDTree(np.unique(points[: space.n], axis=0))
    return np.asarray(tree.query(points[space.n :])[0] > 1.5 * np.max(tree.query(tree.data, k=[2])[0]))
