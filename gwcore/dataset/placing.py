"""Deciding what kind of place a file's rows are, and linking them by the module for that kind."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import pandas as pd

from gwcore.dataset import boundary_links
from gwcore.dataset.boundary_links import Join
from gwcore.dataset.district_strays import with_strays_waiting
from gwcore.dataset.links import Links, link_districts
from gwcore.dataset.parts import Part
from gwcore.dataset.point_links import is_finer_than_districts, link_points
from gwcore.dataset.recipe import PLAIN, Source
from gwcore.dataset.small_links import finer_columns, levels_of, link_small
from gwcore.files.reader import Table
from gwcore.files.roles import Roles, find_roles
from gwcore.memory import remembered
from gwcore.messages import InputError, Message
from gwcore.places import gazetteer

if TYPE_CHECKING:
    from gwcore.files.boundaries import Boundaries

# If fewer of a table's small places can be matched by name, its coordinates are used instead.
_LEAST_SHARE_MATCHED = 0.6


def detected_roles(table: Table, source: Source) -> Roles:
    """The roles of a table's columns, whatever the user has chosen."""
    if table.persons is not None:
        return table.persons.roles
    return _roles(table, small=source.level != PLAIN)


def place_attributes(part: Part, boundaries: Boundaries, name_column: str) -> None:
    """Make a part of the attributes of the user's boundaries."""
    part.table = Table(boundaries.attributes, boundaries.notes, boundaries.layers)
    part.links = boundary_links.link_attributes(boundary_links.shape_names(boundaries, name_column))
    part.roles = replace(find_roles(boundaries.attributes, small=False), period="")


def choose_join(table: Table, source: Source, boundaries: Boundaries, shape_column: str) -> Join:
    """The columns by which a table is joined to the user's shapes. A `shape_column` of "" is detected."""
    chosen_roles = _chosen_roles(table, source) or Roles()
    return boundary_links.best_join(table.frame, boundaries, Join(chosen_roles.place, shape_column))


def place_in_boundaries(
    part: Part, table: Table, boundaries: Boundaries, join: Join, name_column: str
) -> None:
    """Link a part's rows to the user's shapes, which are named by their attribute `name_column`."""
    roles = _chosen_roles(table, part.source) or detected_roles(table, part.source)
    part.roles = replace(roles.without_small(), place=join.table_column, code="", province="")
    names = boundary_links.shape_names(boundaries, name_column)
    links = boundary_links.link_shapes(
        table.frame, part.roles, part.source.name, boundaries, join.shape_column, names
    )
    part.notes.append(Message("place.joined_on", ours=join.table_column, theirs=join.shape_column))
    part.links = links.with_picks(part.source.picks)


def place_without_boundaries(part: Part, table: Table) -> None:
    """Link a part's rows to built-in places, or make points of them."""
    source = part.source
    chosen_roles = _chosen_roles(table, source)
    part.roles = chosen_roles or detected_roles(table, source)
    if part.roles.is_small:
        links = _link_small_places(part, table)
    else:
        if chosen_roles is None:
            _prefer_points_where_needed(part, table.frame)
        if part.roles.has_district:
            links = _district_links(table, part.roles, source.code_system, source.strays_wait)
        elif part.roles.has_coordinates:
            links = _point_links(table, part.roles)
        else:
            raise InputError("place.no_location", file=source.name)
    part.links = links.with_picks(source.picks)


def _chosen_roles(table: Table, source: Source) -> Roles | None:
    """The user's roles, unless the table no longer has their columns."""
    if source.roles and all(column in table.frame for column in source.roles.columns):
        return source.roles
    return None


def _prefer_points_where_needed(part: Part, frame: pd.DataFrame) -> None:
    """Change the detected roles if the rows are points within districts, or have only an X and a Y."""
    roles = part.roles
    if roles.has_district:
        if roles.has_coordinates and is_finer_than_districts(frame, roles):
            part.roles = replace(roles, place="", code="", province="")
        return
    headings = {str(name).lower(): name for name in frame}
    if not roles.has_coordinates and "x" in headings and "y" in headings:
        # Elsewhere X and Y are a factor and the outcome, but here nothing else could be the location.
        part.roles = replace(roles, x=headings["x"], y=headings["y"])
        part.notes.append(Message("place.bare_axes", x=part.roles.x, y=part.roles.y))


def _link_small_places(part: Part, table: Table) -> Links:
    source = part.source
    roles = part.roles
    part.levels = levels_of(table.frame, roles)
    level = source.level if source.level in part.levels else part.levels[0]
    if level == "points":
        links = _point_links(table, roles)
    else:
        district = source.district or table.district
        links = _small_links(table, roles, level, source.code_system, district, source.strays_wait)

    is_poorly_matched = links.rows["id"].notna().mean() < _LEAST_SHARE_MATCHED
    if is_poorly_matched and not source.level and "points" in part.levels:
        links = _point_links(table, roles)
    part.finer = finer_columns(table.frame, roles, links.level)
    if table.district and not (source.district or roles.has_district):
        district_name = gazetteer.facts()[table.district]["name"]
        part.notes.append(Message("shape.district_from_title", name=district_name))
    return links


# Matching is slow, and most of the user's choices do not affect it. So its results are kept on the table.


@remembered
def _roles(table: Table, small: bool) -> Roles:
    roles = find_roles(table.frame, small)
    return replace(roles, period=table.period or roles.period)


@remembered
def _district_links(table: Table, roles: Roles, code_system: str | None, strays_wait: bool) -> Links:
    links = link_districts(table.frame, roles, code_system)
    if strays_wait:
        return with_strays_waiting(links, table.frame, roles)
    return links


@remembered
def _point_links(table: Table, roles: Roles) -> Links:
    return link_points(table.frame, roles)


@remembered
def _small_links(
    table: Table, roles: Roles, level: str, code_system: str | None, district: str, strays_wait: bool
) -> Links:
    return link_small(table.frame, roles, level, code_system, district, strays_wait)
