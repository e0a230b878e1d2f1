"""Parent places on lines of their own: a district over its kecamatan, or a kecamatan over its villages."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import pandas as pd

from gwcore.files.measures import is_whole
from gwcore.files.roles import Roles, text_columns, variable_columns
from gwcore.files.rows.labels import RowLabels, no_rows
from gwcore.messages import Message
from gwcore.places import gazetteer, small_places
from gwcore.places.levels import names_a_district
from gwcore.places.spelling import SUBDISTRICT_WORD, says_kind

# A longer table comes from a database, and has no such lines.
_MOST_ROWS = 100_000
# The "JUMLAH" of "JUMLAH KABUPATEN BOGOR".
_TOTAL_OF = r"(?i)^(?:jumlah|sub ?total|total)\W+"


@dataclass(frozen=True, eq=False)
class WithParents:
    """A table with a new column for each level of parents, its roles, and the rows that were parents."""

    frame: pd.DataFrame
    roles: Roles
    is_parent_row: pd.Series


class _ParentLevel(NamedTuple):
    # Its field in `Roles`, and the heading of its new column.
    role: str
    heading: str
    # Whether a name is of this level, given whether its row stands out from the others.
    is_parent: Callable[[str, bool], bool]


def _is_district(text: str, stands_out: bool) -> bool:
    name = gazetteer.parse_name(text)
    if name.kind is None:
        return stands_out and name.key in gazetteer.current_names()
    if not (names_a_district(text) and gazetteer.is_known_place(text)):
        return False
    return stands_out or not small_places.subdistricts().bearers(text)


def _is_subdistrict(text: str, stands_out: bool) -> bool:
    if says_kind(text, SUBDISTRICT_WORD):
        return True
    return stands_out and bool(small_places.subdistricts().bearers(text))


_PARENT_LEVELS = (
    _ParentLevel("place", "Kabupaten/Kota", _is_district),
    _ParentLevel("subdistrict", "Kecamatan", _is_subdistrict),
)


def parents_from_rows(
    frame: pd.DataFrame, roles: Roles, labels: RowLabels, notes: list[Message]
) -> WithParents:
    """Turn such lines into a column, whether they stand above their blocks or below them as totals."""
    is_parent_row = no_rows(frame.index)
    if not (roles.subdistrict or roles.village or roles.facility) or len(frame) > _MOST_ROWS:
        return WithParents(frame, roles, is_parent_row)

    names = frame[roles.finest].astype(object).fillna(labels.text).str.replace(_TOTAL_OF, "", regex=True)
    number_counts = frame.drop(columns=text_columns(frame)).notna().sum(axis=1)
    # A row's serial number is not one of its figures.
    has_figures = number_counts > labels.is_numbered.astype(int)
    stands_out = ~has_figures | labels.lacks_number(share_numbered=0.6)
    if roles.finest == roles.subdistrict and not roles.place:
        stands_out |= _bare_district_rows(frame, names)

    for level in _PARENT_LEVELS:
        if getattr(roles, level.role) or level.heading in frame:
            continue
        is_of_level = pd.Series(list(map(level.is_parent, names, stands_out)), frame.index) & ~is_parent_row
        if not is_of_level.any() or is_of_level.mean() > 0.5:
            continue
        heads_blocks = is_of_level[~is_parent_row].iloc[0]
        closes_blocks = is_of_level.iloc[-3:].any() and has_figures[is_of_level].all()
        if not (heads_blocks or closes_blocks):
            continue

        is_parent_row = is_parent_row | is_of_level
        if heads_blocks:
            parents = names.where(is_of_level).ffill()
        elif is_of_level.sum() > 1:
            parents = names.where(is_of_level).bfill()
        else:
            # A single such line at the foot is just the table's total.
            continue
        frame = frame.assign(**{level.heading: parents})
        roles = replace(roles, **{level.role: level.heading})
        parent_names = names[is_of_level].unique()[:50]
        notes.append(Message("read.parent_rows", column=level.heading, names=parent_names))
    return WithParents(frame, roles, is_parent_row)


def _bare_district_rows(frame: pd.DataFrame, names: pd.Series) -> pd.Series:
    """The districts among kecamatan in a pivot table, where nothing sets their rows apart.

    Such a row has a district's name. Either no kecamatan has that name, or it is the sum of the next rows.
    """
    register = small_places.subdistricts()
    count_columns = [column for column in variable_columns(frame, Roles()) if is_whole(frame[column])]
    counts = frame[count_columns].fillna(0).to_numpy(float)
    texts = names.tolist()
    is_district = no_rows(frame.index)
    for row, text in enumerate(texts):
        districts = set(gazetteer.current_names().get(gazetteer.parse_name(text).key, []))
        if not districts:
            continue
        end = row + 1
        while end < len(texts) and districts & register.districts_with(texts[end]):
            end += 1
        block = counts[row + 1 : end]
        adds_up = len(block) > 1 and counts[row].any() and (block.sum(axis=0) == counts[row]).all()
        is_district.iloc[row] = bool(adds_up) or not register.bearers(text)
    return is_district
