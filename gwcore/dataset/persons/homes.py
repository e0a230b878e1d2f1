"""Linking each person of a list to a place. Each distinct place is matched once, however many live there."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from gwcore.arrays import Array
from gwcore.dataset import boundary_links, placing
from gwcore.dataset.parts import Homes, Part
from gwcore.files.persons.homes import shapes_around
from gwcore.files.persons.person_list import MOST_ROWS_OF_ONE_PERSON, SUBDISTRICT_OF_HOME
from gwcore.files.reader import Table
from gwcore.files.roles import Roles
from gwcore.memory import remembered
from gwcore.messages import InputError, Message
from gwcore.places.small_places import DISTRICT_PREFIX

if TYPE_CHECKING:
    from gwcore.files.boundaries import Boundaries

# If fewer of the persons can be joined to the user's shapes by a column, their coordinates are used.
_LEAST_SHARE_JOINED = 0.6
# Coordinates that lie in this many districts are counted by district, whose outlines are exact.
_FEWEST_DISTRICTS = 3


class _DistinctPlaces(NamedTuple):
    """A table with a row for each way in which a place is written, and for each person that row."""

    table: Table
    rows: Array


def link_to_built_in_places(part: Part, table: Table) -> None:
    """Give the part of a list its `links`, which have a row for each distinct place, and its `homes`."""
    part.roles = _roles(part, table)
    place_roles = replace(part.roles, period="")
    if not (place_roles.names or place_roles.codes):
        raise InputError("person.no_places", file=part.name)
    is_from_points = place_roles.small_code == SUBDISTRICT_OF_HOME
    level = part.source.level
    if is_from_points and not level:
        districts = table.frame[SUBDISTRICT_OF_HOME].str[:DISTRICT_PREFIX]
        level = "districts" if districts.nunique() >= _FEWEST_DISTRICTS else "subdistricts"

    places = _distinct_places(table, tuple(place_roles.columns))
    placed = Part(replace(part.source, roles=place_roles, level=level))
    placing.place_without_boundaries(placed, places.table)
    part.levels = placed.levels
    _take_links(part, table, placed, places)
    if is_from_points and part.links is not None:
        part.warnings.append(Message(f"person.by_point_in_{part.links.level}"))


def link_to_shapes(
    part: Part, table: Table, boundaries: Boundaries, shape_column: str, name_column: str
) -> str:
    """The same for the user's own shapes. Returns the attribute that was joined, or "" if none was."""
    assert table.persons is not None
    roles = _roles(part, table)
    has_points = table.persons.points is not None or _digest(boundaries) in table.persons.shapes
    join = placing.choose_join(table, part.source, boundaries, shape_column)
    if join.table_column and not (has_points and join.table_column == SUBDISTRICT_OF_HOME):
        part.roles = Roles(place=join.table_column, period=roles.period)
        # The larger places tell namesakes apart.
        places = _distinct_places(table, tuple(dict.fromkeys([join.table_column, *roles.names])))
        placed = Part(replace(part.source, roles=Roles(place=join.table_column)))
        placing.place_in_boundaries(placed, places.table, boundaries, join, name_column)
        assert placed.links is not None
        share_joined = placed.links.rows["id"].notna().to_numpy()[places.rows].mean()
        if share_joined >= _LEAST_SHARE_JOINED or not has_points:
            _take_links(part, table, placed, places)
            return join.shape_column
    if not has_points:
        raise InputError("place.no_join", file=part.name)

    part.roles = Roles(period=roles.period)
    part.links = boundary_links.link_attributes(boundary_links.shape_names(boundaries, name_column))
    shapes = _shapes_of_homes(table, boundaries)
    ids = part.links.rows["id"].reindex(shapes).set_axis(table.frame.index)
    part.homes = Homes(ids, shapes={_digest(boundaries): shapes})
    part.notes.append(Message("person.by_point_in_own"))
    return ""


def _roles(part: Part, table: Table) -> Roles:
    assert table.persons is not None
    roles = part.source.roles
    if roles is None or not set(roles.columns) <= set(table.frame):
        roles = table.persons.roles
    return replace(roles, x="", y="")


def _take_links(part: Part, table: Table, placed: Part, places: _DistinctPlaces) -> None:
    """Hand the links of the distinct places to the part, and to each of its persons."""
    assert placed.links is not None
    rows = placed.links.rows
    person_counts = np.bincount(places.rows, minlength=len(rows))
    is_blank = rows["typed"] == ""
    # A text that few rows have, and that is like no place, may be a name that slipped into the wrong column.
    is_unlike_places = rows["suggestions"].map(len) == 0
    is_suspect = is_unlike_places & (person_counts <= MOST_ROWS_OF_ONE_PERSON) & bool(table.personal)
    is_unknown = rows["id"].isna() & (is_blank | is_suspect)

    part.links = replace(placed.links, rows=rows[~is_unknown])
    part.notes += placed.notes
    part.homes = Homes(
        ids=pd.Series(rows["id"].to_numpy(object)[places.rows], table.frame.index),
        typed=pd.Series(rows["typed"].mask(is_unknown).to_numpy(object)[places.rows], table.frame.index),
        columns=tuple(places.table.frame),
    )


@remembered
def _distinct_places(table: Table, columns: tuple[str, ...]) -> _DistinctPlaces:
    written = table.frame[list(columns)]
    rows = written.groupby(list(columns), sort=False, dropna=False).ngroup().to_numpy()
    _, first_rows = np.unique(rows, return_index=True)
    frame = written.iloc[first_rows].reset_index(drop=True)
    return _DistinctPlaces(Table(frame, notes=[], district=table.district), rows)


def _digest(boundaries: Boundaries) -> str:
    return hashlib.sha256(boundaries.centres.tobytes()).hexdigest()


@remembered
def _shapes_of_homes(table: Table, boundaries: Boundaries) -> Array:
    """For each person, the position of the shape that her point lies in; -1 if there is none."""
    assert table.persons is not None
    saved: Mapping[str, Array] = table.persons.shapes
    if table.persons.points is None:
        return saved[_digest(boundaries)]
    return shapes_around(table.persons.points, np.asarray(boundaries.outlines))
