"""Shaping one file into a frame with one row for each place and period."""

from __future__ import annotations

from pathlib import Path

import pandas as pd
from pandas.api.types import is_numeric_dtype

from gwcore.dataset.doubles import resolve_doubles, roll_up
from gwcore.dataset.links import Links, as_text
from gwcore.dataset.parts import FINER, Part, X, Y, axes_of, variables_of
from gwcore.files.headings import unit_column
from gwcore.files.long_table import PERIOD, PLACE, key_columns, periods_of, row_labels, stack_periods
from gwcore.files.non_figures import is_code_or_period
from gwcore.files.period_columns import period_label
from gwcore.files.period_words import split_period
from gwcore.files.reader import Table
from gwcore.files.roles import variable_columns
from gwcore.files.scales import FRACTIONS
from gwcore.messages import InputError, Message
from gwcore.places.coordinates import as_numbers
from gwcore.spatial.periods import ordered_periods
from gwcore.spatial.year_parts import parse_year_part


def shape(part: Part) -> None:
    """Give a part that has its table and links its `frame` and `units`, with notes on what was done."""
    assert part.table is not None and part.links is not None
    table = part.table
    links = part.links
    rows = table.frame[_rows_to_keep(part, table.frame, links)]
    frame = _placed_variables(part, rows, links)
    per_cent_columns = _scale_percentages(part, table, frame)

    if part.roles.period:
        frame = _with_period_column(part, frame, rows[part.roles.period], links)
    else:
        frame = _with_periods_from_headings(part, frame, table)
    if part.stacked:
        headings = part.year_headings
        dated_columns = [headings[column] for column in per_cent_columns if column in headings]
        per_cent_columns += [heading.indicator or _subject(part, table) for heading in dated_columns]
    part.units = dict.fromkeys(per_cent_columns, "%")

    # Rows that differ in the column to be spread are no doubles.
    spread_columns = [part.source.spread] if part.source.spread in frame else []
    if part.finer:
        frame = _resolve_details(part, frame, [*spread_columns, FINER])
        frame = roll_up(part, frame.drop(columns=FINER), spread_columns)
    else:
        frame = _resolve_details(part, frame, spread_columns)
    if spread_columns:
        frame = _spread(frame, part.source.spread, table.once_per_place)

    part.frame = frame
    stated_unit = _stated_unit(rows)
    if stated_unit:
        part.units = dict.fromkeys(variables_of(frame), stated_unit) | part.units


def _resolve_details(part: Part, frame: pd.DataFrame, also: list[str]) -> pd.DataFrame:
    """As `resolve_doubles`, but a figure that a place has only once is not added up over its detail rows."""
    assert part.table is not None
    shared = [column for column in part.table.once_per_place if column in frame and column not in also]
    if not shared:
        return resolve_doubles(part, frame, also)
    keys = [*key_columns(frame), *also]
    figures_of_places = frame.groupby(keys, dropna=False)[shared].first().reset_index()
    resolved = resolve_doubles(part, frame.drop(columns=shared), also).merge(figures_of_places, "left", keys)
    return resolved[[column for column in frame if column in resolved]]


def _rows_to_keep(part: Part, table: pd.DataFrame, links: Links) -> pd.Series:
    """The rows that pass the user's filters and have a place."""
    source = part.source
    is_wanted = pd.Series(True, table.index)
    for column, values in source.filters.items():
        if column in table and values:
            is_wanted &= table[column].astype(str).isin(values)
            part.notes.append(Message("shape.filtered", column=column, values=values))
    if not is_wanted.any():
        raise InputError("shape.nothing_left", file=source.name)

    is_lost = is_wanted & links.rows["id"].isna()
    if is_lost.any():
        names = [typed or "…" for typed in links.rows.loc[is_lost, "typed"].unique()[:200]]
        part.warnings.append(Message("shape.unmatched", file=source.name, count=is_lost.sum(), rows=names))
    is_kept = is_wanted & ~is_lost
    if not is_kept.any():
        raise InputError("shape.no_places", file=source.name)
    return is_kept


def _placed_variables(part: Part, rows: pd.DataFrame, links: Links) -> pd.DataFrame:
    """The variables of these rows, with the columns PLACE, and X, Y and FINER where they apply."""
    roles = part.roles
    variables = variable_columns(rows, roles)
    if not part.source.reading.early_rules:
        variables = [column for column in variables if not is_code_or_period(rows[column])]
    unused = [column for column in rows if column not in ("", *variables, *roles.columns)]
    if unused:
        part.notes.append(Message("shape.not_variables", names=unused))

    frame = rows[variables].assign(**{PLACE: links.rows.loc[rows.index, "id"].astype(str)})
    if roles.has_coordinates:
        frame[X] = as_numbers(rows[roles.x])
        frame[Y] = as_numbers(rows[roles.y])
    if part.finer:
        frame[FINER] = rows[part.finer].apply(as_text).groupby(part.finer).ngroup()
    return frame


def _scale_percentages(part: Part, table: Table, frame: pd.DataFrame) -> list[str]:
    """Turn 0.11 into 11 where a spreadsheet shows 11%, in place. Returns the columns that are in per cent."""
    columns = [column for column in table.scales if column in frame]
    fractions = [column for column in columns if table.scales[column] == FRACTIONS]
    if not part.source.per_cent:
        return [column for column in columns if column not in fractions]
    if fractions:
        frame[fractions] = (frame[fractions] * 100.0).round(12)
        part.notes.append(Message("shape.as_per_cent", names=fractions))
    return columns


def _with_period_column(part: Part, frame: pd.DataFrame, values: pd.Series, links: Links) -> pd.DataFrame:
    """The frame with these values as its periods. A row without one is left out."""
    periods = values.astype(object).map(period_label, na_action="ignore")
    if part.lacks_year:
        periods = _in_stated_year(part, periods)
    # This raises if they cannot be put in order.
    ordered_periods(periods)
    if periods.isna().any():
        undated = row_labels(frame[periods.isna()], links.names)
        part.warnings.append(Message("shape.no_period", rows=undated))
    return frame.assign(**{PERIOD: periods})[periods.notna()]


def _in_stated_year(part: Part, periods: pd.Series) -> pd.Series:
    """Periods such as "Maret" as "2024-03", if the file's year is known."""
    if not part.source.period:
        part.notes.append(Message("layout.no_year"))
        return periods
    year = split_period(part.source.period).year
    if not year:
        raise InputError("layout.not_a_year", file=part.name, value=part.source.period)
    year_parts = {period: parse_year_part(period) for period in periods.dropna().unique()}
    return periods.map(
        {period: year_part.label(year) for period, year_part in year_parts.items() if year_part}
    )


def _with_periods_from_headings(part: Part, frame: pd.DataFrame, table: Table) -> pd.DataFrame:
    """The frame with the periods that its headings name; failing that, with the period of the whole file."""
    headings = part.year_headings
    period_count = len({heading.period for heading in headings.values()})
    indicator_count = len({heading.indicator for heading in headings.values()})
    wants_stacking = part.source.stack
    if wants_stacking is None:
        # "Population 2020" beside "Poverty 2021" are two variables of one cross-section, and no panel.
        wants_stacking = period_count == 1 or indicator_count < len(headings)
    part.stacked = bool(headings) and wants_stacking

    if part.stacked:
        frame = stack_periods(frame, headings, unnamed=_subject(part, table))
        if period_count > 1:
            part.notes.append(Message("shape.stacked", periods=periods_of(frame)))
    elif part.source.period:
        frame = frame.assign(**{PERIOD: part.source.period})
        # This raises if what the user typed is no period.
        periods_of(frame)
    return frame


def _subject(part: Part, table: Table) -> str:
    """What to call figures whose headings are bare years."""
    return part.sheet_subject or table.title[:120] or Path(part.source.name).stem


def _spread(frame: pd.DataFrame, column: str, once_per_place: tuple[str, ...]) -> pd.DataFrame:
    """Turn a row for each category of `column` into a column for each, but for those in `once_per_place`."""
    keys = key_columns(frame)
    shared = [name for name in once_per_place if name in frame and name != column]
    numeric = [
        name for name in variables_of(frame, besides=[column, *shared]) if is_numeric_dtype(frame[name])
    ]
    named = frame.assign(**{column: frame[column].fillna("…")})
    wide = named.pivot(index=keys, columns=column, values=numeric)
    if len(numeric) == 1:
        wide.columns = [str(category) for _, category in wide.columns]
    else:
        wide.columns = [f"{name}: {category}" for name, category in wide.columns]
    of_places = frame.groupby(keys)[[*shared, *axes_of(frame)]].first()
    wide = wide.rename(columns={name: f"{column}: {name}" for name in shared})
    return wide.join(of_places).reset_index()


def _stated_unit(rows: pd.DataFrame) -> str:
    """The unit that a column such as "satuan" gives for all rows, or ""."""
    column = unit_column(rows)
    if not column or rows[column].nunique() != 1:
        return ""
    return str(rows[column].dropna().iloc[0]).lower()
