"""The arithmetic of a tally: from a row for each person to a row for each place and period."""

from __future__ import annotations

from typing import NamedTuple

import pandas as pd

from gwcore.dataset.persons.columns import category_values, value_key
from gwcore.dataset.persons.small_counts import gives_small_count, is_small
from gwcore.dataset.persons.tally import PERSONS, Share, Tally, mean_column
from gwcore.files.long_table import key_columns
from gwcore.files.reader import Table

# Before a column's heading: the sum of its values, and how many there are. No heading begins like this.
_SUM_OF = "\x00sum "
_COUNT_OF = "\x00count "


class Figures(NamedTuple):
    """The figures of each place and period, and for each whether it tells of only 1 to 4 persons."""

    frame: pd.DataFrame
    is_small: pd.DataFrame


def addends(table: Table, tally: Tally) -> pd.DataFrame:
    """For each person, what she adds to each of the sums that the figures are made from."""
    frame = table.frame
    columns = {PERSONS: pd.Series(1, frame.index)}
    for share in tally.shares:
        if share.below is None:
            values = category_values(table, share.column)
            wanted = set(map(value_key, share.values))
            is_counted = values.isin(
                [value for value in values.dropna().unique() if value_key(value) in wanted]
            )
        else:
            values = frame[share.column]
            is_counted = values < share.below
        columns[share.base_column] = values.notna().astype(int)
        columns[share.count_column] = is_counted.astype(int)
    for column in tally.means:
        columns[_SUM_OF + column] = frame[column].fillna(0).astype(float)
        columns[_COUNT_OF + column] = frame[column].notna().astype(int)
    return pd.DataFrame(columns)


def figures_of(persons: pd.DataFrame, cells: pd.DataFrame, tally: Tally) -> Figures:
    """Sum the `addends` of the persons, who have a place and perhaps a period, in each row of `cells`."""
    keys = key_columns(cells)
    sums = persons.groupby(keys, sort=False).sum().reset_index()
    sums = cells.merge(sums, on=keys, how="left").fillna(0)

    frame = cells.assign(**{PERSONS: sums[PERSONS].astype(int)})
    small = {PERSONS: is_small(frame[PERSONS])}
    for column in tally.means:
        value_counts = sums[_COUNT_OF + column]
        frame[mean_column(column)] = sums[_SUM_OF + column] / value_counts.where(value_counts > 0)
        small[mean_column(column)] = is_small(value_counts)
    for share in tally.shares:
        base = sums[share.base_column].astype(int)
        frame[share.base_column] = base
        frame[share.count_column] = sums[share.count_column].astype(int)
        frame[share.share_column] = 100 * frame[share.count_column] / base.where(base > 0)
        small[share.base_column] = is_small(base)
        small[share.count_column] = _tells_of_few(share, sums, tally)
        small[share.share_column] = small[share.count_column]
    # Beside a masked number of persons, even a 0 would narrow it down.
    return Figures(frame, pd.DataFrame({name: rows | small[PERSONS] for name, rows in small.items()}))


def _tells_of_few(share: Share, sums: pd.DataFrame, tally: Tally) -> pd.Series:
    counts = [sums[other.count_column] for other in tally.shares if other.column == share.column]
    return gives_small_count(counts, sums[share.base_column])
