"""Filling in a parent place or a period that stands only in the first row of its block."""

from __future__ import annotations

import pandas as pd

from gwcore.arrays import Array
from gwcore.files.roles import Roles, text_columns
from gwcore.messages import Message


def fill_down(frame: pd.DataFrame, roles: Roles, sections: Array, notes: list[Message]) -> pd.DataFrame:
    """Repeat such values down their blocks. `sections` numbers the runs of rows between totals."""
    place_columns = _place_columns(roles)
    if not place_columns:
        return frame
    candidates = list(place_columns)
    if roles.period and roles.period not in candidates:
        candidates.append(roles.period)
    identifying_columns = list(dict.fromkeys([*candidates, *text_columns(frame)]))

    filled_columns = []
    for column in candidates:
        values = frame[column]
        if not _is_written_once_per_block(values):
            continue
        finer = _finer_columns(column, roles)
        to_fill = values.isna()
        if finer:
            # Only a row that names a smaller place needs its parent.
            to_fill &= frame[finer].notna().any(axis=1)
        elif not _fills_to_distinct_rows(frame[identifying_columns], column):
            continue

        if roles.is_small and len(finer) == 1:
            # The hospitals listed after a subtotal do not lie in the last kecamatan before it.
            from_above = values.groupby(sections).ffill()
        else:
            from_above = values.ffill()
        if (to_fill & from_above.notna()).any():
            frame = frame.assign(**{column: values.mask(to_fill, from_above)})
            filled_columns.append(column)

    if filled_columns:
        notes.append(Message("read.filled_down", names=filled_columns))
    return frame


def _place_columns(roles: Roles) -> list[str]:
    """The columns of places, from the largest kind to the smallest."""
    columns = (roles.province, roles.code, roles.place, roles.subdistrict, roles.facility, roles.village)
    return [column for column in columns if column]


def _finer_columns(column: str, roles: Roles) -> list[str]:
    """The columns of places that lie within those of this column."""
    place_columns = _place_columns(roles)
    if column not in place_columns:
        return []
    finer = place_columns[place_columns.index(column) + 1 :]
    if column == roles.code and roles.place:
        # A district's code and its name are of the same level.
        finer.remove(roles.place)
    return finer


def _is_written_once_per_block(values: pd.Series) -> bool:
    is_blank = values.isna()
    if not is_blank.any() or is_blank.iloc[0]:
        return False
    # Where values are repeated down their blocks, a blank is a true gap.
    written = values.dropna()
    return (written == written.shift()).mean() <= 0.25


def _fills_to_distinct_rows(identifiers: pd.DataFrame, column: str) -> bool:
    """Whether much of the column is blank, and filling it leaves no two rows with the same identifiers."""
    if identifiers[column].isna().mean() < 0.4:
        return False
    filled = identifiers.assign(**{column: identifiers[column].ffill()})
    return not filled.duplicated().any()
