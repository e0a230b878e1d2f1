"""Where the persons of a list live: their columns of places, and the places that their coordinates lie in."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict

import numpy as np
import pandas as pd

from gwcore.arrays import Array
from gwcore.files.headings import axis_columns
from gwcore.files.numbers import Cells
from gwcore.files.persons.personal_columns import heading_words, sample_of, share_of
from gwcore.files.roles import Roles, find_roles
from gwcore.places import small_places
from gwcore.places.coordinates import are_degrees, as_numbers

# As in "Kecamatan Domisili"; and as in "Kabupaten Fasyankes", which is where the person was treated.
_OF_THE_HOME = re.compile(
    r"\b(?:domisili|pasien|penderita|alamat|asal|tempat tinggal|ktp|residence|home|of)\b"
)
_OF_THE_CLINIC = re.compile(r"\b(?:fasyankes|faskes|pelapor|perujuk|rujukan|facility|rs)\b")
_LEVEL_WORD = re.compile(r"\b(?:prov|kab|kota|kec|desa|kel)")
# Latitude and longitude in one cell, as a phone or a web map gives them.
_PAIR = r"^\(?(?P<y>-?\d\d?\.\d+)[,; ]+(?P<x>\d{2,3}\.\d+)"
_SUBDISTRICT_IN_ADDRESS = r"(?i)\bkec(?:amatan\b|\b)\.? ?(?P<name>[a-z][a-z' ]*?) ?(?:[^a-z' ]|$| kab)"
# The outlines are simplified, so a home on the coast may lie this many degrees outside them.
_NEAR_ENOUGH = 0.02


def find_home_roles(frame: pd.DataFrame) -> Roles:
    """The columns of places. Those of the person's home come before those of the clinic."""
    plain_headings: dict[str, str] = {}
    at_home_first = sorted(frame, key=lambda heading: not _OF_THE_HOME.search(heading_words(heading)))
    for heading in at_home_first:
        words = heading_words(heading)
        plain_heading = heading
        if _LEVEL_WORD.search(words) and _OF_THE_HOME.search(words):
            plain_heading = " ".join(_OF_THE_HOME.sub("", words).split())
        plain_headings.setdefault(plain_heading, heading)

    at_home = {
        plain_heading: heading
        for plain_heading, heading in plain_headings.items()
        if not (_OF_THE_CLINIC.search(heading_words(heading)) and _LEVEL_WORD.search(heading_words(heading)))
    }
    roles = _roles_under(frame, at_home)
    if roles.names or roles.codes:
        return roles
    return _roles_under(frame, plain_headings)


def _roles_under(frame: pd.DataFrame, headings: Mapping[str, str]) -> Roles:
    """Detect the roles as if the columns had the keys of `headings` as their headings."""
    renamed = frame[list(headings.values())].set_axis(list(headings), axis=1)
    roles = asdict(find_roles(renamed))
    return Roles(**{role: headings.get(column, "") for role, column in roles.items()})


def subdistricts_in_addresses(addresses: Sequence[Cells]) -> pd.Series | None:
    """The kecamatan that the addresses name, as "…, Kec. Kuta" does; None unless most name one."""
    for cells in addresses:
        if share_of(sample_of(cells), re.compile(_SUBDISTRICT_IN_ADDRESS).search) > 0.5:
            return cells.text.str.extract(_SUBDISTRICT_IN_ADDRESS)["name"].astype("str")
    return None


def point_columns(columns: Mapping[str, Cells]) -> list[str]:
    """The columns of coordinates: those of x and y, or one that has both; none if there are none."""
    axes = axis_columns(list(columns))
    if all(axes):
        return list(axes)
    by_letter = {heading.lower(): heading for heading in columns}
    if "x" in by_letter and "y" in by_letter:
        return [by_letter["x"], by_letter["y"]]
    pairs = [
        name for name, cells in columns.items() if share_of(sample_of(cells), re.compile(_PAIR).match) > 0.5
    ]
    return pairs[:1]


def read_points(columns: Sequence[Cells]) -> Array:
    """Longitude and latitude, as (rows, 2), from the columns that `point_columns` names. NaN if unusable."""
    if len(columns) == 1:
        points = columns[0].text.str.extract(_PAIR)[["x", "y"]].astype(float).to_numpy()
    else:
        points = np.column_stack([_angles(cells) for cells in columns])
    if are_degrees(points[:, ::-1]).mean() > are_degrees(points).mean():
        points = points[:, ::-1]
    return np.where(are_degrees(points)[:, None], points, np.nan)


def _angles(cells: Cells) -> Array:
    if not cells.is_numeric:
        return as_numbers(cells.text.astype(object))
    # No angle has thousands, so of two readings the smaller is meant.
    return np.where(
        np.abs(cells.values(".")) < np.abs(cells.values(",")), cells.values("."), cells.values(",")
    )


def shapes_around(points: Array, outlines: Array) -> Array:
    """For each point, the position of the outline that it lies in or very near; -1 if there is none."""
    import shapely

    positions = np.full(len(points), -1)
    usable = np.flatnonzero(np.isfinite(points).all(axis=1))
    homes = shapely.points(points[usable])
    outline_numbers, home_numbers = shapely.STRtree(homes).query(outlines, predicate="intersects")
    positions[usable[home_numbers]] = outline_numbers

    is_outside = positions[usable] < 0
    tree = shapely.STRtree(outlines)
    home_numbers, outline_numbers = tree.query_nearest(homes[is_outside], _NEAR_ENOUGH, all_matches=False)
    positions[usable[is_outside][home_numbers]] = outline_numbers
    return positions


def subdistricts_around(points: Array) -> Array:
    """For each point, Kemendagri's code of the kecamatan that it lies in, or None."""
    shapes = small_places.subdistrict_shapes()
    # The last entry serves the position -1.
    codes = np.array([*shapes.index, None], object)
    return codes[shapes_around(points, shapes.geometry.to_numpy())]
