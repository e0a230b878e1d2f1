"""Choosing a table's column of periods, and bringing it to one spelling with its year."""

from __future__ import annotations

import re
from dataclasses import replace

import pandas as pd

from gwcore.files.arranging.arrangement import TOTAL_WORD, Arrangement
from gwcore.files.arranging.period_cells import (
    ISO_DAY,
    PeriodColumn,
    filled_down,
    from_dates,
    from_year_parts,
    is_period_heading,
    may_hold_periods,
    stated_years,
    with_kind_named,
)
from gwcore.files.roles import Roles
from gwcore.files.rows.labels import rows_where
from gwcore.messages import Message
from gwcore.spatial.year_parts import (
    parse_year_part,
)

_WEEKS_IN_A_MONTH = 5


def settle_period_column(table: Arrangement, known_column: str = "") -> None:
    """Give the table its `period`, if a column has dates or parts of a year. It may be known which does."""
    frame = table.frame
    years = stated_years(frame, table.roles.period)
    if known_column:
        known = from_year_parts(frame[known_column], years) or from_dates(frame[known_column])
        assert known is not None
        _apply(table, known)
        return
    place_columns = {*table.roles.names, *table.roles.codes}
    candidates = []
    for column in frame:
        if column in place_columns or (years is not None and column == years.name):
            continue
        if not may_hold_periods(frame[column]):
            continue
        values = filled_down(frame[column])
        if years is not None:
            values = with_kind_named(values)
        candidate = from_year_parts(values, years) or from_dates(values)
        if candidate and _tells_rows_apart(candidate.labels, years, frame, table.roles):
            candidates.append(candidate)
    if not candidates:
        return
    chosen = _finest(candidates)
    # A month's number beside its name, or its quarter, says nothing more.
    repeats = [
        other.column
        for other in candidates
        if other is not chosen
        and is_period_heading(other.column)
        and other.labels.groupby(chosen.labels).nunique().max() == 1
    ]
    if repeats:
        table.frame = frame.drop(columns=repeats)
        table.notes.append(Message("layout.repeated_periods", names=repeats, column=chosen.column))
    _apply(table, chosen)


def _finest(candidates: list[PeriodColumn]) -> PeriodColumn:
    """The one with the most periods. Weeks that are counted anew in each month are passed over."""

    def rank(candidate: PeriodColumn) -> tuple[bool, int]:
        weeks = candidate.labels.dropna().drop_duplicates().str.extract(r"W(\d+)$")[0].astype(float)
        is_within_months = weeks.max() <= _WEEKS_IN_A_MONTH
        return not is_within_months, candidate.labels.nunique()

    return max(candidates, key=rank)


def _tells_rows_apart(labels: pd.Series, years: pd.Series | None, frame: pd.DataFrame, roles: Roles) -> bool:
    """Whether these are the table's periods, and not a fact about each place, such as its wettest month."""
    keys = frame[list(dict.fromkeys([*roles.names, *roles.codes, *filter(None, (roles.x, roles.y))]))]
    if years is not None:
        if years.nunique() > 1 and labels.groupby(years).nunique().max() == 1:
            # A survey of every March is told by its years, and so can be joined to yearly files.
            return labels.dropna().str[4:].nunique() > 1
        keys = keys.assign(**{str(years.name): years})
    if labels.nunique() == 1:
        # The one date in a table that has its year is when the table was made.
        return years is None or not re.fullmatch(ISO_DAY, labels.dropna().iloc[0])
    if roles.names or roles.codes or roles.has_coordinates:
        return bool(keys.duplicated(keep=False).mean() > 0.5)
    return 3 * labels.nunique() <= len(labels)


def _apply(table: Arrangement, chosen: PeriodColumn) -> None:
    column = chosen.column
    typed = table.frame[column]
    is_other = chosen.labels.isna() & typed.notna()
    frame = table.frame.assign(**{column: chosen.labels})
    table.notes += chosen.notes
    example = chosen.labels.dropna().iloc[0]
    if chosen.year_column:
        frame = frame.drop(columns=chosen.year_column)
        table.notes.append(
            Message("layout.year_joined", year=chosen.year_column, column=column, example=example)
        )

    # Other rows that lack a period stay, and are named when the table is shaped.
    sums_up = is_other & rows_where(typed, _sums_up_periods)
    if sums_up.any():
        table.notes.append(
            Message("layout.total_periods", column=column, values=typed[sums_up].unique()[:20])
        )
    if (is_other & ~sums_up).any():
        table.notes.append(Message("layout.unread_periods", column=column, count=(is_other & ~sums_up).sum()))
    table.frame = frame[~sums_up].reset_index(drop=True)
    table.period = column
    table.roles = replace(table.roles, period=column)


def _sums_up_periods(text: str) -> bool:
    """Whether a cell among months says "Jumlah", or names a longer period, as "Triwulan I" does."""
    return bool(TOTAL_WORD.search(text) or parse_year_part(text))
