"""Notes on what is missing, doubled, absent or copied in a table. The checks take its long form."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise

import pandas as pd
from pandas.api.types import is_numeric_dtype

from gwcore.files.long_table import PERIOD, PLACE, doubled_rows, periods_of, row_labels, stack_periods
from gwcore.files.period_columns import period_columns, period_label
from gwcore.files.roles import Roles, find_roles, variable_columns
from gwcore.messages import InputError, Message
from gwcore.places import gazetteer

_MOST_ABSENCE_NOTES = 12


def audit_table(table: pd.DataFrame) -> list[Message]:
    """All the checks, for a table of districts as it was read. Any other table gets no notes."""
    roles = find_roles(table)
    if roles.is_small or not roles.has_district:
        return []
    frame = _long_form(table, roles)
    variables = [column for column in frame if column not in (PLACE, PERIOD)]
    names = gazetteer.districts()["name"].to_dict()
    try:
        notes = [*gaps(frame, variables, names), *repeats(frame, variables), *absences(frame)]
    except InputError:
        # The periods cannot be put in order. The table can still be read.
        return []

    categories = [column for column in variables if not is_numeric_dtype(frame[column])]
    doubled = doubled_rows(frame, categories)
    doubled = doubled[doubled[PLACE].isin(names)]
    # With coordinates, the rows are points, of which a district may have many.
    if len(doubled) and not roles.x:
        notes.append(Message("shape.doubled", rows=row_labels(doubled, names)))
    return notes


def _long_form(table: pd.DataFrame, roles: Roles) -> pd.DataFrame:
    as_typed = table[roles.place or roles.code].astype(str)
    places = roles.match(table)["bps_code"].astype(object).fillna(as_typed)
    variables = variable_columns(table, roles)
    frame = table[variables].assign(**{PLACE: places})
    if roles.period:
        frame[PERIOD] = table[roles.period].map(period_label, na_action="ignore")
        return frame
    headings = period_columns(variables)
    if headings:
        return stack_periods(frame, headings, unnamed="…")
    return frame


def gaps(
    frame: pd.DataFrame,
    variables: list[str],
    names: Mapping[str, str],
    covers: Mapping[str, tuple[str, ...]] | None = None,
) -> list[Message]:
    """Notes on missing values: whole periods first, and then single places.

    `covers` has the periods of each column's file. It is no gap that a column lacks the other periods.
    """
    notes = []
    for column in variables:
        lacking = frame[frame[column].isna()]
        if PERIOD in frame and len(lacking):
            value_counts = frame.groupby(PERIOD)[column].count()
            empty_periods = [period for period in periods_of(frame) if value_counts[period] == 0]
            lacking = lacking[~lacking[PERIOD].isin(empty_periods)]
            if covers and column in covers:
                empty_periods = [period for period in empty_periods if period in covers[column]]
            if empty_periods:
                notes.append(Message("shape.empty_periods", column=column, periods=empty_periods))
        if len(lacking):
            rows = row_labels(lacking, names)
            notes.append(Message("shape.missing", column=column, count=len(lacking), rows=rows))
    return notes


def repeats(frame: pd.DataFrame, variables: list[str]) -> list[Message]:
    """Notes on periods whose figures are, in nearly every place, those of the period before."""
    periods = periods_of(frame)
    if len(periods) < 2:
        return []
    numeric = [column for column in variables if is_numeric_dtype(frame[column])]
    means = frame.groupby([PLACE, PERIOD])[numeric].mean()
    notes = []
    for column in numeric:
        # A period whose rows all lack a place has no means.
        by_period = means[column].unstack().reindex(columns=periods)
        copies = [
            Message("shape.period_pair", period=period, before=before)
            for before, period in pairwise(periods)
            if _is_copy(by_period[period], by_period[before])
        ]
        # A column that never changes, such as area, is no copy. Two periods cannot show that.
        never_changes = len(periods) > 2 and len(copies) == len(periods) - 1
        if copies and not never_changes:
            notes.append(Message("shape.repeats", column=column, pairs=copies))
    return notes


def _is_copy(values: pd.Series, earlier: pd.Series) -> bool:
    in_both = values.notna() & earlier.notna()
    # A column with few distinct values, such as mostly zeros, repeats itself by chance.
    return values[in_both].nunique() > 3 and (values[in_both] == earlier[in_both]).mean() >= 0.9


def absences(frame: pd.DataFrame, excluded: tuple[str, ...] = ()) -> list[Message]:
    """Notes on districts of the table's provinces that have no row at all, or none in some period."""
    present = frame.loc[frame[PLACE].isin(gazetteer.facts()), PLACE].unique().tolist()
    if not present:
        return []
    names = gazetteer.districts()["name"]
    notes = []
    absent = gazetteer.provinces_around(present).difference([*present, *excluded])
    if len(absent):
        notes.append(Message("shape.absent", count=len(absent), rows=names[absent]))
    if PERIOD not in frame:
        return notes

    # Periods that lack the same districts share a note.
    periods_lacking: dict[tuple[str, ...], list[str]] = {}
    places_by_period = frame.groupby(PERIOD)[PLACE].unique()
    for period in periods_of(frame):
        lacking = tuple(sorted(set(present) - set(places_by_period[period])))
        if lacking:
            periods_lacking.setdefault(lacking, []).append(period)
    for lacking, periods in list(periods_lacking.items())[:_MOST_ABSENCE_NOTES]:
        notes.append(Message("shape.absent_in", periods=periods, rows=names[list(lacking)]))
    return notes
