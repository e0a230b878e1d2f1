"""A column for each month, quarter, semester or week becomes a row for each.

Columns for years are turned later, in `dataset.shaping`.
"""

from __future__ import annotations

from collections import Counter, defaultdict

from gwcore.files.arranging.arrangement import TOTAL_WORD, Arrangement, Split
from gwcore.files.arranging.period_column import settle_period_column
from gwcore.files.measures import plain_words
from gwcore.files.period_columns import period_columns
from gwcore.files.period_words import Dated, split_period
from gwcore.files.roles import numeric_variables
from gwcore.messages import Message

# With fewer, as in "Miskin Maret" and "Miskin September" of no stated year, each stays a variable.
_FEWEST_PARTS = 3
# So many headings such as "M1" are months or weeks, and not a questionnaire's items.
_FEWEST_TERSE_PARTS = 12


def turn_period_headings(table: Arrangement) -> None:
    """Turn such columns, and leave out the totals among them."""
    columns = numeric_variables(table.frame, table.roles)
    headings = {column: split_period(column) for column in columns}
    parts = {column: dated for column, dated in headings.items() if dated.part}
    if not parts:
        return
    kind = Counter(dated.part.kind for dated in parts.values() if dated.part).most_common(1)[0][0]
    turned = _series(
        {column: dated for column, dated in parts.items() if dated.part and dated.part.kind == kind}
    )
    splits = {column: Split(dated.rest, dated.label) for column, dated in turned.items()}
    # Months that are still to come are no periods.
    filled_periods = {split.key for column, split in splits.items() if table.frame[column].notna().any()}
    if not filled_periods or len(set(splits.values())) < len(splits):
        return

    indicators = {_without_total(split.indicator) for split in splits.values()}
    others = [column for column in columns if column not in splits]
    totals = [column for column in others if _is_total(column, headings[column], indicators)]
    yearly = period_columns(column for column in others if column not in totals)
    if len({heading.period for heading in yearly.values()}) > 1:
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
    settle_period_column(table, heading)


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


def _is_total(heading: str, dated: Dated, indicators: set[str]) -> bool:
    """Whether a column is the year's or a quarter's total of an indicator, as "Jumlah" or "Kasus TW I" is."""
    if not (TOTAL_WORD.search(heading) or dated.label):
        return False
    rest = _without_total(dated.rest)
    # A heading that is merged over the months may reach their total.
    return rest in indicators or rest in ("", "bulan", "minggu", "triwulan", "kasus")
