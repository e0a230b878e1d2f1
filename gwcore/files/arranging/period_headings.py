"""A column for each month, quarter, semester or week becomes a row for each.

Columns for years are turned later, in `dataset.shaping`.
"""

from __future__ import annotations

import re
from collections import defaultdict

import pandas as pd

from gwcore.files.arranging.arrangement import TOTAL_WORD, Arrangement, Split
from gwcore.files.arranging.period_column import settle_period_column
from gwcore.files.dates import read_dates
from gwcore.files.measures import plain_words
from gwcore.files.period_columns import period_columns
from gwcore.files.period_words import Dated, split_period
from gwcore.files.roles import numeric_variables
from gwcore.messages import Message
from gwcore.spatial.year_parts import MONTH, PARTS_IN_A_YEAR

# With fewer, as in "Miskin Maret" and "Miskin September" of no stated year, each stays a variable.
_FEWEST_PARTS = 3
# So many headings such as "M1" are months or weeks, and not a questionnaire's items.
_FEWEST_TERSE_PARTS = 12
# "M-5" is a month, or a week if such headings go on beyond 12.
_M_AND_NUMBER = re.compile(r"(?i)^m[\W_]?(?P<number>\d\d?)\b")
_DATE = re.compile(r"\d{1,4}[-/. ] ?\w{1,9}[-/. ] ?\d{2,4}|\d\d?/\d{4}")


def turn_period_headings(table: Arrangement) -> None:
    """Turn such columns, and leave out the totals among them."""
    columns = numeric_variables(table.frame, table.roles)
    splits = _dates_among(columns) or _year_parts_among(columns)
    # Months that are still to come are no periods.
    filled_periods = {split.key for column, split in splits.items() if table.frame[column].notna().any()}
    if not filled_periods or len(set(splits.values())) < len(splits):
        return

    indicators = {_without_total(split.indicator) for split in splits.values()}
    others = [column for column in columns if column not in splits]
    totals = [column for column in others if _is_total(column, indicators)]
    yearly = period_columns(column for column in others if column not in totals)
    if len({heading.period for heading in yearly.values()}) > 1:
        return
    undated = [column for column in others if column not in totals]
    if len(undated) > len(splits) and "" not in indicators:
        # Three months' rainfall among many indicators are factors of a table of one period.
        return

    table.drop_totals(totals)
    empty = [column for column, split in splits.items() if split.key not in filled_periods]
    if empty:
        table.frame = table.frame.drop(columns=empty)
        table.notes.append(Message("layout.empty_columns", names=empty))
    splits = {column: split for column, split in splits.items() if column not in empty}
    heading = table.free_heading("Periode")
    table.columns_to_rows(splits, heading)
    table.notes.append(Message("layout.period_headings", names=list(splits)))
    if undated:
        table.notes.append(Message("layout.same_in_every_period", names=undated))
    settle_period_column(table, heading)


def _dates_among(columns: list[str]) -> dict[str, Split]:
    """The headings that are whole dates, such as 31/01/2024, or months such as 01/2024."""
    dates = [column for column in columns if _DATE.fullmatch(column)]
    if len(dates) < 2 or read_dates(pd.Series(dates)).is_unread.any():
        return {}
    return {column: Split("", column) for column in dates}


def _year_parts_among(columns: list[str]) -> dict[str, Split]:
    """The headings that name a part of a year, of the kind that most of them name."""
    spelled = {column: column for column in columns}
    m_numbers = [int(match["number"]) for match in map(_M_AND_NUMBER.match, columns) if match]
    if max(m_numbers, default=0) > PARTS_IN_A_YEAR[MONTH]:
        spelled = {column: _M_AND_NUMBER.sub(r"minggu \g<number>", column) for column in columns}
    by_kind: dict[str, dict[str, Dated]] = defaultdict(dict)
    for column in columns:
        dated = split_period(spelled[column])
        if dated.part:
            by_kind[dated.part.kind][column] = dated
    series = _series(max(by_kind.values(), key=len, default={}))
    return {column: Split(dated.rest, dated.label) for column, dated in series.items()}


def _series(headings: dict[str, Dated]) -> dict[str, Dated]:
    """Of these headings, those whose indicator comes for enough parts of the year."""
    by_indicator: dict[str, dict[str, Dated]] = defaultdict(dict)
    for column, dated in headings.items():
        by_indicator[dated.rest][column] = dated
    series: dict[str, Dated] = {}
    for indicator, members in by_indicator.items():
        has_years = all(dated.year for dated in members.values())
        if all(dated.is_terse for dated in members.values()) and not has_years:
            fewest = _FEWEST_TERSE_PARTS
        elif has_years or not indicator:
            fewest = 2
        else:
            fewest = _FEWEST_PARTS
        if len({dated.part for dated in members.values()}) >= fewest:
            series.update(members)
    # Periods with and without their year cannot be put in one order.
    if len({bool(dated.year) for dated in series.values()}) > 1:
        return {}
    return series


def _without_total(text: str) -> str:
    return plain_words(TOTAL_WORD.sub("", text))


def _is_total(heading: str, indicators: set[str]) -> bool:
    """Whether a column is the year's or a quarter's total of an indicator, as "Jumlah" or "Kasus TW I" is."""
    dated = split_period(heading)
    if not (TOTAL_WORD.search(heading) or dated.label):
        return False
    rest = _without_total(dated.rest)
    # A heading that is merged over the months may reach their total.
    return rest in indicators or rest in ("", "bulan", "minggu", "triwulan", "kasus")
