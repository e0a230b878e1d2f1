"""The long form of a table: one row for each place and period."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import pandas as pd

from gwcore.files.period_columns import PeriodHeading
from gwcore.spatial.periods import ordered_periods

# The columns that hold each row's place and period. No heading in a file can begin with this character.
PLACE = "\x00place"
PERIOD = "\x00period"
_MOST_LISTED_PLACES = 600
_MOST_LISTED_PERIODS = 3


def key_columns(frame: pd.DataFrame) -> list[str]:
    """The columns that identify a row: its place, and its period if the table has periods."""
    return [key for key in (PLACE, PERIOD) if key in frame]


def periods_of(frame: pd.DataFrame) -> list[str]:
    """The table's periods in order; none if it has no periods. Raises if they cannot be ordered."""
    if PERIOD not in frame:
        return []
    return ordered_periods(frame[PERIOD].rename("period"))


def doubled_rows(frame: pd.DataFrame, also: Iterable[str] = ()) -> pd.DataFrame:
    """The rows that share their place, their period and the columns in `also` with another row."""
    return frame[frame.duplicated([*key_columns(frame), *also], keep=False)]


def stack_periods(frame: pd.DataFrame, headings: Mapping[str, PeriodHeading], unnamed: str) -> pd.DataFrame:
    """Turn a column for each period into a row for each. Figures under bare periods are called `unnamed`."""
    undated = frame.drop(columns=list(headings))
    blocks: dict[str, pd.DataFrame] = {}
    for column, (indicator, period) in headings.items():
        if period not in blocks:
            blocks[period] = undated.assign(**{PERIOD: period})
        name = indicator or unnamed
        if name in blocks[period]:
            name = column
        blocks[period][name] = frame[column]
    return pd.concat(blocks.values(), ignore_index=True)


def row_labels(frame: pd.DataFrame, names: Mapping[str, str]) -> list[str]:
    """The places of these rows by name, for a note. In a panel, each has its periods in brackets."""
    if PERIOD not in frame:
        return [names.get(place, place) for place in frame[PLACE].unique()[:_MOST_LISTED_PLACES]]

    first_rows = frame.head(20 * _MOST_LISTED_PLACES)
    periods_by_place = first_rows.groupby(PLACE, sort=False)[PERIOD].unique().head(_MOST_LISTED_PLACES)
    labels = []
    for place, periods in periods_by_place.items():
        listed = [str(period) for period in periods[:_MOST_LISTED_PERIODS]]
        if len(periods) > _MOST_LISTED_PERIODS:
            listed.append("…")
        labels.append(f"{names.get(place, place)} ({', '.join(listed)})")
    return labels
